"""Which pivot to take, and what to do when pivots go round in circles."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.arrays import Ints
from ...linear.numbers import Numbers
from .tableau import Tableau

_TIE = 1e-11  # relative: figures that are equal in fractions differ by less in floats
_SAFE_PIVOT = 1e-4  # of the largest pivot that ties with it
_STALL = 30  # degenerate pivots in a row: shorter runs are common, and end by themselves


@dataclass(frozen=True)
class Rules:
    """The options of a simplex solve.

    `by_hand` keeps to the steps of a textbook. Without it ties go to the largest pivot, the dual
    method takes long steps, and a long run of degenerate pivots is ended by a perturbation.
    """

    bland: bool = False
    by_hand: bool = True
    iteration_limit: float = math.inf


def entering_column(t: Tableau, candidates: Ints, bland: bool) -> int:
    """Return the column whose reduced cost improves most, or under Bland's rule the first."""
    merit = np.abs(t.reduced[candidates]) / t.unit[candidates]
    rank = _variable_rank(t, candidates, t.at_upper[candidates])
    return int(candidates[_choose(t, merit, rank, bland)])


def primal_ratio_test(
    t: Tableau, rate: Numbers, bland: bool, by_hand: bool
) -> tuple[int | None, Any, bool]:
    """Return the row whose variable first reaches a bound as the basic ones fall at these rates.

    With it come the length of that step, and whether the bound is the upper one.
    """
    rows = np.flatnonzero(np.abs(rate) > t.smallest_pivot)
    rising, basic = rate[rows] < 0, t.basis[rows]
    ends = np.where(rising, t.upper[basic], t.lower[basic])
    room = np.maximum((ends - t.values[basic]) * np.where(rising, 1, -1), 0)
    if not (room < math.inf).any():
        return None, math.inf, False
    rank = rows if by_hand else None
    if bland:
        rank = _variable_rank(t, basic, rising)
    k = _ratio_test(room, np.abs(rate[rows]), t.value_tolerance[basic], rank)
    return int(rows[k]), room[k] / abs(rate[rows[k]]), bool(rising[k])


def leaving_row(t: Tableau, candidates: Ints, bland: bool) -> tuple[int, Any, bool]:
    """Return the most infeasible row, or under Bland's rule that of the first variable.

    With it come how far its variable misses a bound, and whether that is the upper one.
    """
    basic, excess = t.basis[candidates], t.excess()[candidates]
    above = t.values[basic] > t.upper[basic]
    rank = _variable_rank(t, basic, above) if bland else candidates
    k = _choose(t, excess * t.unit[basic], rank, bland)
    return int(candidates[k]), excess[k], bool(above[k])


def dual_ratio_test(
    t: Tableau, rate: Numbers, excess: Any, bland: bool, by_hand: bool
) -> tuple[int | None, Ints, bool]:
    """Return the column whose reduced cost first reaches 0, of those that mend a row's `excess`.

    With it come the columns that go to their other bound first, and whether it is degenerate.
    """
    columns = np.flatnonzero((rate > t.smallest_pivot) & t.may_enter)
    flips, rank = np.empty(0, np.intp), None
    if not len(columns):
        return None, flips, False
    room = np.maximum(-t.gains()[columns], 0)
    if bland or by_hand:
        rank = _variable_rank(t, columns, t.at_upper[columns])
    else:
        passed, rest = _long_step(room, rate[columns], t.upper[columns] - t.lower[columns], excess)
        flips, columns, room = columns[passed], columns[rest], room[rest]
    k = _ratio_test(room, rate[columns], t.cost_tolerance[columns], rank)
    return int(columns[k]), flips, bool(room[k] <= t.cost_tolerance[columns[k]])


def _choose(tableau: Tableau, merit: Numbers, rank: Ints, bland: bool) -> int:
    """Return the candidate of least rank (Bland), or the first of greatest merit (Dantzig)."""
    if bland:
        return int(rank.argmin())
    best = merit.max()
    ties = np.flatnonzero(merit >= (best if tableau.exact else best * (1 - _TIE)))
    return int(ties[rank[ties].argmin()])


def _ratio_test(room: Numbers, rate: Numbers, tolerance: Numbers, rank: Ints | None) -> int:
    """Return the candidate that runs out of room first.

    Those within `tolerance` of doing so tie, as in Harris's test. The tie goes to the least
    `rank`, or without ranks to the largest pivot.
    """
    ties = np.flatnonzero(room / rate <= ((room + tolerance) / rate).min())
    if rank is None:
        return int(ties[rate[ties].argmax()])
    if rate.dtype != object:
        ties = ties[rate[ties] >= _SAFE_PIVOT * rate[ties].max()]
    return int(ties[rank[ties].argmin()])


def _long_step(room: Numbers, rate: Numbers, span: Numbers, excess: float) -> tuple[Ints, Ints]:
    """Split the dual method's candidates into those that go to their other bound, and the rest.

    In order of ratio, one that cannot make up the excess within its `span` need not enter.
    """
    order = np.argsort(room / rate, kind="stable")
    passed = int(np.searchsorted(np.cumsum((rate * span)[order]), excess * (1 - _TIE)))
    passed = min(passed, len(order) - 1)
    return order[:passed], np.sort(order[passed:])


def _variable_rank(tableau: Tableau, columns: Ints, at_upper: np.ndarray) -> Ints:
    """Number variables as the full tableau does, where the slacks of upper bounds come last."""
    rank: Ints = columns + len(tableau.unit) * at_upper
    return rank


class Degeneracy:
    """Watches a run of pivots that leave the objective where it is."""

    def __init__(self) -> None:
        self.cycling = False  # a basis has come back: Bland's rule holds until the run ends
        self._seen: set[int] = set()

    def begins_to_cycle(self, tableau: Tableau) -> bool:
        """Note the basis before a degenerate pivot, and return whether it is the first repeat."""
        key = hash((*np.sort(tableau.basis).tolist(), *np.flatnonzero(tableau.at_upper).tolist()))
        first = key in self._seen and not self.cycling
        self.cycling |= first
        self._seen.add(key)
        return first

    @property
    def stalled(self) -> bool:
        return len(self._seen) > _STALL or self.cycling

    def reset(self) -> None:
        self.cycling = False
        self._seen.clear()
