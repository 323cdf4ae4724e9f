"""One block's rows and bounds, and what can be read from their pattern."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.special import gammaln

from ...core.arrays import Bools, Floats, Ints, Sparse, entry_rows
from ...tightening.propagation import Propagator

_EXACT = 1e-12  # relative: figures this close differ by rounding only
_ROUNDED = 1e-14  # of its ends: such a range is one value, rounded outward
_MOST_BITS = 1.5  # of vertices for each dimension: most bases of a tall polytope are infeasible


@dataclass
class Polytope:
    """The x with row_lower <= matrix @ x <= row_upper and lower <= x <= upper."""

    matrix: Sparse
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats

    def __post_init__(self) -> None:
        self.matrix = sparse.csr_array(self.matrix, dtype=float)
        if not self.matrix.data.all():
            self.matrix = self.matrix.copy()
            self.matrix.eliminate_zeros()

    @property
    def size(self) -> int:
        return len(self.lower)

    @property
    def row_count(self) -> int:
        return len(self.row_lower)

    def arrays(self) -> tuple[Sparse, Floats, Floats, Floats, Floats]:
        return self.matrix, self.row_lower, self.row_upper, self.lower, self.upper

    def take(self, columns: Ints, rows: Ints) -> "Polytope":
        """Return the polytope of some columns and rows, both in rising order."""
        if len(columns) == self.size and len(rows) == self.row_count:
            return self
        matrix = self.matrix[rows][:, columns] if len(rows) else np.zeros((0, len(columns)))
        sides = self.row_lower[rows], self.row_upper[rows]
        return Polytope(matrix, *sides, self.lower[columns], self.upper[columns])

    @cached_property
    def groups(self) -> tuple[Ints, Ints]:
        """Label the columns and the rows: the polytope is the product of one per label."""
        ends = self.matrix.indices, self.size + entry_rows(self.matrix)
        labels = components(self.size + self.row_count, *ends)
        return labels[: self.size], labels[self.size :]

    @cached_property
    def unconstrained(self) -> Bools:
        """Which variables are in no row."""
        unconstrained: Bools = np.bincount(self.matrix.indices, minlength=self.size) == 0
        return unconstrained

    @cached_property
    def box(self) -> tuple[Floats, Floats]:
        """The bounds that the rows imply at sight."""
        propagator = Propagator(self.matrix, self.row_lower, self.row_upper)
        return propagator.tighten(self.lower, self.upper) or (self.lower, self.upper)

    @cached_property
    def two_valued(self) -> Bools:
        """Which variables are at an end of `box` at every vertex.

        With each range scaled to [0, 1], that holds in a group whose rows have whole sides and
        form the incidence matrix of a network: a cube, a simplex, an assignment.
        """
        lower, upper = self.box
        bounded = np.isfinite(upper - lower)
        if not self.matrix.nnz:
            return bounded
        rows, columns = entry_rows(self.matrix), self.matrix.indices
        moves = bounded & (upper - lower > _ROUNDED * np.abs(lower))
        weights = self.matrix.data * np.where(moves, upper - lower, 0.0)[columns]
        rows, columns, weights = rows[weights != 0], columns[weights != 0], weights[weights != 0]
        unit = np.zeros(self.row_count)
        np.maximum.at(unit, rows, np.abs(weights))
        sides = np.array([self.row_lower, self.row_upper])
        sides = sides - self.matrix @ np.where(bounded, lower, 0)
        sides = np.where(np.isfinite(sides) & (unit > 0), sides / np.where(unit > 0, unit, 1), 0.0)

        group, row_group = self.groups
        failing = [
            group[~bounded | (np.bincount(columns, minlength=self.size) > 2)],
            row_group[rows[np.abs(weights) < (1 - _EXACT) * unit[rows]]],
            row_group[(np.abs(sides - np.rint(sides)) > _EXACT * (1 + np.abs(sides))).any(axis=0)],
            row_group[_unbalanced(self.row_count, rows, columns, weights > 0)],
        ]
        return ~np.isin(group, np.concatenate(failing))

    def log_vertices(self) -> float:
        """Estimate log2 of the number of vertices: the cost of branching on this polytope."""
        group, row_group = self.groups
        count = self.size + self.row_count
        moving, equal = self.lower < self.upper, self.row_lower == self.row_upper
        dimension = np.bincount(group, moving, count) - np.bincount(row_group, equal, count)
        dimension = np.maximum(dimension, 0)
        uppers = np.isfinite(self.upper) & (self.unconstrained | ~self.two_valued)
        sides = np.isfinite([self.row_lower, self.row_upper]).sum(axis=0) * ~equal
        facets = np.bincount(group, moving * (np.isfinite(self.lower) * 1 + uppers), count)
        spare = np.maximum(facets + np.bincount(row_group, sides, count) - dimension, 0)
        bases = gammaln(dimension + spare + 1) - gammaln(dimension + 1) - gammaln(spare + 1)
        return round(float(np.minimum(bases / np.log(2), _MOST_BITS * dimension).sum()), 6)


def largest_in_rows(matrix: Sparse) -> Floats:
    """Return the size of each row's largest entry."""
    largest = np.zeros(matrix.shape[0])
    np.maximum.at(largest, entry_rows(matrix), np.abs(matrix.data))
    return largest


def components(count: int, first: Ints, second: Ints) -> Ints:
    """Label `count` nodes by connected component, given the two ends of each edge."""
    if not len(first):
        return np.arange(count)
    starts = np.append(0, np.cumsum(np.bincount(first, minlength=count)))
    edges = sparse.csr_array(
        (np.ones(len(first)), second[np.argsort(first)], starts), (count, count)
    )
    labels: Ints = connected_components(edges, directed=False)[1].astype(np.intp)
    return labels


def _unbalanced(count: int, rows: Ints, columns: Ints, positive: Bools) -> Bools:
    """Return the rows that no changes of sign leave with one +1 and one -1 in shared columns."""
    order = np.argsort(columns, kind="stable")
    shared = np.flatnonzero(np.diff(columns[order]) == 0)
    first, second = order[shared], order[shared + 1]
    # Node 2i is row i as written and node 2i + 1 its negative; an edge joins what goes together.
    a, b = 2 * rows[first], 2 * rows[second] + (positive[first] == positive[second])
    labels = components(2 * count, np.concatenate([a, a ^ 1]), np.concatenate([b, b ^ 1]))
    unbalanced: Bools = labels[::2] == labels[1::2]
    return unbalanced
