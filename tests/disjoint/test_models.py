"""bilinear_relax on Pyomo models: published figures, referees, and awkward input."""

import itertools
import pickle

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.util import IncompatibleModelError
from scipy.optimize import linear_sum_assignment, linprog

from benchmarks.bilinear_models import build
from pyomo_globopt.core.outcome import Status
from pyomo_globopt.core.run import Run
from pyomo_globopt.methods.disjoint import parts, tensor
from tests.support import is_optimal, model_file, solve

from .problems import METHODS

NAME = "bilinear_relax"


def pair(x_bounds=(0, 1), y_bounds=(0, 1), size=2):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(size), bounds=x_bounds)
    m.y = pyo.Var(range(size), bounds=y_bounds)
    return m


@pytest.mark.parametrize(("example", "pbar", "optimum"), [(1, -243, -166), (3, 68, 98)])
@pytest.mark.parametrize("method", METHODS)
def test_thesis_examples(example, pbar, optimum, method):
    model = model_file(f"bilinear_example_{example}")["model"]
    root = solve(NAME, model, method=method, node_limit=1)
    if method != "mccormick":
        expected = pbar if method == "decomposed" else optimum
        assert root.extra_info.root_bound == pytest.approx(expected)
        assert root.objective_bound == pytest.approx(expected)
    assert is_optimal(solve(NAME, model, method=method))
    assert model.cost() == pytest.approx(optimum)


def test_the_trace_has_the_thesis_xi_and_rising_penalty_bounds():
    model = model_file("bilinear_example_1")["model"]
    trace = solve(NAME, model, method="penalty", trace=True).extra_info.trace
    rows = trace.of_kind("relaxation")[0].tables[0].rows
    assert [row[1] for row in rows] == [-266, 56, -52, 194, -49]
    bounds = trace.of_kind("penalties")[0].data["bounds"]
    assert (bounds[0], bounds[-1]) == pytest.approx((-243, -166))
    assert (np.diff(bounds) > 0).all()


def test_the_game_matches_the_inner_lp_for_each_attack():
    game = model_file("max_min_game")
    routes, supply, demand = game["ROUTES"], game["SUPPLY"], game["DEMAND"]
    rows = [[place in route for route in routes] for place in (*supply, *demand)]
    savings = [cost - game["SPOT_PRICE"] for cost, _ in routes.values()]
    worst = max(
        linprog(
            savings,
            rows,
            [*supply.values(), *demand.values()],
            bounds=[(0, routes[r][1] * (r not in closed)) for r in routes],
        ).fun
        for closed in itertools.combinations(routes, game["BUDGET"])
    )
    results = solve(NAME, game["model"])
    assert is_optimal(results)
    assert results.incumbent_objective == pytest.approx(worst + 20 * sum(demand.values()))


def test_three_index_assignment():
    model = model_file("three_index_assignment")["model"]
    cost = np.array([model.cost[key] for key in model.cost]).reshape(5, 5, 5)
    tables = (cost[range(5), workers] for workers in itertools.permutations(range(5)))
    assert is_optimal(solve(NAME, model))
    assert model.total() == min(table[linear_sum_assignment(table)].sum() for table in tables)
    assert {v.value for v in model.component_data_objects(pyo.Var)} == {0, 1}


@pytest.mark.parametrize("shapes", [("centred", "cube"), ("knapsacks",) * 2, ("cornered",) * 2])
def test_auto_agrees_with_the_lp_search(shapes):
    ours, exact = (solve(NAME, build(*shapes, 10, 2), method=m) for m in ("auto", "tensor"))
    assert is_optimal(ours) and is_optimal(exact)
    assert ours.incumbent_objective == pytest.approx(exact.incumbent_objective)


def test_any_copy_of_the_problem_can_expand_any_node(monkeypatch):
    model = build("centred", "cube", 14)
    expected, expand = solve(NAME, model).incumbent_objective, parts.Parts.expand
    monkeypatch.setattr(
        parts.Parts, "expand", lambda self, *a: expand(pickle.loads(pickle.dumps(self)), *a)
    )
    results = solve(NAME, model)
    assert is_optimal(results) and results.extra_info.nodes > 1
    assert results.incumbent_objective == pytest.approx(expected)


def test_nodes_carry_their_warm_start(monkeypatch):
    """A worker that is handed a node must not need more iterations than its sender would."""
    alone, expand = solve(NAME, build("cube", "cube", 26)), parts.Parts.expand

    def on_a_copy(self, nodes, *rest):
        return expand(pickle.loads(pickle.dumps(self)) if nodes.depth[0] else self, nodes, *rest)

    monkeypatch.setattr(parts.Parts, "expand", on_a_copy)
    copied = solve(NAME, build("cube", "cube", 26))
    assert copied.extra_info.iterations == alone.extra_info.iterations > 0


def test_cubes_written_as_rows_are_listed():
    m = pair((None, None), (0, None), size=3)
    m.rest = pyo.Var(range(3), bounds=(0, None))
    m.box = pyo.Constraint(range(3), rule=lambda m, i: (-2, 2 * m.x[i], 4))
    m.whole = pyo.Constraint(range(3), rule=lambda m, i: m.y[i] + 2 * m.rest[i] == 4)
    m.gain = pyo.Objective(expr=sum(m.x.values()) * (m.y[0] - m.rest[1] + 1), sense=pyo.maximize)
    results = solve(NAME, m)
    assert (results.extra_info.algorithm, results.incumbent_objective) == ("enumeration", 30)


def test_a_large_simplex_is_listed():
    cost = np.random.default_rng(0).integers(-999, 999, (12, 12))
    m = pair((0, None), (0, None), size=12)
    m.mixed = pyo.Constraint(["x", "y"], rule=lambda m, v: sum(m.component(v).values()) == 1)
    m.cost = pyo.Objective(expr=sum(int(cost[i, j]) * m.x[i] * m.y[j] for i in m.x for j in m.y))
    results = solve(NAME, m)
    assert (results.extra_info.algorithm, results.incumbent_objective) == (
        "enumeration",
        cost.min(),
    )


@pytest.mark.parametrize("method", METHODS)
def test_independent_and_linear_parts(method):
    m = pair((-1, 2), (-3, 1), size=20)
    m.z = pyo.Var([0, 1], bounds=(0, None))
    m.cover = pyo.Constraint(expr=m.z[0] + 2 * m.z[1] >= 4)
    m.cost = pyo.Objective(expr=sum(m.x[i] * m.y[i] for i in m.x) + m.z[0] + m.z[1] + 7)
    assert is_optimal(solve(NAME, m, method=method))
    assert m.cost() == pytest.approx(-120 + 2 + 7)


def test_duals_are_the_objective_per_unit_of_a_side():
    m = pair((0, 10), (1, 3))
    m.share = pyo.Constraint(expr=m.x[0] + m.x[1] <= 4)
    m.gain = pyo.Objective(expr=2 * m.x[0] * m.y[0] + m.x[1] * m.y[1], sense=pyo.maximize)
    assert solve(NAME, m).solution_loader.get_duals()[m.share] == pytest.approx(6)


@pytest.mark.parametrize("method", METHODS)
def test_empty_and_unbounded(method):
    m = pair((0, None), (-1, 1))
    m.cost = pyo.Objective(expr=m.x[0] * m.y[0] + m.x[1] * m.y[1])
    assert solve(NAME, m, method=method).termination_condition.name == "unbounded"
    m.impossible = pyo.Constraint(expr=m.y[0] + m.y[1] >= 3)
    results = solve(NAME, m, method=method)
    assert results.termination_condition.name == "provenInfeasible"
    assert "impossible" in results.solver_log


def test_two_unbounded_blocks():
    m = pair((0, None), (0, None))
    m.first = pyo.Constraint(expr=m.x[0] + m.x[1] >= 2)
    m.second = pyo.Constraint(expr=m.y[0] + m.y[1] >= 3)
    m.cost = pyo.Objective(expr=(m.x[0] + 2 * m.x[1]) * (3 * m.y[0] + m.y[1]))
    assert is_optimal(solve(NAME, m))
    assert m.cost() == pytest.approx(6)
    with pytest.raises(IncompatibleModelError, match=r"y\[0\] has no upper bound"):
        solve(NAME, m, method="decomposed")


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda m: m.add_component("tie", pyo.Constraint(expr=m.x[0] + m.y[0] <= 1)), "row tie"),
        (lambda m: m.cost.set_value(m.cost.expr + m.x[1] ** 2), r"square of x\[1\]"),
        (lambda m: m.cost.set_value(m.cost.expr + m.y[0] * m.y[1]), "same block"),
        (lambda m: m.add_component("c", pyo.Constraint(expr=m.x[0] * m.y[0] <= 1)), "row c is not"),
        (lambda m: setattr(m.x[0], "domain", pyo.Binary), r"x\[0\] is integer"),
    ],
)
def test_what_is_not_disjoint_is_named(change, reason):
    m = pair()
    m.room = pyo.Constraint(expr=2 * m.x[0] + 3 * m.x[1] <= 4)
    m.cost = pyo.Objective(expr=-m.x[0] * (m.y[0] + m.y[1]))
    change(m)
    with pytest.raises(IncompatibleModelError, match=reason):
        solve(NAME, m, method="penalty")


@pytest.mark.parametrize(("most", "lighter"), [(1000, "mccormick"), (10, "decomposed")])
def test_a_relaxation_that_is_too_large_gives_way(monkeypatch, most, lighter):
    expected = solve(NAME, build("centred", "cube", 6)).incumbent_objective
    monkeypatch.setattr(tensor, "MOST_ENTRIES", most)
    results = solve(NAME, build("centred", "cube", 6), method="tensor")
    assert results.extra_info.algorithm == lighter
    assert results.incumbent_objective == pytest.approx(expected)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("calls", [5, 60, 150])
def test_a_stop_at_any_moment_leaves_valid_figures(monkeypatch, method, calls):
    optimum, asked = (
        solve(NAME, build("centred", "centred", 8)).incumbent_objective,
        iter(range(calls)),
    )
    monkeypatch.setattr(
        Run, "stop", lambda _: Status.TIME_LIMIT if next(asked, None) is None else None
    )
    results = solve(NAME, build("centred", "centred", 8), method=method)
    assert results.termination_condition.name == "maxTimeLimit" or is_optimal(results)
    assert results.objective_bound <= optimum + 1e-9
    assert results.incumbent_objective is None or results.incumbent_objective >= optimum - 1e-3
