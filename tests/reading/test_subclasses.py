"""Every kind of Var, Param and Constraint that Pyomo ships reads as its accessors say."""

import importlib
import math

import numpy as np
import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest
from pyomo import dae, gdp
from pyomo.contrib import cp
from pyomo.core.base import constraint as constraint_module
from pyomo.core.base.constraint import ConstraintData
from pyomo.core.base.matrix_constraint import MatrixConstraint
from pyomo.core.base.param import ParamData
from pyomo.core.base.var import ScalarVar, VarData
from pyomo.core.beta import dict_objects, list_objects
from pyomo.repn.beta.matrix import compile_block_linear_constraints

from pyomo_globopt.reading.reader import read
from tests.support import solve

for package in ("mpec", "network", "contrib.piecewise"):
    importlib.import_module(f"pyomo.{package}")


def added(m, component):
    m.add_component(f"c{len(list(m.component_objects()))}", component)
    return component


def derivative(m):
    m.t = dae.ContinuousSet(bounds=(0, 1))
    m.state = pyo.Var(m.t)
    m.slope = dae.DerivativeVar(m.state)
    pyo.TransformationFactory("dae.finite_difference").apply_to(m, nfe=1)
    m.slope_disc_eq.deactivate()
    return m.slope[1]


def interval_part(name):
    def make(m):
        m.job = cp.IntervalVar()
        m.job.deactivate()
        return getattr(m.job, name)

    return make


def indicator(m):
    m.choice = gdp.Disjunct()
    m.choice._deactivate_without_fixing_indicator()
    return m.choice.binary_indicator_var


VARIABLES = {
    "scalar": lambda m: added(m, pyo.Var()),
    "indexed": lambda m: added(m, pyo.Var([1, 2]))[2],
    "sparse": lambda m: added(m, pyo.Var(pyo.Any, dense=False))["a"],
    "list": lambda m: added(m, pyo.VarList()).add(),
    "beta dict": lambda m: added(m, dict_objects.VarDict({1: VarData()}))[1],
    "beta list": lambda m: added(m, list_objects.XVarList([VarData()]))[0],
    "derivative": derivative,
    "indicator": indicator,
    **{name: interval_part(name) for name in ("start_time", "end_time", "length")},
}
PARAMETERS = {
    "scalar": lambda m: added(m, pyo.Param(initialize=2, mutable=True)),
    "default": lambda m: added(m, pyo.Param(default=2, mutable=True)),
    "constant": lambda m: added(m, pyo.Param(initialize=2)),
    "constant default": lambda m: added(m, pyo.Param(default=2)),
    "indexed": lambda m: added(m, pyo.Param([1], initialize=2, mutable=True))[1],
    "indexed default": lambda m: added(m, pyo.Param([1], default=lambda *_: 2, mutable=True))[1],
}


def compiled(m):
    m.row = pyo.Constraint(expr=m.x + 2 * m.y >= 3)
    compile_block_linear_constraints(m, "matrix")
    return m.matrix[0]


def templated(m, *index):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(constraint_module, "TEMPLATIZE_CONSTRAINTS", True)
        m.row = pyo.Constraint(*index, rule=lambda m, *_: m.x + 2 * m.y >= 3)
    return next(iter(m.row.values()))


def row(m):
    return m.x + 2 * m.y >= 3


CONSTRAINTS = {
    "scalar": lambda m: added(m, pyo.Constraint(rule=row)),
    "indexed": lambda m: added(m, pyo.Constraint([1], rule={1: row(m)}))[1],
    "list": lambda m: added(m, pyo.ConstraintList()).add(row(m)),
    "beta dict": lambda m: added(m, dict_objects.ConstraintDict({1: ConstraintData(row(m))}))[1],
    "beta list": lambda m: added(m, list_objects.XConstraintList([ConstraintData(row(m))]))[0],
    "matrix": lambda m: added(m, MatrixConstraint([1, 2], [0, 1], [0, 2], [3], [None], [m.x, m.y]))[
        0
    ],
    "compiled": compiled,
    "template": templated,
    "indexed template": lambda m: templated(m, [1]),
}


def square():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 10)), pyo.Var(bounds=(0, 10))
    return m


def subclasses(kind):
    return {kind}.union(*map(subclasses, kind.__subclasses__()))


def test_the_cases_here_cover_all_that_pyomo_ships():
    covered = set()
    for make in (*VARIABLES.values(), *PARAMETERS.values(), *CONSTRAINTS.values()):
        item = make(m := square())
        covered.update(type(item).__mro__, type(item.parent_component()).__mro__)
        del m
    bases = (pyo.Var, VarData, pyo.Param, ParamData, pyo.Constraint, ConstraintData)
    missing = [
        kind
        for kind in set().union(*map(subclasses, bases)) - covered
        if kind.__module__.startswith("pyomo.")
        # No built model holds an abstract component, and an old name makes the new class.
        and not kind.__name__.startswith("Abstract")
        and not hasattr(kind, "__renamed__new_class__")
    ]
    assert not missing


@pytest.mark.parametrize("curved", [False, True])
@pytest.mark.parametrize("kind", VARIABLES)
def test_a_variable_is_read_and_loaded(kind, curved):
    m = square()
    v = VARIABLES[kind](m)
    v.domain, v.bounds, v.value = pyo.Integers, (0, 1), 0
    m.goal = pyo.Objective(expr=m.x - 2 * v + (m.x**2 if curved else 0))
    assert read(m).start[-1] == 0
    assert solve("globopt", m).incumbent_objective == pytest.approx(-2)
    assert (v.value, v.stale) == (1, False)
    v.fix(0)
    assert solve("globopt", m).incumbent_objective == pytest.approx(0)


@pytest.mark.parametrize("kind", PARAMETERS)
@pytest.mark.parametrize("place", ["cost", "product", "constant", "side", "bound", "curve"])
def test_a_parameter_is_read_wherever_it_stands(kind, place):
    m = square()
    p = PARAMETERS[kind](m)
    goals = {"cost": p * m.x, "product": 0.5 * p * p * m.x, "constant": m.x + 10 + p - 2}
    goals |= {"curve": p * m.x**2 / 10}
    m.goal = pyo.Objective(expr=goals.get(place, 10 * m.x), sense=pyo.maximize)
    if place == "side":
        m.row = pyo.Constraint(expr=m.x <= p)
    if place == "bound":
        m.x.setub(p)
    assert solve("globopt", m).incumbent_objective == pytest.approx(20)


@pytest.mark.parametrize("kind", CONSTRAINTS)
def test_a_constraint_is_read_and_gets_its_dual(kind):
    m = square()
    constraint = CONSTRAINTS[kind](m)
    m.goal = pyo.Objective(expr=m.x + m.y)
    results = solve("globopt", m)
    assert results.incumbent_objective == pytest.approx(1.5)
    assert results.solution_loader.get_duals()[constraint] == pytest.approx(0.5)


def test_bad_data_in_a_matrix_constraint_is_named():
    m = square()
    m.rows = MatrixConstraint([math.nan], [0], [0, 1], [3], [None], [m.x])
    with pytest.raises(ValueError, match=r"rows\[0\] has nan as the coefficient of x"):
        read(m)


class Capped(ScalarVar):
    """A user's own variable, whose accessors do not show its slots."""

    ub = property(lambda self: 4)

    def set_value(self, val, skip_validation=False):
        self.history = [*getattr(self, "history", []), val]
        super().set_value(val, skip_validation)


def test_other_variables_go_through_their_accessors():
    m = square()
    m.own, foreign = Capped(), pmo.variable(domain=pmo.Integers, lb=0, ub=2.5)
    m.goal = pyo.Objective(expr=m.x + m.own + 3 * foreign + foreign, sense=pyo.maximize)
    assert solve("globopt", m).incumbent_objective == pytest.approx(22)
    assert (m.own.history, foreign.value) == ([4], 2)


@pytest.mark.parametrize("way", ["gdp.bigm", "gdp.hull", "gdpopt.loa"])
def test_the_chosen_disjunct_is_loaded(way):
    m = square()
    m.mode = gdp.Disjunction(expr=[[m.x <= 2], [m.x >= 7]])
    m.need, m.goal = pyo.Constraint(expr=m.x >= 3), pyo.Objective(expr=m.x)
    if way == "gdpopt.loa":
        pyo.SolverFactory(way).solve(m, mip_solver="globopt", nlp_solver="globopt")
    else:
        pyo.TransformationFactory(way).apply_to(m)
        pyo.SolverFactory("globopt").solve(m)
    assert m.x.value == pytest.approx(7)
    assert [d.indicator_var.value for d in m.mode.disjuncts] == [False, True]


def test_the_start_holds_the_values_at_reading():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(5), initialize={0: 1, 1: None, 2: math.inf, 3: np.float32(0.5), 4: 9})
    m.x[4].fix()
    m.goal = pyo.Objective(expr=sum(m.x.values()))
    reading = read(m)
    m.x[1] = 3
    np.testing.assert_array_equal(reading.start, [1, math.nan, math.nan, 0.5])
