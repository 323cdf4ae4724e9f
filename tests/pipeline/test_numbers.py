"""Big, small and far-off numbers, each with its right answer."""

import math
from fractions import Fraction

import mpmath
import pyomo.environ as pyo
import pytest

from pyomo_globopt import plot
from tests.support import solve

from .support import BINARY, FREE, POSITIVE, proved, stated, variables


@pytest.mark.parametrize("solver", ["globopt", "simplex_bb"])
@pytest.mark.parametrize("upper", [1e9, 1e15, 1e20, 1e30])
def test_loose_bounds_on_integers(solver, upper):
    m, a, b, c = variables(a=(0, upper, "whole"), b=(0, upper, "whole"), c=(0, upper, "whole"))
    stated(m, 5 * a + 3 * b + 8 * c, 7 * a - 5 * b + 3 * c == 23, a + b + c >= 9)
    points = ((i, j, k) for i in range(15) for j in range(15) for k in range(15))
    costs = [
        5 * i + 3 * j + 8 * k for i, j, k in points if 7 * i - 5 * j + 3 * k == 23 and i + j + k > 8
    ]
    proved(m, min(costs), solver)


@pytest.mark.parametrize(("upper", "status"), [(1e19, "optimal"), (1e20, "unbounded")])
def test_a_bound_from_1e20_is_none(upper, status):
    m, x, y = variables(x=(0, upper), y=(0, 3))
    assert solve("globopt", stated(m, -x - y, 2 * x - y >= 1)).extra_info.status == status


@pytest.mark.parametrize("solver", ["globopt", "simplex_bb", "karmarkar"])
def test_a_far_bound_that_binds_is_put_back(solver):
    m, x, y = variables(x=(0, 1e10), y=(0, 4))
    proved(stated(m, -x - 3 * y, x - 2 * y >= 5), -1e10 - 12, solver)


@pytest.mark.parametrize("solver", ["globopt", "simplex_bb"])
@pytest.mark.parametrize("big", [1e6, 1e9, 1e12, 1e17])
def test_a_big_m_on_flows_without_bounds(solver, big):
    m, x, y, first, second = variables(x=POSITIVE, y=POSITIVE, first=BINARY, second=BINARY)
    rows = x <= big * first, y <= big * second, 2 * x + y >= 8
    proved(stated(m, 3 * x + y + 2 * first + 9 * second, *rows), 14, solver)


@pytest.mark.parametrize("big", [1e9, 1e17])
def test_a_big_m_that_nothing_shrinks_is_branched_on(big):
    # Each flow asks for more of the other, so neither has a cap.
    m, x, y, on = variables(x=POSITIVE, y=POSITIVE, on=BINARY)
    rows = x <= big * on, 2 * x - y >= 3, 2 * y - x >= 0
    proved(stated(m, x + y + 50 * on, *rows), 53)


@pytest.mark.parametrize("big", [1e5, 1e9])
def test_a_big_m_in_the_side_does_not_widen_the_tolerance(big):
    m, x, on = variables(x=(7, 9), on=BINARY)
    stated(m, x, x <= 6.99 + big * (1 - on), 2 * on >= 1)
    assert solve("globopt", m).extra_info.status == "infeasible"


def test_a_big_m_in_a_nonlinear_row():
    m, x, y, on = variables(x=(0, 4), y=(0, 4), on=BINARY)
    proved(stated(m, 3 * on - x - y, x * y <= 2 + 1e9 * on), -5)


@pytest.mark.parametrize("solver", ["globopt", "concave_bb"])
def test_a_big_m_does_not_force_its_switch_off(solver):
    m, x, on = variables(x=(0.01, 0.04), on=BINARY)
    proved(stated(m, pyo.sqrt(x) + 2 * on, x <= 1e10 * on), 2.1, solver)


def test_units_of_a_billion_beside_units_of_one():
    m, x, n = variables(x=POSITIVE, n=(0, 5, "whole"))
    proved(stated(m, 3e-10 * x + n, x + 2e9 * n <= 9e9, sense=pyo.maximize), 4.3)


def test_a_row_in_tiny_units_still_counts():
    m, x, y = variables(x=(0, 2), y=(0, 2))
    proved(stated(m, 2 * x + y, 1e-11 * x + 3e-11 * y >= 7e-11), 4)
    m.x.setub(0.5)
    assert solve("globopt", m).extra_info.status == "infeasible"


def least_squares(times, values, degree):
    with mpmath.workdps(80):
        table = mpmath.matrix([[mpmath.mpf(t) ** k for k in range(degree + 1)] for t in times])
        return float(mpmath.qr_solve(table, mpmath.matrix(values))[1] ** 2)


@pytest.mark.parametrize("solver", ["globopt", "bilinear_relax", "karmarkar"])
@pytest.mark.parametrize("bound", [None, 1e12])
@pytest.mark.parametrize("residuals", [False, True])
def test_a_trend_over_calendar_years(solver, bound, residuals):
    years, sales = range(2015, 2022), [11, 7, 9, 15, 14, 26, 31]
    m = pyo.ConcreteModel()
    m.a = pyo.Var(range(3), bounds=(bound and -bound, bound))
    misses = [m.a[0] + m.a[1] * t + m.a[2] * t**2 - y for t, y in zip(years, sales, strict=True)]
    rows = []
    if residuals:
        m.r = pyo.Var(range(len(sales)))
        rows, misses = [m.r[k] == miss for k, miss in enumerate(misses)], m.r.values()
    proved(
        stated(m, sum(miss**2 for miss in misses), *rows), least_squares(years, sales, 2), solver
    )


def test_a_stiff_penalty_does_not_hide_a_concave_term():
    m, x, y = variables(x=(0, 1000), y=(0, 1000))
    proved(stated(m, 1e9 * (y - x) ** 2 - 1e-5 * x**2 + 0.004 * x), -6)


@pytest.mark.parametrize("solver", ["globopt", "bilinear_relax"])
def test_a_narrow_range_far_from_zero(solver):
    m, x, y = variables(x=(1e5, 1e5 + 2**-10), y=(-3000, -3000 + 2**-12))
    u, v = 2**10 * (x - 1e5), 2**12 * (y + 3000)
    proved(stated(m, 3 * u + 2 * v - 9 * u * v), -4, solver)


def test_a_block_that_its_rows_pin_to_a_point():
    m, x, a, b = variables(x=(0, 2), a=(1500, None), b=POSITIVE)
    rows = 3 * a + b == 4502.5, a - 2 * b == 1498.5
    a_is = Fraction(2 * 4502.5 + 1498.5) / 7
    proved(stated(m, x * (1500 - a), *rows), float(2 * (1500 - a_is)), "bilinear_relax")


def small_wave(size):
    m, x = variables(x=(0, 30))
    return stated(m, size * (pyo.sin(x) + (x - 17) ** 2 / 400 + 1))


@pytest.mark.parametrize("size", [1e-7, 1e-12])
def test_the_default_gap_follows_a_small_objective(size):
    expected = solve("globopt", small_wave(1), abs_gap=1e-12).incumbent_objective
    results = solve("globopt", small_wave(size))
    assert results.objective_bound == pytest.approx(size * expected, abs=2e-6 * size)


def test_a_gap_that_the_user_gives_stands():
    results = solve("interval_bb", small_wave(1e-7), method="natural", abs_gap=1e-6)
    assert (results.extra_info.status, results.extra_info.nodes) == ("optimal", 1)
    assert solve("interval_bb", small_wave(1e-7), method="natural").extra_info.nodes > 1


def test_a_plot_stays_in_the_users_variables():
    m, t, x = variables(t=(20200, 20204), x=(0, 1e-4))
    stated(m, (t - 20201) ** 2 + pyo.exp(2e4 * x) - 5e4 * x, t + 1e4 * x >= 20202)
    results = solve("karmarkar", m, trace=True)
    trace = results.extra_info.trace
    assert "Centred: (t - 20200)" in str(trace)
    assert trace.x == pytest.approx([t.value, x.value])
    axes = plot.feasible_region(results)
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("t", "x")
    assert 20190 < axes.get_xlim()[0] < axes.get_xlim()[1] < 20215


def test_a_teaching_method_sees_the_model_as_written():
    m, x, y = variables(x=(2000, None), y=(3, 3))
    stated(m, 50_000 * x + y, 0.0001 * x + y >= 3.5, x <= 9000)
    results = proved(m, 250_000_003, "simplex_bb", trace=True)
    assert not results.extra_info.trace.of_kind("reduction")
    assert results.extra_info.trace.model.row_count == 2


def test_initial_values_survive_a_limit():
    m, x, y = variables(x=(0, 4), y=(0, 4))
    stated(m, -x * y, x * x + x * y <= 5)
    x.value, y.value = 1, 4
    results = solve("globopt", m, time_limit=0)
    assert (results.extra_info.status, results.incumbent_objective) == ("time_limit", -4)
    assert results.objective_bound == -math.inf


def test_initial_values_find_a_needle():
    m, x, y, z = variables(x=FREE, y=FREE, z=FREE)
    for v in (x, y, z):
        v.bounds, v.value = (-100, 100), 31.41
    stated(m, -pyo.exp(-sum((v - 31.4) ** 2 for v in (x, y, z))))
    assert solve("interval_bb", m, node_limit=1).incumbent_objective == pytest.approx(-1)
