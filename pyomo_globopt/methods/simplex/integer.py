"""Branch and bound for integer variables, over the simplex method.

A node is the LP with tighter bounds on some integers. Its optimum bounds every integer point in
it, and its children x <= floor(v) and x >= ceil(v) lose none. `IntegerProgram.expand` is the work
on one node; `search.loop` takes the open nodes best, depth or breadth first until none is left.
"""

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
from ...linear.proofs import CertificateChecker, closes, indivisible_row
from ...search.incumbent import Incumbent
from ...search.loop import branch_and_bound
from ...search.problem import Expansion, Nodes
from ...search.pseudocosts import Pseudocosts
from .branching import Branch, Node, objective_step
from .layout import tidy
from .narration import Narrator
from .rules import Rules
from .solve import solve_lp
from .tableau import SingularBasis, Tableau
from .two_phase import Simplex

_DIVE_EVERY = 200  # nodes: a dive costs up to two LPs for each integer
_HAND_INTEGERS = 8  # with no more, the search keeps to the textbook, so that a class can follow it
_BOUND_BITS = 36  # of a bound that are kept: about 11 digits, the rest being rounding
_TIE = 1e-9  # relative: fractional parts that are equal in fractions differ by less in floats
_STEP_ROUNDING = 1e-12  # relative, of a bound that is counted in the objective's steps
_LISTED = 8  # values in the note on a node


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
    feasibility = replace(model, cost=np.zeros_like(model.cost), offset=0.0)
    start, simplex = solve_lp(feasibility, run, rules, relaxed.algorithm, exact, quiet=True)
    simplex.pivots += relaxed.iterations
    relaxed = replace(relaxed, iterations=simplex.pivots)
    if start.status is not Status.OPTIMAL:
        return Outcome(start.status, start.algorithm, iterations=simplex.pivots)
    settings = run.settings
    # A dive into an unbounded region may never come back.
    run.settings = replace(settings, search="breadth")
    try:
        return _search(IntegerProgram(feasibility, simplex), relaxed, run)
    finally:
        run.settings = settings


class _AnyPoint:
    """The search under an unbounded relaxation: a node is empty or has no bound."""

    batch = 1

    def __init__(self, feasibility: "IntegerProgram") -> None:
        self.feasibility = feasibility

    def expand(self, nodes: Nodes, incumbent: Incumbent, run: Run) -> Expansion:
        any_point = Incumbent(incumbent.gap)
        found = self.feasibility.expand(nodes, any_point, run)
        if any_point.point is not None:
            incumbent.offer(-math.inf, any_point.point)
        return replace(found, bound=np.where(found.bound == math.inf, math.inf, -math.inf))


class IntegerProgram:
    """The search problem. Unless it is `plain`, it adds pseudocosts, dives and tighter bounds."""

    batch = 1

    def __init__(self, model: Model, root: Simplex) -> None:
        self.model, self.checker = model, CertificateChecker(model)
        self.tableau: Tableau = root.tableau
        self.rules, self.pivots = root.rules, root.pivots
        self.integers = np.flatnonzero(model.integer)
        self.plain = len(self.integers) <= _HAND_INTEGERS and self.rules.by_hand
        self.pseudocosts = Pseudocosts(model.column_count)
        self.step = objective_step(model)
        self.expanded = 0
        self.reduced_costs: Floats | None = None  # behind the latest relaxation's bound

    def expand(self, nodes: Nodes, incumbent: Incumbent, run: Run) -> Expansion:
        """Bound one node, then close it or branch."""
        before = self.pivots
        if before >= self.rules.iteration_limit and nodes.depth[0]:
            return Expansion(nodes.bound, notes=["no pivots are left"])
        node = Node.unpacked(nodes.data[0], self.model.column_count, len(self.tableau.basis))

        # 1. Solve the relaxation, by dual pivots from the parent's last tableau.
        relaxed = self._relax(node, run, self._narrator(nodes, node, run))
        bound, children, remark = max(relaxed.bound, nodes.bound[0]), [], ""

        # 2. If it is infeasible, there is no point and the node is closed.
        if relaxed.status in (Status.TIME_LIMIT, Status.INTERRUPTED):
            children = [node]
        elif relaxed.x is not None:
            self._record(node.branch, bound - nodes.bound[0])
            # 3. If it cannot beat the best point, the node is closed.
            if self._rounded(bound) >= incumbent.cutoff > bound:
                bound = self._rounded(bound)
                remark = f"; the objective moves in steps of {self.step:g}"
            # 4. If its optimum is whole, that is the new best point and the node is closed.
            if bound < incumbent.cutoff and not self._settles(relaxed.x, bound, incumbent):
                # 5. Otherwise branch on a fractional variable.
                children = self._children(node, relaxed, incumbent)
                remark = f"; branch on {self.model.names.variable(children[0].branch.column)}"

        notes = None if run.trace is None else [self._note(node, relaxed) + remark]
        packed = np.array([child.packed() for child in children])
        if children:
            bound = self._without_last_digits(bound)
            # A plain search dives only once it has grown beyond what anyone would follow.
            if self.expanded % _DIVE_EVERY == 0 and (self.expanded or not self.plain):
                self._dive(children, incumbent, run)
        self.expanded += 1
        parents, pivots = np.zeros(len(children), np.intp), self.pivots - before
        return Expansion(np.array([bound]), packed, parents, iterations=pivots, notes=notes)

    def _narrator(self, nodes: Nodes, node: Node, run: Run) -> Narrator | None:
        """Announce a branch in the trace. The root's tableaux have been shown already."""
        if not nodes.depth[0] or run.tracing() is None:
            return None
        narrator = Narrator(self.tableau, run)
        narrator.branch(int(nodes.serial[0]), node.branch.in_words(self.model))
        return narrator

    def _record(self, branch: Branch, gain: float) -> None:
        """Add to the pseudocosts what a branch has done for the bound."""
        column, _, change = branch
        if abs(change) > INTEGRALITY:
            self.pseudocosts.record(int(change > 0), column, gain, abs(change))

    def _without_last_digits(self, bound: float) -> float:
        """Round down, so that bounds that are equal in fractions tie in floats too."""
        if self.tableau.exact or not math.isfinite(bound):
            return bound
        grid = math.ldexp(1.0, max(0, math.frexp(bound)[1]) - _BOUND_BITS)
        return math.floor(bound / grid) * grid

    def _relax(self, node: Node, run: Run, narrator: Narrator | None = None) -> Outcome:
        """Solve a node's LP by the dual simplex method, or from scratch if that proves nothing."""
        t, checker, self.reduced_costs = self.tableau, self.checker, None
        simplex = Simplex(t, self.rules, run, narrator)
        simplex.pivots, simplex.reports = self.pivots, False
        parts = slice(t.form.parts)
        lower, upper = t.form.part_bounds(node.lower, node.upper)
        t.lower[parts], t.upper[parts] = lower / t.unit[parts], upper / t.unit[parts]
        if not self.rules.by_hand:
            t.may_enter[parts] = lower < upper
        checker.restrict(node.lower, node.upper)
        try:
            t.set_basis(node.basis, node.at_upper)
            t.recompute()
            status = simplex.optimize()
        except SingularBasis:
            status = Status.PRECISION_LIMIT
        self.pivots = simplex.pivots
        if status is Status.INFEASIBLE:
            if t.exact or checker.proves_infeasible(simplex.certificate):
                return Outcome(status, "dual", bound=math.inf)
        elif status is Status.OPTIMAL:
            if narrator is not None:
                narrator.finish(status)
            x = np.clip(t.point(), node.lower, node.upper)
            value = self.model.objective_value(x)
            bound, reduced = (float(t.value), None) if t.exact else checker.bound(t.duals())
            whole = not (x[self.integers] % 1).any()
            if closes(run.settings.gap, value, bound) and (not whole or checker.is_feasible(x)):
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
        whole_steps = math.ceil(steps - INTEGRALITY - _STEP_ROUNDING * abs(steps))
        return self.model.offset + self.step * whole_steps

    def _settles(self, x: Floats, bound: float, incumbent: Incumbent) -> bool:
        """Offer a point that is whole, and return whether its node needs no branching."""
        whole = np.where(self.model.integer, np.rint(x) + 0.0, x)
        if np.abs(whole - x).max() <= INTEGRALITY and self.checker.is_feasible(whole):
            incumbent.offer(self.model.objective_value(whole), whole)
        return bound >= incumbent.cutoff or bool((whole == x).all())

    def _children(self, node: Node, relaxed: Outcome, incumbent: Incumbent) -> list[Node]:
        assert relaxed.x is not None
        x = relaxed.x
        distance = np.abs(x - np.rint(x))[self.integers]
        if self.plain or distance.max() <= INTEGRALITY:
            farthest = distance >= distance.max() * (1 - _TIE)
            return node.split(int(self.integers[farthest.argmax()]), x)
        if self.reduced_costs is not None and incumbent.point is not None:
            room = incumbent.value - relaxed.bound
            node = node.tightened(self.integers, self.reduced_costs, room, x)
        fractional = self.integers[distance > INTEGRALITY]
        return node.split(self.pseudocosts.best_to_round(fractional, x), x)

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
        facts = [node.branch.in_words(self.model)] if node.branch.column >= 0 else []
        if relaxed.x is not None:
            x, names = relaxed.x, self.model.names
            shown = np.flatnonzero((x != 0) | (len(x) <= _LISTED))[:_LISTED].tolist()
            number = fraction if self.tableau.exact else tidy
            values = [f"{names.variable(j)} = {cell_text(number(float(x[j])))}" for j in shown]
            if len(x) > _LISTED:
                values.append("...")
            facts.append(f"the relaxation gives {', '.join(values)}")
        elif relaxed.status is Status.INFEASIBLE:
            facts.append("the relaxation is infeasible")
        return "; ".join(facts)
