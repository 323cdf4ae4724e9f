"""A disjoint bilinear program."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import sparse

from ...core.arrays import Bools, Floats, Ints, Sparse
from ...core.names import Names, counted
from .polytope import Polytope


@dataclass
class Disjoint:
    """Minimise x @ products @ y + p @ x + q @ y + constant, with x and y in two polytopes.

    `names`, `integer`, `columns` and `rows` list x's entries first, then y's. The last two give
    their places in the `Outcome`. Only variables that are whole at every vertex may be integer.
    """

    x: Polytope
    y: Polytope
    products: Sparse
    p: Floats
    q: Floats
    constant: float = 0.0
    names: Names = field(default_factory=lambda: Names([], []))
    integer: Bools = field(default_factory=lambda: np.zeros(0, bool))
    columns: Ints = field(default_factory=lambda: np.zeros(0, np.intp))
    rows: Ints = field(default_factory=lambda: np.zeros(0, np.intp))

    def __post_init__(self) -> None:
        self.products = sparse.csr_array(self.products, dtype=float)
        size, row_count = self.x.size + self.y.size, self.x.row_count + self.y.row_count
        if not self.names.variables:
            variables = [f"x[{i}]" for i in range(self.x.size)]
            variables += [f"y[{j}]" for j in range(self.y.size)]
            self.names = Names(variables, range(row_count))
        if not len(self.integer):
            self.integer = np.zeros(size, bool)
        if not len(self.columns):
            self.columns, self.rows = np.arange(size), np.arange(row_count)

    def describe(self) -> str:
        blocks = [
            f"{counted(block.size, 'variable')} in "
            + (counted(block.row_count, "row") if block.row_count else "a box")
            for block in (self.x, self.y)
        ]
        products = counted(self.products.nnz, "product")
        return f"disjoint bilinear, {products} between {blocks[0]} and {blocks[1]}"

    @cached_property
    def cost(self) -> Sparse:
        """The whole objective as one matrix: it is (x, 1) @ cost @ (y, 1)."""
        inner, (m, n) = self.products.tocoo(), self.products.shape
        rows = np.concatenate([inner.row, np.arange(m), np.full(n + 1, m)])
        columns = np.concatenate([inner.col, np.full(m, n), np.arange(n + 1)])
        values = np.concatenate([inner.data, self.p, self.q, [self.constant]])
        cost = sparse.csr_array((values, (rows, columns)), shape=(m + 1, n + 1))
        cost.eliminate_zeros()
        return cost

    def value(self, x: Floats, y: Floats) -> float:
        return float(x @ (self.products @ y + self.p) + self.q @ y + self.constant)

    def take(self, columns: Ints, rows: Ints, constant: float) -> "Disjoint":
        """Return the problem in some variables and rows, both in rising order."""
        size, row_count = self.x.size, self.x.row_count
        i, j = columns[columns < size], columns[columns >= size] - size
        return Disjoint(
            self.x.take(i, rows[rows < row_count]),
            self.y.take(j, rows[rows >= row_count] - row_count),
            self.products[i][:, j],
            self.p[i],
            self.q[j],
            constant,
            self.names.take(columns, rows),
            self.integer[columns],
            self.columns[columns],
            self.rows[rows],
        )

    def swapped(self) -> "Disjoint":
        """Return the same problem with the parts of x and y exchanged."""
        columns = np.roll(np.arange(len(self.columns)), self.y.size)
        rows = np.roll(np.arange(len(self.rows)), self.y.row_count)
        places = self.integer[columns], self.columns[columns], self.rows[rows]
        objective = self.products.T, self.q, self.p, self.constant
        return Disjoint(self.y, self.x, *objective, self.names.take(columns, rows), *places)


def with_one(x: Floats) -> Floats:
    """Return (x, 1), on which an affine function is linear."""
    return np.append(x, 1.0)
