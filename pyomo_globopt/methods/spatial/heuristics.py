"""Feasible points, by local search from the relaxation's point, the user's, or a random one.

With a vertex cover of the products fixed, a quadratic problem is its own linearisation. So it
solves the LP of `local.successive`, first with the cover held still, then in a trust region.
Any problem has the interior-point method of `local.nlp` as well.
"""

import math
from functools import partial

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...core.outcome import Status
from ...core.run import Run
from ...local.diving import dive
from ...local.nlp import LocalSolver
from ...local.rounding import NonlinearDive
from ...local.smooth import SmoothModel
from ...local.successive import STEPS, SuccessiveLps
from ...lp.program import LinearProgram
from ...lp.work import Work
from ...search.incumbent import Incumbent
from . import narration
from .bounding import Bounding
from .points import Points
from .problem import LiftedProblem
from .relaxation import Relaxation

# Searches take these in turn: which of the two covers to hold still first, one LP for each.
# None stands for the interior-point method.
STARTS = ((), (0, 1), None, (1,))
_RADIUS = 0.25  # of a variable's range: the first steps cross it, but do not jump between its ends
_WIDEST = 10  # times a variable's size: stands for a range that is wider, or has no end
_POLISH_RADIUS = 1e-2  # relative: the best point is near its local optimum already
_SWEEPS = 5  # coordinate steps for each variable; successive LPs finish what they leave
_LEAST_GAIN = 1e-9  # of a coordinate step: less is far inside any gap
_ESCAPED = 1e12  # a variable this large is on a ray, which the LPs will find
_REDRAWN = (0.15, 0.3, 0.6, 1.0, 1.0)  # shares of the variables, for a random start
_DIVE_STEPS = 3  # for each integer variable: enough to round them one at a time
_OFFERS = 3  # of the LP points of one batch: each costs half a node
_NO_ERROR = 1e-7  # in all the products and integers of a point that is worth offering
_LAST_STARTS = 60  # random ones
_LAST_EFFORT = 6000.0  # for them all: about three seconds
_LP_SECONDS = 4e-4  # about what one unit of `Work.effort` takes


class Heuristics:
    """Turns a point of the relaxation into feasible ones, and offers them."""

    def __init__(self, problem: LiftedProblem, work: Work) -> None:
        self.problem, self.calls, self._work = problem, 0, work
        self._local = LocalSolver(problem.model)
        self.points = Points(problem, SmoothModel(problem.model, self._local.functions))
        self._lps = SuccessiveLps(self.points.functions, work)
        self._diver: NonlinearDive | None = None
        self._searches = 0
        self._rng = np.random.default_rng(0)
        self._covers = [problem.model.terms.in_nonlinear]
        if not problem.auxiliary:
            first = _cover(problem, np.zeros(problem.size, bool))
            self._covers = [first, _cover(problem, first)]

    def search(
        self, x: Floats, widths: Floats, incumbent: Incumbent, run: Run, steps: int = STEPS
    ) -> None:
        """Look for a good point from x, whose integers stay as they round."""
        problem = self.problem
        x = self.points.completed(x)
        self.points.offer(x, incumbent)
        if not len(problem.row_lower) and not problem.auxiliary:
            x = _coordinate_descent(problem, x, run)
            if self.points.offer(x, incumbent) > incumbent.value:
                return
        turn = STARTS[self.calls % len(STARTS)]
        self.calls += 1
        if turn is None or problem.lifted:
            self.by_interior_point(x, incumbent, run)
            return
        x = self._alternate(x, [self._covers[k % len(self._covers)] for k in turn], incumbent, run)
        widths = np.minimum(widths[: len(x)], _WIDEST * (1 + np.abs(x)))
        radius = np.where(problem.model.terms.in_nonlinear, _RADIUS * widths, np.inf)
        self._descend(x, radius, incumbent, run, steps)

    def offer_lp_points(
        self, relaxation: Relaxation, nodes: list[int], incumbent: Incumbent
    ) -> None:
        """Offer the LP's point that is nearest to meeting the terms, and any that do meet them."""
        problem = relaxation.problem
        z = relaxation.points(nodes)[nodes]
        errors = problem.violations(z).sum(axis=1)
        errors += np.abs(z - np.rint(z))[:, : problem.size] @ problem.integer
        for at in np.argsort(errors)[: max(1, min(_OFFERS, (errors < _NO_ERROR).sum()))]:
            self.points.offer(z[at], incumbent)

    def from_relaxation(self, bounding: Bounding, k: int, incumbent: Incumbent, run: Run) -> None:
        """Search locally from a node's LP point, and follow its ray if it is unbounded."""
        relaxation, size = bounding.relaxation, self.problem.model.column_count
        result, box, value = relaxation.result(k), relaxation.boxes[:, k, :size], incumbent.value
        x = np.clip(0.0, *box) if result.x is None else result.x[:size]
        self.points.offer(x, incumbent)
        if k in bounding.open_nodes(incumbent, run):
            if result.x is not None and self.problem.integer.any() and len(self.problem.row_lower):
                x = self._dive(relaxation.lps.program(k), result.x, run)[:size]
            self._searches += 1
            if len(bounding.bounds) > 1 and self._searches % 2:
                self._within(box, x, incumbent, run)
            else:
                self.search(x, box[1] - box[0], incumbent, run)
        if result.status is Status.UNBOUNDED and (point := incumbent.point) is not None:
            outward = np.isinf(box[1]) * 1.0 - np.isinf(box[0])
            ray = outward if result.ray is None else result.ray[:size]
            self.points.offer_rays(point, np.array([ray, point, outward]), incumbent)
        if incumbent.value < value:
            narration.found_point(self.problem, incumbent, run)

    def _within(self, box: Floats, x: Floats, incumbent: Incumbent, run: Run) -> None:
        """Search in a node's own box first: from outside it, most starts end in one valley."""
        value = incumbent.value
        self.by_interior_point(self.points.completed(x), incumbent, run, box)
        if incumbent.value < value and incumbent.point is not None:
            self.by_interior_point(incumbent.point, incumbent, run)

    def _dive(self, lp: LinearProgram, z: Floats, run: Run) -> Floats:
        """Round the integers in a copy of the LP: to the nearest and upward, by turns."""
        integers, solve = (
            np.flatnonzero(self.problem.integer),
            partial(self._work.solve, lp, run, floor=math.inf),
        )
        return dive(lp, solve, z, integers, _DIVE_STEPS * len(integers), upward=self.calls % 2 == 1)

    def last_attempts(self, incumbent: Incumbent, run: Run) -> None:
        """When no proof can be had, the point is all that the user gets."""
        until = self._work.effort + _LAST_EFFORT
        for _ in range(_LAST_STARTS):
            if self._work.effort < until and run.stop() is None:
                self.from_random(incumbent, run)

    def by_interior_point(
        self, x: Floats, incumbent: Incumbent, run: Run, box: Floats | None = None
    ) -> None:
        before = self._local.work
        found = (
            self._local.solve(x, run) if box is None else self._local.solve(x, run, box[0], box[1])
        )
        self._work.effort += (self._local.work - before) / _LP_SECONDS
        if found is not None:
            self.points.offer(found, incumbent)

    def from_random(self, incumbent: Incumbent, run: Run) -> None:
        """Start anywhere, or from the best point with some of its variables drawn anew."""
        model, x = self.problem.model, self._local.random_start(self._rng)
        kept = np.zeros(len(x), bool)
        if incumbent.point is not None:
            kept = self._rng.random(len(x)) > self._rng.choice(_REDRAWN)
            x = np.where(kept, incumbent.point, x)
        if model.integer.any() and model.row_count:
            self.by_nonlinear_dive(x, incumbent, run, np.flatnonzero(kept & model.integer))
        else:
            self.by_interior_point(x, incumbent, run)

    def by_nonlinear_dive(
        self, x: Floats, incumbent: Incumbent, run: Run, held: Ints | None = None
    ) -> None:
        diver = self._diver = self._diver or NonlinearDive(self.problem.model)
        before = diver.relaxed.work
        found = diver.from_point(x[: self.problem.model.column_count], run, held)
        self._work.effort += (diver.relaxed.work - before) / _LP_SECONDS
        if found is not None:
            self.by_interior_point(self.points.completed(found), incumbent, run)

    def _alternate(self, x: Floats, covers: list[Bools], incumbent: Incumbent, run: Run) -> Floats:
        """Hold each cover still in turn, and solve the LP that is left."""
        points, size = self.points, len(x)
        for cover in covers:
            result = self._lps.linearised(x, np.where(cover, 0.0, np.inf), run)
            if result.x is not None:
                x = result.x[:size]
                points.offer(x, incumbent)
            elif result.origin is not None and result.ray is not None:
                if points.offer(origin := result.origin[:size], incumbent) == math.inf:
                    continue
                points.offer_rays(points.completed(origin), result.ray[None, :size], incumbent)
        return x

    def polish(self, incumbent: Incumbent, run: Run) -> Floats | None:
        """Refine the best point unless it is stationary. Return its duals, if it has them."""
        assert incumbent.point is not None
        with np.errstate(over="ignore", invalid="ignore"):
            if (duals := self._lps.duals(x := incumbent.point, run)) is None:
                self._descend(x, _POLISH_RADIUS * (1 + np.abs(x)), incumbent, run, STEPS)
                duals = self._lps.duals(incumbent.point, run)
        return None if self.problem.integer.any() else duals

    def _descend(
        self, x: Floats, radius: Floats, incumbent: Incumbent, run: Run, steps: int
    ) -> None:
        """If the steps run out, the covers' LPs make the last point feasible."""
        offer = partial(self.points.offer, incumbent=incumbent)
        if (last := self._lps.descend(x, radius, offer, run, steps)) is not None:
            self._alternate(last, self._covers, incumbent, run)


def _cover(problem: LiftedProblem, avoided: Bools) -> Bools:
    """Return variables that include a factor of every product, few of them among `avoided`."""
    i, j = problem.left, problem.right
    degree = np.bincount(np.append(i, j), minlength=problem.size)
    rank = np.argsort(np.lexsort((degree, ~avoided, problem.integer)))
    cover = np.zeros(problem.size, bool)
    cover[np.where(rank[i] > rank[j], i, j)] = True
    return cover


def _coordinate_descent(problem: LiftedProblem, x: Floats, run: Run) -> Floats:
    """Without rows, move whichever variable gains most to its best value, until none gains."""
    hessian = problem.hessian(problem.cost[problem.size :])
    curvature, x = hessian.diagonal(), x.copy()
    gradient = problem.cost[: problem.size] + hessian @ x
    ends = np.array([problem.lower, problem.upper])
    for _ in range(_SWEEPS * problem.size):
        turn = np.clip(x - gradient / np.where(curvature > 0, curvature, np.inf), *ends)
        turn = np.where(problem.integer, np.rint(turn), turn)
        steps = np.vstack([np.where(np.isinf(ends), x, ends), turn]) - x
        changes = steps * (gradient + curvature * steps / 2)
        kind, j = divmod(int(changes.argmin()), problem.size)
        if changes[kind, j] > -_LEAST_GAIN or abs(x[j]) > _ESCAPED or run.stop():
            break
        x[j] += steps[kind, j]
        span = slice(*hessian.indptr[j : j + 2])
        gradient[hessian.indices[span]] += steps[kind, j] * hessian.data[span]
    return x
