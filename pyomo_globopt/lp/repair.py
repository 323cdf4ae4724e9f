"""Find multipliers, near given ones, whose signs suit every missing bound exactly.

A column without an upper bound needs a reduced cost of at least zero, and a free one exactly zero,
which floats can seldom give. But a bound only needs such multipliers to exist in a known small
box. Three ways to them are tried, the cheapest first:

1. Solve for a step that makes the tight columns' reduced costs zero, with a proof (`systems`).
2. If those columns are dependent, give a margin to all that can have one (`perturbation`), and
   solve for the rest.
3. If the rest are dependent too, pivot in fractions (`core.exact`), or leave out those that
   others imply (`dependence`).

Whatever the way, the signs are tested on enclosures of the result before it is returned.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeAlias

import numpy as np

from ..core.arrays import Bools, Floats
from ..core.exact import BUDGET, Range, feasible_point
from ..core.run import Run
from ..core.tolerances import EPS
from .data import SMALLEST, Block, Entries, LpData
from .dependence import combinations, copies
from .enclosures import Enclosure, moved, reduced_costs
from .perturbation import strict_step
from .systems import enclose_solution

_TIGHT = 1e-11  # of its terms: a reduced cost that a step of rounding's size might turn round
_ROUNDS = 6  # each takes in the columns and rows that the last step turned round
_FEW_ENTRIES = 60  # in the tight columns: fractions are then quicker than a call to HiGHS

_Redundant: TypeAlias = Callable[[Block, Floats], list[int]]


@dataclass
class Multipliers:
    """Encloses one vector of duals and its reduced costs."""

    duals: Enclosure
    reduced: Enclosure


def repaired(data: LpData, entries: Entries, duals: Floats, run: Run | None) -> Multipliers | None:
    """Return multipliers that give a finite bound. `duals` must suit the rows' sides already."""
    if run is not None:
        return _Repair(data, entries, run).starting_from(duals)
    run = Run()
    try:
        return _Repair(data, entries, run).starting_from(duals)
    finally:
        for cleanup in run.cleanups:
            cleanup()


class _Repair:
    def __init__(self, data: LpData, entries: Entries, run: Run) -> None:
        self.data, self.entries, self.run = data, entries, run

    def starting_from(self, duals: Floats) -> Multipliers | None:
        data, entries = self.data, self.entries
        start = self._multipliers(duals)
        wrong = self._wrong_columns(start)
        if not wrong.any():
            return start
        if not np.isfinite(start.reduced.radius).all():
            return None
        size = np.abs(data.cost) + entries.combine_magnitudes(duals)
        small = np.abs(start.reduced.middle) <= _TIGHT * size
        tight = wrong | (small & (np.isinf(data.lower) | np.isinf(data.upper)))
        if (found := self._by_equations(start, tight)) is not None:
            return found
        if np.count_nonzero(tight[entries.columns]) > _FEW_ENTRIES:
            found = self._by_perturbation(start, tight)
        return found or self._by_fractions(start, tight)

    def _multipliers(self, duals: Floats, step: Floats | None = None) -> Multipliers:
        """Enclose the exact sum of `duals` and `step`."""
        if step is None:
            reduced = reduced_costs(self.entries, self.data.cost, duals)
            return Multipliers(Enclosure.of(duals), reduced)
        gone = duals + step == 0
        duals, step = np.where(gone, 0.0, duals), np.where(gone, 0.0, step)
        radius = np.zeros(len(duals))
        reduced = moved(self.entries, self._multipliers(duals).reduced, step, radius)
        return Multipliers(Enclosure(duals, step, radius), reduced)

    def _wrong_columns(self, found: Multipliers) -> Bools:
        return found.reduced.misdirected(self.data.lower, self.data.upper)

    def _wrong_rows(self, found: Multipliers) -> Bools:
        return found.duals.misdirected(self.data.row_lower, self.data.row_upper)

    def _by_equations(
        self, start: Multipliers, level: Bools, redundant: _Redundant = copies
    ) -> Multipliers | None:
        """Make the reduced costs of the `level` columns zero, and of any that this turns round."""
        two_sided = np.isfinite(self.data.row_lower) & np.isfinite(self.data.row_upper)
        for _ in range(_ROUNDS):
            found = self._levelled(start, two_sided | (start.duals.middle != 0), level, redundant)
            if found is None:
                return None
            rows, columns = self._wrong_rows(found), self._wrong_columns(found)
            if rows.any():  # their multipliers were noise
                duals = start.duals
                start = self._multipliers(duals.head, np.where(rows, -duals.head, duals.tail))
            elif not columns.any():
                return found
            elif not (columns & ~level).any():
                return None
            level = level | columns
        return None

    def _levelled(
        self, start: Multipliers, movable: Bools, level: Bools, redundant: _Redundant
    ) -> Multipliers | None:
        """Move some duals so that the `level` columns which they reach have no reduced cost."""
        entries, duals, reduced = self.entries, start.duals, start.reduced
        if self.run.stop() is not None:
            return None
        block = entries.block(movable, level)
        if not len(block.values):
            return start
        zeros = block.columns
        if needless := redundant(block, self.data.cost):
            distinct = level.copy()
            distinct[needless] = False
            block = entries.block(movable, distinct)
        rhs = reduced.middle[block.columns] * block.column_scale
        error = reduced.radius[block.columns] * block.column_scale + EPS * np.abs(rhs)
        if (solution := enclose_solution(block, rhs, error)) is None:
            return None
        step, radius = np.zeros((2, entries.height))
        step[block.rows] = solution[0] * block.row_scale
        radius[block.rows] = solution[1] * block.row_scale + SMALLEST
        reduced = moved(entries, reduced, step, radius)
        reduced.set_zero(zeros)
        tail = duals.tail + step
        return Multipliers(Enclosure(duals.head, tail, radius + EPS * np.abs(tail)), reduced)

    def _by_perturbation(self, start: Multipliers, tight: Bools) -> Multipliers | None:
        """Watch the tight columns, and if the step turns others round, all that lack a bound."""
        duals = start.duals.head
        for watched in (tight, np.isinf(self.data.lower) | np.isinf(self.data.upper)):
            answer = strict_step(self.data, self.entries, duals, start.reduced, watched, self.run)
            if answer is None:
                return None
            step, level = answer
            found = self._multipliers(duals, step)
            if (rows := self._wrong_rows(found)).any():
                found = self._multipliers(duals, np.where(rows, -duals, step))
            wrong = self._wrong_columns(found)
            if not wrong.any():
                return found
            if not (wrong & ~watched).any():
                level |= wrong
                return (
                    self._by_equations(found, level)
                    or self._by_fractions(found, level)
                    or self._by_equations(found, level, combinations)
                )
        return None

    def _by_fractions(self, start: Multipliers, tight: Bools) -> Multipliers | None:
        for _ in range(_ROUNDS):
            found = self._pivoted(start.duals, tight)
            if found is None or self._wrong_rows(found).any():
                return None
            wrong = self._wrong_columns(found)
            if not wrong.any():
                return found
            if not (wrong & ~tight).any():
                return None
            tight = tight | wrong
        return None

    def _pivoted(self, start: Enclosure, tight: Bools) -> Multipliers | None:
        """Give the tight columns' reduced costs the right signs in exact arithmetic."""
        data, entries = self.data, self.entries
        block = entries.block(np.isfinite(data.row_lower) | np.isfinite(data.row_upper), tight)
        if len(block.values) > BUDGET / 10:  # reading them would take most of it
            return None
        forms: list[dict[int, Fraction]] = [{} for _ in block.columns]
        for i, j, a in zip(block.i.tolist(), block.j.tolist(), block.values.tolist(), strict=True):
            forms[j][i] = forms[j].get(i, 0) + Fraction(a)
        row_scale, column_scale = _fractions(block.row_scale), _fractions(block.column_scale)
        costs = _fractions(data.cost[block.columns]) * column_scale
        guess = (
            _fractions(start.head[block.rows]) + _fractions(start.tail[block.rows])
        ) / row_scale
        sides = [
            _limited(cost, data.lower[j], data.upper[j])
            for cost, j in zip(costs, block.columns, strict=True)
        ]
        signs = {
            i: _limited(Fraction(0), data.row_upper[row], data.row_lower[row])
            for i, row in enumerate(block.rows)
        }
        point = feasible_point(forms, sides, dict(enumerate(guess)), signs, stop=self.run.stop)
        if point is None:
            return None

        duals = Enclosure(start.head.copy(), start.tail.copy(), start.radius.copy())
        try:
            for i, row in enumerate(block.rows):
                duals.set_exactly(row, point[i] * row_scale[i])
            reduced = self._multipliers(duals.head).reduced
            reduced = moved(entries, reduced, duals.tail, duals.radius)
            for j, form, cost, scale in zip(block.columns, forms, costs, column_scale, strict=True):
                reduced.set_exactly(j, (cost - sum(a * point[i] for i, a in form.items())) / scale)
        except OverflowError:
            return None
        return Multipliers(duals, reduced)


def _fractions(values: Floats) -> np.ndarray:
    return np.array([Fraction(value) for value in values.tolist()], dtype=object)


def _limited(limit: Fraction, first: float, second: float) -> Range:
    """Return a range from `limit` if `first` is infinite, and up to it if `second` is."""
    return limit if math.isinf(first) else -math.inf, limit if math.isinf(second) else math.inf
