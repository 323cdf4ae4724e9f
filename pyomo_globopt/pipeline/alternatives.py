"""Solve a model with special ordered sets or disjuncts.

Usually each gets its big M, and one solve settles the model. Where there is no M, the model is
solved without, and branches on a set or a disjunct that the point breaks (Beale and Tomlin). The
value of the first point often bounds the variables, and then one more solve is enough.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from ..core.alternatives import Alternatives, Condition, SpecialSet
from ..core.arrays import Floats, Ints
from ..core.checkpoints import Stopped
from ..core.errors import Mismatch
from ..core.evaluation import exact_rows
from ..core.model import Model
from ..core.outcome import Outcome, Status
from ..core.run import Run
from ..core.tolerances import FEASIBILITY
from ..reductions.alternatives import Plain, as_plain_model, rows_in_force
from ..reductions.infinite import without_infinite_bounds
from .points import Measure, measured
from .verifier import Verifier, weakened

Solve = Callable[[Model, Floats | None], Outcome]
_SETTLED = (Status.OPTIMAL, Status.INFEASIBLE)
# A node that is left open holds the bound down, but the others may still have points.
_GOING_ON = (Status.OPTIMAL, Status.PRECISION_LIMIT, Status.UNPROVED, Status.ERROR)


def solve_with_alternatives(
    model: Model, alternatives: Alternatives, solve: Solve, name: str, run: Run, start: Floats
) -> Outcome:
    """`solve` takes a plain model and a start. Its `Mismatch` passes if no branch can help."""
    nothing = Outcome(Status.OPTIMAL, name)
    return _Search(
        without_infinite_bounds(model), alternatives, solve, run, start, nothing
    ).outcome()


@dataclass
class _Search:
    model: Model
    alternatives: Alternatives
    solve: Solve
    run: Run
    start: Floats
    best: Outcome
    solved: list[Outcome] = field(default_factory=list)
    nodes: int = 0
    closed: float = math.inf  # the least bound of the nodes that are done
    status: Status = Status.OPTIMAL

    def outcome(self) -> Outcome:
        run, waiting = self.run, [(self.model, -math.inf)]
        limit = run.settings.node_limit
        while waiting and self.status in _GOING_ON:
            if self._closes(waiting[-1][1]):
                self.closed = min(self.closed, waiting.pop()[1])
                continue
            if limit is not None:
                if self.nodes >= limit:
                    self.status = Status.NODE_LIMIT
                    break
                run.settings = replace(run.settings, node_limit=limit - self.nodes)
            had_point = self.best.x is not None
            try:
                waiting[-1:] = self._explore(*waiting[-1])
                if waiting and not had_point and self.best.x is not None:
                    waiting = self._restarted(waiting)
            except Stopped as stop:
                self.status = stop.status
            if waiting and self.status is not Status.UNBOUNDED:
                self.status = run.stop() or self.status
                run.progress(self._bound(waiting), self.best.objective, nodes=self.nodes)
        return self._result(self._bound(waiting))

    def _bound(self, waiting: list[tuple[Model, float]]) -> float:
        return min([self.closed, self.best.objective, *(bound for _, bound in waiting)])

    def _closes(self, bound: float) -> bool:
        return Verifier(self.model, self.run, 1.0).closes(self.best.objective, bound)

    def _plain(self, node: Model) -> Plain:
        value = self.best.objective
        with self.run.interruptible():
            cutoff = value + self.run.settings.gap.allowed(value)
            return as_plain_model(node, self.alternatives, self.run, cutoff)

    def _restarted(self, waiting: list[tuple[Model, float]]) -> list[tuple[Model, float]]:
        return waiting if self._plain(self.model).left else [(self.model, self._bound(waiting))]

    def _explore(self, node: Model, bound: float) -> list[tuple[Model, float]]:
        """Solve a node, and return its children."""
        plain = self._plain(node)
        found = self._solved(plain)
        self.solved.append(replace(found, x=None))
        self.nodes += max(found.nodes, 1)
        bound, culprit = max(bound, found.bound), None
        if found.x is not None:
            x = found.x[: node.column_count]
            point, culprit = self._judged(x, found.objective)
            if point.value < self.best.objective:
                self.best = replace(found, x=point.x, objective=point.value)
        if culprit is None and found.status not in _SETTLED and plain.left:
            culprit = plain.left.sets[0] if plain.left.sets else plain.left.conditions[0]
            x = np.ones(node.column_count)
        if culprit is not None and (children := _branches(node, culprit, x)):
            return [(child, bound) for child in children]
        self.closed = min(self.closed, bound)
        if found.status not in _SETTLED:
            self.status = found.status
        return []

    def _solved(self, plain: Plain) -> Outcome:
        run, start = self.run, self.start if self.best.x is None else self.best.x
        start = np.append(start, np.full(plain.model.column_count - len(start), math.nan))
        try:
            if self.solved:
                with run.quietly():
                    return self.solve(plain.model, start)
            run.note("reduction", self._note(plain))
            return self.solve(plain.model, start)
        except Mismatch:  # it may lack a bound that a branch will give
            if not plain.left:
                raise
            return Outcome(Status.PRECISION_LIMIT, self.best.algorithm)

    def _note(self, plain: Plain) -> str:
        note = f"Rewritten with binaries: {self.alternatives.describe()}"
        if plain.left:
            note += f", but for {plain.left.describe()} without a big M, to branch on"
        return note

    def _judged(self, x: Floats, value: float) -> tuple[Measure, SpecialSet | Condition | None]:
        """Measure the point with its sets' other members at zero, and find what it breaks most."""
        model, zeroed, worst, culprit = self.model, x.copy(), 0.0, None
        for each in self.alternatives.sets:
            outside = _outside_best_window(each, x)
            zeroed[outside] = 0.0
            if (size := float(np.abs(x[outside]).max(initial=0.0))) > worst:
                worst, culprit = size, each
        in_force = rows_in_force(model, self.alternatives, x)
        point = measured(in_force, zeroed)
        if (point.x[zeroed != x] != 0).any():  # its bounds keep a member from zero
            point = Measure(x, math.inf, math.inf, "a set does not hold")
        if not point.fault and point.value <= value + self.run.settings.gap.allowed(value) / 2:
            return point, None
        missed = model.row_violations(x, exact_rows(model, x)) if model.row_count else x[:0]
        on = [each for each in self.alternatives.conditions if (x[each.binaries] == 1).all()]
        broken = max(on, key=lambda each: missed[each.row], default=None)
        return point, broken if broken and missed[broken.row] > FEASIBILITY else culprit

    def _result(self, bound: float) -> Outcome:
        only = self.solved[0] if len(self.solved) == 1 else None
        outcome = replace(self.best if self.best.x is not None or only is None else only)
        outcome.x, outcome.objective, outcome.bound = self.best.x, self.best.objective, bound
        outcome.duals, outcome.other_points = None, []
        outcome.iterations = sum(each.iterations for each in self.solved)
        outcome.nodes = self.nodes if only is None else only.nodes
        outcome.root_bound = self.solved[0].root_bound if self.solved else None
        outcome.proof = "highs" if any(each.proof == "highs" for each in self.solved) else "checked"
        said = f"rewritten with binaries: {self.alternatives.describe()}"
        outcome.message = "; ".join(filter(None, [outcome.message, said]))
        if self.status is Status.UNBOUNDED:
            return replace(outcome, status=self.status, x=None, objective=-math.inf)
        if bound == math.inf:
            return replace(outcome, status=Status.INFEASIBLE)
        if self._closes(bound):
            return replace(outcome, status=Status.OPTIMAL)
        if self.status is Status.OPTIMAL:
            return weakened(outcome, "a big M leaves a gap: bound the variables more tightly")
        return replace(outcome, status=self.status)


def _outside_best_window(each: SpecialSet, x: Floats) -> Ints:
    first = int(np.convolve(np.abs(x[each.columns]), np.ones(each.level), "valid").argmax())
    return np.delete(each.columns, slice(first, first + each.level))


def _branches(node: Model, culprit: SpecialSet | Condition, x: Floats) -> list[Model]:
    """Return nodes that hold all points of `node` but not `x`. The last is explored first."""
    if isinstance(culprit, Condition):
        free = culprit.binaries[node.lower[culprit.binaries] < 1][:1]
        return [_fixed(node, free, value) for value in (0.0, 1.0)] if len(free) else []
    members, sizes = culprit.columns, np.abs(x[culprit.columns])
    used = np.flatnonzero(sizes * ((node.lower != 0) | (node.upper != 0))[members])
    if not len(used) or used[-1] - used[0] < culprit.level:
        return []
    split = (used[0] + used[-1] - culprit.level) // 2
    parts = sorted(
        [slice(split + 1), slice(split + culprit.level, None)], key=lambda p: -sizes[p].sum()
    )
    return [_fixed(node, members[part], 0.0) for part in parts]


def _fixed(node: Model, columns: Ints, value: float) -> Model:
    """The bounds cross if they did not allow the value."""
    lower, upper = node.lower.copy(), node.upper.copy()
    lower[columns] = np.maximum(lower[columns], value)
    upper[columns] = np.minimum(upper[columns], value)
    return replace(node, lower=lower, upper=upper)
