"""Outer approximation as a user meets it: structures, verdicts, limits and the trace."""

import itertools
import math
import random

import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.util import IncompatibleModelError
from pyomo.gdp import Disjunction

from pyomo_globopt.core.run import Run, Settings
from pyomo_globopt.methods.outer import tree
from pyomo_globopt.methods.outer.detect import detect
from pyomo_globopt.methods.outer.solve import solve as solve_outer
from pyomo_globopt.reading.reader import read
from tests.support import is_optimal, solve

BY_NAME = {"method": "outer_approximation"}
METHODS = pytest.mark.parametrize("method", ["auto", "outer_approximation"])


def plants(count, transformation, **options):
    """Plants with a fixed charge and a logarithmic yield share an order. Return the optimum too."""
    m, each = pyo.ConcreteModel(), range(count)
    m.feed, m.made = pyo.Var(each, bounds=(0, 20)), pyo.Var(each, bounds=(0, 8))
    m.charge = pyo.Var(each, bounds=(0, 20))
    m.choice = Disjunction(
        each,
        rule=lambda m, p: [
            [pyo.exp(m.made[p] / (1 + p / 2)) - 1 == m.feed[p], m.charge[p] == 2 + p],
            [m.made[p] == 0, m.feed[p] == 0, m.charge[p] == 0],
        ],
    )
    m.order = pyo.Constraint(expr=sum(m.made.values()) >= 7)
    m.goal = pyo.Objective(expr=sum(m.charge[p] + m.feed[p] for p in each))
    pyo.TransformationFactory(transformation).apply_to(m, **options)

    def cost(used):  # at equal marginal costs, exp(made / a) = a * price
        sizes = [1 + p / 2 for p in used]
        price = math.exp((7 - sum(a * math.log(a) for a in sizes)) / sum(sizes))
        return sum(2 + p for p in used) + sum(a * price - 1 for a in sizes)

    subsets = (used for k in each for used in itertools.combinations(each, k + 1))
    return m, min(map(cost, subsets))


@METHODS
@pytest.mark.parametrize(
    ("transformation", "options"),
    [("gdp.bigm", {}), ("gdp.hull", {}), ("gdp.hull", {"EPS": 1e-6})],
)
def test_disjunctions_as_pyomo_transforms_them(transformation, options, method):
    model, optimum = plants(4, transformation, **options)
    results = solve("spatial_bb", model, method=method)
    assert is_optimal(results)
    assert results.extra_info.algorithm == "outer_approximation"
    assert model.goal() == pytest.approx(optimum, rel=1e-5)


def sources(count=8):
    """Sources with a fixed and a quadratic cost share a demand. Return the optimum too."""
    rng, m, each = random.Random(count), pyo.ConcreteModel(), range(count)
    fixed, steep = ([rng.uniform(1, 5) for _ in each] for _ in range(2))
    m.x, m.on = pyo.Var(each, bounds=(0, None)), pyo.Var(each, within=pyo.Binary)
    m.switch = pyo.Constraint(each, rule=lambda m, k: m.x[k] <= 4 * m.on[k])
    m.demand = pyo.Constraint(expr=sum(m.x.values()) == 4)
    m.goal = pyo.Objective(expr=sum(fixed[k] * m.on[k] + steep[k] * m.x[k] ** 2 for k in each))
    subsets = (used for k in each for used in itertools.combinations(each, k + 1))
    return m, min(sum(fixed[k] for k in s) + 16 / sum(1 / steep[k] for k in s) for s in subsets)


@METHODS
def test_perspective_cuts_nearly_close_the_root(method):
    model, optimum = sources()
    results = solve("spatial_bb", model, method=method)
    assert model.goal() == pytest.approx(optimum, rel=2e-6)
    assert 0.97 * optimum <= results.extra_info.root_bound <= optimum  # plain tangents give 0.5


@METHODS
@pytest.mark.parametrize("as_cone", [False, True])
def test_a_switched_row_keeps_its_optimum(as_cone, method):
    m, each = pyo.ConcreteModel(), range(3)
    m.busy, m.queue = pyo.Var(each, bounds=(0, None)), pyo.Var(each, bounds=(0, None))
    m.on = pyo.Var(each, within=pyo.Binary)
    m.switch = pyo.Constraint(each, rule=lambda m, k: m.busy[k] <= m.on[k])
    m.wait = pyo.ConstraintList()
    for busy, queue, on in zip(m.busy.values(), m.queue.values(), m.on.values(), strict=True):
        m.wait.add(
            busy * on + busy * queue <= queue * on if as_cone else busy <= queue / (1 + queue)
        )
    m.demand = pyo.Constraint(expr=sum(m.busy.values()) == 1.2)
    m.goal = pyo.Objective(expr=sum((2 + k) * m.on[k] + m.queue[k] for k in each))
    results = solve("spatial_bb", m, method=method)
    assert "3 terms" + " (3 switched" * (not as_cone) in results.solver_log
    assert m.goal() == pytest.approx(2 + 3 + 2 * 0.6 / 0.4, rel=2e-6)


def ball(size, radius):
    m = pyo.ConcreteModel()
    m.n = pyo.Var(range(size), within=pyo.Integers)
    forms = [m.n[k] + m.n[k - 1] / 4 - 0.5 for k in range(1, size)] + [m.n[0] - 0.5]
    m.ball = pyo.Constraint(expr=sum(form**2 for form in forms) <= radius**2)
    m.goal = pyo.Objective(expr=sum(m.n.values()))
    return m


def test_masters_go_on_where_the_tree_gives_up(monkeypatch):
    monkeypatch.setattr(tree, "_FIRST_WORK", 0.0)
    model, optimum = sources(9)
    results = solve("spatial_bb", model)
    assert "Master 1" in results.solver_log
    assert results.extra_info.proof == "highs"
    assert model.goal() == pytest.approx(optimum, rel=2e-6)


@METHODS
def test_a_ball_without_a_whole_point_is_infeasible(method):
    results = solve("spatial_bb", ball(3, 0.55), method=method)
    assert results.extra_info.status == "infeasible"
    assert results.extra_info.proof == ("checked" if method == "auto" else "highs")


@METHODS
def test_no_bound_is_needed_however_far_the_optimum_is(method):
    m = pyo.ConcreteModel()
    m.x, m.n = pyo.Var(), pyo.Var(within=pyo.Integers)
    m.goal = pyo.Objective(expr=(m.x - m.n) ** 2 + m.n**2 / 4000 - 500 * m.n)
    assert is_optimal(solve("spatial_bb", m, method=method))
    assert m.goal() == pytest.approx(-2.5e8, rel=1e-6)


def test_an_unbounded_model_is_called_so():
    m = pyo.ConcreteModel()
    m.x, m.n = pyo.Var(), pyo.Var(within=pyo.Integers)
    m.row = pyo.Constraint(expr=m.x**2 <= m.n)
    m.goal = pyo.Objective(expr=m.x - m.n)
    assert solve("spatial_bb", m, **BY_NAME).extra_info.status == "unbounded"


def held_up():
    """The bound of y keeps it from coming down to x**2, so the equation cannot be relaxed."""
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(-2, 2)), pyo.Var(bounds=(1, 4))
    m.n = pyo.Var(within=pyo.Binary)
    m.curve = pyo.Constraint(expr=m.y == m.x**2)
    m.goal = pyo.Objective(expr=m.y**2 + (m.x - 0.1 - m.n / 4) ** 2)
    return m


def test_branch_and_bound_takes_over_from_a_stall():
    model = held_up()
    assert is_optimal(solve("spatial_bb", model))
    assert model.goal() == pytest.approx(1 + 0.65**2, rel=1e-5)


def test_a_stall_by_name_says_why():
    results = solve("spatial_bb", held_up(), **BY_NAME)
    assert results.extra_info.status == "precision_limit"
    assert "curve" in results.extra_info.message
    assert results.objective_bound <= 1 + 0.65**2


def test_by_name_it_refuses_what_is_not_convex():
    model = held_up()
    model.goal.sense = pyo.maximize
    with pytest.raises(IncompatibleModelError, match="goal cannot be proved concave"):
        solve("spatial_bb", model, **BY_NAME)


@METHODS
def test_limits_leave_a_valid_bound(method):
    model = ball(9, 2)
    optimum = solve("spatial_bb", model).incumbent_objective
    results = solve("spatial_bb", ball(9, 2), method=method, node_limit=1)
    assert results.extra_info.status == "node_limit"
    assert -math.inf < results.objective_bound <= optimum
    assert solve("spatial_bb", model, method=method, time_limit=0).extra_info.status == "time_limit"


@METHODS
def test_runs_repeat(method):
    first, second = (solve("spatial_bb", ball(6, 2), method=method) for _ in range(2))
    assert first.extra_info.nodes == second.extra_info.nodes
    assert first.objective_bound == second.objective_bound


def test_globopt_sends_convex_models_with_integers_here():
    assert solve("globopt", sources(4)[0]).extra_info.algorithm == "outer_approximation"


def test_the_trace_shows_each_master_with_its_bound_and_cuts():
    m = pyo.ConcreteModel()
    m.x, m.n = pyo.Var(bounds=(0, 4)), pyo.Var(within=pyo.Integers, bounds=(0, 4))
    m.disc = pyo.Constraint(expr=m.x**2 + m.n**2 <= 11)
    m.gain = pyo.Objective(expr=3 * m.x + 4 * m.n, sense=pyo.maximize)
    results = solve("spatial_bb", m, trace=True, **BY_NAME)
    trace, optimum = results.extra_info.trace, 12 + 3 * math.sqrt(2)
    masters = trace.of_kind("master")
    assert len(masters) == results.extra_info.iterations >= 1
    bounds = [step.data["bound"] for step in (*trace.of_kind("lp"), *masters)]
    assert bounds == sorted(bounds, reverse=True)
    assert bounds[-1] == pytest.approx(optimum, rel=2e-6)
    assert "n = 3" in str(trace)
    assert "t1 >= 2.828" in str(trace)  # the tangent of x**2 at the root of 2


def test_a_master_sees_a_cost_in_tiny_units():
    m = pyo.ConcreteModel()
    m.x, m.n = pyo.Var(), pyo.Var(within=pyo.Integers, bounds=(0, 3))
    m.goal = pyo.Objective(expr=(m.n - 1e-14 * m.x) ** 2 + 4e-14 * m.x + (m.n - 3.4) ** 2)
    outcome = solve_outer(detect(read(m).model), Run(Settings(method="outer_approximation")))
    assert outcome.bound == pytest.approx(4 * 1 - 4 + 2.4**2, rel=1e-5)
    assert outcome.proof == "highs"
