"""How far one side or one cost of an LP may move before its duals or its point must change.

A point and duals are optimal together exactly if they are complementary. So the duals hold for as
long as some feasible point is complementary to them, and the point for as long as some feasible
duals are. Either set is a polyhedron, and each end of a range is an LP over it. A basis gives the
same ranges unless the optimum is degenerate, and then only a part of them.

Below, an item is a column or a row: the columns come first.
"""

import math
from functools import cached_property

import numpy as np
from scipy import sparse

from ..core.arrays import Bools, Floats, Sparse, entry_rows
from ..core.outcome import Status
from ..core.run import Run
from .data import LpData, balancing_scales
from .program import LinearProgram

_NOISE = 1e-12  # of the largest of its kind: what solving with a basis leaves of a zero
_CANCELLED = 1e-10  # of its own terms: a difference this small is a zero too
_SWEEPS = 4  # of geometric scaling, after which those shares mean the same in any units


class Optimum:
    """A point of an LP with duals. What only rounding keeps from a bound or from 0 is put there."""

    def __init__(self, data: LpData, x: Floats, duals: Floats) -> None:
        matrix, self.columns = data.matrix, len(x)
        rows, columns = balancing_scales(
            entry_rows(matrix), matrix.indices, matrix.data, len(duals), len(x), _SWEEPS
        )
        self._matrix = sparse.csr_array(sparse.diags_array(rows) @ matrix * columns)
        self._units = units = np.r_[columns, 1 / rows]
        self.lower = np.r_[data.lower, data.row_lower]
        self.upper = np.r_[data.upper, data.row_upper]

        values = np.r_[x, matrix @ x]
        noise = _noise(values / units, np.r_[np.abs(x), abs(matrix) @ np.abs(x)] / units) * units
        self.at_lower, self.at_upper = values <= self.lower + noise, values >= self.upper - noise
        self._is_feasible = ((self.lower - noise <= values) & (values <= self.upper + noise)).all()
        values[np.abs(values) <= noise] = 0.0
        self.values = np.select([self.at_lower, self.at_upper], [self.lower, self.upper], values)

        # The reduced costs, then the duals.
        prices = np.r_[data.cost - duals @ matrix, duals]
        terms = np.r_[np.abs(data.cost) + np.abs(duals) @ abs(matrix), np.abs(duals)] * units
        # A huge cost that keeps a column at 0 has no part in the duals' rounding.
        prices[np.abs(prices) * units <= _noise(duals / rows, terms)] = 0.0
        wrong = ((prices > 0) & ~self.at_lower) | ((prices < 0) & ~self.at_upper)
        self.is_exact = bool(self._is_feasible and not wrong.any())
        self.prices = np.where(wrong, 0.0, prices) + 0.0

    def side(self, row: int) -> float:
        """Return the side that a row presses on, or else its nearer one."""
        item = self.columns + row
        lower, upper, value = self.lower[item], self.upper[item], self.values[item]
        return float(lower if value - lower < upper - value else upper)

    def side_range(self, row: int) -> tuple[float, float]:
        """Return the least and the greatest value of that side at which the duals are optimal."""
        item, side = self.columns + row, self.side(row)
        lower, upper, value = self.lower[item], self.upper[item], self.values[item]
        least, most = (lower, math.inf) if side == upper else (-math.inf, upper)
        if lower == upper:
            least = -math.inf
        # A side without a price may recede for ever.
        recedes = lower < upper and not self.prices[item]
        if not (recedes and side == lower):
            least = max(self._reach(self._points, row, -1, self._units[item], value), least)
        if not (recedes and side == upper):
            most = min(self._reach(self._points, row, 1, self._units[item], value), most)
        return float(least), float(most)

    def cost_range(self, column: int, cost: float) -> tuple[float, float]:
        """Return the least and the greatest cost of a column at which the point is optimal."""
        least, most = -math.inf, math.inf
        unit, break_even = 1 / self._units[column], cost - self.prices[column]
        if abs(break_even) <= _CANCELLED * abs(cost):
            break_even = 0.0
        if not self.at_upper[column]:
            least = self._reach(self._duals, column, -1, unit, break_even)
        if not self.at_lower[column]:
            most = self._reach(self._duals, column, 1, unit, break_even)
        return least, most

    @staticmethod
    def _reach(moves: "_Moves", row: int, sign: int, unit: float, start: float) -> float:
        end = float(start + moves.farthest(row, sign) * unit)
        return 0.0 if abs(end) <= _CANCELLED * abs(start) else end

    @cached_property
    def _points(self) -> "_Moves":
        """The changes of the point that keep it complementary to the duals."""
        room = (np.array([self.lower, self.upper]) - self.values) / self._units
        room[:, self.prices != 0] = 0.0
        return _Moves(self._matrix, room[:, self.columns :], room[:, : self.columns])

    @cached_property
    def _duals(self) -> "_Moves":
        """The changes of the duals that keep them complementary to the point."""
        allowed = np.where([self.at_upper, self.at_lower], [[-math.inf], [math.inf]], 0.0)
        room = (allowed - self.prices) * self._units
        # A reduced cost falls by as much as the duals times its column rise.
        return _Moves(self._matrix.T, -room[::-1, : self.columns], room[:, self.columns :])


def _noise(sizes: Floats, terms: Floats) -> Floats:
    return _NOISE * float(np.abs(sizes).max(initial=0.0)) + _CANCELLED * terms


class _Moves:
    """The vectors d within `room` with matrix @ d within `row_room`. Both ranges hold 0."""

    def __init__(self, matrix: Sparse, row_room: Floats, room: Floats) -> None:
        free: Bools = room[0] < room[1]
        self._matrix = sparse.csr_array(sparse.csc_array(matrix)[:, free])
        sizes = np.abs(np.c_[row_room, room])
        sizes = sizes[(sizes > 0) & (sizes < math.inf)]
        # HiGHS's tolerances are absolute, so even the smaller rooms must be well over them.
        self._unit = 2.0 ** round(math.log2(np.quantile(sizes, 0.1))) if len(sizes) else 1.0
        self._row_room = row_room / self._unit
        self._program = LinearProgram(
            np.zeros(free.sum()), self._matrix, *self._row_room, *room[:, free] / self._unit
        )

    def farthest(self, row: int, sign: int) -> float:
        """Return how far up (1) or down (-1) a row can go once its own range is lifted."""
        lower, upper = self._row_room.copy()
        if lower[row] < 0 < upper[row] and self._is_rigid:
            return 0.0  # the other rows allow no move, as this one stops none that is short
        lower[row], upper[row] = -math.inf, math.inf
        self._program.set_row_bounds(lower, upper)
        return self._extreme(self._matrix[[row]].toarray()[0], sign) * self._unit

    @cached_property
    def _is_rigid(self) -> bool:
        """Whether no row can move, as at a simple optimum: a random sum of the rows tells."""
        self._program.set_row_bounds(*self._row_room)
        blend = np.random.default_rng(0).uniform(1, 2, self._matrix.shape[0]) @ self._matrix
        return all(abs(self._extreme(blend, sign)) <= _CANCELLED for sign in (-1, 1))

    def _extreme(self, weights: Floats, sign: int) -> float:
        """Return the end of weights @ d on one side, or NaN if the LP fails."""
        if not weights.any():
            return 0.0
        self._program.set_cost(-sign * weights / np.abs(weights).max())
        with Run().active() as run:
            found = self._program.solve(run, floor=math.inf)
        if run.interrupted:
            raise KeyboardInterrupt
        if found.status is Status.UNBOUNDED:
            return sign * math.inf
        return math.nan if found.x is None else sign * max(0.0, sign * float(weights @ found.x))
