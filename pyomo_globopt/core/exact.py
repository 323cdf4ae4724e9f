"""Solve sparse linear equations and inequalities in fractions, starting from a guess.

This is the general simplex method of Dutertre and de Moura, "A fast linear-arithmetic solver for
DPLL(T)". Each row gets a variable for its value. While a basic variable is out of its range, it
is moved to the nearer end and exchanged for one that has room. On equations alone that is
Gauss-Jordan elimination. Nothing is rounded, so a point that is returned meets every row.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import TypeAlias

Row: TypeAlias = Mapping[int, Fraction]
Range: TypeAlias = tuple[Fraction | float, Fraction | float]  # a float only for an infinite end

BUDGET = 200_000  # operations on short fractions: about a second
_SHORT = 600  # bits; longer fractions cost by the square of their length, for the gcd
_THRESHOLD = 8  # a pivot may be this much under the largest, to keep the rows sparse
_PIVOTS_PER_ROW = 3  # more suggests a cycle, which Bland's rule then ends
_FREE = (-math.inf, math.inf)


def null_vector(
    rows: Sequence[Row], guess: Mapping[int, Fraction], budget: float = BUDGET
) -> dict[int, Fraction] | None:
    """Return a vector on which every row is zero, or None if that takes over `budget`.

    It differs from `guess` in pivot columns only. It is zero if the rows allow nothing else.
    """
    zero = Fraction(0)
    return feasible_point(rows, [(zero, zero)] * len(rows), guess, {}, budget)


def feasible_point(
    rows: Sequence[Row],
    sides: Sequence[Range],
    guess: Mapping[int, Fraction],
    bounds: Mapping[int, Range],
    budget: float = BUDGET,
    stop: Callable[[], object] = lambda: None,
) -> dict[int, Fraction] | None:
    """Return a point with each row within its sides and each variable within its bounds.

    Variables are numbered from 0, and `guess` must be within `bounds`; one that is left out is
    zero, or free. None means that there is no point, that `budget` is spent, or that `stop` said
    so.
    """
    tableau = _Tableau(rows, sides, guess, bounds)
    pivots = 0
    while tableau.violated:
        if tableau.work > budget or stop():
            return None
        if not tableau.pivot(bland=pivots > _PIVOTS_PER_ROW * len(rows)):
            return None
        pivots += 1
    return {k: value for k, value in tableau.values.items() if k >= 0}


class _Tableau:
    """How each basic variable moves with the others. The variable of row i is numbered -1 - i."""

    def __init__(
        self,
        rows: Sequence[Row],
        sides: Sequence[Range],
        guess: Mapping[int, Fraction],
        bounds: Mapping[int, Range],
    ) -> None:
        self.rows = {-1 - i: {k: a for k, a in row.items() if a} for i, row in enumerate(rows)}
        self.ranges = {**bounds, **{-1 - i: side for i, side in enumerate(sides)}}
        self.values = dict(guess)
        self.users: dict[int, set[int]] = {}  # the rows in which a variable occurs
        for basic, row in self.rows.items():
            total = Fraction(0)
            for k, a in row.items():
                total += a * self.values.setdefault(k, Fraction(0))
                self.users.setdefault(k, set()).add(basic)
            self.values[basic] = total
        self.violated = {basic for basic in self.rows if not self._holds(basic)}
        self.work = 0.0

    def _holds(self, k: int) -> bool:
        lower, upper = self.ranges.get(k, _FREE)
        return lower <= self.values[k] <= upper

    def _has_room(self, k: int, upward: bool) -> bool:
        lower, upper = self.ranges.get(k, _FREE)
        return self.values[k] < upper if upward else self.values[k] > lower

    def pivot(self, bland: bool) -> bool:
        """Bring one variable into its range. Return False if its row proves that impossible."""
        leaving = min(self.violated, key=lambda k: (0 if bland else len(self.rows[k]), k))
        row, (lower, upper) = self.rows[leaving], self.ranges[leaving]
        rises = self.values[leaving] < lower
        candidates = [k for k, a in row.items() if self._has_room(k, (a > 0) == rises)]
        if not candidates:
            return False
        if bland:
            entering = min(candidates)
        else:
            least = max(abs(row[k]) for k in candidates) / _THRESHOLD
            large = (k for k in candidates if abs(row[k]) >= least)
            entering = min(large, key=lambda k: len(self.users[k]))
        self.work += len(row) + len(self.violated) / 20
        self._exchange(leaving, entering, Fraction(lower if rises else upper))
        return True

    def _exchange(self, leaving: int, entering: int, target: Fraction) -> None:
        row = self.rows.pop(leaving)
        for k in row:
            self.users[k].remove(leaving)
        pivot = row.pop(entering)
        step = (target - self.values[leaving]) / pivot
        solved = {k: -a / pivot for k, a in row.items()}
        lower, upper = self.ranges[leaving]
        if lower < upper:  # the variable of an equation never moves again
            solved[leaving] = 1 / pivot
            self.users[leaving] = set()
        self.values[leaving] = target
        self.violated.remove(leaving)

        # The entering variable starts as its own row, and is substituted like any other.
        self.rows[entering] = {entering: Fraction(1)}
        for basic in self.users.pop(entering) | {entering}:
            factor = self.rows[basic].pop(entering)
            self._add(basic, factor, solved)
            self.values[basic] += factor * step
            if self._holds(basic):
                self.violated.discard(basic)
            else:
                self.violated.add(basic)
            bits = self.values[basic].denominator.bit_length()
            self.work += (len(solved) + 2) * (1 + (bits / _SHORT) ** 2)

    def _add(self, basic: int, factor: Fraction, other: Row) -> None:
        row = self.rows[basic]
        for k, a in other.items():
            if total := row.get(k, 0) + factor * a:
                row[k] = total
                self.users[k].add(basic)
            else:
                del row[k]
                self.users[k].remove(basic)
