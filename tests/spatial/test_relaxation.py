"""No row, cut or tightening may remove a feasible point."""

import numpy as np
import pytest

from benchmarks.boxqp import random_qp
from pyomo_globopt.methods.spatial import cuts
from pyomo_globopt.methods.spatial.products import Factors
from pyomo_globopt.methods.spatial.rows import Rows
from pyomo_globopt.tightening.products import ProductPropagator

from .random_models import random_model
from .support import problem_of


def feasible_points(problem, rng):
    """Return those of many points, corners among them, that satisfy the rows."""
    shares = rng.choice([0.0, 1.0, 0.3, 0.55, 0.9], (300, problem.size))
    points = map(problem.with_products, problem.lower + shares * (problem.upper - problem.lower))
    sides = problem.row_lower, problem.row_upper
    return [z for z in points if (np.clip(problem.matrix @ z, *sides) == problem.matrix @ z).all()]


def holds(rows, box, size, z):
    matrix, lower, _ = rows.within(box[:, None], size)
    return (matrix @ z >= lower - 1e-12).all()


def test_products_and_propagation_keep_feasible_points():
    rng, checked = np.random.default_rng(0), 0
    for seed in range(50):
        problem = problem_of(random_model(seed, "continuous"))
        problem = problem.extended(*Factors(problem).missing_products(100))
        rows = Rows.joined(Factors(problem).envelopes()[0], Factors(problem).row_products())
        for z in feasible_points(problem, rng)[:10]:
            margins = rng.choice([0.0, 0.5, 3.0, np.inf], (2, problem.size)) * [[-1], [1]]
            value = problem.cost @ z + problem.offset + 1e-12
            box = ProductPropagator(problem).tightened(z[: problem.size] + margins, value, rounds=5)
            assert np.clip(z, *box) == pytest.approx(z, abs=1e-12)
            assert holds(rows, box, problem.size, z)
            checked += 1
    assert checked > 100


def test_cycle_cuts_remove_the_lp_point_and_no_true_one():
    rng, model = np.random.default_rng(1), random_qp(0, 8, 0.6)
    for x in model.x.values():
        x.bounds = -int(rng.integers(0, 4)), int(rng.integers(1, 5))
    problem = problem_of(model)
    box = ProductPropagator(problem).tightened(np.array([problem.lower, problem.upper]))
    # At the middle of the box, with each w as low as McCormick allows, every odd cycle is violated.
    half = (problem.upper - problem.lower) / 2
    point = problem.with_products(problem.lower + half)
    point[problem.size :] -= half[problem.left] * half[problem.right]
    rows = cuts.odd_cycles(problem, box, point)
    assert (rows.violations(box[:, None], problem.size, point[None]) > 0).all()
    assert all(holds(rows, box, problem.size, z) for z in feasible_points(problem, rng))
