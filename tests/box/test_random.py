"""No bound lies above a value that a random function attains."""

import math
import random

import mpmath
import numpy as np
import pytest
from scipy.sparse import csr_array

from pyomo_globopt.core.errors import Mismatch
from pyomo_globopt.core.model import Model
from pyomo_globopt.core.names import Names
from pyomo_globopt.core.outcome import Status
from pyomo_globopt.core.run import Run, Settings
from pyomo_globopt.methods.box.detect import detect
from pyomo_globopt.methods.box.solve import Options, solve_intervals, solve_kbbm
from tests.intervals.expressions import exact, random_graph

RANGES = [(-1, 1), (0, 2), (-3, 2.5), (0.1, 4), (-10, 10), (0.7, 0.7), (-2, 0), (1, 1.001)]
TAILS = [(0, math.inf), (-math.inf, 1), (-math.inf, math.inf)]
INTERVAL_METHODS = ["auto", "natural", "taylor", "right_simplex", "admissible_simplex"]


def random_model(rng, size):
    graph, root = random_graph(rng, size, rng.randint(2, 4 + 3 * size))
    varying = [k for k in range(len(graph.nodes)) if graph.columns(k)]
    objective = graph.sum([(rng.choice([1, -1]), root), *[(0.3, rng.choice(varying))] * (size > 1)])
    rows = [rng.choice(varying) for _ in range(rng.choice([0, 0, 0, 1, 2]))]
    sides = [rng.choice([(-math.inf, 0.5), (0.3, math.inf), (-1, 1), (1, 1)]) for _ in rows]
    bounds = np.array([rng.choice(TAILS if rng.random() < 0.1 else RANGES) for _ in range(size)])
    integer = np.array([rng.random() < 0.15 for _ in range(size)])
    bounds = np.where(integer[:, None], np.rint(bounds), bounds).astype(float)
    return Model(
        np.zeros(size),
        0.0,
        csr_array((len(rows), size)),
        *np.array(sides, float).reshape(-1, 2).T,
        *bounds.T,
        integer,
        Names("xyzw"[:size], ["first", "second"]),
        graph=graph,
        objective_node=objective,
        row_nodes=dict(enumerate(rows)),
    )


def least_attained(model, rng, near):
    """Return the least exact value at feasible points among a sample, some of them `near`."""
    low, high = np.maximum(model.lower, -50), np.minimum(model.upper, 50)
    draws = np.random.default_rng(rng.randrange(2**30))
    points = draws.uniform(low, high, (200, len(low)))
    special = draws.choice([-50, -1, 0, 1e-9, 0.5, 1, 50], points.shape)
    points = np.where(draws.random(points.shape) < 0.2, special, points)
    if near is not None:
        points[:60] = near + points[:60] * 10 ** draws.uniform(-9, -1, (60, 1))
    points[60:80] *= 10 ** draws.uniform(0, 6, (20, 1))
    points = np.clip(np.where(model.integer, np.rint(points), points), model.lower, model.upper)
    values = [(model.objective_value(x), x.tolist()) for x in points if model.violation(x) == 0]
    least = math.inf
    for rounded, x in sorted(pair for pair in values if math.isfinite(pair[0]))[:3]:
        try:
            with mpmath.workdps(60):
                value = exact(model.graph, model.objective_node, x)
                rows = [exact(model.graph, node, x) for node in model.row_nodes.values()]
        except OverflowError:
            continue
        if value is None or None in rows or abs(value - rounded) > 1e-3 * (1 + abs(rounded)):
            continue
        if all(model.row_lower[i] <= row <= model.row_upper[i] for i, row in enumerate(rows)):
            least = min(least, value)
    return least


def check_random_model(seed, size, solver, method, node_limit=300):
    """Return the model and the outcome, or None where a bound is asked for."""
    rng = random.Random(seed)
    model = random_model(rng, size)
    run = Run(Settings(method=method, node_limit=node_limit))
    try:
        if solver == "interval_bb":
            outcome = solve_intervals(detect(model), run)
        else:
            outcome = solve_kbbm(detect(model), run, Options(all_minima=seed % 5 == 0))
    except Mismatch:
        assert np.isinf(model.upper - model.lower).any()
        return model, None
    assert outcome.bound <= least_attained(model, rng, outcome.x)
    if outcome.x is not None:
        for x in [outcome.x, *outcome.other_points]:
            assert model.violation(x) <= 1e-6
            assert model.objective_value(x) <= outcome.objective + 2e-6 * (
                1 + abs(outcome.objective)
            )
    return model, outcome


@pytest.mark.parametrize(
    ("size", "solver", "method", "count"),
    [
        (1, "kbbm_bb", "auto", 80),
        *[(1, "kbbm_bb", method, 12) for method in ("kbbm", "kbb", "alpha_bb")],
        (2, "kbbm_bb", "auto", 15),
        (3, "interval_bb", "auto", 20),
        *[(2, "interval_bb", method, 12) for method in INTERVAL_METHODS],
    ],
)
def test_no_bound_is_above_an_attained_value(size, solver, method, count):
    outcomes = [check_random_model(seed, size, solver, method)[1] for seed in range(count)]
    assert sum(o is not None and o.status is Status.OPTIMAL for o in outcomes) >= count / 4
