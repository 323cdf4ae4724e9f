"""Feasible points: fix one side of the products and solve an LP, then descend to a local optimum.

With a vertex cover of the products fixed, the problem is its own linearisation. So both steps
solve the LP of `local.successive`, first with the cover held still, then in a trust region.
"""

import math
from functools import partial

import numpy as np

from ...core.arrays import Bools, Floats
from ...core.run import Run
from ...local.successive import STEPS, SuccessiveLps
from ...lp.work import Work
from ...search.incumbent import Incumbent
from .points import Points
from .problem import QuadraticProblem

# Searches take these in turn: which of the two covers to hold still first, one LP for each.
STARTS = ((), (0, 1), (1,))
_RADIUS = 0.25  # of a variable's range: the first steps cross it, but do not jump between its ends
_WIDEST = 10  # times a variable's size: stands for a range that is wider, or has no end
_POLISH_RADIUS = 1e-2  # relative: the best point is near its local optimum already
_SWEEPS = 5  # coordinate steps for each variable; successive LPs finish what they leave
_LEAST_GAIN = 1e-9  # of a coordinate step: less is far inside any gap
_ESCAPED = 1e12  # a variable this large is on a ray, which the LPs will find


class Heuristics:
    """Turns a point of the relaxation into feasible ones, and offers them."""

    def __init__(self, points: Points, work: Work) -> None:
        self.points, self.problem = points, points.problem
        self.calls = 0
        self._lps = SuccessiveLps(points.functions, work)
        first = _cover(self.problem, np.zeros(self.problem.size, bool))
        self._covers = [first, _cover(self.problem, first)]

    def search(
        self, x: Floats, widths: Floats, incumbent: Incumbent, run: Run, steps: int = STEPS
    ) -> None:
        """Look for a good point from x, whose integers stay as they round."""
        problem = self.problem
        x = self.points.completed(x)
        self.points.offer(x, incumbent)
        if not len(problem.row_lower):
            x = _coordinate_descent(problem, x, run)
            if self.points.offer(x, incumbent) > incumbent.value:
                return
        covers = [self._covers[k] for k in STARTS[self.calls % len(STARTS)]]
        self.calls += 1
        x = self._alternate(x, covers, incumbent, run)
        widths = np.minimum(widths, _WIDEST * (1 + np.abs(x)))
        radius = np.where(problem.in_product, _RADIUS * widths, np.inf)
        self._descend(x, radius, incumbent, run, steps)

    def _alternate(self, x: Floats, covers: list[Bools], incumbent: Incumbent, run: Run) -> Floats:
        """Hold each cover still in turn, and solve the LP that is left."""
        points, size = self.points, self.problem.size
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


def _cover(problem: QuadraticProblem, avoided: Bools) -> Bools:
    """Return variables that include a factor of every product, few of them among `avoided`."""
    i, j = problem.left, problem.right
    degree = np.bincount(np.append(i, j), minlength=problem.size)
    rank = np.argsort(np.lexsort((degree, ~avoided, problem.integer)))
    cover = np.zeros(problem.size, bool)
    cover[np.where(rank[i] > rank[j], i, j)] = True
    return cover


def _coordinate_descent(problem: QuadraticProblem, x: Floats, run: Run) -> Floats:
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
