"""Values and derivatives of a problem's rows and objective at a point."""

import numpy as np
from scipy import sparse

from ...core.arrays import Floats, Ints
from .problem import QuadraticProblem

_DENSE_UP_TO = 250


class Derivatives:
    """The Jacobian's pattern is worked out once. Its last row is the objective's gradient."""

    def __init__(self, problem: QuadraticProblem) -> None:
        self.problem, size = problem, problem.size
        entries = problem.table.tocoo()
        product = entries.col >= size
        p = entries.col[product] - size
        # Each entry adds weight * (x, 1)[partner] to the derivative in its row and column.
        rows = np.concatenate([entries.row[~product], *[entries.row[product]] * 2]).astype(np.intp)
        columns = np.concatenate([entries.col[~product], problem.left[p], problem.right[p]])
        ones = np.full((~product).sum(), size)
        self._partners = np.concatenate([ones, problem.right[p], problem.left[p]])
        self._weights = np.concatenate([entries.data[~product], *[entries.data[product]] * 2])
        codes, self._slots = np.unique(rows * size + columns, return_inverse=True)
        self.rows, self.columns = np.divmod(codes, size)
        self._by_product = p, entries.row[product], entries.data[product]

    def jacobian(self, x: Floats) -> Floats:
        """Return the derivatives at the places `rows` and `columns`."""
        terms = self._weights * np.append(x, 1.0)[self._partners]
        return np.bincount(self._slots, terms, len(self.rows)).astype(float, copy=False)

    def values(self, x: Floats) -> Floats:
        """Return the rows, then the objective without its constant."""
        return np.asarray(self.problem.table @ self.problem.with_products(x))

    def product_weights(self, multipliers: Floats) -> Floats:
        """Return each product's weight in the sum of multiplier * row, the objective last."""
        products, rows, weights = self._by_product
        return np.bincount(products, weights * multipliers[rows], len(self.problem.left)).astype(
            float
        )


class LinearSystem:
    """A square matrix given by entries, which may repeat. It is solved densely if small."""

    def __init__(self, rows: Ints, columns: Ints, values: Floats, order: int) -> None:
        self._dense = None
        if order <= _DENSE_UP_TO or len(values) > order * order // 10:
            self._dense = np.bincount(rows * order + columns, values, order * order)
            self._dense = self._dense.reshape(order, order)
        else:
            self._sparse = sparse.csc_array((values, (rows, columns)), (order, order))

    def solve(self, side: Floats) -> Floats | None:
        try:
            if self._dense is not None:
                answer = np.linalg.solve(self._dense, side)
            else:
                from scipy.sparse.linalg import splu

                answer = splu(self._sparse).solve(side)
        except (np.linalg.LinAlgError, RuntimeError):
            return None
        return np.asarray(answer, float) if np.isfinite(answer).all() else None
