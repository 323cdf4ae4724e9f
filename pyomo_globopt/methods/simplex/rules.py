"""Which pivot to take, and what to do when pivots go round in circles."""

import math
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Ints
from ...linear.numbers import Numbers
from .tableau import Tableau

_TIE = 1e-11
_SAFE_PIVOT = 1e-4  # of the largest pivot that ties with it
_STALL = 30


@dataclass(frozen=True)
class Rules:
    """The options of a simplex solve.

    `by_hand` keeps to the steps of a textbook. Without it ties go to the largest pivot, the dual
    method takes long steps, and a long run of degenerate pivots is ended by a perturbation.
    """

    bland: bool = False
    by_hand: bool = True
    iteration_limit: float = math.inf


def choose(tableau: Tableau, merit: Numbers, rank: Ints, bland: bool) -> int:
    """Return the candidate of least rank (Bland), or the first of greatest merit (Dantzig)."""
    if bland:
        return int(rank.argmin())
    best = merit.max()
    ties = np.flatnonzero(merit >= (best if tableau.exact else best * (1 - _TIE)))
    return int(ties[rank[ties].argmin()])


def ratio_test(room: Numbers, rate: Numbers, tolerance: Numbers, rank: Ints | None) -> int:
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


def long_step(room: Numbers, rate: Numbers, span: Numbers, excess: float) -> tuple[Ints, Ints]:
    """Split the dual method's candidates into those that go to their other bound, and the rest.

    In order of ratio, one that cannot make up the excess within its `span` need not enter.
    """
    order = np.argsort(room / rate, kind="stable")
    passed = int(np.searchsorted(np.cumsum((rate * span)[order]), excess * (1 - _TIE)))
    passed = min(passed, len(order) - 1)
    return order[:passed], np.sort(order[passed:])


def variable_rank(tableau: Tableau, columns: Ints, at_upper: np.ndarray) -> Ints:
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
