"""Let HiGHS's dual simplex solve a working set that has too many rows for a dense inverse."""

import math

import numpy as np
from scipy import sparse

from ...core.arrays import Floats
from ...core.outcome import Status
from ...core.run import Run
from ...lp.program import LinearProgram
from .problem import NOISE, Transport, flow_tolerance
from .restricted import Columns

_HIGHS_TOLERANCE = 1e-7  # its default, on rows and on reduced costs


class SparseSimplex:
    """A `Restricted` problem.

    HiGHS is given the costs less the starting potentials, so that its slack basis stands at those
    potentials, and units in which its absolute tolerances are as fine as ours.
    """

    def __init__(self, problem: Transport, sides: Floats, potentials: Floats) -> None:
        self.iterations = 0
        self.potentials = self._start = potentials
        self.ray: Floats | None = None
        self.excess = 0.0
        self.x = np.zeros(0)
        self._size = size = problem.size
        tolerance = max(flow_tolerance(size).min(), 1e-14 * size.max())
        self._amount = _unit(min(tolerance, 1e-8 * max(1.0, size.min())))
        self._price, self._on_own_costs = 1.0, False
        self._sides = np.array([sides, sides])
        self._cost, self._cut = np.zeros(0), np.zeros(0, dtype=bool)
        self._lp: LinearProgram | None = None

    def add(self, columns: Columns, load: Floats) -> None:
        count, (axes, added) = len(load), columns.rows.shape
        entries = np.ones(axes * added), columns.rows.T.ravel(), axes * np.arange(added + 1)
        matrix = sparse.csc_array(entries, shape=(count + 1, added))[:count]
        reduced = columns.cost - self._start @ matrix
        bounds = columns.lower / self._amount, columns.upper / self._amount
        self._sides += load
        self._cost = np.concatenate([self._cost, columns.cost])
        self._cut = np.concatenate([self._cut, columns.cut])
        if self._lp is not None:
            self._lp.add_columns(reduced / self._price, matrix, *bounds)
            return
        costs = np.abs(columns.cost[columns.cost != 0])
        self._price = _unit(1e-10 * float(np.quantile(costs, 0.1)) if len(costs) else 1e-7)
        need, limit = self._sides / self._amount
        self._lp = LinearProgram(reduced / self._price, matrix, need, limit, *bounds)

    def forgive(self, row: int, amount: float) -> None:
        self._sides[int(amount > 0), row] += amount + math.copysign(1e-15, amount) * self._size[row]

    def solve(self, run: Run) -> Status:
        lp = self._lp
        assert lp is not None
        lp.set_row_bounds(*(self._sides / self._amount))
        result = lp.solve(run)
        if result.status in (Status.INFEASIBLE, Status.ERROR) and result.ray is None:
            # It fails by so little that nothing proves it: all rows share the rounding.
            self._sides += np.outer([-NOISE, NOISE], self._size)
            lp.set_row_bounds(*(self._sides / self._amount))
            result = lp.solve(run)
        if result.x is not None and not self._on_own_costs:
            self._use_own_costs(lp, result.x)
            result = lp.solve(run)
        while result.x is not None and (resting := self._cut & (result.x >= lp.data.upper)).any():
            # A cell that costs nothing may rest on its cut, which is no vertex of the problem.
            lp.set_bounds(lp.data.lower, np.where(resting, math.inf, lp.data.upper))
            result = lp.solve(run)
        self.iterations, self.ray = lp.iterations, result.ray
        if result.duals is not None:
            self.potentials = self._start + self._price * result.duals
        if result.x is not None:
            self.x = self._amount * np.clip(result.x, lp.data.lower, lp.data.upper)
        if result.ray is not None:
            self.ray = result.ray / np.abs(result.ray).max()
            margin = lp.certifier.bound(self.ray, np.zeros_like(lp.data.cost))[0]
            self.excess = self._amount * margin
        return result.status

    def _use_own_costs(self, lp: LinearProgram, x: Floats) -> None:
        """End on the costs themselves, or rows left out of the basis would keep their estimates.

        The flows now tell which size of cost matters, even if most costs are prohibitive.
        """
        flow = np.maximum(x, 0.0)  # slacks are negative
        if (paid := float(np.abs(self._cost) @ flow)) > 0:
            self._price = min(self._price, _unit(1e-9 * paid / flow.sum()))
        self._start, self._on_own_costs = np.zeros_like(self._start), True
        lp.set_cost(self._cost / self._price)


def _unit(tolerance: float) -> float:
    """Return a power of two, which divides exactly, that turns `tolerance` into HiGHS's."""
    return float(2.0 ** math.floor(math.log2(tolerance / _HIGHS_TOLERANCE)))
