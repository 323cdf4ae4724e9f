"""An objective variable must change nothing: not the structure, the optimum or the duals."""

import itertools

import numpy as np
import pyomo.environ as pyo
import pytest

from tests.support import is_optimal, solve


def with_objective_variable(model, body, weight, sense, equality, bounds):
    model.z = pyo.Var(bounds=bounds)
    left, right = weight * model.z, weight * body
    if equality:
        model.defines = pyo.Constraint(expr=left == right)
    else:
        model.defines = pyo.Constraint(expr=left >= right if weight * sense > 0 else left <= right)
    model.goal = pyo.Objective(expr=2 * model.z + 1, sense=sense)
    return model


def transport():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(2), range(3), bounds=(0, None))
    model.supply = pyo.Constraint(range(2), rule=lambda m, i: sum(m.x[i, :]) <= 8 + i)
    model.demand = pyo.Constraint(range(3), rule=lambda m, j: sum(m.x[:, j]) == 3 + 1.5 * j)
    return model, sum((1 + (i + 2) * j**2 + i / 2) * x for (i, j), x in model.x.items())


CASES = list(
    itertools.product(
        [1, -0.3],
        [pyo.minimize, pyo.maximize],
        [True, False],
        [(None, None), (0, 1000), (80, 85), (None, 10), (500, None)],
    )
)


@pytest.mark.parametrize(("weight", "sense", "equality", "bounds"), CASES)
def test_transport_with_an_objective_variable_agrees_with_highs(weight, sense, equality, bounds):
    model = with_objective_variable(*transport(), weight, sense, equality, bounds)
    stock, ours = solve("highs", model), solve("al_pt4c", model)
    assert is_optimal(ours) == is_optimal(stock)
    if is_optimal(stock):
        assert ours.incumbent_objective == pytest.approx(stock.incumbent_objective)
        for get in ("get_duals", "get_reduced_costs"):
            expected, found = (getattr(r.solution_loader, get)() for r in (stock, ours))
            assert [found[key] for key in expected] == pytest.approx(
                list(expected.values()), abs=1e-7
            )
    else:
        assert ours.extra_info.status == "infeasible"
    if bounds in [(None, None), (0, 1000)]:
        assert ours.extra_info.algorithm != "highs"


@pytest.mark.parametrize("equality", [True, False])
@pytest.mark.parametrize(("least", "expected"), [(None, -1), (-5, -1), (-0.5, -0.5)])
def test_a_function_on_a_box_behind_an_objective_variable(equality, least, expected):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(0, 6))
    with_objective_variable(model, pyo.sin(model.x), 3, pyo.minimize, equality, (least, None))
    assert is_optimal(solve("kbbm_bb", model))
    assert model.z.value == pytest.approx(expected, abs=1e-5)


def test_a_chain_of_definitions_is_followed():
    model = pyo.ConcreteModel()
    model.x, model.a, model.b = pyo.Var(bounds=(0, 6)), pyo.Var(), pyo.Var()
    model.first = pyo.Constraint(expr=model.a == pyo.cos(model.x))
    model.second = pyo.Constraint(expr=model.b >= pyo.sin(model.x))
    with_objective_variable(model, model.a + model.b, 1, pyo.minimize, True, (None, None))
    assert is_optimal(solve("kbbm_bb", model))
    assert (model.z.value, model.b.value) == pytest.approx((-np.sqrt(2), -np.sqrt(0.5)), abs=1e-5)


@pytest.mark.parametrize("name", ["globopt", "kbbm_bb", "interval_bb"])
def test_the_only_variable_is_not_substituted_away(name):
    model = pyo.ConcreteModel()
    model.x = pyo.Var()
    model.row = pyo.Constraint(expr=4 * model.x <= -1)
    model.goal = pyo.Objective(expr=-3 * model.x)
    assert solve(name, model).incumbent_objective == pytest.approx(0.75)
