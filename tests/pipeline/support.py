"""Tiny models in one line."""

import pyomo.environ as pyo
import pytest

from tests.support import solve

FREE, POSITIVE, BINARY = (None, None), (0, None), (0, 1, "whole")


def variables(**bounds):
    """Return a model and its variables. A third entry in the bounds makes one an integer."""
    model = pyo.ConcreteModel()
    for name, (lower, upper, *whole) in bounds.items():
        domain = pyo.Integers if whole else pyo.Reals
        model.add_component(name, pyo.Var(bounds=(lower, upper), domain=domain))
    return model, *model.component_objects(pyo.Var)


def stated(model, objective, *rows, sense=pyo.minimize):
    model.goal = pyo.Objective(expr=objective, sense=sense)
    model.rows = pyo.Constraint(range(len(rows)), rule=lambda _, i: rows[i])
    return model


def proved(model, optimum, solver="globopt", **options):
    """Solve, and check that the status, the value and the loaded point all say `optimum`."""
    results = solve(solver, model, **options)
    assert results.extra_info.status == "optimal", results.extra_info.message
    for figure in (results.incumbent_objective, results.objective_bound, model.goal()):
        assert figure == pytest.approx(optimum, rel=1e-5, abs=1e-6 * (not optimum))
    return results
