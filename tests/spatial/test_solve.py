"""Whole solves, against known optima, enumeration and SCIP."""

import itertools
import math
import pickle

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.util import IncompatibleModelError

from benchmarks.boxqp import random_qp
from benchmarks.pooling_models import bimatrix_game, pooling, water_network
from pyomo_globopt.core.run import Run, Settings
from pyomo_globopt.methods.spatial.mixing import with_path_flows
from pyomo_globopt.methods.spatial.search import SpatialSearch
from pyomo_globopt.search.loop import branch_and_bound
from tests.support import is_optimal, model_file, solve

from .random_models import KINDS, random_model
from .support import FREE, POSITIVE, UNIT, problem_of, small

METHODS = ("auto", "tensor", "mccormick")


def optimum(model, solver="bilinear_relax", **options):
    results = solve(solver, model, **options)
    assert is_optimal(results)
    return results.incumbent_objective


def root_bound(model, **options):
    return solve("bilinear_relax", model, node_limit=1, **options).objective_bound


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("haverly_p", 400),
        ("haverly_pq", 400),
        ("blending_on_off", 2170 / 3),
        ("bimatrix_game", 75 / 14),
    ],
)
def test_model_files(name, value, method):
    assert optimum(model_file(name)["model"], method=method) == pytest.approx(value, rel=2e-6)


# name: (optimum, bounds, objective, rows, integers)
AWKWARD = {
    "hyperbola": (2, [POSITIVE] * 2, lambda x, y: x + y, lambda x, y: [x * y >= 1]),
    "free equation": (2, [FREE] * 2, lambda x, y: x * x + y * y, lambda x, y: [x * y == 1]),
    "free factor": (-1, [FREE, (-1, 2)], lambda x, y: x * x + x * y),
    "huge box": (6, [(-1e9, 1e9)] * 2, lambda x, y: x * x + y * y, lambda x, y: [x * y >= 3]),
    "far centre": (0, [FREE] * 2, lambda x, y: (x - 1e6) ** 2 + (x + y) ** 2),
    "rosenbrock": (0, [FREE] * 2, lambda x, y: 100 * (y - x * x) ** 2 + (1 - x) ** 2),
    "reciprocal": (2, [POSITIVE], lambda x: x + 1 / x),
    "negative denominator": (-1.75, [(1, 2), (-3, -1)], lambda x, y: x / y + x**-2),
    "distance below": (-10, [(0, 9)] * 2, lambda x, y: -1 / ((x - 4) ** 2 + (y - 3) ** 2 + 0.1)),
    "ratio": (
        -20 / 3,
        [(0, 5)] * 2,
        lambda x, y: -x - y,
        lambda x, y: [(3 * x + y) / (x + y) <= 1.5],
    ),
    "products cancel": (
        -0.5,
        [UNIT] * 2,
        lambda x, y: -x,
        lambda x, y: [x * (y + 1) - x * y <= 0.5],
    ),
    "factors of 77": (7, [(2, None)] * 2, lambda x, y: x, lambda x, y: [x * y == 77], (0, 1)),
    "free integers": (
        0.25,
        [FREE] * 2,
        lambda x, y: (x - 2.4) ** 2 + (x + y - 0.3) ** 2,
        lambda x, y: [],
        (0, 1),
    ),
}


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_models(name):
    value, *parts = AWKWARD[name]
    assert optimum(small(*parts)) == pytest.approx(value, rel=2e-6, abs=2e-6)


@pytest.mark.parametrize(
    ("status", "parts"),
    [
        ("unbounded", ([FREE], lambda x: -x * x)),
        ("unbounded", ([FREE] * 2, lambda x, y: (x - y) ** 2 + x)),
        ("unbounded", ([POSITIVE] * 2, lambda x, y: -x * y, lambda x, y: [x == y])),
        (
            "provenInfeasible",
            ([FREE] * 2, lambda x, y: x, lambda x, y: [x * x + y * y <= 1, x + y >= 2]),
        ),
        (
            "provenInfeasible",
            ([UNIT] * 2, lambda x, y: x * x, lambda x, y: [x * (y + 1) - x * y - x >= 1]),
        ),
        # The relaxation is unbounded, but there is no point to start the ray from.
        (
            "provenInfeasible",
            (
                [UNIT, UNIT, FREE],
                lambda x, y, z: x * x + z,
                lambda x, y, z: [x * y >= 0.3, x + y <= 1],
            ),
        ),
    ],
)
def test_models_without_an_optimum(status, parts):
    assert solve("bilinear_relax", small(*parts)).termination_condition.name == status


def test_a_bound_that_cannot_be_derived_is_named():
    model = small([FREE] * 2, lambda x, y: -x, lambda x, y: [y >= x * x, y >= x])
    with pytest.raises(IncompatibleModelError, match=r"x\[0\] needs a finite upper bound"):
        solve("bilinear_relax", model)


def test_a_free_convex_qp_ends_at_the_root_with_its_point_and_duals():
    rng = np.random.default_rng(0)
    data, targets = rng.normal(size=(40, 12)), rng.normal(size=40)
    model = small(
        [FREE] * 12,
        lambda *x: sum((row @ np.array(x) - t) ** 2 for row, t in zip(data, targets, strict=True)),
        lambda *x: [sum(x) == 3],
    )
    results = solve("bilinear_relax", model)
    system = np.block([[2 * data.T @ data, -np.ones((12, 1))], [np.ones(12), 0]])
    *point, dual = np.linalg.solve(system, np.append(2 * data.T @ targets, 3))
    assert is_optimal(results)
    assert results.extra_info.nodes == 1
    assert [x.value for x in model.x.values()] == pytest.approx(point, abs=1e-7)
    assert results.solution_loader.get_duals()[model.rows[1]] == pytest.approx(dual, rel=1e-6)


@pytest.mark.parametrize("rows", [0, 2])
@pytest.mark.parametrize("seed", range(3))
def test_integer_qps_match_enumeration(seed, rows):
    model = random_qp(seed, 5, 1.0, rows)
    for x in model.x.values():
        x.domain, x.bounds = pyo.Integers, (-1, 2)
    read = problem_of(model).model
    points = map(np.array, itertools.product([-1.0, 0.0, 1.0, 2.0], repeat=5))
    least = min(read.objective_value(x) for x in points if not read.violation(x))
    assert optimum(model) == pytest.approx(least)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(6))
def test_random_models_agree_with_scip(seed, kind):
    pytest.importorskip("pyscipopt")
    ours = solve("bilinear_relax", random_model(seed, kind), method=METHODS[seed % 3])
    theirs = solve("scip_direct", random_model(seed, kind), rel_gap=1e-6, time_limit=1)
    if theirs.termination_condition.name == "provenInfeasible":
        assert ours.termination_condition.name == "provenInfeasible"
    elif theirs.incumbent_objective is None:
        pytest.skip("SCIP found no point")
    else:  # with free variables SCIP may stop short of a proof
        low, high = sorted([theirs.incumbent_objective, theirs.objective_bound])
        value = ours.incumbent_objective
        assert is_optimal(ours)
        assert min(max(value, low), high) == pytest.approx(value, 2e-5, 2e-5)


def nearly_convex():
    model = random_qp(1, 6, 1.0, 1)
    model.value.expr += sum(45 * x * (x - 1) for x in model.x.values())
    return model


@pytest.mark.parametrize(
    "build",
    [
        *(lambda seed=seed: pooling(seed) for seed in (1, 3, 4, 7)),
        lambda: water_network(0, 3),
        lambda: bimatrix_game(0, 4),
        lambda: random_qp(0, 15, 0.8),
        nearly_convex,
    ],
)
def test_families_agree_with_scip(build):
    pytest.importorskip("pyscipopt")
    theirs = optimum(build(), "scip_direct", rel_gap=1e-6)
    assert optimum(build()) == pytest.approx(theirs, rel=1e-5)


def test_the_forms_of_pooling_agree_even_without_bounds_on_concentrations():
    unbounded = pooling(1)
    for level in unbounded.level.values():
        level.bounds = FREE
    assert optimum(unbounded) == pytest.approx(optimum(pooling(1, form="pq")), rel=2e-6)


def test_path_flows_hold_however_a_mixer_is_written():
    """Weighted flows, a variable for the total, and the concentration times the inlets."""

    def rows(a, b, total, x, y, p):
        mixer = [
            2 * a + 3 * b == 4 * total,
            total == x + 2 * y,
            p * (2 * a + 3 * b) == 6 * a + 3 * b,
        ]
        return [*mixer, x <= 100, y <= 50, p * x <= 2.5 * x, p * y <= 1.5 * y]

    def build():
        bounds = [POSITIVE] * 5 + [(0, 5)]
        return small(bounds, lambda a, b, total, x, y, p: 3 * a + 12 * b - 9 * x - 29 * y, rows)

    steps = solve("bilinear_relax", build(), trace=True).extra_info.trace.of_kind("lifting")
    assert "x[0] to x[3]" in str(steps[0])
    assert optimum(build()) == pytest.approx(optimum(build(), method="mccormick"), rel=2e-6)


def test_a_square_is_not_taken_for_a_mixer_of_another_variable():
    def rows(t, p, a, b, x, y):
        return [t == a + b, t == x + y, p * p == 3 * a + b, p * x <= 9, p * y >= 1]

    problem = problem_of(small([(0, 5)] * 6, lambda t, p, a, b, x, y: t, rows))
    assert not with_path_flows(problem).paths


def test_each_method_has_a_better_root_bound_than_the_last():
    def shares():
        return pooling(0, form="q")

    assert root_bound(shares(), method="tensor") < root_bound(shares(), method="mccormick") - 1
    assert root_bound(pooling(0)) < root_bound(pooling(0), method="tensor") - 1


def test_limits_leave_a_valid_bound_and_runs_repeat():
    first, again = (solve("bilinear_relax", pooling(0), node_limit=3) for _ in range(2))
    assert not is_optimal(first)
    assert first.incumbent_objective - 1e-3 <= optimum(pooling(0)) < first.objective_bound
    assert first.objective_bound == again.objective_bound
    assert solve("bilinear_relax", pooling(0), time_limit=0).objective_bound == math.inf


def test_a_copy_made_mid_search_solves_any_box():
    problem = problem_of(pooling(3, 3, 2, 2, 1))
    search = SpatialSearch(problem, problem, "mccormick")
    root = np.concatenate([problem.lower, problem.upper])[None]
    branch_and_bound(search, root, Run(Settings(node_limit=2)))
    result = branch_and_bound(pickle.loads(pickle.dumps(search)), root, Run())
    assert -result.incumbent.value == pytest.approx(optimum(pooling(3, 3, 2, 2, 1)), rel=2e-6)


def test_the_trace_speaks_in_the_models_names_and_sense():
    results = solve("bilinear_relax", model_file("haverly_p")["model"], trace=True)
    text = str(results.extra_info.trace)
    for words in ("pool[X]*sulphur", "The LP's bound is 500", "finds the value 400"):
        assert words in text
