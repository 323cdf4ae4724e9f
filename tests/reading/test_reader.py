import math
import pickle

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo import dae, gdp
from pyomo.contrib.solver.common.util import IncompatibleModelError
from pyomo.core.base import constraint as constraint_module
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression, UnaryFunctionExpression

from pyomo_globopt.core.graph import FUNCTIONS
from pyomo_globopt.reading.reader import read


@pytest.fixture
def m():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3), bounds=(0, 4))
    m.fixed = pyo.Var(initialize=1.5)
    m.fixed.fix()
    m.p = pyo.Param(mutable=True, initialize=2.5)
    return m


def random_expression(m, rng, depth, linear):
    def inner():
        return random_expression(m, rng, depth - 1, linear)

    data = [m.p, m.fixed, m.p * m.p, 3 / m.p, np.float32(1.5), np.int64(-2), 0.7]
    factor = data[rng.integers(len(data))]
    if depth == 0:
        return factor * m.x[rng.integers(3)] if rng.random() < 0.5 else m.x[rng.integers(3)]
    makers = [
        lambda: inner() + inner() + factor,
        lambda: inner() - inner(),
        lambda: -inner(),
        lambda: factor * inner(),
        lambda: inner() * factor,
        lambda: inner() / factor,
        lambda: m.named.add(rng.random(), inner()),
    ]
    if not linear:
        makers += [
            lambda: inner() * inner(),
            lambda: inner() / (2 + inner() ** 2),
            lambda: abs(inner()) ** m.p,
            lambda: 2 ** pyo.sin(inner()),
            lambda: MaxExpression([inner(), inner(), 0.3]),
            lambda: MinExpression([inner(), inner()]),
            lambda: pyo.Expr_if(inner() <= inner(), inner(), inner()),
            lambda: pyo.Expr_if(pyo.inequality(0, inner(), 1, strict=True), inner(), 3),
            lambda: pyo.Expr_if(m.fixed == 1.5, inner(), inner()),
        ] * 2
    return makers[rng.integers(len(makers))]()


@pytest.mark.parametrize("linear", [True, False])
def test_random_expressions_have_the_values_that_pyomo_gives(m, linear):
    rng = np.random.default_rng(0)
    m.named = pyo.Expression(pyo.Any)
    m.rows = pyo.ConstraintList()
    for _ in range(200):
        m.rows.add((None, random_expression(m, rng, 3, linear), m.p))
    m.goal = pyo.Objective(expr=random_expression(m, rng, 4, linear), sense=pyo.maximize)
    model = read(m).model
    assert model.is_linear == linear
    for x in rng.uniform(-1, 1, (3, 3)):
        for variable, value in zip(m.x.values(), x, strict=True):
            variable.set_value(float(value), skip_validation=True)
        slack = [row.uslack() for row in m.rows.values()]
        assert model.row_upper - model.row_values(x) == pytest.approx(slack, rel=1e-5, abs=1e-5)
        assert -model.objective_value(x) == pytest.approx(m.goal(), rel=1e-5)


def _function(name):
    """Return Pyomo's function, or one like it for an entry that Pyomo lacks."""
    return getattr(pyo, name, lambda x: UnaryFunctionExpression((x,), name, FUNCTIONS[name].value))


@pytest.mark.parametrize("name", sorted(set(FUNCTIONS) - {"abs"}))
def test_every_function_is_read(m, name):
    m.x[0].value = 1.3 if name == "acosh" else 0.3
    m.goal = pyo.Objective(expr=_function(name)(m.x[0]))
    assert read(m).model.objective_value(np.array([m.x[0].value])) == m.goal()


def test_depth_and_sharing_are_no_obstacle(m):
    deep = shared = m.x[0]
    for _ in range(5000):
        deep = pyo.sin(deep)
    for _ in range(100):
        shared = pyo.cos(shared) * pyo.sin(shared)
    m.goal = pyo.Objective(expr=deep + shared)
    assert len(read(m).model.graph.nodes) == 1 + 5000 + 299 + 1  # both begin with sin(x)


@pytest.mark.parametrize("named", [True, False])
def test_a_linear_expression_shared_at_every_level_is_opened_once(m, named):
    m.e = pyo.Expression(pyo.Any)
    level = m.x[0]
    for k in range(59):
        level = 0.5 * level + 0.5 * level + 1
        level = m.e.add(k, level) if named else level
    m.goal = pyo.Objective(expr=level)
    model = read(m).model
    assert (model.cost.tolist(), model.offset) == ([1], 59)


def test_bounds_are_those_of_the_public_accessors(m):
    domains = [pyo.Reals, pyo.NonNegativeReals, pyo.Binary, pyo.Integers, pyo.RangeSet(2, 6)]
    limits = [(None, None), (-3, m.p * 2), (m.p - 2.5, math.inf), (np.float64(1), 7)]
    m.y = pyo.Var(
        range(5), range(4), domain=lambda _, i, k: domains[i], bounds=lambda _, i, k: limits[k]
    )
    m.goal = pyo.Objective(expr=sum(m.y.values()))
    model = read(m).model
    for j, variable in enumerate(m.y.values()):
        assert model.lower[j] == (-math.inf if variable.lb is None else variable.lb)
        assert model.upper[j] == (math.inf if variable.ub is None else variable.ub)
        assert model.integer[j] == variable.is_integer()


def test_columns_follow_declaration_and_rows_skip_what_is_inactive(m):
    m.on, m.off = pyo.Block(), pyo.Block()
    m.on.y = pyo.Var()
    m.on.row = pyo.Constraint(expr=m.on.y + m.x[2] + m.x[0] + m.x[2] >= 1)
    m.again = pyo.Reference(m.on.row)
    m.alias = pyo.Reference(m.x)
    m.off.row = pyo.Constraint(expr=m.x[1] >= 1)
    m.off.deactivate()
    model = read(m).model
    names = pickle.loads(pickle.dumps(model.names))
    assert (names.variables, names.rows) == (["x[0]", "x[2]", "on.y"], ["on.row"])
    assert model.matrix.toarray().tolist() == [[1, 2, 1]]


def test_templates_are_written_out(m, monkeypatch):
    monkeypatch.setattr(constraint_module, "TEMPLATIZE_CONSTRAINTS", True)
    m.I = pyo.RangeSet(0, 2)
    m.rows = pyo.Constraint(m.I, rule=lambda m, i: sum(m.x[j] for j in m.I) + m.x[i] <= 5)
    assert hasattr(m.rows[0], "template_expr")
    assert read(m).model.matrix.toarray().tolist() == (1 + np.eye(3)).tolist()


def test_units_are_factors_of_one(m):
    pytest.importorskip("pint")
    m.mass = pyo.Var(units=pyo.units.kg)
    m.row = pyo.Constraint(expr=pyo.units.convert(m.mass, pyo.units.g) <= 5 * pyo.units.g)
    m.goal = pyo.Objective(expr=(m.mass / pyo.units.kg) ** 2)
    model = read(m).model
    assert (model.matrix.toarray().tolist(), model.row_upper.tolist()) == ([[1000]], [5])
    assert model.objective_value(np.array([3.0])) == 9


@pytest.mark.parametrize(
    ("body", "words"),
    [
        (lambda m: m.empty * m.x[0], "parameter empty has no value; constraint row"),
        (lambda m: m.x[0] + 2 * m.empty, "parameter empty has no value"),
        (lambda m: pyo.sin(m.x[0] * m.empty), "parameter empty has no value"),
        (lambda m: m.x[0] + m.blank, "fixed variable blank has no value"),
        (lambda m: m.x[0] * m.blank, "fixed variable blank has no value"),
        (lambda m: m.bad * m.x[0], "parameter bad is nan"),
        (lambda m: m.x[0] + math.inf * m.x[1], r"row has inf as the coefficient of x\[1\]"),
        (lambda m: m.x[0] / (m.p - 2.5), "row has inf as the coefficient"),
        (lambda m: m.x[0] + pyo.log(-m.fixed), "row has a constant that is undefined"),
    ],
)
def test_bad_data_is_named(m, body, words, caplog):
    m.empty, m.bad = pyo.Param(mutable=True), pyo.Param(mutable=True, initialize=math.nan)
    m.blank = pyo.Var()
    m.blank.fix()
    m.row = pyo.Constraint(expr=body(m) <= 1)
    caplog.clear()
    with pytest.raises(ValueError, match=words):
        read(m)
    assert not caplog.records


def test_bad_sides_and_bounds_are_named(m):
    m.empty = pyo.Param(mutable=True)
    m.row = pyo.Constraint(expr=m.x[0] <= m.empty)
    with pytest.raises(ValueError, match="parameter empty has no value; constraint row"):
        read(m)
    m.empty = 1
    m.x[0].setub(math.nan)
    with pytest.raises(ValueError, match=r"upper bound of x\[0\] is nan"):
        read(m)


def add_disjunction(m):
    m.odd = gdp.Disjunction(expr=[[m.x[0] <= 1], [m.x[0] >= 2]])


def add_sos(m):
    m.odd = pyo.SOSConstraint(var=m.x, sos=1)


def add_logic(m):
    m.truth = pyo.BooleanVar()
    m.odd = pyo.LogicalConstraint(expr=m.truth)


def add_objective(m):
    m.odd = pyo.Objective(expr=m.x[1])


def add_external(m):
    m.odd = pyo.ExternalFunction(lambda a: a)
    m.row = pyo.Constraint(expr=m.odd(m.x[0]) <= 1)


def add_gapped_domain(m):
    m.odd = pyo.Var(domain=pyo.Set(initialize=[1, 2, 5]))
    m.row = pyo.Constraint(expr=m.odd <= 3)


def add_derivative(m):
    m.t = dae.ContinuousSet(bounds=(0, 1))
    m.state = pyo.Var(m.t)
    m.odd = dae.DerivativeVar(m.state)


@pytest.mark.parametrize(
    "add",
    [
        add_disjunction,
        add_sos,
        add_logic,
        add_objective,
        add_external,
        add_gapped_domain,
        add_derivative,
    ],
)
def test_nothing_is_silently_ignored(m, add):
    m.goal = pyo.Objective(expr=m.x[0])
    add(m)
    with pytest.raises(IncompatibleModelError, match="odd"):
        read(m)


def test_what_is_not_a_built_model_is_refused():
    with pytest.raises(ValueError, match="create_instance"):
        read(pyo.AbstractModel())
    with pytest.raises(TypeError, match="not str"):
        read("model.py")
