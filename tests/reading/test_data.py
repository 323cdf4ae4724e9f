"""Data that rules a branch out, is infinite, or comes as an array; and long sums."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression

from pyomo_globopt.reading.reader import read
from tests.support import solve


@pytest.fixture
def m():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(1, 10)), pyo.Var(bounds=(1, 10))
    m.zero, m.inf = (pyo.Param(initialize=v, mutable=True) for v in (0, math.inf))
    m.empty = pyo.Param(mutable=True)
    m.off = pyo.Var(initialize=0)
    m.off.fix()
    return m


@pytest.mark.parametrize(
    "goal",
    [
        lambda m: pyo.Expr_if(m.zero >= 1e-9, m.x * pyo.log(m.zero), m.x),
        lambda m: pyo.Expr_if(m.zero == 0, m.x, m.y / m.zero),
        lambda m: pyo.Expr_if(m.off, m.x / m.off, m.x),
        lambda m: pyo.Expr_if(m.zero, m.empty * m.y, m.x),
        lambda m: pyo.Expr_if(pyo.inequality(1, m.off, 2), pyo.log(m.off), m.x),
        lambda m: pyo.Expr_if(m.y <= m.inf, m.x, m.empty),
        lambda m: pyo.Expr_if(m.zero >= 1, 1 / m.zero, 1) * m.x,
        lambda m: pyo.Expr_if(m.zero >= 1, m.empty, 0) * m.y + m.x,
        lambda m: m.x ** pyo.Expr_if(m.zero >= 1, pyo.log(m.zero), 1),
        lambda m: MinExpression([m.x, m.inf]),
        lambda m: MaxExpression([m.x, m.y - m.inf]),
        lambda m: m.x + m.y**2 / m.inf,
    ],
)
def test_what_the_data_rules_out_is_not_read(m, goal):
    m.goal = pyo.Objective(expr=goal(m), sense=pyo.maximize)
    assert solve("globopt", m).incumbent_objective == pytest.approx(10)


def test_a_variable_of_an_unread_branch_gets_a_value(m):
    m.goal = pyo.Objective(expr=pyo.Expr_if(m.zero >= 1, m.y**2, m.x))
    solve("globopt", m)
    assert m.goal() == pytest.approx(1)


def test_a_branch_that_may_be_taken_must_be_defined(m):
    m.other = pyo.Param(mutable=True)
    m.goal = pyo.Objective(expr=pyo.Expr_if(m.zero >= 1, m.other, m.empty * m.x))
    with pytest.raises(ValueError, match="parameter empty has no value"):
        read(m)
    m.goal.expr = pyo.Expr_if(m.x >= 2, pyo.log(m.zero), m.x)
    with pytest.raises(ValueError, match="goal has a constant that is undefined"):
        read(m)


@pytest.mark.parametrize(
    "row",
    [
        lambda m: m.x <= m.y + m.inf,
        lambda m: m.y + 2 * m.inf >= m.x,
        lambda m: -3 * (m.x - m.inf) >= 5,
        lambda m: m.x <= m.y + math.inf,
        lambda m: m.x**2 <= m.y + m.inf,
        lambda m: 2 * (pyo.exp(m.x) - m.inf) / 3 <= 1,
        lambda m: m.x <= m.y + m.inf * (1 - m.off),
    ],
)
def test_an_infinite_constant_switches_a_row_off(m, row):
    m.row = pyo.Constraint(expr=row(m))
    m.goal = pyo.Objective(expr=m.x - m.y, sense=pyo.maximize)
    assert solve("globopt", m).incumbent_objective == pytest.approx(9)


@pytest.mark.parametrize(
    "row",
    [
        lambda m: m.x >= m.y + m.inf,
        lambda m: m.x == m.y + m.inf,
        lambda m: m.x**2 >= m.y + m.inf,
        lambda m: m.x + m.inf <= m.y + m.inf,
        lambda m: m.x <= m.inf * m.y,
        lambda m: m.x <= m.inf * m.y**2,
        lambda m: pyo.sin(m.x + m.inf) <= 1,
        lambda m: m.x <= m.y + 1 / m.zero,
    ],
)
def test_any_other_infinity_is_an_error(m, row):
    m.row = pyo.Constraint(expr=row(m))
    with pytest.raises(ValueError, match="constraint row"):
        read(m)


@pytest.mark.parametrize("three", [np.array([3.0]), np.array([3]), np.array(3.0)])
@pytest.mark.parametrize("place", ["bound", "parameter", "side"])
def test_an_array_of_one_number_is_that_number(m, three, place):
    m.p = pyo.Param([0], mutable=True, within=pyo.Any)
    m.p[0].set_value(three)
    if place == "side":
        m.row = pyo.Constraint(expr=m.x <= m.p[0])
    else:
        m.x.setub(three if place == "bound" else m.p[0])
    m.goal = pyo.Objective(expr=m.x, sense=pyo.maximize)
    assert solve("globopt", m).incumbent_objective == 3


def test_a_longer_array_is_named(m):
    m.x.setub(np.array([3.0, 4.0]))
    m.goal = pyo.Objective(expr=m.x)
    with pytest.raises(ValueError, match=r"upper bound of x is \[3. 4.\]"):
        read(m)


def test_a_dense_objective_has_a_node_for_each_product_and_no_more():
    rng, m = np.random.default_rng(0), pyo.ConcreteModel()
    m.x = pyo.Var(range(12), initialize=dict(enumerate(rng.normal(size=12))))
    m.c = pyo.Param(initialize=3, mutable=True)
    forms = [
        lambda c, x, y: c * x * y,
        lambda c, x, y: x * (c * y),
        lambda c, x, y: c * (x * y),
        lambda c, x, y: -(m.c * x * y),
    ]
    pairs = [(m.x[i], m.x[j]) for i in reversed(range(12)) for j in m.x]
    m.goal = pyo.Objective(expr=sum(forms[rng.integers(4)](rng.normal(), *p) for p in pairs) + 5)
    reading = read(m)
    graph = reading.model.graph
    assert len(graph.nodes) == 12 + 12 * 13 // 2 + 1
    assert reading.model.objective_value(reading.start) == pytest.approx(m.goal())
    assert graph[graph.variable(3)].value == 3
    assert len(graph.nodes) == 12 + 12 * 13 // 2 + 1


def test_products_that_cancel_leave_a_linear_row(m):
    m.row = pyo.Constraint(expr=m.x * m.y + m.x - 2 * (0.5 * m.y * m.x + m.y) <= 1)
    assert read(m).model.matrix.toarray().tolist() == [[1, -2]]
