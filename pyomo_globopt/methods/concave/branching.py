"""Cutting a box in two."""

import math
from typing import NamedTuple

from ...core.arrays import Floats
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
