"""Lifting keeps a model's values and its scale, whatever its terms have in common."""

import itertools
import math

import numpy as np
import pytest
from pyomo.environ import exp, log, sin, sqrt

from pyomo_globopt.methods.spatial.detect import detect
from pyomo_globopt.reading.reader import read
from pyomo_globopt.tightening.products import ProductPropagator
from tests.support import is_optimal, solve

from .support import problem_of, small

SEARCH = {"method": "branch_and_bound", "node_limit": 300}


def assert_same_values(objective):
    model = read(small([(1, 2), (1, 2), (-2, -1)], objective)).model
    problem = detect(model, any_function=True)
    x = model.lower + np.random.default_rng(0).random(model.column_count)
    z = problem.with_products(problem.completed(x))
    assert problem.cost @ z + problem.offset == pytest.approx(model.objective_value(x))
    assert problem.matrix @ z == pytest.approx(problem.row_lower, abs=1e-9)


@pytest.mark.parametrize(
    "objective",
    [
        lambda x, y, z: x * y * z / sqrt(z**2),
        lambda x, y, z: x**1.5 * y * (z**2) ** 1.5 / z**3,
        lambda x, y, z: (x**3 * y) / x * y - x**2 * y * y + sin(x * y),
        lambda x, y, z: (x * x * y) * (x / y) / x - x * x + log(y),
    ],
)
def test_factors_and_terms_that_cancel(objective):
    assert_same_values(objective)


def test_a_term_that_two_curves_could_gather_goes_to_one():
    def terms(x, y):
        return [exp(x) * sin(y), y * exp(x), x * y, x * sin(y), y * log(x)]

    for order in itertools.permutations(range(5), 3):
        assert_same_values(lambda x, y, z, order=order: sum(terms(x, y)[k] for k in order))


@pytest.mark.parametrize(
    ("bounds", "objective", "rows", "optimum"),
    [
        ((0, 10), lambda x, y: -exp(-((x - 3) ** 2 + (y - 2) ** 2) / 0.1), lambda x, y: [], -1),
        (
            (0, 100),
            lambda x, y: x + y,
            lambda x, y: [exp(-((x - 37) ** 2) / 4) + exp(-((y - 61) ** 2) / 4) >= 1.5],
            98 - 4 * math.sqrt(-math.log(0.75)),
        ),
        (
            (0, 1000),
            lambda x, y: (x - y - 300) ** 6 + (x - 700) ** 4 + sin(y),
            lambda x, y: [],
            -0.996894,
        ),
    ],
)
def test_a_narrow_peak_or_trough_sets_the_unit(bounds, objective, rows, optimum):
    results = solve("spatial_bb", small([bounds] * 2, objective, rows), **SEARCH)
    assert is_optimal(results)
    assert results.incumbent_objective == pytest.approx(optimum, abs=1e-4)


@pytest.mark.parametrize("signs", [(1, 1), (1, -1), (-1, 1), (-1, -1)])
def test_a_product_that_underflows_keeps_its_factors(signs):
    box = np.sort(np.outer([1, 2], np.multiply(signs, [1e-200, 1e-130])), axis=0)
    problem = problem_of(small(box.T.tolist(), lambda x, y: x * y + x * x))
    assert np.array_equal(ProductPropagator(problem).tightened(box)[:, :2], box)
