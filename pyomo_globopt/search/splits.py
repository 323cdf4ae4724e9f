"""Cutting a box in two."""

import math
from typing import NamedTuple

from ..core.arrays import Floats
from ..core.table import cell_text

_NARROWEST = 1e-14  # relative: a narrower range holds only a few floats


class Split(NamedTuple):
    """One child keeps `column` at most `below`, and the other at least `above`."""

    column: int
    below: float
    above: float
    errors: tuple[float, float] = (0.0, 0.0)  # what each child is to remove, for pseudocosts
    fractional: bool = False  # whether that is an integer's fraction

    def halves(self, lower: Floats, upper: Floats) -> list[tuple[Floats, Floats]]:
        raised, lowered, j = lower.copy(), upper.copy(), self.column
        lowered[j], raised[j] = min(self.below, upper[j]), max(self.above, lower[j])
        return [(lower, lowered), (raised, upper)]

    def describe(self, name: str) -> str:
        return f"split into {name} <= {cell_text(self.below)} and >= {cell_text(self.above)}"


def split_at(
    column: int, point: float, lower: Floats, upper: Floats, integer: bool
) -> Split | None:
    """Return the split at a point of a column's range, or None if it would divide nothing."""
    least, most = lower[column], upper[column]
    if integer:
        below = min(max(math.floor(point), least), most - 1)
        return Split(column, below, below + 1) if least < most else None
    divides = least < point < most and most - least > _NARROWEST * abs(point)
    return Split(column, point, point) if divides else None
