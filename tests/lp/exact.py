"""Small random LPs, and their optima by a textbook simplex method in fractions."""

import math
from fractions import Fraction

import numpy as np
from scipy.sparse import csr_array

from pyomo_globopt.lp.bounds import LpData

INF = math.inf


def lp_data(cost, rows, *sides):
    vectors = (np.array(side, dtype=float) for side in sides)
    return LpData(np.array(cost, dtype=float), csr_array(np.array(rows, dtype=float)), *vectors)


def optimum(data):
    """Return the least cost: inf if the LP is infeasible and -inf if it is unbounded."""
    size = len(data.cost)
    forms = np.vstack([data.matrix.toarray(), np.eye(size)])
    lower, upper = np.append(data.row_lower, data.lower), np.append(data.row_upper, data.upper)
    forms, sides = np.vstack([forms, -forms]), np.append(lower, -upper)
    forms, sides = forms[np.isfinite(sides)], sides[np.isfinite(sides)]
    # The dual of "forms @ x >= sides" is in standard form.
    value = -_standard_minimum(-sides, forms.T, data.cost)
    if value == -INF and _standard_minimum(-sides, forms.T, np.zeros(size)) == -INF:
        return INF
    return value


def _standard_minimum(cost, matrix, rhs):
    height, width = matrix.shape
    signs = np.where(rhs < 0, -1.0, 1.0)[:, None]
    floats = np.hstack([signs * matrix, np.eye(height), np.abs(rhs)[:, None]])
    table = np.array([[Fraction(a) for a in row] for row in floats], dtype=object)
    basis = list(range(width, width + height))

    def pivot(i, j):
        table[i] /= table[i, j]
        for other in range(height):
            if other != i and table[other, j]:
                table[other] -= table[other, j] * table[i]
        basis[i] = j

    def minimum(prices):
        prices = np.array([Fraction(price) for price in prices], dtype=object)
        while True:
            falling = (j for j in range(width) if prices[j] < prices[basis] @ table[:, j])
            if (j := next(falling, None)) is None:
                return prices[basis] @ table[:, -1]
            rows = [i for i in range(height) if table[i, j] > 0]
            if not rows:
                return -INF
            pivot(min((table[i, -1] / table[i, j], basis[i], i) for i in rows)[2], j)

    if minimum([0] * width + [1] * height) > 0:
        return INF
    for i in range(height):
        if basis[i] >= width and table[i, :width].any():
            pivot(i, next(j for j in range(width) if table[i, j]))
    return minimum([*cost, *[0] * height])


def planted(rng, largest=6):
    """Return an LP in whole numbers with an optimum, and duals that are seldom floats.

    Half of its slack reduced costs are zero, so it is degenerate and often has rays of no cost.
    """
    height, width = rng.integers(1, largest), rng.integers(2, largest + 1)
    matrix = rng.integers(-4, 5, (height, width)) * (rng.random((height, width)) < 0.7)
    x = rng.integers(-3, 4, width)
    lower, upper, reduced = _around(rng, x)
    row_lower, row_upper, duals = _around(rng, matrix @ x)
    factors = rng.choice([1, 3, 7], height)
    rows = matrix * factors[:, None]
    cost = duals @ matrix + reduced
    return lp_data(cost, rows, row_lower * factors, row_upper * factors, lower, upper)


def _around(rng, values):
    """Return ranges that hold the values, and multipliers that suit the ends which they touch."""
    below, above = rng.choice([0, 2, INF], (2, len(values)), p=[0.35, 0.15, 0.5])
    pulls = rng.integers(0, 4, (2, len(values))) * (rng.random(len(values)) < 0.7)
    return values - below, values + above, pulls[0] * (below == 0) - pulls[1] * (above == 0)


def in_units(data, rows, columns):
    return lp_data(
        data.cost * columns,
        rows[:, None] * data.matrix.toarray() * columns,
        data.row_lower * rows,
        data.row_upper * rows,
        data.lower / columns,
        data.upper / columns,
    )


def units(rng, data, base, largest):
    return [float(base) ** rng.integers(-largest, largest + 1, n) for n in data.matrix.shape]
