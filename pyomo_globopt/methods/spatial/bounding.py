"""The bounds on a batch of boxes, and the ever costlier steps that raise them."""

import math

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...core.outcome import Status
from ...core.run import Run
from ...lp.program import PRIMAL_SIMPLEX
from ...search.incumbent import Incumbent
from ...tightening.optimisation import Budget, add_cutoff, form_ranges
from ...tightening.products import Narrows, ProductPropagator
from ...tightening.reduced_costs import by_reduced_costs
from .points import LENIENT
from .quotients import Quotients
from .relaxation import Relaxation, WarmStart
from .stationarity import Stationarity

_PAYS = 0.15  # share of the gap that a costly step must close to be worth taking again
_TIGHTENING_WORK = 2_000_000  # pivots times rows in one round of tightening by LPs: under a second
_OVERHEAD_ROWS = 100  # that cost as much as a pivot's fixed work
_REACHED = 0.01  # of a range: an end that some LP point comes this near is not worth an LP
_NARROW = 1e-7  # a range that an LP's tolerances leave no room to shrink
_VIOLATED = 1e-7  # a product that is off by less owes it to those tolerances
_CUTOFF_ROOM = 1e-9  # relative, over the best value: the LP must not be empty to its tolerance
_LEAST_PASSES = 3  # of propagation: each takes a bound through one level of nesting


class Bounding:
    """`bounds` holds the best bound on each node of the batch."""

    def __init__(self, relaxation: Relaxation, stationarity: Stationarity) -> None:
        self.relaxation, self.stationarity = relaxation, stationarity
        self.propagator = ProductPropagator(relaxation.problem)
        self._terms: list[Narrows] = [*relaxation.separator.terms]
        if relaxation.problem.quotients:
            self._terms.append(Quotients(relaxation.problem))
        self.bounds = np.full(1, -math.inf)

    def open_nodes(self, incumbent: Incumbent, run: Run) -> list[int]:
        """Return the nodes that are not pruned; none if time is up."""
        return [] if run.stop() else np.flatnonzero(self.bounds < incumbent.cutoff).tolist()

    def paid(self, before: Floats, incumbent: Incumbent) -> Bools:
        """Return which bounds have closed a fair share of the gap since they were `before`."""
        gaps = np.minimum(incumbent.value - before, 1 + np.abs(before))
        return np.where(
            before == -math.inf, self.bounds > before, self.bounds - before > _PAYS * gaps
        )

    def relax(
        self, boxes: Floats, starts: list[WarmStart], rounds: int, incumbent: Incumbent, run: Run
    ) -> None:
        """Propagate bounds through boxes of x, and solve their LPs with some rounds of cuts."""
        relaxation = self.relaxation
        boxes = boxes[:, :, : relaxation.problem.size].copy()
        alive = (boxes[0] <= boxes[1]).all(axis=1)
        alive &= [self.stationarity.tighten(box) for box in boxes.transpose(1, 0, 2)]
        passes, terms = max(rounds, _LEAST_PASSES), self._terms
        boxes = self.propagator.tighten_all(boxes, alive, incumbent.value, passes, terms, run)
        self._settle_points(boxes, alive, incumbent)
        self.bounds = np.where(alive, self.bounds, math.inf)
        relaxation.load(boxes, starts, alive)
        self.cut(rounds, incumbent, run)

    def _settle_points(self, boxes: Floats, alive: Bools, incumbent: Incumbent) -> None:
        """Judge a box of one whole point by the model: no enclosure closes at a jump or a pole."""
        model = self.relaxation.problem.model
        if not model.integer.all():
            return
        lower, upper = boxes[:, :, : model.column_count]
        for k in np.flatnonzero(alive & (lower == upper).all(axis=1)):
            x, alive[k] = lower[k] + 0.0, False
            if math.isfinite(value := model.objective_value(x)) and model.violation(x) <= LENIENT:
                incumbent.offer(value, x)

    def cut(self, rounds: int, incumbent: Incumbent, run: Run) -> None:
        alive = self.bounds < incumbent.cutoff
        found = self.relaxation.bound(alive, run, incumbent.value, incumbent.cutoff, rounds)
        self.bounds = np.maximum(self.bounds, found)

    def promising_box(self, k: int, incumbent: Incumbent) -> Floats:
        """Return a box without what its LP's reduced costs show to be worse than the best."""
        box, result = self.relaxation.boxes[:, k], self.relaxation.result(k)
        if result.reduced_costs is None:
            return box.copy()
        return by_reduced_costs(
            box[0], box[1], result.reduced_costs, incumbent.value - result.bound
        )

    def tightened_by_lps(self, k: int, incumbent: Incumbent, run: Run) -> Floats:
        """Minimise and maximise the variables of a node's violated terms. Return what is left."""
        lps, problem = self.relaxation.lps, self.relaxation.problem
        box, columns = self.promising_box(k, incumbent), self._worth_tightening(k)
        if not len(columns := columns[(box[1] - box[0])[columns] > _NARROW]):
            return box
        self.relaxation.drop_slack_rows(k)
        lp = lps.program(k, simplex_strategy=PRIMAL_SIMPLEX)
        if math.isfinite(incumbent.value):
            room = _CUTOFF_ROOM * max(1.0, abs(incumbent.value))
            add_cutoff(lp, problem.cost, problem.offset, incumbent.value + room)
        width = (box[1] - box[0])[columns]
        reached = np.where(np.isinf(width), _NARROW, _REACHED * width)
        pivots = _TIGHTENING_WORK // (_OVERHEAD_ROWS + len(lps.places[k]))
        budget = Budget(lps.work, pivots, reached, lps.results[k].x)
        found = form_ranges(lp, columns, run, box[0, columns], box[1, columns], budget=budget)
        box[:, columns] = found.lower, found.upper
        if found.status is Status.INFEASIBLE:
            self.bounds[k] = math.inf
        return box

    def _worth_tightening(self, k: int) -> Ints:
        """Return the variables that lack a bound or are in a violated term, if not two-valued."""
        relaxation, problem = self.relaxation, self.relaxation.problem
        box, wanted = relaxation.boxes[:, k, : problem.size], problem.in_term.copy()
        if (z := relaxation.lps.results[k].x) is not None:
            wanted &= np.isinf(box).any(axis=0)
            violated = problem.violations(z) > _VIOLATED
            wanted[problem.left[violated]] = wanted[problem.right[violated]] = True
            if (curves := relaxation.separator.curves) is not None:
                everywhere = relaxation.points(range(len(self.bounds)))
                errors, convex = curves.errors(relaxation.boxes, everywhere)
                wanted[curves.arguments[(errors[k] > _VIOLATED) & ~convex[k]]] = True
                wanted[curves.results] &= problem.arguments[curves.results]
        binary = problem.integer & (box[1] <= box[0] + 1)
        return np.flatnonzero(wanted & problem.branchable & ~binary & ~self.stationarity.two_valued)
