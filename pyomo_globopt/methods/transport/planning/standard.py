"""Restate an LP as A x = b with bounds, in units that do not depend on the user's.

Geometric scaling brings the coefficients near 1, which turns shares of an order back into
amounts. The units are powers of two, so the restated LP has exactly the same solutions. Each
inequality gets a slack column, which is the row's total.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ....core.arrays import Floats, Sparse, entry_rows, power_of_two
from ....lp.data import LpData, balancing_scales

_SWEEPS = 3  # of geometric scaling: about one for each layer of depots
_SAMPLE = 2000  # numbers, whose quantiles are close enough to those of all
_LOW_SIDES = 0.25  # the quantile that becomes 1, as some limits are big numbers
_LOW_COSTS = 0.02  # likewise, as most routes may have a prohibitive cost
_WIDEST = 1e6  # the median is no more in those units, or its rounding would pass the tolerances


@dataclass(frozen=True)
class StandardForm:
    """Minimise cost @ x with matrix @ x = sides and lower <= x <= upper. The slacks come last."""

    cost: Floats
    matrix: Sparse  # stored by columns
    sides: Floats
    lower: Floats
    upper: Floats
    column_units: Floats  # of the LP's own columns
    dual_units: Floats

    @property
    def width(self) -> int:
        """The number of columns that are no slacks."""
        return len(self.column_units)

    @cached_property
    def total(self) -> float:
        """All that the rows ask for, or else allow: an amount that few flows will pass."""
        asked = np.abs(self.sides - self.matrix @ np.clip(0.0, self.lower, self.upper)).sum()
        ends = np.abs([self.lower, self.upper])
        return float(asked or ends[np.isfinite(ends)].sum() or 1.0)

    def ranges(self, reach: float) -> tuple[Floats, Floats]:
        """Return the bounds, cut to within `reach` of each column's value nearest to 0."""
        nearest = np.clip(0.0, self.lower, self.upper)
        return np.maximum(self.lower, nearest - reach), np.minimum(self.upper, nearest + reach)

    def point(self, x: Floats) -> Floats:
        """Return a point or a direction as one of the LP."""
        return x[: self.width] * self.column_units + 0.0

    def duals(self, duals: Floats) -> Floats:
        """Return duals or a Farkas certificate as those of the LP."""
        return duals * self.dual_units + 0.0


def standard_form(lp: LpData) -> StandardForm:
    matrix, rows, (height, width) = lp.matrix, entry_rows(lp.matrix), lp.matrix.shape
    columns = matrix.indices.astype(np.intp, copy=False)
    row_scale, units = balancing_scales(rows, columns, matrix.data, height, width, _SWEEPS)
    values = matrix.data * row_scale[rows] * units[columns]
    scaled = sparse.csr_array((values, matrix.indices, matrix.indptr), shape=matrix.shape)

    amount = _typical(np.array([lp.row_lower, lp.row_upper]) * row_scale, _LOW_SIDES)
    row_scale, units = row_scale / amount, units * amount
    row_lower, row_upper = lp.row_lower * row_scale, lp.row_upper * row_scale
    price = _typical(lp.cost * units, _LOW_COSTS)

    ranged = np.flatnonzero(row_lower < row_upper)
    entries = -np.ones(len(ranged)), ranged, np.arange(len(ranged) + 1)
    slacks = sparse.csc_array(entries, shape=(height, len(ranged)))
    return StandardForm(
        np.concatenate([lp.cost * units / price, np.zeros(len(ranged))]),
        sparse.hstack([scaled.tocsc(), slacks], format="csc"),
        np.where(row_lower < row_upper, 0.0, row_lower),
        np.concatenate([lp.lower / units, row_lower[ranged]]),
        np.concatenate([lp.upper / units, row_upper[ranged]]),
        units,
        row_scale * price,
    )


def _typical(values: Floats, quantile: float) -> float:
    """Return a power of two near this quantile of the sizes."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    if not len(sizes):
        return 1.0
    low, median = np.quantile(sizes[:: len(sizes) // _SAMPLE | 1], [quantile, 0.5])
    return float(power_of_two(np.array(max(low, median / _WIDEST))))
