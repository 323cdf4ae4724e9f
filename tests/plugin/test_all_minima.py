import math

import pyomo.environ as pyo
import pytest

import pyomo_globopt  # noqa: F401 (registers the solvers)

MINIMA = pytest.approx([1.5 * math.pi, 3.5 * math.pi, 5.5 * math.pi], abs=1e-5)


def waves():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(0, 25))
    model.most = pyo.Constraint(expr=model.x <= 20)
    model.f = pyo.Objective(expr=pyo.sin(model.x))
    model.slack = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return model


def selected(model):
    points = []
    for number in range(len(model.solutions)):
        model.solutions.select(number)
        assert model.slack[model.most] == pytest.approx(20 - model.x.value)
        points.append(model.x.value)
    return points


def test_every_minimum_is_kept_in_the_model_until_the_next_solve():
    model, solver = waves(), pyo.SolverFactory("kbbm_bb")
    results = solver.solve(model, all_minima=True)
    loaded = model.x.value
    model.solutions.store_to(results)
    assert sorted(solution.variable["x"]["Value"] for solution in results.solution) == MINIMA
    assert selected(model)[0] == loaded
    assert sorted(selected(model)) == MINIMA
    assert sorted(selected(model.clone())) == MINIMA
    solver.solve(model)
    assert len(model.solutions) == 1


def test_they_can_be_loaded_later():
    model = waves()
    results = pyo.SolverFactory("kbbm_bb").solve(model, all_minima=True, load_solutions=False)
    model.solutions.load_from(results)
    assert sorted(selected(model)) == MINIMA
