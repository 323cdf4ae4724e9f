"""The squares that stand for a quadratic form really bound it, judged in fractions."""

import math
from fractions import Fraction

import numpy as np
import pytest

from pyomo_globopt.curvature.form import Form, Product
from pyomo_globopt.curvature.squares import as_squares, curvature_of, is_semidefinite


def square(weight, coefficients):
    base = {j: float(value) for j, value in enumerate(coefficients) if value}
    return Product(float(weight), base, base)


def entries(matrix):
    return [Product(float(v), {i: 1.0}, {j: 1.0}) for (i, j), v in np.ndenumerate(matrix) if v]


def matrix_of(products, size):
    matrix = np.full((size, size), Fraction(0))
    for weight, left, right in products:
        for i, a in left.items():
            for j, b in right.items():
                matrix[i, j] += Fraction(weight) * Fraction(a) * Fraction(b)
    return (matrix + matrix.T) / 2


def never_negative(matrix):
    while len(matrix):
        pivot, row = matrix[0, 0], matrix[0, 1:]
        if pivot < 0 or (pivot == 0 and row.any()):
            return False
        matrix = matrix[1:, 1:] - np.outer(row, row) / (pivot or 1)
    return True


def random_products(seed):
    """Return forms of any rank and units, some of them a hair from semidefinite."""
    rng = np.random.default_rng(seed)
    size = int(rng.integers(2, 9))
    shape = rng.integers(1, size + 3), size
    factor = rng.normal(size=shape) if seed % 3 else rng.integers(1, 6, shape) * 1.0
    factor *= 2.0 ** rng.integers(-30, 30, size) if seed % 2 else 10.0 ** rng.integers(-9, 9)
    products = entries(factor.T @ factor) if seed % 5 < 2 else [square(1, row) for row in factor]
    if seed % 7 < 3:
        hair = rng.choice([-1, 1]) * 10.0 ** rng.uniform(-19, -11)
        products.append(square(hair, factor[0] * (np.arange(size) == 0)))
    return products, size


def check_squares(seed):
    """Return how many of the two bounds were found with no slack, and with one."""
    products, size = random_products(seed)
    exact, counts = matrix_of(products, size), np.zeros(2, int)
    reach = np.full(size, math.inf if seed % 4 else 0.0)
    for over in (False, True):
        if (squares := as_squares(Form.of(products), reach, over)) is not None:
            assert (squares.weights > 0).all()
            bound = matrix_of([Product(w, form, form) for w, form in squares.each()], size)
            slack = np.diag([Fraction(value) for value in squares.slack])
            assert never_negative(slack + (bound - exact if over else exact - bound))
            assert (squares.slack <= 1e-12 * exact.diagonal()).all()
            counts[int(squares.slack.any())] += 1
    return counts


def test_squares_lie_on_the_side_asked_for():
    without_slack, with_slack = sum(map(check_squares, range(150)))
    assert without_slack > 100
    assert with_slack > 50


def test_semidefinite_means_exactly_that():
    verdicts = []
    for seed in range(150):
        products, size = random_products(seed)
        verdicts.append(curvature_of(products)[0])
        assert verdicts[-1] == never_negative(matrix_of(products, size))
    assert 20 < sum(verdicts) < 130


def test_a_term_that_rounds_away_still_counts():
    products = [square(1e12, [1, -1]), square(-1e-6, [1, 0])]
    assert Form.of(products).weights.tolist() == [1e12, -2e12, 1e12]
    assert not is_semidefinite(Form.of(products))


@pytest.mark.parametrize("ridge", [0.0, 0.1])
def test_a_long_chain_needs_no_bounds(ridge):
    size = 600
    links = [{j: 1.0, j + 1: -1.0} for j in range(size - 1)]
    products = [Product(0.3, link, link) for link in links]
    products += [Product(ridge, {j: 1.0}, {j: 1.0}) for j in range(size)]
    squares = as_squares(Form.of(products), np.full(size, math.inf))
    assert not squares.slack.any()
    x = [Fraction(value) for value in 1 + np.random.default_rng(0).normal(size=size) / 100]

    def at(terms):
        return sum(
            Fraction(weight) * sum(Fraction(a) * x[j] for j, a in form.items()) ** 2
            for weight, form in terms
        )

    exact = at((weight, left) for weight, left, _ in products)
    assert exact * Fraction(1 - 1e-9) <= at(squares.each()) <= exact
