"""The numbers of an LP, and the products with its matrix that every proof needs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ..core.arrays import Bools, Floats, Ints, Sparse
from ..core.model import Model
from ..core.tolerances import EPS

# With multipliers and magnitudes at least this large, no allowance for rounding underflows.
SMALLEST = 1e-140
_SWEEPS = 2  # of geometric scaling: enough to undo a choice of units
_SCIPY_FROM = 10_000  # nonzeros: with fewer, making a scipy matrix costs more than the product


@dataclass
class LpData:
    """Minimise cost @ x with row_lower <= matrix @ x <= row_upper and lower <= x <= upper."""

    cost: Floats
    matrix: Sparse
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats

    @classmethod
    def of(cls, model: Model) -> "LpData":
        """Return a linear model without its integers and its constant."""
        ends = model.row_lower, model.row_upper, model.lower, model.upper
        return cls(model.cost, model.matrix, *ends)


class Entries:
    """The entries of a CSR matrix A. Make a new one when the matrix changes."""

    def __init__(self, matrix: Sparse) -> None:
        self.matrix = matrix
        self.values: Floats = matrix.data
        self.height, self.width = matrix.shape
        self.is_large = len(self.values) >= _SCIPY_FROM
        self.lengths: Ints = matrix.indptr[1:] - matrix.indptr[:-1]
        least = float(self.values.min()) if self.is_large else 0.0
        self.is_positive = least >= SMALLEST
        self.magnitudes = (
            self.values if self.is_positive else np.maximum(np.abs(self.values), SMALLEST)
        )
        if least == 1 == self.values.max(initial=0.0):  # a product counts in a quarter of the time
            counts = self.combine(np.ones(self.height))
        else:
            counts = np.bincount(self.columns).astype(float)
        # Of the sum of its terms' magnitudes, what rounding can change a reduced cost by.
        self.rounding = (float(counts.max(initial=0)) + 2) * EPS

    @cached_property
    def columns(self) -> Ints:
        return np.asarray(self.matrix.indices, dtype=np.intp)

    @cached_property
    def rows(self) -> Ints:
        return np.arange(self.height).repeat(self.lengths)

    @cached_property
    def extremes(self) -> tuple[float, float]:
        """Return the least and the largest magnitude of a nonzero, with 1 counted among them."""
        nonzero = self.magnitudes[self.values != 0]
        return float(nonzero.min(initial=1.0)), float(nonzero.max(initial=1.0))

    def combine(self, y: Floats) -> Floats:
        """Return y @ A."""
        return self._column_sums(self.values, y)

    def combine_magnitudes(self, y: Floats) -> Floats:
        """Return |y| @ |A|."""
        return self._column_sums(self.magnitudes, np.abs(y))

    def _column_sums(self, values: Floats, y: Floats) -> Floats:
        if not self.is_large:
            return sums(self.columns, values * y.repeat(self.lengths), self.width)
        arrays = values, self.matrix.indices, self.matrix.indptr
        return np.asarray(sparse.csc_array(arrays, shape=(self.width, self.height)) @ y)

    def block(self, rows: Bools, columns: Bools) -> "Block":
        """Return the nonzeros in these rows and columns, without lines that have none."""
        kept = np.flatnonzero(rows[self.rows] & columns[self.columns] & (self.values != 0))
        row_ids, i = _renumbered(self.rows[kept], self.height)
        column_ids, j = _renumbered(self.columns[kept], self.width)
        values = self.values[kept]
        row_scale, column_scale = balancing_scales(
            i, j, values, len(row_ids), len(column_ids), _SWEEPS
        )
        scaled = values * row_scale[i] * column_scale[j]
        if (scaled / column_scale[j] / row_scale[i] != values).any():  # out of the floats' range
            scaled, row_scale, column_scale = values, row_scale**0, column_scale**0
        return Block(row_ids, column_ids, i, j, scaled, row_scale, column_scale)


@dataclass
class Block:
    """Part of A, exactly: values = row_scale[i] * A[rows[i], columns[j]] * column_scale[j]."""

    rows: Ints
    columns: Ints
    i: Ints
    j: Ints
    values: Floats
    row_scale: Floats
    column_scale: Floats

    def transposed(self) -> Sparse:
        shape = len(self.columns), len(self.rows)
        return sparse.csr_array((self.values, (self.j, self.i)), shape=shape)


def sums(groups: Ints, values: Floats | Bools, count: int) -> Floats:
    """Return the sum of the values in each of `count` groups."""
    return np.bincount(groups, values, count).astype(float, copy=False)


def balancing_scales(
    i: Ints, j: Ints, values: Floats, height: int, width: int, sweeps: int
) -> tuple[Floats, Floats]:
    """Return powers of two for rows and columns that bring their geometric means near 1."""
    size = np.log2(np.abs(values))
    in_row = np.maximum(np.bincount(i, minlength=height), 1)
    in_column = np.maximum(np.bincount(j, minlength=width), 1)
    row, column = np.zeros(height), np.zeros(width)
    for _ in range(sweeps):
        row = -sums(i, size + column[j], height) / in_row
        column = -sums(j, size + row[i], width) / in_column
    return _power_of_two(row), _power_of_two(column)


def _power_of_two(exponents: Floats) -> Floats:
    return np.ldexp(1.0, np.minimum(np.maximum(np.rint(exponents), -1000), 1000).astype(np.intc))


def _renumbered(indices: Ints, count: int) -> tuple[Ints, Ints]:
    """Return the distinct indices in order, and the place of each index among them."""
    used = np.zeros(count, dtype=bool)
    used[indices] = True
    return np.flatnonzero(used), (used.cumsum() - 1)[indices]
