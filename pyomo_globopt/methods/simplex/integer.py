"""Branch and bound for integer variables: each node goes on from its parent's basis."""

import math
from dataclasses import replace

import numpy as np

from ...core.arrays import Floats
from ...core.model import Model
from ...core.outcome import Outcome, Status
from ...core.run import Run
from ...core.table import cell_text
from ...core.tolerances import INTEGRALITY
from ...linear.numbers import fraction
from ...linear.proofs import Judge, closes, indivisible_row
from ...search.incumbent import Incumbent
from ...search.loop import branch_and_bound
from ...search.problem import Expansion, Nodes
from .branching import Branch, Node, Pseudocosts, objective_step
from .layout import tidy
from .narration import Narrator
from .rules import Rules
from .solve import solve_lp
from .tableau import SingularBasis, Tableau
from .two_phase import Simplex

_DIVE_EVERY = 200  # nodes
_HAND_INTEGERS = 8
_BOUND_BITS = 36
_LISTED = 8


def solve_milp(model: Model, run: Run, rules: Rules, method: str, exact: bool) -> Outcome:
    if (reason := indivisible_row(model)) is not None:
        return Outcome(Status.INFEASIBLE, method, message=reason)
    root, simplex = solve_lp(model, run, rules, method, exact)
    if root.status is Status.UNBOUNDED:
        return _unbounded_if_feasible(model, root, run, rules, exact)
    if root.status is not Status.OPTIMAL:
        return replace(root, x=None, objective=math.inf, duals=None)
    return _search(IntegerProgram(model, simplex), root, run)


def _search(program: "IntegerProgram", root: Outcome, run: Run) -> Outcome:
    model, t = program.model, program.tableau
    node = Node(model.lower, model.upper, t.basis, t.at_upper, Branch())
    problem = _AnyPoint(program) if root.status is Status.UNBOUNDED else program
    result = branch_and_bound(problem, node.packed()[None], run, bound=root.bound)
    outcome = result.outcome(root.algorithm)
    outcome.iterations += root.iterations
    outcome.root_bound = root.bound
    if outcome.status is Status.INFEASIBLE:
        outcome.message = "the rows have solutions, but none in integers"
    elif outcome.status is Status.UNBOUNDED:
        outcome.message, outcome.ray = root.message, root.ray
    elif outcome.status is Status.PRECISION_LIMIT:
        if closes(run.settings.gap, outcome.objective, outcome.bound):
            outcome.status = Status.OPTIMAL
        elif outcome.iterations >= program.rules.iteration_limit:
            outcome.status = Status.ITERATION_LIMIT
    return outcome


def _unbounded_if_feasible(
    model: Model, relaxed: Outcome, run: Run, rules: Rules, exact: bool
) -> Outcome:
    """With rational data, an unbounded relaxation and one integer point prove unboundedness."""
    if (trace := run.tracing()) is not None:
        text = "The relaxation is unbounded, and so is the model if it has any integer point."
        trace.add("phase", f"{text} We look for one, with no objective.")
    aimless = replace(model, cost=np.zeros_like(model.cost), offset=0.0)
    start, simplex = solve_lp(aimless, run, rules, relaxed.algorithm, exact, quiet=True)
    simplex.pivots += relaxed.iterations
    relaxed = replace(relaxed, iterations=simplex.pivots)
    if start.status is not Status.OPTIMAL:
        return Outcome(start.status, start.algorithm, iterations=simplex.pivots)
    settings = run.settings
    # A dive into an unbounded region may never come back.
    run.settings = replace(settings, search="breadth")
    try:
        return _search(IntegerProgram(aimless, simplex), relaxed, run)
    finally:
        run.settings = settings


class _AnyPoint:
    """The search under an unbounded relaxation: a node is empty or has no bound."""

    batch = 1

    def __init__(self, aimless: "IntegerProgram") -> None:
        self.aimless = aimless

    def expand(self, nodes: Nodes, incumbent: Incumbent, run: Run) -> Expansion:
        any_point = Incumbent(incumbent.gap)
        found = self.aimless.expand(nodes, any_point, run)
        if any_point.point is not None:
            incumbent.offer(-math.inf, any_point.point)
        return replace(found, bound=np.where(found.bound == math.inf, math.inf, -math.inf))


class IntegerProgram:
    """The search problem. Unless it is `plain`, it adds pseudocosts, dives and tighter bounds."""

    batch = 1

    def __init__(self, model: Model, root: Simplex) -> None:
        self.model, self.judge = model, Judge(model)
        self.tableau: Tableau = root.tableau
        self.rules, self.pivots = root.rules, root.pivots
        self.integers = np.flatnonzero(model.integer)
        self.plain = len(self.integers) <= _HAND_INTEGERS and self.rules.by_hand
        self.pseudocosts = Pseudocosts(model.column_count)
        self.step = objective_step(model)
        self.expanded = 0
        self.reduced_costs: Floats | None = None  # behind the latest relaxation's bound

    def expand(self, nodes: Nodes, incumbent: Incumbent, run: Run) -> Expansion:
        before = self.pivots
        if before >= self.rules.iteration_limit and nodes.depth[0]:
            return Expansion(nodes.bound, notes=["no pivots are left"])
        node = Node.unpacked(nodes.data[0], self.model.column_count, len(self.tableau.basis))
        narrator = None
        if nodes.depth[0] and run.tracing() is not None:
            narrator = Narrator(self.tableau, run)
            narrator.branch(int(nodes.serial[0]), node.branch.in_words(self.model))
        relaxed = self._relax(node, run, narrator)
        notes = None if run.trace is None else [self._note(node, relaxed)]
        bound, children = max(relaxed.bound, nodes.bound[0]), []
        if relaxed.status in (Status.TIME_LIMIT, Status.INTERRUPTED):
            children = [node]
        elif relaxed.x is not None:
            self.pseudocosts.learn(node.branch, bound - nodes.bound[0])
            if self._rounded(bound) >= incumbent.cutoff > bound:
                bound = self._rounded(bound)
                notes = notes and [f"{notes[0]}; the objective moves in steps of {self.step:g}"]
            if bound < incumbent.cutoff and not self._settles(relaxed.x, bound, incumbent):
                children = self._children(node, relaxed, incumbent)
        if notes and children and children[0] is not node:
            notes[0] += f"; branch on {self.model.names.variable(children[0].branch.column)}"
        packed = np.array([child.packed() for child in children])
        # A plain search dives only once it has grown beyond what anyone would follow.
        if children and self.expanded % _DIVE_EVERY == 0 and (self.expanded or not self.plain):
            self._dive(children, incumbent, run)
        self.expanded += 1
        parents = np.zeros(len(children), np.intp)
        if children and not self.tableau.exact and math.isfinite(bound):
            # Without their last digits, bounds that are equal in fractions tie in floats too.
            grid = math.ldexp(1.0, max(0, math.frexp(bound)[1]) - _BOUND_BITS)
            bound = math.floor(bound / grid) * grid
        pivots = self.pivots - before
        return Expansion(np.array([bound]), packed, parents, iterations=pivots, notes=notes)

    def _relax(self, node: Node, run: Run, narrator: Narrator | None = None) -> Outcome:
        """Solve a node's LP by the dual simplex method, or from scratch if that proves nothing."""
        t, judge, self.reduced_costs = self.tableau, self.judge, None
        simplex = Simplex(t, self.rules, run, narrator)
        simplex.pivots, simplex.reports = self.pivots, False
        parts = slice(t.form.parts)
        lower, upper = t.form.part_bounds(node.lower, node.upper)
        t.lower[parts], t.upper[parts] = lower / t.unit[parts], upper / t.unit[parts]
        if not self.rules.by_hand:
            t.may_enter[parts] = lower < upper
        judge.restrict(node.lower, node.upper)
        try:
            t.set_basis(node.basis, node.at_upper)
            t.recompute()
            status = simplex.optimize()
        except SingularBasis:
            status = Status.PRECISION_LIMIT
        self.pivots = simplex.pivots
        if status is Status.INFEASIBLE:
            if t.exact or judge.proves_infeasible(simplex.certificate):
                return Outcome(status, "dual", bound=math.inf)
        elif status is Status.OPTIMAL:
            if narrator is not None:
                narrator.finish(status)
            x = np.clip(t.point(), node.lower, node.upper)
            value = self.model.objective_value(x)
            bound, reduced = (float(t.value), None) if t.exact else judge.bound(t.duals())
            whole = not (x[self.integers] % 1).any()
            if closes(run.settings.gap, value, bound) and (not whole or judge.is_feasible(x)):
                node.basis, node.at_upper = t.basis.copy(), t.at_upper.copy()
                self.reduced_costs = reduced
                return Outcome(status, "dual", x, value, bound)
        elif status not in (Status.UNBOUNDED, Status.PRECISION_LIMIT):
            return Outcome(status, "dual")
        model = replace(self.model, lower=node.lower, upper=node.upper)
        rules = replace(self.rules, iteration_limit=self.rules.iteration_limit - self.pivots)
        outcome, _ = solve_lp(model, run, rules, "primal", t.exact, quiet=True)
        self.pivots += outcome.iterations
        return outcome

    def _rounded(self, bound: float) -> float:
        """Raise a bound to the next value that the objective can take."""
        if not self.step or not math.isfinite(bound):
            return bound
        steps = (bound - self.model.offset) / self.step
        return self.model.offset + self.step * math.ceil(steps - 1e-6 - 1e-12 * abs(steps))

    def _settles(self, x: Floats, bound: float, incumbent: Incumbent) -> bool:
        """Offer a point that is whole, and return whether its node needs no branching."""
        whole = np.where(self.model.integer, np.rint(x) + 0.0, x)
        if np.abs(whole - x).max() <= INTEGRALITY and self.judge.is_feasible(whole):
            incumbent.offer(self.model.objective_value(whole), whole)
        return bound >= incumbent.cutoff or bool((whole == x).all())

    def _children(self, node: Node, relaxed: Outcome, incumbent: Incumbent) -> list[Node]:
        assert relaxed.x is not None
        x = relaxed.x
        distance = np.abs(x - np.rint(x))[self.integers]
        if self.plain or distance.max() <= INTEGRALITY:
            farthest = distance >= distance.max() * (1 - 1e-9)
            return node.split(int(self.integers[farthest.argmax()]), x)
        if self.reduced_costs is not None and incumbent.point is not None:
            room = incumbent.value - relaxed.bound
            node = node.tightened(self.integers, self.reduced_costs, room, x)
        return node.split(self.pseudocosts.best(self.integers[distance > INTEGRALITY], x), x)

    def _dive(self, choices: list[Node], incumbent: Incumbent, run: Run) -> None:
        """Look for a good point by rounding one variable after another; the tree is not touched."""
        choices = list(choices)
        for _ in range(2 * len(self.integers)):
            if not choices:
                return
            node = choices.pop()
            relaxed = self._relax(node, run)
            if (x := relaxed.x) is None or self._rounded(relaxed.bound) >= incumbent.cutoff:
                continue
            distance = np.abs(x - np.rint(x))[self.integers]
            if self._settles(x, relaxed.bound, incumbent) or distance.max() <= INTEGRALITY:
                return
            nearest = np.where(distance > INTEGRALITY, distance, 1.0).argmin()
            choices = node.split(int(self.integers[nearest]), x)

    def _note(self, node: Node, relaxed: Outcome) -> str:
        facts = [node.branch.in_words(self.model)] * (node.branch.column >= 0)
        if relaxed.x is not None:
            x, names = relaxed.x, self.model.names
            shown = np.flatnonzero((x != 0) | (len(x) <= _LISTED))[:_LISTED].tolist()
            number = fraction if self.tableau.exact else tidy
            values = [f"{names.variable(j)} = {cell_text(number(float(x[j])))}" for j in shown]
            listed = ", ".join(values + ["..."] * (len(x) > _LISTED))
            facts.append(f"the relaxation gives {listed}")
        elif relaxed.status is Status.INFEASIBLE:
            facts.append("the relaxation is infeasible")
        return "; ".join(facts)
