"""Which row of each axis a cell lies in: a full grid, or a list of routes.

Rows are numbered through all axes, the first axis first. A value per cell is a flat array.
"""

import abc
import math
from collections.abc import Sequence
from functools import cached_property, reduce
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.arrays import Floats, Ints, Sparse

Reals = NDArray[np.floating[Any]]  # rough figures come in single precision


class Cells(abc.ABC):
    """The matrix of a transport problem, in which a cell has a one in one row of each axis."""

    def __init__(self, shape: Sequence[int], count: int) -> None:
        self.shape = tuple(shape)
        self.count = count
        self.row_count = sum(shape)
        self.starts = np.cumsum([0, *shape])
        self.axes = [slice(*ends) for ends in pairwise(self.starts.tolist())]

    @abc.abstractmethod
    def spread(self, values: Reals, combine: np.ufunc = np.add) -> Floats:
        """Return for each cell the sum, or another combination, of the values of its rows."""

    @abc.abstractmethod
    def totals(self, values: Reals) -> Floats:
        """Return for each row the sum of the values of its cells."""

    @abc.abstractmethod
    def rows_of(self, cells: Ints) -> Ints:
        """Return the rows of some cells, as an array of shape (axes, cells)."""


class Grid(Cells):
    """Every combination of indices, in C order. It stores nothing per cell."""

    def __init__(self, shape: Sequence[int]) -> None:
        super().__init__(shape, math.prod(shape))
        # Seen as a matrix of about equal sides, the grid gives numpy long inner loops.
        sides = {k: math.prod(shape[:k]) + math.prod(shape[k:]) for k in range(1, len(shape))}
        self._cut = min(sides, key=sides.__getitem__)

    def spread(self, values: Reals, combine: np.ufunc = np.add) -> Floats:
        parts = [values[axis] for axis in self.axes]
        left = reduce(combine.outer, parts[: self._cut]).ravel()
        right = reduce(combine.outer, parts[self._cut :]).ravel()
        combined: Floats = combine.outer(left, right).ravel()
        return combined

    def totals(self, values: Reals) -> Floats:
        left, right = self.shape[: self._cut], self.shape[self._cut :]
        matrix = values.reshape(math.prod(left), -1)
        halves = np.einsum("ij->i", matrix).reshape(left), matrix.sum(axis=0).reshape(right)
        return np.concatenate(
            [
                half.sum(axis=tuple(other for other in range(half.ndim) if other != k))
                for half in halves
                for k in range(half.ndim)
            ]
        )

    def rows_of(self, cells: Ints) -> Ints:
        rows: Ints = np.array(np.unravel_index(cells, self.shape)) + self.starts[:-1, None]
        return rows


class Routes(Cells):
    """Any cells in any order. `rows` has the shape (axes, cells)."""

    def __init__(self, shape: Sequence[int], rows: Ints) -> None:
        super().__init__(shape, rows.shape[1])
        self.rows = rows

    def spread(self, values: Reals, combine: np.ufunc = np.add) -> Floats:
        combined: Floats = values.take(self.rows[0])
        for rows in self.rows[1:]:
            combine(combined, values.take(rows), out=combined)
        return combined

    def totals(self, values: Reals) -> Floats:
        totals = np.zeros(self.row_count)
        for rows in self.rows:
            totals += np.bincount(rows, values, self.row_count)
        return totals

    def rows_of(self, cells: Ints) -> Ints:
        return self.rows.take(cells, axis=1)

    @cached_property
    def matrix(self) -> Sparse:
        """By columns. With many cells, its products are faster than `spread` and `totals`."""
        from scipy.sparse import csc_array  # slow to import

        starts = len(self.rows) * np.arange(self.count + 1, dtype=np.intc)
        entries = np.ones(self.rows.size), self.rows.T.astype(np.intc, order="C").ravel(), starts
        return csc_array(entries, shape=(self.row_count, self.count))


def cells_of(shape: Sequence[int], rows: Ints) -> Cells:
    """Return the cells with these rows: as a grid if they are one, which is faster."""
    routes = Routes(shape, rows)
    if routes.count != math.prod(shape):
        return routes
    for k, axis in enumerate(routes.axes):
        expected = np.arange(axis.start, axis.stop)[:, None]
        if (rows[k].reshape(math.prod(shape[:k]), shape[k], -1) != expected).any():
            return routes
    return Grid(shape)


def smallest(values: Reals, count: int) -> Ints:
    """Return the places of the `count` smallest values, or of all, smallest first."""
    places = np.arange(len(values))
    if count < len(values):
        places = np.sort(np.argpartition(values, count)[:count])
    return places[np.argsort(values[places], kind="stable")]
