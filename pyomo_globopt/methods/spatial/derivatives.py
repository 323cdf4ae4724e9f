"""Values and derivatives of a quadratic problem's rows and objective, for the local search."""

import numpy as np

from ...core.arrays import Floats, Ints
from ...local.problem import SmoothProblem
from .problem import QuadraticProblem

NOISE = 1e-13  # of the sum of its terms' magnitudes: what rounding may leave in a row


class Functions(SmoothProblem):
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
        box = problem.lower, problem.upper, problem.integer
        sides = problem.row_lower, problem.row_upper
        super().__init__(*box, *sides, problem.nonlinear_rows, *np.divmod(codes, size))
        self._magnitudes = abs(problem.matrix)
        nearest = np.abs(sides).min(axis=0)
        self._scales = np.where(np.isfinite(nearest), np.maximum(1.0, nearest), 1.0)
        self._by_product = p, entries.row[product], entries.data[product]

    def jacobian(self, x: Floats) -> Floats:
        """Return the derivatives at the places `rows` and `columns`."""
        terms = self._weights * np.append(x, 1.0)[self._partners]
        return np.bincount(self._slots, terms, len(self.rows)).astype(float, copy=False)

    def values(self, x: Floats) -> Floats:
        """Return the rows, then the objective without its constant."""
        return np.asarray(self.problem.table @ self.problem.with_products(x))

    def hessian(self, x: Floats, multipliers: Floats) -> tuple[Ints, Ints, Floats]:
        """Return each product's factors, and its weight in the Lagrangian."""
        problem, (products, rows, weights) = self.problem, self._by_product
        totals = np.bincount(products, weights * multipliers[rows], len(problem.left))
        return problem.left, problem.right, totals.astype(float)

    def measure(self, x: Floats) -> tuple[float, float]:
        """Return the objective, and the worst relative violation that rounding does not explain."""
        problem, z = self.problem, self.problem.with_products(x)
        values = problem.matrix @ z
        excess = np.maximum(problem.row_lower - values, values - problem.row_upper)
        excess -= NOISE * (self._magnitudes @ np.abs(z))
        worst = float((excess / self._scales).max(initial=0.0))
        return float(problem.cost @ z) + problem.offset, worst
