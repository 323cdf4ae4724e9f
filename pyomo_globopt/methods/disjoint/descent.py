"""Good points, by alternating LPs: with one block fixed, the problem is linear in the other."""

import math

import numpy as np

from ...core.arrays import Floats, Sparse
from ...core.outcome import Status
from ...core.run import Run
from ...core.tolerances import EPS
from ...local.vertices import Vertex, VertexDescent
from ...lp.program import LpResult
from .block import Block, check_limits
from .interfaces import Best
from .problem import Disjoint, with_one

_MOST_STEPS = 50  # a guard: a descent mostly ends in a handful
_FAR = 1e3  # how far along a ray to look for a point from which the other block is unbounded
_NOISE = 1e-10  # of each entry of an LP's solution: a slope that this explains counts as zero
_SPREAD = 1e-3  # of the largest entry: its noise reaches the small ones


class Descent:
    """A problem with its two blocks, and the local search on them."""

    def __init__(self, problem: Disjoint) -> None:
        self.problem = problem
        size, rows = problem.x.size, problem.x.row_count
        names, last, last_row = problem.names, len(problem.columns), len(problem.rows)
        self.x = Block(problem.x, names.take(range(size), range(rows)))
        self.y = Block(problem.y, names.take(range(size, last), range(rows, last_row)))
        cost = problem.cost
        self.cost = cost.toarray() if 8 * cost.nnz + 4096 > math.prod(cost.shape) else cost
        self._magnitudes = abs(self.cost)
        self.record: tuple[float, Floats, Floats] | None = None  # the best local optimum met
        self._descent = VertexDescent(_MOST_STEPS)

    def swapped(self) -> "Descent":
        other = Descent(self.problem.swapped())
        other.x, other.y = self.y, self.x
        return other

    def best_x(self, y: Floats, run: Run) -> LpResult:
        """Minimise over x with y fixed. The bound is on the whole objective."""
        return _best_response(self.x, self.cost, self._magnitudes, self.y, y, run)

    def best_y(self, x: Floats, run: Run) -> LpResult:
        """Minimise over y with x fixed. The bound is on the whole objective."""
        return _best_response(self.y, self.cost.T, self._magnitudes.T, self.x, x, run)

    def descend(self, y: Floats, best: Best, run: Run) -> tuple[float, Floats, Floats] | None:
        """Alternate from y until neither block can gain. Offer that local optimum and return it.

        The start need be feasible only if x is unbounded.
        """

        def minimise(y: Floats) -> Floats | None:
            check_limits(run)
            found = self.best_x(y, run)
            if found.ray is not None:
                best.offer_ray(np.append(self.x.points[0], y), np.append(found.ray, 0 * y))
            return found.x

        def visit(x: Floats) -> Vertex | None:
            found = self.best_y(x, run)
            if found.ray is not None:
                best.offer_ray(np.append(x, self.y.points[0]), np.append(0 * x, found.ray))
            if found.x is None:
                return None
            vertex = Vertex(self.problem.value(x, found.x), x, found.x)
            best.offer(*vertex)
            return vertex

        end = self._descent.descend(y, minimise, visit)
        if end is not None:
            best.offer(*end)
            if self.record is None or end.value < self.record[0]:
                self.record = end
        return end

    def descend_from(self, point: Floats, best: Best, run: Run) -> None:
        """Descend from the user's (x, y), to a point that is no worse if that one is feasible.

        Its x only sets the first cost, so it need not be feasible.
        """
        if (y := self.best_y(point[: self.problem.x.size], run).x) is not None:
            self.descend(y, best, run)

    def explore(self, starts: int, best: Best, run: Run) -> None:
        """Descend from the best responses to random costs, and from far along any ray met."""
        random = np.random.default_rng(0)
        width = self.y.widths()
        for _ in range(starts):
            found = self.y.minimise(random.standard_normal(len(width)) / width, run)
            if found.x is not None:
                self.descend(found.x, best, run)
            elif found.ray is not None:
                self.descend(
                    self.y.points[0] + _FAR * found.ray / np.abs(found.ray).max(), best, run
                )


def _best_response(
    block: Block, cost: Sparse, magnitudes: Sparse, facing: Block, other: Floats, run: Run
) -> LpResult:
    """Minimise (z, 1) @ cost @ (other, 1) over the z of `block`. `other` is in `facing`."""
    point = with_one(other)
    slope, size = cost @ point, magnitudes @ np.abs(point)
    reach = np.maximum(np.abs(block.lower), np.abs(block.upper))
    endless = np.isinf(reach)
    if endless.any():
        # An LP's solution is noisy, except where it rests on a bound that the model states.
        exact = (other == facing.polytope.lower) | (other == facing.polytope.upper)
        doubt = np.where(exact, 0.0, _NOISE * (np.abs(other) + _SPREAD * np.abs(point).max()))
        noise = (magnitudes @ np.append(doubt, 0.0) + (len(point) + 2) * EPS * size)[:-1]
        slope[:-1][endless & (np.abs(slope[:-1]) <= noise)] = 0.0
        reach[endless] = 0.0
    found = block.minimise(slope[:-1], run)
    ray = found.ray
    if ray is not None and endless.any() and slope[:-1] @ ray > -noise @ np.abs(ray):
        return LpResult(Status.ERROR)
    if found.x is not None:
        reach = np.abs(found.x)
    found.bound += slope[-1] - (len(point) + 2) * EPS * (size @ with_one(reach))
    return found
