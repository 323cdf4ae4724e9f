"""Reduced costs and dominance, against a list of all whole points."""

import itertools

import numpy as np
from scipy import sparse

from pyomo_globopt.core.run import Run
from pyomo_globopt.lp.program import LinearProgram
from pyomo_globopt.tightening.dominance import most_needed
from pyomo_globopt.tightening.reduced_costs import by_reduced_costs

LOWER, UPPER = np.full(4, -2.0), np.full(4, 4.0)
GRID = np.array([*itertools.product(range(-2, 5), repeat=4)], float)


def random_rows(rng):
    matrix = rng.integers(-1, 5, (2, 4)) * rng.choice([-1.0, 1.0], (2, 1))
    middle = matrix @ rng.integers(-2, 0, 4)
    rising = matrix.sum(axis=1) > 0
    return matrix, np.array([np.where(rising, middle, -np.inf), np.where(rising, np.inf, middle)])


def holds(points, matrix, sides):
    values = points @ matrix.T
    return ((sides[0] <= values) & (values <= sides[1])).all(axis=1)


def test_reduced_costs_keep_every_point_that_is_good_enough():
    shrunk = 0
    for seed in range(40):
        rng = np.random.default_rng(seed)
        (matrix, sides), cost = random_rows(rng), rng.integers(-5, 6, 4) * 1.0
        result = LinearProgram(cost, sparse.csr_array(matrix), *sides, LOWER, UPPER).solve(Run())
        points = GRID[holds(GRID, matrix, sides)]
        value = (points @ cost).min() + seed % 4
        lower, upper = by_reduced_costs(LOWER, UPPER, result.reduced_costs, value - result.bound)
        good = points[points @ cost <= value]
        assert ((lower <= good) & (good <= upper)).all()
        shrunk += (upper - lower < UPPER - LOWER).any()
    assert shrunk > 30


def test_a_feasible_point_stays_so_when_a_variable_falls_to_its_cap():
    capped = 0
    for seed in range(40):
        matrix, sides = random_rows(np.random.default_rng(seed))
        caps = most_needed(sparse.csr_array(matrix), sides, LOWER, UPPER, np.ones(4, bool))
        points = GRID[holds(GRID, matrix, sides)]
        for j, cap in enumerate(caps):
            points[:, j] = np.minimum(points[:, j], cap)
            assert holds(points, matrix, sides).all()
        capped += (caps < UPPER).any()
    assert capped > 20
