"""Fit an LP to the numbers that HiGHS can take.

It drops entries of 1e-9 or less, refuses those from 1e15, and reads 1e20 as infinity. Clipping
gives it another LP, whose answers are worth only what a check on the true one shows. Scaling by
powers of two gives it the same LP in other units.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats
from .data import Entries, LpData, balancing_scales

_DROPPED = 1e-9
_LARGEST_ENTRY = 1e14
_LARGEST = 1e19  # of costs, sides and bounds
_COMFORTABLE = 1e6  # numbers up to this are resolved to HiGHS's absolute tolerances
_SWEEPS = 8  # of geometric scaling, which gains little after the first few


def clipped_cost(cost: Floats) -> Floats:
    return np.minimum(np.maximum(cost, -_LARGEST), _LARGEST)


def clipped(data: LpData) -> LpData:
    """Return an LP of the same shape that HiGHS accepts."""
    matrix = data.matrix
    if _LARGEST_ENTRY < np.abs(matrix.data).max(initial=0.0) < math.inf:
        matrix = matrix.copy()
        matrix.data = matrix.data.clip(-_LARGEST_ENTRY, _LARGEST_ENTRY)
    return LpData(
        clipped_cost(data.cost),
        matrix,
        np.minimum(data.row_lower, _LARGEST),
        np.maximum(data.row_upper, -_LARGEST),
        np.minimum(data.lower, _LARGEST),
        np.maximum(data.upper, -_LARGEST),
    )


def within_limits(data: LpData) -> bool:
    """Return whether HiGHS sees this LP as it is."""
    entries = _sizes(data.matrix.data)
    others = _sizes(data.cost, data.row_lower, data.row_upper, data.lower, data.upper)
    return bool(
        entries.min(initial=1.0) > _DROPPED
        and entries.max(initial=1.0) <= _LARGEST_ENTRY
        and others.max(initial=1.0) <= _LARGEST
    )


def limits_are_idle(entries: Entries, x: Floats) -> bool:
    """Return, at little cost, whether no limit can have kept HiGHS from seeing that x fails."""
    least, largest = entries.extremes
    if least <= _DROPPED or largest > _LARGEST_ENTRY:
        return False
    return largest * float(np.abs(x).sum()) < _LARGEST / 2


@dataclass
class Scaled:
    """An LP with its rows times `rows`, x in units of `columns`, and costs in units of `price`."""

    data: LpData
    rows: Floats
    columns: Floats
    price: float


def rescalings(data: LpData) -> Iterator[Scaled]:
    """Yield the LP with entries near 1, in units that suit its typical side, then its largest."""
    entries = Entries(data.matrix)
    used = entries.values != 0
    i, j, values = entries.rows[used], entries.columns[used], entries.values[used]
    rows, columns = balancing_scales(i, j, values, entries.height, entries.width, _SWEEPS)
    with np.errstate(all="ignore"):
        sides = data.row_lower * rows, data.row_upper * rows
        sizes = _sizes(*sides, data.lower / columns, data.upper / columns)
        units = [1.0]
        if len(sizes):
            units = [_power(np.quantile(sizes, 0.5, method="lower"))]
            units.append(_power(sizes.max() / _COMFORTABLE))
        copies = [_scaled(data, entries, rows / unit, columns * unit) for unit in units]
    yield from filter(None, copies)


def _scaled(data: LpData, entries: Entries, rows: Floats, columns: Floats) -> Scaled | None:
    """Return None if a number would leave the range of floats, and so be changed."""
    costs = _sizes(data.cost * columns)
    price = _power(max(costs.min(), costs.max() / _COMFORTABLE)) if len(costs) else 1.0
    pairs = [
        (data.cost, columns / price),
        (entries.values, rows[entries.rows] * columns[entries.columns]),
        (data.row_lower, rows),
        (data.row_upper, rows),
        (data.lower, 1 / columns),
        (data.upper, 1 / columns),
    ]
    if any((values * factors / factors != values).any() for values, factors in pairs):
        return None
    cost, values, *sides = (values * factors for values, factors in pairs)
    matrix = data.matrix.copy()
    matrix.data = values
    return Scaled(LpData(cost, matrix, *sides), rows, columns, price)


def _sizes(*vectors: Floats) -> Floats:
    """Return the magnitudes that are neither zero nor infinite."""
    sizes = np.abs(np.concatenate(vectors))
    return sizes[(sizes > 0) & (sizes < math.inf)]


def _power(size: float) -> float:
    """Return the power of two at or just under `size`."""
    return math.ldexp(0.5, math.frexp(size)[1])
