import contextlib
import math

import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.util import IncompatibleModelError

from benchmarks.boxqp import random_qp
from pyomo_globopt import explain
from pyomo_globopt.core.errors import Mismatch
from pyomo_globopt.curvature import concavity
from pyomo_globopt.plugin.solvers.kbbm_bb import KbbmBB
from tests import gallery
from tests.support import is_optimal, solve


@pytest.mark.parametrize(
    ("build", "expected"),
    [
        (gallery.transport, "al_pt4c"),
        (gallery.univariate, "kbbm_bb"),
        (gallery.camel, "interval_bb"),
        (gallery.concave, "concave_bb"),
        (gallery.disjoint, "bilinear_relax"),
        (gallery.product_row, "bilinear_relax"),
        (gallery.entropy, "karmarkar"),
        (gallery.linear, "highs"),
        (gallery.integer, "highs"),
    ],
)
def test_it_runs_the_solver_that_explain_names_and_agrees_with_scip(build, expected):
    model = build()
    explanation = explain(model)
    assert explanation.solver == expected
    assert f"globopt picks {expected}" in explanation
    assert all(variable.value is None for variable in model.component_data_objects(pyo.Var))
    results = solve("globopt", model)
    assert is_optimal(results)
    assert (results.extra_info.algorithm == "highs") == (expected == "highs")
    assert expected == "highs" or f"Solver: {expected}" in results.solver_log
    reference = solve("scip_direct", build()).incumbent_objective
    assert results.incumbent_objective == pytest.approx(reference, abs=1e-5)


def test_explain_gives_sizes_and_the_component_that_rules_each_solver_out():
    solvers = explain(gallery.product_row("<b>&")).solvers
    assert solvers["bilinear_relax"].fits
    for name in ("al_pt4c", "concave_bb", "karmarkar", "simplex_bb"):
        assert not solvers[name].fits
        assert "area" in solvers[name].detail
    assert "3 x 3" in explain(gallery.transport()).structure


def test_a_refusal_names_the_component_and_the_solver_that_fits():
    with pytest.raises(IncompatibleModelError, match=r"area.*solver that fits is bilinear_relax"):
        solve("al_pt4c", gallery.product_row())
    with pytest.raises(IncompatibleModelError, match=r"cos\(x\).*solver that fits is spatial_bb"):
        solve("bilinear_relax", gallery.general())


def test_the_next_solver_takes_over_when_one_gives_up(monkeypatch):
    def give_up(*_):
        raise Mismatch("it is tired")

    monkeypatch.setattr(KbbmBB, "optimize", give_up)
    results = solve("globopt", gallery.univariate())
    assert "Solver: interval_bb" in results.solver_log
    assert results.incumbent_objective == pytest.approx(-1.899599, abs=1e-6)


def test_a_refusal_by_one_method_points_to_auto():
    with pytest.raises(IncompatibleModelError, match='Try method="auto"'):
        solve("bilinear_relax", gallery.product_row(), method="penalty")


@pytest.mark.parametrize("name", ["globopt", "bilinear_relax"])
def test_an_unbounded_model_with_huge_lifted_rows_is_never_optimal(name):
    model = pyo.ConcreteModel()
    model.x = x = pyo.Var(bounds=(-3, None))
    model.y = y = pyo.Var(bounds=(0, 0))
    model.f = pyo.Objective(expr=-5 * y * x * x - 4 * x**2 - 3 * x + x / (1 + x**2))
    with contextlib.suppress(IncompatibleModelError):
        assert solve(name, model, node_limit=200).objective_bound == -math.inf


@pytest.mark.parametrize(
    ("build", "name"),
    [
        (gallery.transport, "al_pt4c"),
        (gallery.univariate, "kbbm_bb"),
        (gallery.camel, "interval_bb"),
        (gallery.concave, "concave_bb"),
        (gallery.disjoint, "bilinear_relax"),
        (gallery.product_row, "bilinear_relax"),
        (gallery.entropy, "karmarkar"),
        (gallery.linear, "karmarkar"),
        (gallery.integer, "simplex_bb"),
    ],
)
def test_rows_that_say_nothing_change_nothing(build, name):
    model = build()
    expected = solve(name, model).incumbent_objective
    x = next(model.component_data_objects(pyo.Var))
    model.endless = pyo.Param(initialize=math.inf, mutable=True)
    model.idle = pyo.ConstraintList()
    for row in (0 * x <= 5, 0 * x == 0, 2 * x <= model.endless):
        model.idle.add(row)
    results = solve(name, model, fallback=False, node_limit=5000)
    assert is_optimal(results)
    assert results.incumbent_objective == pytest.approx(expected, abs=1e-5)


def test_a_large_indefinite_quadratic_is_refuted_without_the_composition_rules(monkeypatch):
    monkeypatch.setattr(concavity, "shape", lambda *_: pytest.fail("the slow rules were tried"))
    with pytest.raises(IncompatibleModelError, match="cannot be proved"):
        solve("concave_bb", random_qp(0, 20, 1.0))
