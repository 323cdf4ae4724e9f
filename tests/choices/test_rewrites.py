"""Kinks, jumps and products with a binary, rewritten in linear terms."""

import random

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.core.expr import MaxExpression

import pyomo_globopt
from pyomo_globopt.reading.reader import read
from pyomo_globopt.reductions.linearisation.reduction import linearise
from tests.pipeline.disguises import written
from tests.pipeline.support import BINARY, FREE, POSITIVE, proved, stated, variables
from tests.support import solve

from .random_models import KINDS, random_model


def routes(plants, cities):
    rng, model = random.Random(1), pyo.ConcreteModel()
    model.x = x = pyo.Var(range(plants), range(cities), bounds=POSITIVE)
    rates = {cell: rng.randint(2, 11) for cell in x}
    stock = [sum(x[i, :]) <= 17 * cities / plants for i in range(plants)]
    return model, rates, stock, [(sum(x[:, j]), rng.choice([8, 16, 20])) for j in range(cities)]


def test_a_transport_model_with_deviations_stays_one():
    model, rates, stock, orders = routes(8, 12)
    cost = sum(rates[cell] * model.x[cell] for cell in rates)
    stated(model, cost + 4 * sum(abs(sent - order) for sent, order in orders), *stock)
    twin = model.clone()
    twin.miss, twin.sides = pyo.Var(range(12)), pyo.ConstraintList()
    for j, (_, order) in enumerate(orders):
        for sign in (-1, 1):
            twin.sides.add(twin.miss[j] >= sign * (sum(twin.x[:, j]) - order))
    twin.goal.expr = sum(rates[c] * twin.x[c] for c in rates) + 4 * sum(twin.miss.values())
    results = proved(model, solve("highs", twin).incumbent_objective)
    assert "12 abs, with 12 new variables (0 integer)" in results.extra_info.message
    assert results.extra_info.proof == "checked"
    assert pyomo_globopt.explain(model).solver == "al_pt4c"


@pytest.mark.parametrize("form", ["abs", "max", "if", "defined"])
def test_a_convex_kink_needs_neither_a_binary_nor_a_bound(form):
    model, x, y, z = variables(x=FREE, y=FREE, z=POSITIVE)
    rows, gap = [x + 2 * y >= 9, y <= 1], x - y
    if form == "defined":
        rows.append(z == abs(gap))
    kink = {"abs": abs(gap), "max": MaxExpression([gap, -gap]), "defined": z}.get(form)
    kink = pyo.Expr_if(x >= y, gap, -gap) if kink is None else kink
    results = proved(stated(model, 2 * kink + y, *rows), 13)
    assert "(0 integer)" in results.extra_info.message
    assert results.solution_loader.get_duals()[model.rows[0]] == pytest.approx(2)


@pytest.mark.parametrize("size", [8, 0.1, 0.7, 3e4])
def test_full_trucks_are_not_charged_as_one_more(size):
    model, x, y, z = variables(x=POSITIVE, y=POSITIVE, z=POSITIVE)
    trucks = [pyo.ceil(load / size) for load in (x, y, z)]
    rows = x + y + z >= 12 * size, x <= 3 * size, y <= 6 * size
    proved(stated(model, trucks[0] + 2 * trucks[1] + 3 * trucks[2], *rows), 24)


def test_the_open_end_of_a_step_is_approached_but_not_claimed():
    model, x, y = variables(x=(0, 5), y=(0, 5))
    proved(stated(model, 3 * pyo.floor(x) - 2 * x + y, x + y >= 0.5), -2)
    assert 0.999 < x.value < 1
    model.rows[0] = x - y >= 1  # x = 1 is on the next step
    proved(model, -1)


def test_whole_orders_force_steps_that_an_lp_would_avoid():
    model, _, stock, orders = routes(2, 4)
    rows = [sent >= order for sent, order in orders]
    stated(model, sum(pyo.floor(flow / 4) for flow in model.x.values()), *stock, *rows)
    proved(model, sum(order / 4 - 1 for _, order in orders))


def test_a_sliver_beside_a_jump_is_found():
    model, x, y = variables(x=(0, 2000), y=(0, 2000))
    fees = [pyo.Expr_if(amount >= 1000, 50, 0) for amount in (x, y)]
    proved(stated(model, sum(fees), x >= 999.999, y >= 1000, x + y <= 3000), 50)


def test_a_step_that_only_its_open_end_would_meet_is_infeasible():
    model, x, y = variables(x=(0, 5), y=(0, 5))
    stated(model, x, pyo.Expr_if(x < y, 0, 1) + pyo.Expr_if(y < x, 0, 1) <= 0)
    assert solve("globopt", model).extra_info.status == "infeasible"


def test_a_big_m_is_derived_from_the_rows():
    model, x, y = variables(x=FREE, y=FREE)
    stated(model, -abs(x), abs(x - y) + abs(x + y) <= 6)
    assert "3 abs" in proved(model, -3).extra_info.message
    assert pyomo_globopt.explain(model).solver == "highs"


def test_no_big_m_is_invented():
    model, x, on = variables(x=POSITIVE, on=BINARY)
    assert linearise(read(stated(model, x - 2 * on * x)).model, every=True) is None


@pytest.mark.parametrize("step", [abs, pyo.floor])
def test_unbounded(step):
    model, x, y = variables(x=FREE, y=FREE)
    stated(model, step(x) - 2 * y, y <= x)
    assert solve("globopt", model).extra_info.status == "unbounded"


def test_functions_on_a_small_box_stay_with_the_searches_of_boxes():
    model, x, y = variables(x=(0, 9), y=(0, 9))
    assert pyomo_globopt.explain(stated(model, abs(x - 2) - pyo.floor(y))).solver == "kbbm_bb"
    model.goal.expr = -abs(x - 2 * y + 1) + x
    assert proved(model, -17).extra_info.proof == "checked"
    model.goal.expr = pyo.ceil(x + y / 2) - x - y / 2  # a search of boxes cannot close a jump
    assert proved(model, 0).extra_info.proof == "highs"


def test_without_fallback_highs_is_not_given_the_model():
    model, x, y = variables(x=(0, 9), y=(0, 9))
    stated(model, abs(x - 2 * y) + x, x + y >= 3)
    assert proved(model, 2, fallback=False).extra_info.algorithm != "highs"


def test_terms_without_a_linear_form_stay_as_they_are():
    model, x, y, on = variables(x=(-2, 2), y=(-2, 2), on=BINARY)
    stated(model, pyo.exp(x) + abs(x - y), y**2 <= on * x, abs(x) + abs(y) <= 3)
    step = linearise(read(model).model, every=True)
    assert list(step.after.row_nodes) == [0] and step.after.objective_node is not None
    point = np.array([1.0, -0.5, 1.0])
    assert step.after.objective_value(step.forward(point)) == pytest.approx(np.e + 1.5)


@pytest.mark.parametrize("kind", KINDS)
def test_every_point_of_a_model_is_one_of_its_rewriting(kind):
    rng, feasible = np.random.default_rng(0), 0
    for seed in range(10):
        model = read(written(random_model(kind, seed)).model).model
        if (step := linearise(model, every=True)) is None:
            continue
        for x in rng.uniform(model.lower, model.upper, (20, model.column_count)):
            x = np.where(model.integer, np.rint(x), x)
            if model.violation(x) == 0:
                feasible += 1
                assert step.after.violation(step.forward(x)) < 1e-9
                assert step.after.objective_value(step.forward(x)) == pytest.approx(
                    model.objective_value(x)
                )
    assert feasible > 20


def test_an_epsilon_on_a_large_sum_of_integers_is_not_taken_for_rounding():
    model = pyo.ConcreteModel()
    model.n = pyo.Var(range(10), domain=pyo.Integers, bounds=(1000, 1030))
    total = sum(model.n.values())
    fine = pyo.Expr_if(total >= 10_008 + 1e-9, 5, 0)
    proved(stated(model, fine - total / 100, total <= 10_020), -100.08)
