"""Valid rows from multiplying two inequalities, and writing w for each product of variables.

Two bounds give McCormick's envelope. A linear row times a bound or another row gives
Chagoya-Guzman's tensor product, known today as the reformulation-linearisation technique.
"""

import numpy as np
from scipy import sparse

from ...core.arrays import Bools, Floats, Ints, Sparse
from .problem import LiftedProblem
from .rows import ONE, Rows, spans

_MOST_ENTRIES = 150_000  # of the products of rows with bounds; they are all checked at each node
_MOST_PAIR_ENTRIES = 20_000  # of the products of two rows, which are dense and slow the LP
_ENTRIES_A_TERM = 4  # a term of a row gives two entries in its product with each of two bounds


class Factors:
    """The linear inequalities of a problem, each as a @ x + constant * ends[key] >= 0.

    For n variables: x - lower (n), upper - x (n), x itself (n; it only multiplies equations),
    and then each side of each linear row.
    """

    def __init__(self, problem: LiftedProblem) -> None:
        self.problem, size = problem, problem.size
        linear = ~problem.nonlinear_rows & (np.diff(problem.matrix.indptr) > 1)
        equal = problem.row_lower == problem.row_upper
        floors = np.flatnonzero(linear & np.isfinite(problem.row_lower))
        caps = np.flatnonzero(linear & np.isfinite(problem.row_upper) & ~equal)
        rows = np.concatenate([floors, caps])
        signs = np.repeat([1.0, -1.0], [len(floors), len(caps)])
        lengths = np.diff(problem.matrix.indptr)[rows]
        at = spans(problem.matrix.indptr[rows], lengths)
        units = np.repeat([1.0, -1.0, 1.0], size)
        self._counts = np.concatenate([np.ones(3 * size, np.intp), lengths])
        self._starts = self._counts.cumsum() - self._counts
        self._columns = np.concatenate([np.tile(np.arange(size), 3), problem.matrix.indices[at]])
        self._weights = np.concatenate([units, problem.matrix.data[at] * signs.repeat(lengths)])
        sides = -problem.row_lower[floors], problem.row_upper[caps]
        self._constants = np.concatenate([np.repeat([-1.0, 1.0, 0.0], size), *sides])
        # A row's side is keyed to the 1 by its position, so that its products count as inexact.
        self._keys = np.repeat([0, ONE, 2 * size], [2 * size, size, len(rows)])
        self._keys[: 2 * size] = np.arange(2 * size)
        self._equal = np.concatenate([np.zeros(3 * size, bool), equal[rows]])
        owners = np.arange(len(rows)).repeat(lengths)
        self._pattern = _pattern(owners, problem.matrix.indices[at], (len(rows), size))

    def envelopes(self) -> tuple[Rows, Bools]:
        """Return McCormick's rows, and which of them bound a product on a side that is locked."""
        problem, size = self.problem, self.problem.size
        i, j = problem.left, problem.right
        under, over = problem.locks
        first = np.concatenate([i, size + i, i, size + i])
        second = np.concatenate([j, size + j, size + j, j])
        distinct = np.concatenate([np.ones(3 * len(i), bool), i != j])
        needed = np.concatenate([under, under, over, over])
        return self._multiplied(first[distinct], second[distinct]), needed[distinct]

    def row_products(self) -> Rows:
        """Return the products of rows with bounds and rows that need no w beyond the problem's."""
        size, lengths = self.problem.size, self._counts[3 * self.problem.size :]
        present = self._present()
        whole = present.data == lengths[present.row]
        rows, columns = present.row[whole], present.col[whole]
        kept = _shortest(_ENTRIES_A_TERM * lengths[rows], _MOST_ENTRIES)
        rows, columns = rows[kept], columns[kept]

        # Two rows can be multiplied if the one can be multiplied by each variable of the other.
        shared = (_pattern(rows, columns, self._pattern.shape) @ self._pattern.T).tocoo()
        equal = self._equal[3 * size :]
        whole = (shared.data == lengths[shared.col]) & (shared.row <= shared.col)
        whole &= ~equal[shared.row] & ~equal[shared.col]
        one, other = shared.row[whole], shared.col[whole]
        kept = _shortest((lengths[one] + 1) * (lengths[other] + 1), _MOST_PAIR_ENTRIES)

        equation = equal[rows]
        first = [rows[equation], rows[~equation], rows[~equation], one[kept]]
        second = [2 * size + columns[equation], columns[~equation], size + columns[~equation]]
        second.append(3 * size + other[kept])
        return self._multiplied(3 * size + np.concatenate(first), np.concatenate(second))

    def missing_products(self, most: int) -> tuple[Ints, Ints]:
        """Return at most `most` new products, those first that complete a row product soonest."""
        problem, size = self.problem, self.problem.size
        present = self._present()
        lengths = self._counts[3 * size + present.row]
        lacking = lengths - present.data
        order = np.argsort(lacking / lengths, kind="stable")
        order = order[lacking[order] > 0]
        order = order[lengths[order].cumsum() <= _MOST_ENTRIES // _ENTRIES_A_TERM]
        i = self._columns[spans(self._starts[3 * size + present.row[order]], lengths[order])]
        j = present.col[order].repeat(lengths[order])
        codes = np.minimum(i, j) * size + np.maximum(i, j)
        codes = codes[~np.isin(codes, problem.left * size + problem.right)]
        codes = codes[np.sort(np.unique(codes, return_index=True)[1])[:most]]
        return codes // size, codes % size

    def _present(self) -> Sparse:
        """Count, for each linear row and variable, the row's variables that it multiplies."""
        i, j, size = self.problem.left, self.problem.right, self.problem.size
        graph = _pattern(np.append(i, j[i != j]), np.append(j, i[i != j]), (size, size))
        return (self._pattern @ graph).tocoo()

    def _multiplied(self, first: Ints, second: Ints) -> Rows:
        """Return (a @ x + s) * (b @ x + t) >= 0, or = 0 if the first factor is an equation."""
        serial = np.arange(len(first))
        a, b = self._counts[first], self._counts[second]
        at_a, at_b = spans(self._starts[first], a), spans(self._starts[second], b)
        one = at_a.repeat(b.repeat(a))
        other = spans(self._starts[second].repeat(a), b.repeat(a))
        owners: list[Ints] = [serial.repeat(a * b)]
        columns = [self.problem.product_columns(self._columns[one], self._columns[other])]
        weights: list[Floats] = [self._weights[one] * self._weights[other]]
        keys = [np.full(len(one), ONE)]
        for at, counts, partner in ((at_a, a, second), (at_b, b, first)):
            owners.append(serial.repeat(counts))
            columns.append(self._columns[at])
            weights.append(self._weights[at] * self._constants[partner].repeat(counts))
            keys.append(self._keys[partner].repeat(counts))
        owner, weight = np.concatenate(owners), np.concatenate(weights)
        order = np.argsort(owner, kind="stable")
        order = order[weight[order] != 0]
        return Rows(
            np.bincount(owner[order], minlength=len(first)),
            np.concatenate(columns)[order],
            weight[order],
            np.concatenate(keys)[order],
            -self._constants[first] * self._constants[second],
            np.where(self._equal[first], 0.0, np.inf),
            np.column_stack([self._keys[first], self._keys[second]]),
            np.zeros_like(serial),
        )


def _pattern(rows: Ints, columns: Ints, shape: tuple[int, int]) -> Sparse:
    return sparse.csr_array((np.ones(len(rows), np.intp), (rows, columns)), shape)


def _shortest(lengths: Ints, budget: int) -> Ints:
    order = np.argsort(lengths, kind="stable")
    return np.sort(order[lengths[order].cumsum() <= budget])
