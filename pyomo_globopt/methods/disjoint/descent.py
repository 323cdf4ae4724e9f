"""Good points, by alternating LPs: with one block fixed, the problem is linear in the other."""

import math

import numpy as np

from ...core.arrays import Floats, Sparse
from ...core.outcome import Status
from ...core.run import Run
from ...core.tolerances import EPS
from ...lp.program import LpResult
from .block import Block, check_limits
from .interfaces import Best
from .problem import Disjoint, with_one

_MOST_ROUNDS = 50
_MOST_REMEMBERED = 20_000
_FAR = 1e3  # how far along a ray to look for a point from which the other block is unbounded
_NOISE = 1e-10  # of the terms in a cost: less than this along a ray is rounding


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
        self._ends: dict[bytes, tuple[float, Floats, Floats]] = {}

    def swapped(self) -> "Descent":
        other = Descent(self.problem.swapped())
        other.x, other.y = self.y, self.x
        return other

    def best_x(self, y: Floats, run: Run) -> LpResult:
        """Minimise over x with y fixed. The bound is on the whole objective."""
        return _best_response(self.x, self.cost, self._magnitudes, y, run)

    def best_y(self, x: Floats, run: Run) -> LpResult:
        """Minimise over y with x fixed. The bound is on the whole objective."""
        return _best_response(self.y, self.cost.T, self._magnitudes.T, x, run)

    def descend(self, y: Floats, best: Best, run: Run) -> tuple[float, Floats, Floats] | None:
        """Alternate from y until neither block can gain. Offer that local optimum and return it.

        The start need be feasible only if x is unbounded.
        """
        end, path = None, []
        for _ in range(_MOST_ROUNDS):
            check_limits(run)
            first = self.best_x(y, run)
            if first.x is not None and first.x.tobytes() in self._ends:
                end = self._ends[first.x.tobytes()]
                break
            second = first if first.x is None else self.best_y(first.x, run)
            if first.ray is not None:
                best.offer_ray(np.append(self.x.points[0], y), np.append(first.ray, 0 * y))
            elif first.x is not None and second.ray is not None:
                point = np.append(first.x, self.y.points[0])
                best.offer_ray(point, np.append(0 * first.x, second.ray))
            if first.x is None or second.x is None:
                break
            path.append(first.x.tobytes())
            value = self.problem.value(first.x, second.x)
            if end is not None and value >= end[0]:
                break
            end, y = (value, first.x, second.x), second.x
            best.offer(*end)
        if end is not None:
            best.offer(*end)
            if self.record is None or end[0] < self.record[0]:
                self.record = end
            if len(self._ends) * (1 + len(y) // 100) < _MOST_REMEMBERED:
                self._ends.update(dict.fromkeys(path, end))
        return end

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
    block: Block, cost: Sparse, magnitudes: Sparse, other: Floats, run: Run
) -> LpResult:
    """Minimise (z, 1) @ cost @ (other, 1) over the z of `block`."""
    point = with_one(other)
    slope, size = cost @ point, magnitudes @ np.abs(point)
    reach = np.maximum(np.abs(block.lower), np.abs(block.upper))
    endless = np.isinf(reach)
    if endless.any():
        noise = _NOISE * (magnitudes @ (np.abs(point) + 1e-3 * np.abs(point).max()))[:-1]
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
