"""The bound on one box, and the ever costlier steps that raise it."""

import math

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.outcome import Status
from ...core.run import Run
from ...lp.program import PRIMAL_SIMPLEX, LpResult
from ...lp.work import new_program
from ...search.incumbent import Incumbent
from ...tightening.optimisation import Budget, add_cutoff, form_ranges
from ...tightening.products import ProductPropagator
from ...tightening.reduced_costs import by_reduced_costs
from . import narration
from .products import Factors
from .relaxation import Relaxation, WarmStart
from .stationarity import Stationarity

_PAYS = 0.15  # share of the gap that a costly step must close to be worth taking again
_TIGHTENING_WORK = 2_000_000  # pivots times rows in one round of tightening by LPs: under a second
_OVERHEAD_ROWS = 100  # that cost as much as a pivot's fixed work
_REACHED = 0.01  # of a range: an end that some LP point comes this near is not worth an LP
_NARROW = 1e-7  # a range that an LP's tolerances leave no room to shrink
_VIOLATED = 1e-7  # a product that is off by less owes it to those tolerances
_CUTOFF_ROOM = 1e-9  # relative, over the best value: the LP must not be empty to its tolerance
_PASSES_WITH_CURVES = 4  # of propagation: each takes a bound through one level of nesting
_NEW_PRODUCTS = 200  # that may be tried, besides doubling their number


class Bounding:
    """One node at a time: `bound` is the best bound on it, and `result` its latest LP."""

    def __init__(self, relaxation: Relaxation, stationarity: Stationarity) -> None:
        self.relaxation, self.stationarity = relaxation, stationarity
        self.propagator = ProductPropagator(relaxation.problem)
        self.bound = -math.inf
        self.result = LpResult(Status.ERROR)

    def is_over(self, incumbent: Incumbent, run: Run) -> bool:
        """Return whether the node is pruned, or time is up."""
        return self.bound >= incumbent.cutoff or run.stop() is not None

    def paid(self, before: float, incumbent: Incumbent) -> bool:
        """Return whether the bound has closed a fair share of the gap since it was `before`."""
        if before == -math.inf:
            return self.bound > before
        return self.bound - before > _PAYS * min(incumbent.value - before, 1 + abs(before))

    def relax(
        self, box: Floats | None, start: WarmStart, rounds: int, incumbent: Incumbent, run: Run
    ) -> None:
        """Propagate bounds through a box of x, and solve its LP with some rounds of cuts."""
        if box is not None:
            box = box[:, : self.relaxation.problem.size].copy()
            left = (box[0] <= box[1]).all() and self.stationarity.tighten(box)
            terms = [t for t in (self.relaxation.curves, self.relaxation.surfaces) if t is not None]
            passes = max(rounds, _PASSES_WITH_CURVES) if terms else rounds
            box = self.propagator.tightened(box, incumbent.value, passes, terms) if left else None
        if box is None:
            self.bound, self.result = math.inf, LpResult(Status.INFEASIBLE, math.inf)
        else:
            self.relaxation.load(box, start)
            self.cut(rounds, incumbent, run)

    def cut(self, rounds: int, incumbent: Incumbent, run: Run) -> None:
        self.result, bound = self.relaxation.bound(run, incumbent.value, incumbent.cutoff, rounds)
        self.bound = max(self.bound, bound)

    def cut_at_best(self, rounds: int, incumbent: Incumbent, run: Run) -> None:
        """Add tangents at the best point: if the problem is convex, they prove it optimal."""
        if incumbent.point is not None:
            self.relaxation.add_tangents(self.relaxation.problem.completed(incumbent.point))
        self.cut(rounds, incumbent, run)

    def promising_box(self, incumbent: Incumbent) -> Floats:
        """Return the box without what the LP's reduced costs show to be worse than the best."""
        box, result = self.relaxation.box, self.result
        if result.reduced_costs is None:
            return box.copy()
        return by_reduced_costs(
            box[0], box[1], result.reduced_costs, incumbent.value - result.bound
        )

    def tighten_by_lps(self, rounds: int, incumbent: Incumbent, run: Run) -> None:
        """Minimise and maximise the factors of the violated products, and bound the box again."""
        relaxation, problem = self.relaxation, self.relaxation.problem
        if not len(columns := self._worth_tightening()):
            return
        box = self.promising_box(incumbent)
        lp = new_program(relaxation.lp, simplex_strategy=PRIMAL_SIMPLEX)
        if math.isfinite(incumbent.value):
            room = _CUTOFF_ROOM * max(1.0, abs(incumbent.value))
            add_cutoff(lp, problem.cost, problem.offset, incumbent.value + room)
        columns = columns[(box[1] - box[0])[columns] > _NARROW]
        width = (box[1] - box[0])[columns]
        reached = np.where(np.isinf(width), _NARROW, _REACHED * width)
        pivots = _TIGHTENING_WORK // (_OVERHEAD_ROWS + len(relaxation.rows))
        budget = Budget(relaxation.work, pivots, reached, self.result.x)
        known = box[0, columns], box[1, columns]
        found = form_ranges(lp, columns, run, *known, budget=budget)
        box[:, columns] = found.lower, found.upper
        left = None if found.status is Status.INFEASIBLE else box
        self.relax(left, relaxation.warm_start(self.result), rounds, incumbent, run)

    def _worth_tightening(self) -> Ints:
        """Return the factors that lack a bound or are in a violated product, if not two-valued."""
        problem, z = self.relaxation.problem, self.result.x
        box, wanted = self.relaxation.box[:, : problem.size], problem.in_term.copy()
        if z is not None:
            wanted &= np.isinf(box).any(axis=0)
            violated = problem.violations(z) > _VIOLATED
            wanted[problem.left[violated]] = wanted[problem.right[violated]] = True
            if (curves := self.relaxation.curves) is not None:
                errors, convex = curves.errors(self.relaxation.box, z)
                wanted[curves.arguments[(errors > _VIOLATED) & ~convex]] = True
        binary = problem.integer & (box[1] <= box[0] + 1)
        return np.flatnonzero(wanted & problem.branchable & ~binary & ~self.stationarity.two_valued)

    def try_new_products(self, rounds: int, incumbent: Incumbent, run: Run) -> None:
        """Multiply rows by variables that they do not yet meet, and keep that if it pays."""
        problem, before = self.relaxation.problem, self.bound
        left, right = Factors(problem).missing_products(_NEW_PRODUCTS + len(problem.left))
        if not len(left):
            return
        plain = self.relaxation, self.propagator, self.result
        box, extended = self.relaxation.box, problem.extended(left, right)
        self.relaxation = Relaxation(extended, True, self.relaxation.work, like=self.relaxation)
        self.propagator = ProductPropagator(extended)
        self.relax(box, self.relaxation.first_start, rounds, incumbent, run)
        if self.bound >= incumbent.cutoff or self.paid(before, incumbent):
            narration.new_products(len(left), self.bound, run)
        else:
            self.relaxation, self.propagator, self.result = plain

    def try_cycles(self, rounds: int, incumbent: Incumbent, run: Run) -> None:
        """Add odd-cycle cuts, and go on looking for them at later nodes if they pay."""
        before, self.relaxation.cycles = self.bound, True
        self.cut(rounds, incumbent, run)
        self.relaxation.cycles = self.paid(before, incumbent)
        if self.relaxation.cycles:
            narration.cycles(self.bound, run)
