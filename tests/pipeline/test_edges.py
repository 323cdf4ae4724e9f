"""Big M in other forms, far-off squares, and other models at the edge of a reduction."""

import random

import pyomo.environ as pyo
import pytest

from tests.pipeline.support import BINARY, FREE, POSITIVE, proved, stated, variables
from tests.support import solve

WHOLE = (0, None, "whole")
EAST, NORTH = 5e5, 4e6


def test_a_row_of_one_integer_gives_no_extra_units():
    model, n, y = variables(n=WHOLE, y=(0, 1))
    proved(stated(model, n - 4e6 + y * y, 2.5 * n <= 1e7, sense=pyo.maximize), 1)


def test_an_equation_of_one_integer_fixes_it():
    model, n, y = variables(n=WHOLE, y=(0, 1))
    proved(stated(model, (n - 3999990) ** 2 + y * y, 2.5 * n == 1e7), 100)


@pytest.mark.parametrize("big", [1e12, 1e15])
def test_a_pinned_switch_leaves_the_side_exact(big):
    model, x, on = variables(x=(0, 10), on=BINARY)
    rows = x <= 1.5 + big * (1 - on), on >= 1
    proved(stated(model, x * x + x, *rows, sense=pyo.maximize), 3.75)


def test_centring_keeps_a_small_exact_side():
    model, x, y = variables(x=(1.7e15, 1.7e15 + 1000), y=(0, 9))
    proved(stated(model, y * y, x + y <= 1.7e15 + 2, sense=pyo.maximize), 4)


@pytest.mark.parametrize(("big", "demand"), [(1e7, 0.5), (1e9, 400)])
def test_a_big_m_that_divides(big, demand):
    model, x, on = variables(x=POSITIVE, on=BINARY)
    proved(stated(model, x + 5 * on, x / big <= on, x >= demand), demand + 5)


def test_a_defined_constant_in_a_branch_not_taken():
    model, x, y = variables(x=(1, 2), y=FREE)
    results = solve("globopt", stated(model, x * x + pyo.Expr_if(y >= 1, x / y, 0), y == 0))
    assert (results.extra_info.status, results.incumbent_objective) == ("optimal", 1)


@pytest.mark.parametrize("solver", ["globopt", "interval_bb"])
def test_a_divisor_that_must_be_zero(solver):
    model, x, y = variables(x=(1, 2), y=FREE)
    results = solve(solver, stated(model, x / y + x, y == 0))
    assert results.extra_info.status in ("infeasible", "precision_limit")


def test_a_disc_in_map_coordinates():
    model, x, y = variables(x=FREE, y=FREE)
    disc = (x - EAST) ** 2 + (y - NORTH) ** 2 <= 100
    proved(stated(model, x + y - EAST - NORTH, disc), -(200**0.5), time_limit=5)


def test_the_smallest_circle_in_map_coordinates():
    a, b = EAST, NORTH
    model, x, y, r = variables(x=FREE, y=FREE, r=POSITIVE)
    rows = [(x - p) ** 2 + (y - q) ** 2 <= r for p, q in ((a, b), (a + 30, b), (a, b + 40))]
    proved(stated(model, r, *rows), 625, time_limit=5)


def test_a_fit_on_shares_that_add_up_to_one():
    model, a, b, c = variables(a=FREE, b=FREE, c=FREE)
    data = zip((0.1, 0.3, 0.45, 0.7, 0.9), (1, 3, 2, 5, 4), strict=True)
    stated(model, sum((a + b * t + c * (1 - t) - d) ** 2 for t, d in data))
    solve("globopt", model, time_limit=5)
    assert model.goal() <= 3.22762  # what the fit without c reaches


def test_a_chain_of_springs_with_fixed_ends():
    model = pyo.ConcreteModel()
    model.x = x = pyo.Var(range(100))
    stated(model, sum((x[i + 1] - x[i]) ** 2 for i in range(99)), x[0] == 0, x[99] == 5)
    assert proved(model, 25 / 99, time_limit=20).extra_info.iterations < 500


@pytest.mark.parametrize("big", [1e8, 1e9])
def test_a_big_m_under_a_square(big):
    model, x, on = variables(x=POSITIVE, on=BINARY)
    proved(stated(model, (x - 4) ** 2 + 3 * on, x <= big * on), 3, time_limit=5)


def lot_sizing(periods, big):
    draw, model, span = random.Random(1).randint, pyo.ConcreteModel(), range(periods)
    model.on = on = pyo.Var(span, domain=pyo.Binary)
    model.x = x = pyo.Var(span, bounds=POSITIVE)
    model.s = s = pyo.Var(span, bounds=POSITIVE)
    cost = sum(draw(50, 150) * on[i] + draw(1, 5) * x[i] + s[i] for i in span)
    flow = [(s[i - 1] if i else 0) + x[i] == draw(5, 40) + s[i] for i in span]
    return stated(model, cost, *flow, *(x[i] <= big * on[i] for i in span))


def test_lot_sizing_with_a_big_m():
    optimum = solve("highs", lot_sizing(24, 1e3)).incumbent_objective
    proved(lot_sizing(24, 1e9), optimum, time_limit=5)


def test_branching_keeps_the_node_limit():
    results = solve("globopt", lot_sizing(24, 1e9), node_limit=5, time_limit=5)
    assert results.extra_info.nodes <= 6


def test_an_either_or_with_a_huge_m():
    draw, model = random.Random(1).randint, pyo.ConcreteModel()
    pairs = [(i, j) for i in range(5) for j in range(i)]
    model.o = o = pyo.Var(pairs, domain=pyo.Binary)
    model.s = s = pyo.Var(range(5), bounds=POSITIVE)
    p = [draw(1, 9) for _ in range(5)]
    rows = [s[i] + p[i] <= s[j] + 1e15 * o[i, j] for i, j in pairs]
    rows += [s[j] + p[j] <= s[i] + 1e15 * (1 - o[i, j]) for i, j in pairs]
    proved(stated(model, sum(draw(1, 5) * s[i] for i in range(5)), *rows), 58, time_limit=5)


def test_an_equation_that_rounding_makes_impossible_does_not_void_the_bounds():
    # The equation pins a and b to their lower bounds, but for the last digits of the data.
    model, x, y, a, b = variables(x=(0, 2), y=(0, 3), a=(-982 / 1.7e-5, None), b=(-101 / 663, 0))
    p, q = 1.7e-5 * a + 982, 663 * b + 101
    rows = 0.3 * (2 * p + 2 * q) == -1e-13, x + y <= 4
    proved(stated(model, x * (p - 2) + y * (q - 1) + x * q, *rows), -6, "bilinear_relax")


@pytest.mark.parametrize("initial", [None, 3.0])
def test_no_first_point_refutes_crossed_bounds(initial):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(0, 10), initialize=initial)
    model.x.setlb(11)
    model.goal = pyo.Objective(expr=model.x**2)
    assert solve("globopt", model).extra_info.status == "infeasible"
