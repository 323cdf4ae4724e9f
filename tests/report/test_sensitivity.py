"""Every range is checked by solving again with HiGHS at its ends, and just past them."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.util import IncompatibleModelError, NoOptimalSolutionError
from scipy.optimize import Bounds, LinearConstraint, milp

from pyomo_globopt import sensitivity
from tests import gallery
from tests.support import model_file, solve

FAR = 50.0  # stands in for an end at infinity
PAST = 0.01


def random_program(seed):
    """Small whole numbers, so that most optima are degenerate, and every kind of row and bound."""
    rng = np.random.default_rng(seed)
    rows, columns = rng.integers(1, 6), rng.integers(2, 7)
    matrix = rng.integers(-2, 4, (rows, columns)) * 1.0
    matrix[:, 0] += ~matrix.any(axis=1)
    matrix[0] += ~matrix.any(axis=0)
    x = rng.integers(0, 3, columns) * 1.0
    gaps = [0, 0, 1, 2, math.inf, math.inf]
    sides = matrix @ x + [[-1], [1]] * rng.choice(gaps, (2, rows))
    sides[1] = np.where(np.isinf(sides).all(axis=0), matrix @ x, sides[1])
    bounds = x + [[-1], [1]] * rng.choice([0, 1, 2, 3, math.inf], (2, columns))
    cost = rng.integers(-3, 4, columns) + (seed % 3 == 0) * rng.random(columns)
    return cost, matrix, sides, bounds, (-1) ** seed


def as_pyomo(cost, matrix, sides, bounds, sense):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(len(cost)), bounds=lambda _, j: tuple(bounds[:, j].tolist()))

    def total(weights):
        return sum(w * x for w, x in zip(weights.tolist(), m.x.values(), strict=True))

    m.row = pyo.Constraint(
        range(len(matrix)), rule=lambda _, i: (sides[0, i], total(matrix[i]), sides[1, i])
    )
    m.goal = pyo.Objective(expr=total(cost), sense=sense)
    return m


def optimum(cost, matrix, sides, bounds, sense):
    found = milp(sense * cost, constraints=LinearConstraint(matrix, *sides), bounds=Bounds(*bounds))
    return sense * found.fun if found.success else math.nan


def trials(now, line):
    """Yield values for a limit or a cost, and whether each is within the range."""
    for end, way in ((line.lowest, -1), (line.highest, 1)):
        assert way * (end - now) >= -1e-9
        yield (end if math.isfinite(end) else now + way * FAR), True
        if math.isfinite(end):
            yield end + way * PAST, False


SEEDS = [seed for seed in range(40) if math.isfinite(optimum(*random_program(seed)))]


@pytest.mark.parametrize("seed", SEEDS)
def test_duals_and_points_hold_to_the_ends_of_their_ranges_and_no_further(seed):
    cost, matrix, sides, bounds, sense = program = random_program(seed)
    report = sensitivity(as_pyomo(*program))
    assert report.objective == pytest.approx(optimum(*program), abs=1e-8)
    x = np.array([line.value for line in report.variables.values()])
    duals = np.array([line.dual for line in report.rows.values()])
    for i, line in enumerate(report.rows.values()):
        assert (line.used, line.slack) == pytest.approx(
            (matrix[i] @ x, abs(line.limit - line.used))
        )
        for limit, holds in trials(line.limit, line):
            moved = sides.copy()
            moved[sides[:, i] == line.limit, i] = limit
            foreseen = report.objective + line.dual * (limit - line.limit)
            assert (abs(optimum(cost, matrix, moved, bounds, sense) - foreseen) < 1e-7) == holds
    for j, line in enumerate(report.variables.values()):
        assert line.reduced_cost == pytest.approx(cost[j] - duals @ matrix[:, j], abs=1e-9)
        for price, holds in trials(cost[j], line):
            moved = np.where(np.arange(len(cost)) == j, price, cost)
            assert (abs(optimum(moved, matrix, sides, bounds, sense) - moved @ x) < 1e-7) == holds


@pytest.mark.parametrize(
    ("money", "wood", "tables"), [(1, 1, 1), (1e7, 1e-5, 1e4), (1e-4, 1e6, 1e-3)]
)
def test_the_workshop_has_its_ranges_in_any_units(money, wood, tables):
    m = pyo.ConcreteModel()
    m.tables, m.chairs = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
    count = m.tables / tables
    m.profit = pyo.Objective(expr=money * (50 * count + 40 * m.chairs), sense=pyo.maximize)
    m.wood = pyo.Constraint(expr=wood * (2 * count + m.chairs) <= wood * 14)
    m.labour = pyo.Constraint(expr=count + 2 * m.chairs <= 19)
    m.showroom = pyo.Constraint(expr=count <= 6)
    report = sensitivity(m)
    expected = np.array([14, 14, 0, 20 * money / wood**2, 9.5, 18.5]) * wood
    assert report.rows[m.wood] == pytest.approx(tuple(expected), rel=1e-9)
    assert report.rows["showroom"] == pytest.approx((3, 6, 3, 0, 3, math.inf))
    expected = np.array([3 * tables**2 / money, 0, 50, 20, 80]) * money / tables
    assert report.variables[m.tables] == pytest.approx(tuple(expected), rel=1e-9)
    assert m.tables.value is None


def test_a_row_is_shown_as_written_with_its_constants_and_fixed_variables():
    m = model_file("workshop")["model"]
    m.stools = pyo.Var(initialize=2)
    m.stools.fix()
    m.wood.set_value(2 * m.tables + m.chairs + m.stools + 1 <= 17)
    assert sensitivity(m).rows["wood"] == pytest.approx((17, 17, 0, 20, 12.5, 21.5))


def test_of_several_optima_the_one_in_the_model_is_reported():
    m = model_file("workshop")["model"]
    m.profit.set_value(2 * m.tables + m.chairs)
    for point, kept in (((6, 2), True), ((3, 8), True), ((3, 7), False), ((7, 0), False)):
        m.tables.value, m.chairs.value = point
        report = sensitivity(m)
        assert report.objective == pytest.approx(14)
        assert (tuple(line.value for line in report.variables.values()) == point) == kept


def test_a_transport_plan_keeps_its_dual_to_the_end_of_the_range():
    m = model_file("transport_distribution")["model"]
    report = sensitivity(m)
    line = report.rows[m.fleet["barge"]]
    assert line.dual < 0 < line.limit - line.lowest
    m.fleet["barge"].set_value(m.fleet["barge"].body <= line.lowest)
    foreseen = report.objective + line.dual * (line.lowest - line.limit)
    assert solve("highs", m).incumbent_objective == pytest.approx(foreseen)


def test_a_model_without_rows_and_rows_without_variables_or_sides():
    m = pyo.ConcreteModel()
    m.x, m.fixed = pyo.Var(bounds=(1, 4)), pyo.Var(initialize=2)
    m.fixed.fix()
    m.cost = pyo.Objective(expr=3 * m.x + 5)
    assert sensitivity(m).variables["x"] == (1, 3, 3, 0, math.inf)
    m.constant = pyo.Constraint(expr=m.fixed <= 7)
    m.idle = pyo.Constraint(expr=m.x <= 1e30)
    rows = sensitivity(m).rows
    assert rows["constant"] == (2, 7, 5, 0, 2, math.inf)
    assert rows["idle"] == (1, math.inf, math.inf, 0, 1, math.inf)
    m.x.fix(1)
    assert sensitivity(m).objective == 8


def test_a_prohibitive_cost_does_not_drown_the_others():
    m = gallery.transport()
    before = sensitivity(m).variables["ship[Metz,Nice]"]
    m.cost.set_value(m.cost.expr + 1e12 * m.ship["Pau", "Nice"])
    assert sensitivity(m).variables["ship[Metz,Nice]"] == pytest.approx(before)


def test_text_and_html_have_the_users_names_and_sense():
    report = sensitivity(gallery.linear("<b>&"))
    assert "The greatest profit is 22.5." in str(report)
    assert "highest profit" in str(report)
    assert "&lt;b&gt;&amp;" in report.to_html()
    assert "<b>" not in report.to_html()
    with pytest.raises(KeyError, match=r"such as rows\[wood\]"):
        report.rows["wood"]


def test_other_models_are_refused_by_name():
    with pytest.raises(IncompatibleModelError, match="variable x is an integer"):
        sensitivity(gallery.integer())
    with pytest.raises(IncompatibleModelError, match="row area is not linear"):
        sensitivity(gallery.product_row())
    with pytest.raises(IncompatibleModelError, match="objective f is not linear"):
        sensitivity(gallery.camel())
    m = gallery.transport()
    m.one = pyo.SOSConstraint(var=m.ship, sos=1)
    with pytest.raises(IncompatibleModelError, match="linear program, but SOSConstraint one"):
        sensitivity(m)
    m = gallery.linear()
    m.y.setlb(9)
    with pytest.raises(NoOptimalSolutionError, match="infeasible"):
        sensitivity(m)
    m.profit.deactivate()
    with pytest.raises(IncompatibleModelError, match="no active objective"):
        sensitivity(m)
