"""Models with any function in any row: the relaxation is valid, and the verdicts are right."""

import math
import random

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy import sparse
from scipy.optimize import least_squares

from benchmarks.boxqp import random_qp
from pyomo_globopt.core.model import Model
from pyomo_globopt.core.names import Names
from pyomo_globopt.core.run import Run, Settings
from pyomo_globopt.methods.spatial.detect import detect
from pyomo_globopt.methods.spatial.solve import solve as solve_lifted
from pyomo_globopt.reading.reader import read
from tests.intervals.expressions import random_graph
from tests.support import is_optimal, solve

from .support import FREE, POSITIVE, UNIT, small

SEARCH = {"method": "branch_and_bound"}


def random_problem(seed):
    """Return a model of two random expressions, and the least value among some of its points."""
    rng, size = random.Random(seed), 3
    graph, objective = random_graph(rng, size, rng.randint(4, 10))
    row = rng.choice([node for node in range(len(graph.nodes)) if graph.columns(node)])
    lower = np.array([rng.choice([-2.0, 0.0, 0.5]) for _ in range(size)])
    upper = lower + [rng.choice([1.0, 3.0]) for _ in range(size)]
    shares = np.array(
        [[rng.choice([0, 1, rng.random(), rng.random()]) for _ in lower] for _ in range(150)]
    )
    values = np.array(
        [graph.evaluate([objective, row], x) for x in lower + shares * (upper - lower)]
    )
    values = values[(np.abs(values) < 1e6).all(axis=1)]
    if len(values) < 10:
        return None
    side = np.median(values[:, 1]) + 1e-6
    names, sides = Names(list("xyz"), ["row"]), (np.array([-math.inf]), np.array([side]))
    box = lower, upper, np.zeros(size, bool)
    model = Model(
        np.zeros(size),
        0.0,
        sparse.csr_array((1, size)),
        *sides,
        *box,
        names,
        False,
        graph,
        objective,
        {0: row},
    )
    return model, values[values[:, 1] < side, 0].min()


@pytest.mark.parametrize("seeds", range(8))
def test_no_bound_on_random_expressions_passes_a_feasible_point(seeds):
    finite = 0
    for seed in range(10 * seeds, 10 * seeds + 10):
        if (found := random_problem(seed)) is not None:
            model, least = found
            outcome = solve_lifted(detect(model, any_function=True), Run(Settings(node_limit=15)))
            assert outcome.bound <= least + 1e-9 * (1 + abs(least)), seed
            finite += outcome.bound > -math.inf
    assert finite >= 4


@pytest.mark.parametrize(
    ("objective", "curves", "products"),
    [
        (lambda x, y, z: x**0.7 / (1 - x / 25), 1, 0),
        (lambda x, y, z: x * (1 + pyo.log(x)) + x**2 - pyo.exp(x), 1, 0),
        (lambda x, y, z: y * pyo.exp(x) - 2 * pyo.sin(x) * y, 1, 1),
        (lambda x, y, z: sum(v * pyo.log(v / (x + y + z)) for v in (x, y, z)), 4, 0),
        (lambda x, y, z: (x + y) / (1 + 2 * x + 2 * y), 1, 0),
    ],
)
def test_what_depends_on_one_column_is_one_curve(objective, curves, products):
    problem = detect(read(small([(1, 2)] * 3, objective)).model, any_function=True)
    assert (len(problem.curves), len(problem.left)) == (curves, products)


@pytest.mark.parametrize("solver", ["globopt", "spatial_bb"])
def test_the_can_of_least_area_needs_no_bounds(solver):
    can = small([POSITIVE] * 2, lambda r, h: r**2 + r * h, lambda r, h: [r**2 * h == 54])
    results = solve(solver, can, time_limit=30)
    assert is_optimal(results)
    assert [v.value for v in can.x.values()] == pytest.approx([3, 6], rel=1e-4)


@pytest.mark.parametrize(
    ("bounds", "objective", "rows", "optimum"),
    [
        (
            [FREE] * 2,
            lambda x, y: x + y,
            lambda x, y: [pyo.exp(-x) + pyo.exp(-y) <= 1],
            2 * math.log(2),
        ),
        ([(0, 9)] * 2, lambda x, y: -(x**0.25) * y**0.75, lambda x, y: [x + y <= 4], -(3**0.75)),
        (
            [(-5, 5)] * 2,
            lambda x, y: pyo.sqrt((x - 3) ** 2 + (y - 4) ** 2),
            lambda x, y: [x * x + y * y <= 1],
            4,
        ),
        ([(0.1, 9)] * 2, lambda x, y: x + 4 * y, lambda x, y: [x**-0.5 / y**0.5 <= 1], 4),
    ],
)
def test_a_convex_model_needs_no_branching(bounds, objective, rows, optimum):
    results = solve("spatial_bb", small(bounds, objective, rows), **SEARCH)
    assert is_optimal(results) and results.extra_info.nodes == 1
    assert results.incumbent_objective == pytest.approx(optimum, abs=1e-5)


@pytest.mark.parametrize(
    ("objective", "optimum"),
    [
        (lambda x, y: pyo.Expr_if(x >= y, pyo.sqrt(x - y) - x, 2 - x * y), -1),
        (lambda x, y: -(x**y) + x / 2, -1),
        (lambda x, y: abs(x * y - 0.25) + (x - 0.5) ** 2, 0),
        (lambda x, y: pyo.floor(3 * x * y) - 2.5 * x * y + x / 9, -2.5 / 3 + 1 / 27),
    ],
)
def test_kinks_jumps_and_variable_powers(objective, optimum):
    results = solve(
        "spatial_bb", small([UNIT] * 2, objective), abs_gap=0.02, node_limit=5000, **SEARCH
    )
    assert results.objective_bound <= optimum + 1e-9
    assert results.objective_bound >= optimum - 0.03


@pytest.mark.parametrize("solver", ["globopt", "spatial_bb"])
@pytest.mark.parametrize("cap", [lambda t, u: t**2, lambda t, u: 4 * t * u])
def test_a_cone_needs_no_branching(solver, cap):
    model = small(
        [(-9, 9)] * 2 + [(0, 90)] * 2,
        lambda x, y, t, u: t + u,
        lambda x, y, t, u: [(x - 3) ** 2 + (y - 4) ** 2 <= cap(t, u), x + y <= 0],
    )
    results = solve(solver, model, **(SEARCH if solver == "spatial_bb" else {}))
    assert is_optimal(results) and results.extra_info.nodes <= 1
    assert results.incumbent_objective == pytest.approx(7 / math.sqrt(2), abs=1e-5)


def test_a_missing_bound_leaves_the_best_point_unproved():
    times, seen = np.array([1, 2, 3, 5, 8.0]), np.array([0.9, 0.8, 0.2, -1.0, 1.0])
    model = small(
        [FREE] * 2,
        lambda a, b: sum((a * pyo.sin(b * t) - y) ** 2 for t, y in zip(times, seen, strict=True)),
    )
    model.x[0].value = model.x[1].value = 1.0
    results = solve("spatial_bb", model, time_limit=60)
    assert results.extra_info.status == "unproved"
    assert results.termination_condition.name == "iterationLimit"
    assert "x[" in results.extra_info.message
    fit = least_squares(lambda p: p[0] * np.sin(p[1] * times) - seen, [1.0, 1.0])
    assert results.objective_bound <= results.incumbent_objective <= 2 * fit.cost + 1e-8


def test_globopt_refuses_no_quadratic_for_a_missing_bound():
    model = small([FREE] * 2, lambda x, y: -x, lambda x, y: [y >= x * x, y >= x])
    results = solve("globopt", model)
    assert results.extra_info.status == "unproved"
    assert "x[0] needs a finite upper bound" in results.extra_info.message
    assert results.incumbent_objective < -100


def test_a_tiny_factor_with_a_huge_weight_is_not_lost():
    rate = small(
        [(300, 400), (0, 9)],
        lambda t, v: t / 50 + v,
        lambda t, v: [v * 1e13 * pyo.exp(-11000 / t) >= 1 + pyo.sin(v) / 2],
    )
    t = np.linspace(300, 400, 2001)[:, None]
    v = np.linspace(0, 9, 4001)
    on_grid = np.where(v * 1e13 * np.exp(-11000 / t) >= 1 + np.sin(v) / 2, t / 50 + v, np.inf).min()
    results = solve("spatial_bb", rate, node_limit=200)
    assert is_optimal(results)
    assert on_grid - 5e-3 <= results.incumbent_objective <= on_grid


@pytest.mark.parametrize(
    ("bounds", "objective", "rows", "status"),
    [
        (
            [POSITIVE] * 2,
            lambda x, y: pyo.sin(y) - x,
            lambda x, y: [pyo.exp(y) <= x + 3],
            "unbounded",
        ),
        ([FREE] * 2, lambda x, y: x, lambda x, y: [pyo.exp(x) + pyo.cos(y) <= -1.5], "infeasible"),
        ([(-3, -1)] * 2, lambda x, y: x * y, lambda x, y: [pyo.log(x + y) <= 9], "infeasible"),
    ],
)
def test_other_verdicts(bounds, objective, rows, status):
    assert solve("spatial_bb", small(bounds, objective, rows), **SEARCH).extra_info.status == status


def test_the_nodes_of_independent_parts_add_up():
    def copies(count):
        def pairs(x):
            return list(zip(x[::2], x[1::2], strict=True))

        return small(
            [(0, 6)] * 2 * count,
            lambda *x: 7 + sum(pyo.sin(u * v) + u / 5 for u, v in pairs(x)),
            lambda *x: [u + pyo.cos(v) * u >= 2 for u, v in pairs(x)],
        )

    one, many = (solve("spatial_bb", copies(count), abs_gap=count * 1e-4) for count in (1, 6))
    assert is_optimal(one) and is_optimal(many)
    assert many.incumbent_objective - 7 == pytest.approx(
        6 * (one.incumbent_objective - 7), abs=1e-3
    )
    assert many.extra_info.nodes <= 15 * one.extra_info.nodes


@pytest.mark.parametrize("seed", range(4))
def test_the_semidefinite_bound_agrees_with_the_lp_search(seed):
    def model():
        dense = random_qp(seed, 14, 0.9)
        if seed % 2:
            dense.budget = pyo.Constraint(expr=sum(dense.x.values()) <= 5)
        for x in dense.x.values() if seed >= 2 else ():
            x.domain = pyo.Binary
        return dense

    ours, by_lps = (
        solve("bilinear_relax", model()),
        solve("bilinear_relax", model(), method="tensor"),
    )
    assert ours.extra_info.algorithm == "semidefinite"
    assert is_optimal(ours) and is_optimal(by_lps)
    assert ours.incumbent_objective == pytest.approx(by_lps.incumbent_objective, rel=2e-6)
