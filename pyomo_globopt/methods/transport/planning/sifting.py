"""Solve an LP over a working set of its columns, and price the others between rounds.

A column outside the set rests on a bound. If the set's duals give each such column a reduced cost
of the sign that keeps it there, they are optimal for the whole LP. If the set is infeasible and
no outside column can lessen the conflict that its Farkas ray shows, so is the whole LP. Otherwise
columns join. The set grows, but for a few exchanges, so the method ends.

HiGHS is given the costs less the estimated potentials, so that its first basis stands at those.
At first the set is elastic: each row may be missed at a penalty, which keeps its dual near the
estimate (the boxstep method), so one round shows every row that lacks columns, where a ray shows
one. Missing bounds are then put far off, which makes any basis dual feasible. A solution counts
only if it uses neither.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ....core.arrays import Floats, Ints
from ....core.outcome import Status
from ....core.run import Run
from ....lp.program import LinearProgram
from ..cells import smallest
from ..problem import NOISE, PIVOT
from .estimate import Estimate
from .standard import StandardForm

_COLUMNS_PER_ROW = 4  # in the first working set
_TOLERANCE = 1e-9  # HiGHS's usual 1e-7 would show in a row of large terms and a side of 0
_FIRST_PENALTY = 200.0  # in widths of the estimate, which is seldom further off
_PENALTY_GROWTH = 4.0  # after each round that misses a row
_MOST_MISSES = 8  # such rounds: by then the rows probably conflict, which only a ray proves
_CANCELLED = 1e-13  # of the estimate: a dual this near 0 is what rounding left of it

_FAR = 100.0  # times the total flow: where a missing bound is put
_LEFT_OUT = 8  # the first set leaves out at least one column in so many


@dataclass
class Round:
    """`ray` weighs the rows if infeasible, and leads from `x` if unbounded."""

    status: Status
    x: Floats | None = None  # only if it meets the rows
    duals: Floats | None = None
    ray: Floats | None = None


class WorkingSet:
    """`columns` are the members. In HiGHS, two columns for missing each row come before them."""

    def __init__(self, form: StandardForm, estimate: Estimate) -> None:
        self.form, height = form, len(form.sides)
        at_upper = (estimate.full | np.isinf(form.lower)) & np.isfinite(form.upper)
        self._resting = np.where(at_upper, form.upper, form.lower)
        # Outside the set, a column could rise (1) or fall (-1). Inside, or fixed, 0.
        self._way = np.where(at_upper, -1.0, 1.0) * (form.lower < form.upper)
        self._start = estimate.potentials
        self._cost = self._reduced = estimate.cost - self._start @ form.matrix
        self._ties_broken = estimate.cost is not form.cost
        self.is_elastic, self._penalty = True, _FIRST_PENALTY * estimate.width
        self._rounds_missed, self._estimate = 0, estimate
        self._x = self._resting.copy()  # the last solution, even if it misses rows
        self._lower, self._upper = form.ranges(_FAR * form.total)
        self._misses, self._batch = 2 * height, height

        self.columns = first = _first_columns(form, estimate)
        sides, unit = self._take(first), sparse.eye_array(height, format="csc")
        self._program = LinearProgram(
            np.concatenate([np.full(self._misses, self._penalty), self._cost[first]]),
            sparse.hstack([unit, -unit, form.matrix[:, first]]),
            sides,
            sides,
            *self._bounds(_FAR * form.total),
            primal_feasibility_tolerance=_TOLERANCE,
            dual_feasibility_tolerance=_TOLERANCE,
        )

    @property
    def size(self) -> int:
        """The number of members that are no slacks."""
        return int(np.count_nonzero(self.columns < self.form.width))

    @property
    def left_out(self) -> int:
        """The number of columns outside that could move."""
        return int(np.count_nonzero(self._way))

    @property
    def iterations(self) -> int:
        return self._program.iterations

    def solve(self, run: Run) -> Round:
        """Solve over the set, and return that as a solution of the whole LP."""
        found = self._program.solve(run)
        if self.is_elastic and run.stop() is None and (found.x is None or self._is_far(found.x)):
            self.end_elasticity()
            return self.solve(run)
        if self._ties_broken and found.x is not None and self._meets_rows(found.x):
            self._use_true_costs()
            return self.solve(run)
        if found.origin is not None and found.ray is not None:
            ray = np.zeros(len(self._resting))
            ray[self.columns] = found.ray[self._misses :]
            return Round(found.status, self._whole(found.origin), ray=ray)
        if found.x is None or found.duals is None:
            return Round(found.status, ray=found.ray)

        self._reduced = self._cost - self.form.matrix.T @ found.duals
        duals = self._start + found.duals
        duals[np.abs(duals) <= _CANCELLED * np.abs(self._start).max()] = 0.0
        self._x = self._whole(found.x)
        if self._meets_rows(found.x):
            return Round(found.status, self._x, duals)
        self._penalty *= _PENALTY_GROWTH
        self._set_costs()
        self._rounds_missed += 1
        if self._rounds_missed == _MOST_MISSES:
            self.end_elasticity()
        return Round(found.status, duals=duals)

    def end_elasticity(self) -> None:
        """From now on, let no row be missed, and give the columns their own bounds."""
        self.is_elastic, self._lower, self._upper = False, self.form.lower, self.form.upper
        self._program.set_bounds(*self._bounds(0.0))
        self._use_true_costs()

    def improving(self) -> Ints:
        """Return outside columns that the last duals would move.

        First come those that turn first on the way from the estimate to these duals.
        """
        margins = self._reduced * self._way
        wrong = np.flatnonzero(margins < -_TOLERANCE)
        before = np.maximum(self._cost[wrong] * self._way[wrong], 0.0)
        return wrong[smallest(before / -margins[wrong], self._batch)]

    def relieving(self, ray: Floats) -> Ints:
        """Return the outside columns that lessen a conflict at the least cost."""
        slopes = (ray / np.abs(ray).max()) @ self.form.matrix * self._way
        helpful = np.flatnonzero(slopes > PIVOT)
        ratios = (self._reduced * self._way)[helpful] / slopes[helpful]
        return helpful[smallest(ratios, self._batch)]

    def add(self, columns: Ints) -> None:
        form, sides = self.form, self._take(columns)
        self.columns = np.concatenate([self.columns, columns])
        self._program.add_columns(
            self._cost[columns], form.matrix[:, columns], self._lower[columns], self._upper[columns]
        )
        self._program.set_row_bounds(sides, sides)
        self._batch = max(self._batch, len(self.columns) // 2)

    def exchanged(self, joining: Ints) -> "WorkingSet":
        """Return a set that takes these columns in place of the idlest members."""
        form, x = self.form, self._x
        doubt = np.where((x > form.lower) & (x < form.upper), np.inf, -np.abs(self._reduced))
        doubt[joining] = np.inf
        return WorkingSet(form, replace(self._estimate, doubt=doubt, full=x >= form.upper))

    def _use_true_costs(self) -> None:
        self._cost, self._ties_broken = self.form.cost - self._start @ self.form.matrix, False
        self._set_costs()

    def _set_costs(self) -> None:
        penalties = np.full(self._misses, self._penalty * self.is_elastic)
        self._program.set_cost(np.concatenate([penalties, self._cost[self.columns]]))

    def _meets_rows(self, inside: Floats) -> bool:
        if not self.is_elastic:
            return True
        return inside[: self._misses].max() <= _TOLERANCE and not self._is_far(inside)

    def _bounds(self, most_missed: float) -> tuple[Floats, Floats]:
        return (
            np.concatenate([np.zeros(self._misses), self._lower[self.columns]]),
            np.concatenate([np.full(self._misses, most_missed), self._upper[self.columns]]),
        )

    def _is_far(self, inside: Floats) -> bool:
        """Return whether a column rests on a bound that is not its own."""
        x, columns = inside[self._misses :], self.columns
        low = (x <= self._lower[columns]) & (self._lower > self.form.lower)[columns]
        high = (x >= self._upper[columns]) & (self._upper < self.form.upper)[columns]
        return bool((low | high).any())

    def _take(self, columns: Ints) -> Floats:
        """Mark columns as inside, and return what the others leave of the rows' sides."""
        self._resting[columns] = self._way[columns] = 0.0
        sides: Floats = self.form.sides - self.form.matrix @ self._resting
        return sides

    def _whole(self, inside: Floats) -> Floats:
        x = self._resting.copy()
        x[self.columns] = inside[self._misses :]
        for end in (self.form.upper, self.form.lower):
            x = np.where(np.abs(x - end) <= NOISE, end, x)
        return np.clip(x, self.form.lower, self.form.upper)


def _first_columns(form: StandardForm, estimate: Estimate) -> Ints:
    """Return the slacks, the free columns, those of one row, and the others in most doubt."""
    width = form.width
    doubt = np.where(np.diff(form.matrix.indptr) == 1, np.inf, estimate.doubt)[:width]
    movable = (form.lower < form.upper)[:width]
    count = int(movable.sum())
    size = min(_COLUMNS_PER_ROW * len(form.sides), count - 1 - count // _LEFT_OUT)
    chosen = np.isinf(form.lower) & np.isinf(form.upper)
    chosen[width:] = chosen[smallest(np.where(movable, -doubt, np.inf), max(size, 0))] = True
    return np.flatnonzero(chosen)
