"""Special ordered sets, disjunctions and logical constraints, as they are written."""

import math
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.util import IncompatibleModelError
from pyomo.gdp import Disjunct, Disjunction

import pyomo_globopt
from pyomo_globopt.core.outcome import Outcome, Status
from pyomo_globopt.core.run import Run
from pyomo_globopt.lp.handover import solve_with_highs
from pyomo_globopt.pipeline.alternatives import solve_with_alternatives
from pyomo_globopt.reading.reader import read
from pyomo_globopt.reductions.alternatives import as_plain_model
from pyomo_globopt.reductions.special_sets import limits_on_sums
from tests.pipeline.support import FREE, POSITIVE, proved, stated, variables
from tests.support import solve


def with_set(level, count, bounds):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(count), bounds=bounds)
    model.few = pyo.SOSConstraint(var=model.x, sos=level)
    return model, model.x


def two_ways(bounds=(0, 10)):
    model, x = variables(x=bounds)
    model.way = Disjunction(expr=[[x <= 2], [x >= 7]])
    return stated(model, (x - 5) ** 2), x


def chosen(disjunction):
    return [each.indicator_var.value for each in disjunction.disjuncts]


def outline(model):
    items = model.component_objects(descend_into=(pyo.Block, Disjunct))
    return [(item.name, item.active) for item in items]


@pytest.mark.parametrize("count", [3, 4, 6, 9, 12])
def test_a_piecewise_function_has_its_own_value_at_every_point(count):
    rng = np.random.default_rng(count)
    points, values = np.arange(count).tolist(), rng.integers(-9, 9, count).tolist()
    for at in rng.uniform(0, count - 1, 3).tolist():
        model, x, y = variables(x=(0, count - 1), y=FREE)
        model.curve = pyo.Piecewise(y, x, pw_pts=points, f_rule=values, pw_constr_type="EQ")
        sign = rng.choice([-1, 1]).item()
        proved(stated(model, sign * y, x == at), sign * np.interp(at, points, values))


def test_a_set_without_bounds_is_branched_on():
    model, x = with_set(1, 2, POSITIVE)  # without the set it is unbounded
    stated(model, -2 * x[0] - x[1], x[0] - x[1] <= 3, x[1] - x[0] <= 1e7)
    assert "branch on" in proved(model, -1e7).solver_log
    model.rows[1].deactivate()
    assert solve("globopt", model).extra_info.status == "unbounded"


def test_a_fixed_member_keeps_its_place():
    model, x = with_set(2, 4, (0, 1))
    stated(model, -3 * x[0] - 2 * x[2] - 2 * x[3])
    x[1].fix(0.5)
    proved(model, -3)
    x[1].fix(0)
    proved(model, -4)
    x[0].fix(1), x[3].fix(1)
    assert solve("globopt", model).extra_info.status == "infeasible"


def test_a_set_holds_in_a_nonlinear_model():
    model, x = with_set(1, 3, (-4, 4))
    proved(stated(model, (x[0] - 1) ** 2 + (x[1] + 3) ** 2 + (x[2] - 2) ** 2), 5)
    assert x[0].value == x[2].value == 0


@pytest.mark.parametrize("solver", ["globopt", "spatial_bb"])
@pytest.mark.parametrize("bounds", [(0, 10), FREE])
def test_a_disjunction_is_solved_on_a_copy(solver, bounds):
    model, _ = two_ways(bounds)
    before = outline(model)
    results = proved(model, 4, solver)
    assert chosen(model.way) == [False, True]
    assert "2 rows in disjuncts" in results.extra_info.message
    assert all(variable.model() is model for variable in results.solution_loader.get_vars())
    assert outline(model) == before


@pytest.mark.parametrize("load", [True, False])
def test_booleans_are_loaded(load):
    model, x = two_ways()
    model.cheap, model.rush = pyo.BooleanVar(), pyo.BooleanVar(range(3))
    model.tie = pyo.LogicalConstraint(
        expr=model.cheap.equivalent_to(model.way.disjuncts[0].indicator_var)
    )
    model.two = pyo.LogicalConstraint(
        expr=pyo.exactly(2, model.rush[0], model.rush[1], model.rush[2])
    )
    model.then = pyo.LogicalConstraint(expr=model.rush[1].implies(model.cheap))
    model.rush[0].fix(False)
    results = pyo.SolverFactory("globopt").solve(model, load_solutions=load)
    if not load:
        assert model.cheap.value is None
        model.solutions.load_from(results)
    assert [each.value for each in (model.cheap, *model.rush.values())] == [True, False, True, True]
    assert x.value == pytest.approx(2, abs=1e-5)
    assert model.cheap.get_associated_binary() is None


def test_a_row_that_is_off_need_have_no_value():
    model, x, y = variables(x=(-4, 4), y=(-5, 5))
    model.way = Disjunction(expr=[[y <= pyo.sqrt(x)], [y <= -1]])
    proved(stated(model, x - y), -3)
    assert chosen(model.way) == [False, True]
    model.goal.expr = x - 4 * y
    proved(model, -4)


def test_disjuncts_give_the_bounds_of_a_variable_that_has_none():
    model, x, fee = variables(x=(0, 9), fee=FREE)
    model.way = Disjunction(expr=[[x == 0, fee == 0], [fee == 4 + x]])
    assert "branch on" not in proved(stated(model, fee - 2 * x), -5).solver_log


def test_jobs_without_a_horizon_get_one_from_the_first_schedule():
    lengths, model = [3, 1, 4, 2, 5], pyo.ConcreteModel()
    model.start = start = pyo.Var(range(5), bounds=POSITIVE)
    pairs = [(i, k) for i in range(5) for k in range(i)]
    model.order = Disjunction(
        pairs,
        rule=lambda _, i, k: [
            [start[i] + lengths[i] <= start[k]],
            [start[k] + lengths[k] <= start[i]],
        ],
    )
    proved(stated(model, sum(start.values())), 0 + 1 + 3 + 6 + 10)


def test_nested_fixed_and_deactivated_disjuncts():
    model, x = variables(x=(0, 10))
    model.low, model.high = Disjunct(), Disjunct()
    model.low.cap = pyo.Constraint(expr=x <= 4)
    model.low.inner = Disjunction(expr=[[x <= 1], [x == 3]])
    model.high.floor = pyo.Constraint(expr=x >= 8)
    model.way = Disjunction(expr=[model.low, model.high])
    proved(stated(model, abs(x - 5)), 2)
    assert chosen(model.low.inner) == [False, True]
    model.low.inner.disjuncts[1].deactivate()
    proved(model, 3)
    model.low.indicator_var.fix(True)
    proved(model, 4)


def test_a_big_m_in_a_suffix_stands():
    model, x = two_ways(FREE)
    model.BigM = pyo.Suffix(direction=pyo.Suffix.LOCAL)
    model.BigM[None] = 20
    model.goal.expr = x
    proved(model, 7 - 20)


def test_a_block_is_solved_without_its_model_being_changed():
    model, x = variables(x=(0, 10))
    model.flag, model.part = pyo.BooleanVar(), pyo.Block()
    model.part.way = way = Disjunction(expr=[[x <= 2], [x >= 7]])
    model.part.tie = pyo.LogicalConstraint(
        expr=model.flag.equivalent_to(way.disjuncts[1].indicator_var)
    )
    proved(stated(model.part, -x), -10)
    assert model.flag.value is True and model.flag.get_associated_binary() is None


def test_a_node_limit_leaves_a_valid_bound():
    model, _ = two_ways(FREE)
    results = solve("globopt", model, node_limit=1)
    assert results.extra_info.status == "node_limit"
    assert -math.inf < results.objective_bound <= 4


@pytest.mark.parametrize("solver", ["al_pt4c", "simplex_bb", "kbbm_bb"])
def test_other_solvers_name_the_component_and_the_solver_that_takes_it(solver):
    sets = stated(with_set(1, 3, (0, 1))[0], 0)
    for model, name in ((sets, "few"), (two_ways()[0], "way")):
        with pytest.raises(IncompatibleModelError, match=f"{name}.*globopt"):
            solve(solver, model)
        found = pyomo_globopt.explain(model)
        assert found.solver is not None and not found.solvers[solver].fits


def test_what_pyomo_cannot_transform_is_refused():
    model, _ = two_ways()
    model.stray = Disjunct()
    with pytest.raises(IncompatibleModelError, match="stray"):
        solve("globopt", model)
    model, _ = two_ways()
    model.y = pyo.Var(range(3))
    model.way.disjuncts[0].few = pyo.SOSConstraint(var=model.y, sos=1)
    with pytest.raises(IncompatibleModelError, match="SOSConstraint"):
        solve("globopt", model)


def test_a_big_m_is_only_as_large_as_the_other_disjuncts_need():
    model, x, fee = variables(x=(0, 10), fee=(0, 100))
    model.way = Disjunction(expr=[[x == 0, fee == 0], [fee == 4 + x]])
    reading = read(stated(model, fee - 1.5 * x), choices=True)
    plain = as_plain_model(reading.model, reading.alternatives, Run()).model
    relaxed = solve_with_highs(replace(plain, integer=plain.integer & False), Run())
    assert relaxed.objective == pytest.approx(-1)  # the optimum: the relaxation is the hull


@pytest.mark.parametrize("transformation", ["gdp.hull", "gdp.bigm"])
def test_some_disjunctions_may_have_been_transformed_already(transformation):
    model, x, y = variables(x=(0, 10), y=(0, 10))
    model.first = Disjunction(expr=[[x <= 1, y <= 10], [x >= 7]])  # y's big M is 0
    model.second = Disjunction(expr=[[y <= 2], [y >= 6]])
    pyo.TransformationFactory(transformation).apply_to(model, targets=[model.first])
    proved(stated(model, abs(x - 5) + abs(y - 3)), 3)


def test_only_a_row_of_just_a_sets_members_limits_their_sum():
    model, x = with_set(2, 4, (0, 9))
    model.fewer = pyo.SOSConstraint(var=x, index=[3, 1, 2], sos=2)
    model.other = pyo.Constraint(expr=x[0] + x[1] + x[2] <= 1)
    model.own = pyo.Constraint(expr=-2 * x[1] - 3 * x[2] - 4 * x[3] >= -10)
    reading = read(stated(model, x[0]), choices=True)
    assert limits_on_sums(reading.model, reading.alternatives.sets) == [math.inf, 5]


@pytest.mark.parametrize("failing", [0, 1])
def test_a_branch_that_fails_does_not_hide_the_points_of_the_other(failing):
    model, x = with_set(1, 2, FREE)
    model.total = pyo.Constraint(expr=x[0] + x[1] == 1)
    reading, run = read(stated(model, 0), choices=True), Run()

    def solve_node(node, start):
        if node.upper[failing] > 0:
            return Outcome(Status.ERROR, "highs")
        return solve_with_highs(node, run)

    parts = reading.model, reading.alternatives, solve_node, "globopt", run, reading.start
    assert solve_with_alternatives(*parts).x[1 - failing] == 1
