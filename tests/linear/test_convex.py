"""karmarkar on a convex objective, against optima known in closed form."""

import math

import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.util import IncompatibleModelError
from pyomo.environ import exp, log, sqrt

from tests.support import is_optimal, model_file, solve

FREE, POSITIVE = (None, None), (0, None)


def build(bounds, objective, *rows, sense=pyo.minimize):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=bounds), pyo.Var(bounds=bounds)
    m.f = pyo.Objective(expr=objective(m.x, m.y), sense=sense)
    m.rows = pyo.Constraint(range(len(rows)), rule=lambda _, i: rows[i](m.x, m.y))
    return m


CASES = {
    "quadratic": (0.5, POSITIVE, lambda x, y: (x - 1) ** 2 + (y - 2) ** 2, lambda x, y: x + y <= 2),
    "free and flat": (2 - 2 * math.log(2), FREE, lambda x, y: exp(x) - 2 * x + (y - 1) ** 4),
    "log-sum-exp": (
        1 + math.log(2),
        FREE,
        lambda x, y: log(exp(x) + exp(y)),
        lambda x, y: x + y == 2,
    ),
    "domain of its own": (3 * math.log(3), FREE, lambda x, y: -log(x) - log(y) - log(1 - x - y)),
    "reciprocals": (9, POSITIVE, lambda x, y: 1 / x + 4 / y, lambda x, y: x + y <= 1),
    "overflow at the centre": (10 - 10 * math.log(10), (0, 5000), lambda x, y: exp(x) - 10 * x + y),
    "far away": (0, FREE, lambda x, y: (x - 1e6) ** 2 + (y + 3e4) ** 2),
    "level along a line": (
        2,
        FREE,
        lambda x, y: exp(0.3 * x - 0.7 * y) + exp(0.7 * y - 0.3 * x),
    ),
    "kink of a norm": (0, FREE, lambda x, y: sqrt(x**2 + y**2) + 0.1 * x),
    "convex only on the rows": (
        -2,
        FREE,
        lambda x, y: (x - y) ** 3 - 3 * (x - y),
        lambda x, y: x >= y,
    ),
    "no inside": (
        math.e + 1,
        POSITIVE,
        lambda x, y: exp(x) + exp(y),
        lambda x, y: x + y <= 1,
        lambda x, y: x - y >= 1,
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_known_optima(name):
    optimum, *parts = CASES[name]
    results = solve("karmarkar", build(*parts))
    assert is_optimal(results)
    assert results.incumbent_objective == pytest.approx(optimum, abs=1e-6)
    assert results.objective_bound <= optimum + 1e-12


def test_a_concave_maximum_with_its_dual():
    model = build(POSITIVE, lambda x, y: log(x) + 2 * log(y), lambda x, y: x + y <= 6, sense=-1)
    results = solve("karmarkar", model)
    assert [model.x.value, model.y.value] == pytest.approx([2, 4])
    assert results.objective_bound >= math.log(32)
    assert results.solution_loader.get_duals()[model.rows[0]] == pytest.approx(0.5)


@pytest.mark.parametrize("options", [{}, {"step": 0.25}, {"known_optimum": -1.6135811}])
def test_the_loaded_die(options):
    model = model_file("loaded_die")["model"]
    results = solve("karmarkar", model, trace=True, **options)
    assert is_optimal(results)
    assert not results.extra_info.message
    ratios = [model.p[k + 1].value / model.p[k].value for k in range(1, 6)]
    assert ratios == pytest.approx([1.449254] * 5, rel=1e-5)
    assert results.extra_info.trace.of_kind("iteration")


def test_infeasible_and_unbounded():
    rows = lambda x, y: x + y <= 1, lambda x, y: x + y >= 2
    assert (
        solve("karmarkar", build(FREE, lambda x, y: exp(x), *rows)).extra_info.status
        == "infeasible"
    )
    falling = build(POSITIVE, lambda x, y: exp(-x) - y, lambda x, y: x >= y)
    assert solve("karmarkar", falling).extra_info.status == "unbounded"


def test_a_slow_fall_without_end_is_not_called_optimal():
    results = solve("karmarkar", build(POSITIVE, lambda x, y: y - log(x)))
    assert results.extra_info.status == "precision_limit"
    assert results.objective_bound == -math.inf


@pytest.mark.parametrize(
    ("objective", "reason"),
    [
        (lambda x, y: x**3 + y, "cannot be proved convex"),
        (lambda x, y: abs(x) + y, "differentiable"),
    ],
)
def test_other_objectives_are_refused(objective, reason):
    with pytest.raises(IncompatibleModelError, match=reason):
        solve("karmarkar", build((-1, 1), objective))
