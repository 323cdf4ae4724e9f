"""The local solver against published optima, and on the models that stall interior methods."""

import math
import pickle

import numpy as np
import pyomo.environ as pyo
import pytest

from pyomo_globopt.core.run import Run, Settings
from pyomo_globopt.local import kkt
from pyomo_globopt.local.nlp import LocalSolver
from pyomo_globopt.local.problem import STRICT
from pyomo_globopt.reading.reader import read

FREE, POSITIVE = (None, None), (0, None)


def build(bounds, objective, rows=lambda *x: [], integers=()):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(len(bounds)), bounds=lambda _, j: bounds[j])
    for j in integers:
        m.x[j].domain = pyo.Integers
    m.objective = pyo.Objective(expr=objective(*m.x.values()))
    m.rows = pyo.ConstraintList()
    for row in rows(*m.x.values()):
        m.rows.add(row)
    return read(m).model


def optimum(model, start, **options):
    x = LocalSolver(model).solve(np.array(start, float), Run(), **options)
    assert x is not None and model.violation(x) <= STRICT
    return model.objective_value(x)


@pytest.fixture(params=["dense", "sparse"])
def algebra(request, monkeypatch):
    if request.param == "sparse":
        monkeypatch.setattr(kkt, "DenseKkt", kkt.SparseKkt)


def hs71():
    return build(
        [(1, 5)] * 4,
        lambda a, b, c, d: a * d * (a + b + c) + c,
        lambda a, b, c, d: [a * b * c * d >= 25, a**2 + b**2 + c**2 + d**2 == 40],
    )


def test_hock_and_schittkowski_71(algebra):
    assert optimum(hs71(), [1, 5, 5, 1]) == pytest.approx(17.0140173, abs=1e-6)


def test_rosenbrock(algebra):
    model = build([FREE] * 2, lambda x, y: 100 * (y - x**2) ** 2 + (1 - x) ** 2)
    assert optimum(model, [-1.2, 1]) == pytest.approx(0, abs=1e-10)


def test_the_can_of_least_area_from_zero(algebra):
    model = build(
        [POSITIVE] * 2,
        lambda r, h: 2 * math.pi * r * (r + h),
        lambda r, h: [math.pi * r**2 * h == 330],
    )
    assert optimum(model, [0, 0]) == pytest.approx(3 * (2 * math.pi * 330**2) ** (1 / 3), rel=1e-7)


def test_dependent_equations(algebra):
    model = build(
        [FREE] * 3,
        lambda x, y, z: x**2 + y**2 + z**2,
        lambda x, y, z: [x + y == 2, y + z == 2, x + 2 * y + z == 4, x * (y + z) == 2 * x],
    )
    assert optimum(model, [5, -3, 9]) == pytest.approx(8 / 3)


def test_a_start_where_the_logarithm_has_no_value(algebra):
    model = build([FREE] * 2, lambda x, y: x**2 + y**2 - pyo.log(x - y - 1))
    gap = (1 + math.sqrt(5)) / 2  # x - y, at which gap = 1 / (gap - 1)
    assert optimum(model, [0, 0]) == pytest.approx(gap**2 / 2 - math.log(gap - 1))


@pytest.mark.parametrize(("switch", "expected"), [(0.2, 9 + 4 + 0), (0.8, 1 + 1 + 4)])
def test_integers_are_held_and_pin_what_they_switch_off(switch, expected):
    model = build(
        [POSITIVE, POSITIVE, (0, 1)],
        lambda x, y, on: (x - 3) ** 2 + (y - 2) ** 2 + 4 * on,
        lambda x, y, on: [x + y <= 3 * on, pyo.sqrt(x) <= 2 * on],
        integers=[2],
    )
    assert optimum(model, [1, 1, switch]) == pytest.approx(expected)


def test_a_smaller_box_and_fixed_variables():
    model = build([FREE] * 2, lambda x, y: (x - 3) ** 2 + (y - x) ** 2)
    box = {"lower": np.array([-np.inf, 1.0]), "upper": np.array([1.5, 1.0])}
    assert optimum(model, [0, 0], **box) == pytest.approx(2.5)
    assert optimum(model, [0, 0], lower=np.ones(2), upper=np.ones(2)) == 4


def test_an_infeasible_model_gives_no_point(algebra):
    model = build([FREE] * 2, lambda x, y: x, lambda x, y: [x**2 + y**2 <= 1, x + y >= 2])
    assert LocalSolver(model).solve(np.zeros(2), Run()) is None


def test_solves_repeat_exactly_on_a_pickled_copy():
    solver = LocalSolver(hs71())
    start = solver.random_start(np.random.default_rng(1))
    copy = pickle.loads(pickle.dumps(solver))
    assert solver.solve(start, Run()).tolist() == copy.solve(start, Run()).tolist()
    assert solver.work == copy.work > 0


def test_a_stopped_run_ends_the_solve_and_spoils_no_other():
    solver, start = LocalSolver(hs71()), np.array([1.0, 5, 5, 1])
    assert solver.solve(start, Run(Settings(time_limit=0))) is None
    assert solver.solve(start, Run()) is not None
