"""Cutting a box in two."""

import math
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.table import cell_text
from .problem import ConcaveProblem

_NARROWEST = 1e-14  # relative: a narrower range holds only a few floats


class Cut(NamedTuple):
    """One child keeps `column` at most `below`, and the other at least `above`."""

    column: int
    below: float
    above: float

    def halves(self, lower: Floats, upper: Floats) -> list[tuple[Floats, Floats]]:
        raised, lowered = lower.copy(), upper.copy()
        lowered[self.column], raised[self.column] = self.below, self.above
        return [(lower, lowered), (raised, upper)]

    def describe(self, problem: ConcaveProblem) -> str:
        name = problem.name(self.column)
        return f"split into {name} <= {cell_text(self.below)} and >= {cell_text(self.above)}"


def cut_at(
    problem: ConcaveProblem, column: int, point: float, lower: Floats, upper: Floats
) -> Cut | None:
    """Return the cut at a point of a coordinate's range, or None if it would divide nothing."""
    least, most = lower[column], upper[column]
    if problem.integer[column]:
        below = min(max(math.floor(point), least), most - 1)
        return Cut(column, below, below + 1) if least < most else None
    divides = least < point < most and most - least > _NARROWEST * abs(point)
    return Cut(column, point, point) if divides else None


class Pseudocosts:
    """For each integer variable, the mean rise of the bound per unit rounded, down and up."""

    def __init__(self, count: int) -> None:
        self._sums, self._counts = np.zeros((2, count)), np.zeros((2, count))

    def record(self, side: int, column: int, rise: float) -> None:
        if math.isfinite(rise):
            self._sums[side, column] += max(0.0, rise)
            self._counts[side, column] += 1

    def best(self, columns: Ints, z: Floats) -> int:
        """Return the column with the largest product of expected rises."""
        sums, counts = self._sums, self._counts
        usual = (sums.sum(axis=1, keepdims=True) + 1e-9) / (counts.sum(axis=1, keepdims=True) + 1)
        rates = (sums[:, columns] + 0.1 * usual) / (counts[:, columns] + 0.1)
        down = z[columns] % 1
        return int(columns[(rates[0] * down * rates[1] * (1 - down)).argmax()])
