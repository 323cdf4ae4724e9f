"""A quotient whose divisor may be zero is bounded all the same, and never too tightly."""

import itertools

import numpy as np
import pytest
from pyomo.environ import exp, sin, sqrt

from pyomo_globopt.methods.spatial.detect import detect
from pyomo_globopt.methods.spatial.quotients import Quotients
from pyomo_globopt.reading.reader import read
from tests.support import is_optimal, solve

from .support import small

SEARCH = {"method": "branch_and_bound", "node_limit": 500}


@pytest.mark.parametrize(
    "objective",
    [
        lambda x, y, z: (x - 2 * z) / (x + 3 * y),
        lambda x, y, z: (x * z + y + 1) / (-x - 3 * y),
        lambda x, y, z: (x * x + x * y) / (x * x - y * z + 1),
        lambda x, y, z: exp(x) / (exp(x) + y - z) + x / z,
        lambda x, y, z: (x + y) / (x / y + z) / z,
    ],
)
def test_the_bounds_hold_at_every_point_of_a_box(objective):
    model = read(small([(-2, 2)] * 3, objective, integers=[2])).model
    problem, rng = detect(model, any_function=True), np.random.default_rng(0)
    quotients, size = Quotients(problem), model.column_count
    for signs in itertools.product([1, -1], repeat=size):
        x = signs * np.where(model.integer, rng.integers(1, 3, size), 2 * rng.random(size))
        z = problem.completed(x)
        room = 1e-12 * np.abs(z) * ~problem.integer
        boxes = np.sort([[z - room, 0 * z, -z], [z + room, 2 * z, 2 * z]], axis=0)
        boxes[:, :, list(problem.quotients)] = [[[-np.inf]], [[np.inf]]]
        assert quotients.narrow(boxes).all()
        assert (boxes[0] <= z + room).all() and (z - room <= boxes[1]).all()


def test_shares_of_a_total_that_may_be_zero():
    def cost(x, y, z):
        return x + 2 * y + 3 * z - 6 * sqrt(x + y + z) - 3 * y / (x + y + z)

    model = small([(0, 5)] * 3, cost, lambda x, y, z: [x / (x + y + z) <= 0.4])
    results = solve("spatial_bb", model, **SEARCH)
    assert is_optimal(results)
    assert results.incumbent_objective == pytest.approx(cost(0, 2.25, 0))


@pytest.mark.parametrize("sign", [1, -1])
def test_a_whole_divisor_is_not_zero(sign):
    def cost(n, q):
        return 3 * sign * n + 20 * sin(q) / (sign * n) + q

    model = small([sorted([0, 10 * sign]), (0, 9)], cost, integers=[0])
    results = solve("spatial_bb", model, **SEARCH)
    assert is_optimal(results)
    assert results.incumbent_objective == pytest.approx(cost(sign, 2 * np.pi - np.arccos(-1 / 20)))
