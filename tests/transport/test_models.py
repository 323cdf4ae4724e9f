"""Pyomo models, as people write them."""

import itertools

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.util import IncompatibleModelError

from tests.support import ROOT, is_optimal, model_file, solve

both_methods = pytest.mark.parametrize("method", ["primal", "dual"])
COSTS = {
    ("Rouen", "Paris"): 2,
    ("Rouen", "Lyon"): 7,
    ("Rouen", "Nice"): 9,
    ("Metz", "Paris"): 4,
    ("Metz", "Lyon"): 5,
    ("Metz", "Nice"): 8,
}


def classroom(supply=(45, 55), demand=(35, 40, 25), exact=True, missing=(), **domain):
    m = pyo.ConcreteModel()
    routes = [route for route in COSTS if route not in missing]
    m.x = pyo.Var(routes, **(domain or {"within": pyo.NonNegativeReals}))
    m.cost = pyo.Objective(expr=sum(COSTS[route] * m.x[route] for route in routes))
    m.supply, m.demand = pyo.Constraint(pyo.Any), pyo.Constraint(pyo.Any)
    for plant, amount in zip(["Rouen", "Metz"], supply, strict=True):
        if amount:
            m.supply[plant] = (amount if exact else None, sum(m.x[plant, :]), amount)
    for city, amount in zip(["Paris", "Lyon", "Nice"], demand, strict=True):
        m.demand[city] = (amount, sum(m.x[:, city]), amount if exact else None)
    return m


def scattered(shape, count, seed=0, shuffle=True, within=pyo.NonNegativeReals):
    """A flat variable over random routes, with all rows in one list."""
    random = np.random.default_rng(seed)
    places = random.choice(np.prod(shape), count, replace=False)
    routes = np.array(np.unravel_index(places, shape))
    flow = random.integers(1, 9, count)
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(count), within=within)
    m.cost = pyo.Objective(expr=sum(int(random.integers(1, 50)) * x for x in m.x.values()))
    rows = [np.flatnonzero(axis == value) for axis in routes for value in np.unique(axis)]
    m.rows = pyo.ConstraintList()
    for i in random.permutation(len(rows)) if shuffle else range(len(rows)):
        m.rows.add(sum(m.x[j] for j in rows[i].tolist()) == int(flow[rows[i]].sum()))
    return m


def assert_as_highs(m, method="auto"):
    expected = solve("highs", m.clone()).incumbent_objective
    results = solve("al_pt4c", m, method=method, fallback=False)
    assert is_optimal(results) and results.incumbent_objective == pytest.approx(expected)
    return results


def reason(m, method="auto"):
    info = solve("al_pt4c", m, method=method, fallback=False).extra_info
    assert info.status == "infeasible"
    return info.message


@pytest.mark.parametrize("method", ["auto", "primal", "dual"])
@pytest.mark.parametrize(
    ("name", "optimum"), [("thesis", 50), ("distribution", 44527.1), ("abstract", 415)]
)
def test_the_model_files(name, optimum, method):
    m = model_file(f"transport_{name}")["model"]
    if name == "abstract":
        m = m.create_instance(str(ROOT / "models" / "transport_abstract.dat"))
    results = assert_as_highs(m, method)
    assert pyo.value(m.cost) == pytest.approx(optimum)
    assert results.extra_info.algorithm == ("primal" if method == "primal" else "dual")


@pytest.mark.parametrize("shuffle", [False, True])
@pytest.mark.parametrize(
    ("shape", "count"),
    [
        ((40, 50), 130),
        ((30, 30, 30), 70),
        ((60, 60, 60), 300),
        ((20, 20, 9, 9), 150),
        ((3,) * 6, 40),
    ],
)
def test_axes_are_found_among_sparse_routes(shape, count, shuffle):
    results = assert_as_highs(scattered(shape, count, shuffle=shuffle))
    assert f"transport with {len(shape)} indices" in results.solver_log


def test_independent_problems_with_different_numbers_of_indices():
    m = pyo.ConcreteModel()
    m.north, m.south = scattered((6, 7), 40), scattered((2, 2, 3), 12)
    m.north.cost.deactivate()
    m.south.cost.deactivate()
    m.cost = pyo.Objective(expr=m.north.cost.expr + m.south.cost.expr)
    assert_as_highs(m)


def test_one_origin():
    m = classroom(missing=[route for route in COSTS if route[0] == "Metz"], supply=(100, 0))
    assert "transport with 2 indices (1 x 3)" in assert_as_highs(m).solver_log


def test_a_limit_on_one_mode_of_three_is_an_index():
    m = model_file("transport_distribution")["model"]
    m.fleet["road"].deactivate()
    m.fleet["rail"].deactivate()
    assert "4 indices" in assert_as_highs(m).solver_log


@both_methods
@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_duals_and_reduced_costs_are_those_of_the_rows_as_written(method, sense):
    m = classroom(supply=(60, 57), exact=False)
    m.cost.set_value(sense * m.cost.expr)
    m.cost.sense = sense
    m.supply["Metz"] = -2 * sum(m.x["Metz", :]) >= -2 * 57
    m.cap = pyo.Constraint(expr=-0.5 * m.x["Metz", "Lyon"] >= -0.5 * 36)
    m.least = pyo.Constraint(expr=4 * m.x["Metz", "Paris"] >= 4 * 3)
    m.spare = pyo.Constraint(expr=sum(m.x[:, "Nice"]) <= 90)
    m.everything = pyo.Constraint(expr=sum(m.x.values()) <= 500)
    expected = solve("highs", m).solution_loader
    found = assert_as_highs(m, method).solution_loader
    assert found.get_duals() == pytest.approx(expected.get_duals())
    assert abs(found.get_duals()[m.cap]) > 1 and abs(found.get_duals()[m.least]) > 0.1
    for x, cost in expected.get_reduced_costs().items():
        assert found.get_reduced_costs()[x] == pytest.approx(cost, abs=1e-9)


def test_a_second_solve_starts_from_the_last_potentials():
    m, solver = model_file("transport_distribution")["model"], SolverFactory("al_pt4c")
    first = solver.solve(m)
    m.freight["Macon", "Lyon", "road", "cement"] = 12
    m.ship["Rouen", "Paris", "barge", "tiles"].setub(100)
    second = solver.solve(m)
    assert "last solve" in second.solver_log and "last solve" not in first.solver_log
    assert second.extra_info.iterations < first.extra_info.iterations / 2
    assert second.incumbent_objective == pytest.approx(solve("highs", m).incumbent_objective)


@both_methods
def test_infeasibility_in_the_users_words(method):
    assert reason(classroom(supply=(52, 55)), method) == "supply totals 107 but demand totals 100"
    short = classroom(supply=(40, 55), exact=False)
    assert reason(short, method) == "supply totals 95 but demand totals 100"

    m = classroom()
    m.x["Rouen", "Lyon"].setub(5)
    m.cap = pyo.Constraint(expr=2 * m.x["Metz", "Lyon"] <= 14)
    assert reason(m, method) == "demand[Lyon] needs 40 but its routes carry 12"

    m = classroom(exact=False)
    m.x["Rouen", "Paris"].setlb(30)
    m.x["Rouen", "Nice"].setlb(20)
    assert reason(m, method) == "supply[Rouen] allows 45 but its routes carry at least 50"

    m = classroom(supply=(70, 30), missing=[("Rouen", "Lyon"), ("Rouen", "Nice")], exact=False)
    assert reason(m, method).startswith("these rows cannot all hold")
    assert "supply[Metz], demand[Lyon]" in reason(m, method)
    assert "Rouen" not in reason(m, method)


def test_a_total_left_with_one_route_still_counts():
    m = classroom(supply=(52, 55), missing=[("Rouen", "Lyon")])
    assert reason(m) == "supply totals 107 but demand totals 100"
    m = classroom(missing=[("Rouen", "Lyon")])
    m.cap = pyo.Constraint(expr=m.x["Metz", "Lyon"] <= 12)
    assert reason(m) == "demand[Lyon] needs 40 but its routes carry 12"


def test_rows_that_contradict_each_other():
    m = classroom(exact=False)
    m.dock = pyo.Constraint(expr=sum(m.x[:, "Lyon"]) <= 30)
    assert reason(m) == "demand[Lyon] needs 40 but dock allows 30"
    m = classroom()
    m.least = pyo.Constraint(expr=m.x["Metz", "Nice"] >= 6)
    m.most = pyo.Constraint(expr=m.x["Metz", "Nice"] <= 4)
    assert reason(m) == "least needs 6 but most allows 4"


@both_methods
def test_unbounded_only_if_feasible(method):
    m = classroom(exact=False)
    m.supply["Metz"].deactivate()
    m.cost.set_value(m.cost.expr - 6 * m.x["Metz", "Lyon"])
    info = solve("al_pt4c", m, method=method, fallback=False).extra_info
    assert info.status == "unbounded" and "x[Metz,Lyon]" in info.message
    m.x["Metz", "Paris"].setub(0)
    m.x["Metz", "Nice"].setub(0)
    assert "supply[Rouen]" in reason(m, method)


@both_methods
def test_integer_flows_with_two_indices_are_ours(method):
    m = classroom((45.9, 60.5), (34.2, 40, 24.5), exact=False, within=pyo.NonNegativeIntegers)
    assert assert_as_highs(m, method).extra_info.algorithm == method
    m = classroom((45.5, 54.5), exact=False, within=pyo.NonNegativeIntegers)
    assert reason(m, method) == "supply totals 99 but demand totals 100, in whole units"


def test_integer_flows_with_three_indices_get_a_true_integer_optimum():
    m = pyo.ConcreteModel()
    cells = list(itertools.product((0, 1), repeat=3))
    m.x = pyo.Var(cells, within=pyo.NonNegativeReals)
    m.cost = pyo.Objective(expr=sum((1 + 9 * (sum(c) % 2)) * m.x[c] for c in cells))
    m.once = pyo.Constraint(
        range(3), (0, 1), rule=lambda _, k, v: sum(m.x[c] for c in cells if c[k] == v) == 1
    )
    assert assert_as_highs(m).incumbent_objective == pytest.approx(2)  # four halves
    m.x.domain = pyo.NonNegativeIntegers
    results = solve("al_pt4c", m)
    assert is_optimal(results) and results.incumbent_objective == 11
    assert results.extra_info.proof == "highs"


@pytest.mark.parametrize(
    ("row", "said"),
    [
        (lambda x: x["Rouen", "Paris"] <= 2 * x["Metz", "Paris"], "row extra is not a plain sum"),
        (lambda x: x["Rouen", "Paris"] + x["Metz", "Lyon"] <= 60, "row extra adds up a few flows"),
    ],
)
def test_a_side_constraint_is_ours_but_not_the_primal_methods(row, said):
    m = classroom()
    m.extra = pyo.Constraint(expr=row(m.x))
    assert "transport with 2 indices and 1 side row" in assert_as_highs(m).solver_log
    results = solve("al_pt4c", m, method="primal")
    assert is_optimal(results) and results.extra_info.algorithm == "highs"
    assert said in results.solver_log


def test_other_models_are_turned_down_by_name():
    with pytest.raises(IncompatibleModelError, match=r"x\[Rouen,Paris\] has no lower bound"):
        solve("al_pt4c", classroom(within=pyo.Reals), fallback=False)
    m = classroom()
    m.supply.deactivate()
    with pytest.raises(IncompatibleModelError, match=r"no second index crosses row demand\[Paris"):
        solve("al_pt4c", m, fallback=False)
    m.cost.set_value(m.x["Metz", "Nice"] ** 2)
    with pytest.raises(IncompatibleModelError, match="objective cost is not linear"):
        solve("al_pt4c", m)
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(5), bounds=(0, 1))
    m.ring = pyo.Constraint(range(5), rule=lambda _, i: m.x[i] + m.x[(i + 1) % 5] >= 1)
    with pytest.raises(IncompatibleModelError, match=r"row ring\[4\] fits none of 2 indices"):
        solve("al_pt4c", m, fallback=False)
