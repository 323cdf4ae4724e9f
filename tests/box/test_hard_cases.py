"""Kinks, edges, poles, jumps, tails, integers and constraints, against values known exactly."""

import math
from math import e, pi

import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.util import IncompatibleModelError
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression
from pyomo.environ import Expr_if, atanh, ceil, cos, exp, floor, log, sin, sqrt, tan

from tests.support import is_optimal, solve

from .support import FREE, model_of

BOTH = pytest.mark.parametrize("solver", ["kbbm_bb", "interval_bb"])
SQUARE = (-2, 2), (-2, 2)
POSITIVE = (0, None)


def case(least, function, *bounds, **more):
    return least, lambda: model_of(function, *bounds, **more)


def sombrero(x, y):
    return -sin(sqrt(x * x + y * y)) / sqrt(x * x + y * y)


SOLVED = {
    "abs": case(1, lambda x: abs(x - 0.3) + 1, (-1, 2)),
    "max": case((3 - 5**0.5) / 2, lambda x: MaxExpression((x * x, 1 - x, -1)), (-2, 2)),
    "min": case(-1, lambda x: MinExpression((x * x, (x - 1) ** 2 - 1)), (-2, 2)),
    "infinite slope": case(0, lambda x: x**0.1 + sqrt(x), (0, 2)),
    "edge of the domain": case(0, lambda x: (x - 0.7) ** 0.1, (0, 2)),
    "irrational edge": case(-0.1 * 2**0.5, lambda x: sqrt(2 - x * x) + 0.1 * x, (-2, 2)),
    "cusp": case(0, lambda x: abs(x) ** 0.1, (-1.3, 2)),
    "x log x": case(-1 / e, lambda x: x * log(x), (0, 2)),
    "x log x, not attained": case(0, lambda x: -x * log(x / 3), (0, 2)),
    "sqrt x log x": case(-2 / e, lambda x: sqrt(x) * log(x), (0, 2)),
    "x ** x": case(math.exp(-1 / e), lambda x: x**x, (0, 2)),
    "narrow well": case(-1, lambda x: -exp(-(((x - 3.1234) / 1e-3) ** 2)), (-10, 10)),
    "overflow": case(1, lambda x: exp(x * x), (-100, 130)),
    "constant": case(3, lambda x: 0 * x + 3, (-1, 1)),
    "hidden constant": case(1, lambda x: sin(x) ** 2 + cos(x) ** 2, (-10, 10)),
    "no width": case(math.sin(1), sin, (1, 1)),
    "huge box": case(0, lambda x: (x - 3) ** 2, (-1e300, 1e300)),
    "pole upwards": case(0.5, lambda x: 1 / x, (0, 2)),
    "barrier": case(1, lambda x: 1 / (1 - x * x), (-1, 1)),
    "log against 1/x": case(1, lambda x: log(x) + 1 / x, (0, 5)),
    "Lennard-Jones": case(-1, lambda x: 4 * (1 / x**12 - 1 / x**6), POSITIVE),
    "sin x / x": case(-1, lambda x: -sin(x) / x, (-10, 9)),
    "second-order zero": case(-0.5, lambda x: (cos(x) - 1) / x**2, (-10, 9)),
    "common factor": case(1, lambda x: (x * x - 1) / (x - 1), (0, 3)),
    "sin(1/x)": case(-1, lambda x: sin(1 / x), (-1, 1)),
    "sawtooth": case(-1, lambda x: floor(x) - x, (0.5, 3.5)),
    "floor twice": case(-5 / 3, lambda x: floor(3 * x) ** 2 - 3 * floor(3 * x) + x, (-3, 5)),
    "ceil": case(-2, lambda x: ceil(x) - 2 * x, (0, 2.5)),
    "jump": case(1, lambda x: Expr_if(x <= 1, (x - 2) ** 2, x + 3), (-2, 3)),
    "one point": case(-5, lambda x: Expr_if(x == 0.3, -5, x), (-2, 3)),
    "far minimum": case(-2.7e13, lambda x: x**4 - 4000 * x**3, FREE),
    "exp tail": case(-1 / e, lambda x: x * exp(x), FREE),
    "rational tail": case(-0.5, lambda x: x / (1 + x * x), FREE),
    "periodic tail": case(-1, sin, FREE),
    "integer": case(min(map(math.sin, range(1001))), sin, (0, 1000), integer=[0]),
    "integer beside a pole": case(0, lambda x: 1 / (x - 3) + x / 2, (1, 9), integer=[0]),
    "free integer": case(0.16, lambda x: (x - 7.4) ** 2, FREE, integer=[0]),
    "negative base": case(-9, lambda x: (-1) ** x * x, (0, 10), integer=[0]),
    "active row": case(math.asin(0.9), lambda x: x, (0, 10), rows=lambda x: [sin(x) >= 0.9]),
    "equation": case(-(2**0.5), lambda x: x, FREE, rows=lambda x: [x * x == 2]),
    "double root": case(1, lambda x: x, (-3, 3), rows=lambda x: [x * x - 2 * x + 1 <= 0]),
    "tiny row": case(1, lambda x: x, (0, 3), rows=lambda x: [1e-12 * x**3 >= 1e-12]),
    "rows as bounds": case(-8, lambda x: x**3, FREE, rows=lambda x: [-x <= 2, 3 * x <= 1]),
    "pole cut off": case(-10, lambda x: 1 / (x - 1), (0, 2), rows=lambda x: [(x - 1) ** 2 >= 0.01]),
    "disc": case(-(2**0.5), lambda x, y: x + y, FREE, FREE, rows=lambda x, y: [x * x + y * y <= 1]),
    "sphere": case(
        -(3**-1.5),
        lambda x, y, z: x * y * z,
        *[(-2, 2)] * 3,
        rows=lambda x, y, z: [x * x + y * y + z * z == 1],
    ),
    "entropy": case(
        -math.log(3),
        lambda *x: sum(v * log(v) for v in x),
        *[POSITIVE] * 3,
        rows=lambda *x: [sum(x) == 1],
    ),
    "sombrero": case(-1, sombrero, (-8, 9), (-8, 9)),
    "kinks": case(0.025, lambda x, y: abs(x - y) + abs(x + y - 1) + 0.1 * x * y, *SQUARE),
    "steps": case(-2.5, lambda x, y: x * floor(y) + x * x / 2 + y / 4, (0, 3), (-2, 0)),
    "free valley": case(0, lambda x, y: 100 * (y - x * x) ** 2 + (1 - x) ** 2, FREE, FREE),
    "mixed degrees": case(-1 / 64, lambda x, y: x**4 + y * y - x * y, FREE, FREE),
    "ring": case(-1, lambda x, y: (x * x + y * y) ** 2 - 2 * (x * x + y * y), *SQUARE),
    "mixed integer": case(-1.75, lambda x, y: (x - y) ** 2 - y, (0, 1.5), (0, 9), integer=[1]),
    "wave": case(-2, lambda x, y: cos(x + y) + cos(x - y), (0, 2 * pi), (-1, 1)),
}
UNBOUNDED = {
    "pole": (lambda x: 1 / (x - 0.7) + x, (0, 2)),
    "irrational pole": (lambda x: 1 / (x * x - 2), (0, 2)),
    "pole beside a cut": (lambda x: 1 / (3 * x - 1), (0, 2)),
    "poles at round numbers": (lambda x: tan(pi * x), (0, 12)),
    "even pole": (lambda x: -1 / (x - 0.7) ** 2, (0, 2)),
    "tan": (tan, (0, 2)),
    "atanh": (atanh, (-2, 0)),
    "log": (lambda x: log(x) + 1000 * x, (0, 2)),
    "cubic": (lambda x: x**3 - x, FREE),
    "slow tail": (lambda x: -log(x), (1, None)),
    "a part": (lambda x, y: log(x) + y * y, (0, 1), (0, 2)),
    "line of poles": (lambda x, y: 1 / (x - y), (0, 1), (0.3, 2)),
    "isolated pole": (lambda x, y: -1 / ((x - 0.3) ** 2 + (y - 0.1) ** 2), *SQUARE),
    "saddle": (lambda x, y: x * y, FREE, FREE),
}


@BOTH
@pytest.mark.parametrize("name", SOLVED)
def test_the_minimum_is_proved(solver, name):
    least, build = SOLVED[name]
    model = build()
    results = solve(solver, model, node_limit=200_000)
    assert is_optimal(results)
    assert results.objective_bound <= least + 1e-14 * abs(least)
    assert pyo.value(model.f) == pytest.approx(least, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("method", ["kbb", "alpha_bb"])
@pytest.mark.parametrize(
    "name", ["abs", "infinite slope", "x log x", "jump", "integer", "equation"]
)
def test_the_older_underestimators_cope_too(method, name):
    least, build = SOLVED[name]
    results = solve("kbbm_bb", build(), method=method)
    assert is_optimal(results)
    assert results.incumbent_objective == pytest.approx(least, abs=2e-6)


@BOTH
@pytest.mark.parametrize("name", UNBOUNDED)
def test_no_lower_bound(solver, name):
    results = solve(solver, model_of(*UNBOUNDED[name]), node_limit=100_000)
    assert results.termination_condition.name == "unbounded"


@BOTH
@pytest.mark.parametrize(
    "model",
    [
        model_of(sqrt, (-2, -1)),
        model_of(sin, (0, 9), rows=lambda x: [sin(x) >= 1.1]),
        model_of(sin, (0, 9), rows=lambda x: [2 * x == 3], integer=[0]),
        model_of(lambda x, y: log(x) + y, (0, 1), (0, 1), rows=lambda x, y: [y * y >= 2]),
        model_of(lambda x, y: x * y, FREE, FREE, rows=lambda x, y: [x + y >= 2, x + y <= 1]),
    ],
)
def test_no_feasible_point(solver, model):
    assert solve(solver, model).termination_condition.name == "provenInfeasible"


@BOTH
def test_a_tail_that_cannot_be_ruled_out_is_named(solver):
    model = model_of(lambda x, y: x * x + y * sin(y), (0, 1), POSITIVE)
    with pytest.raises(IncompatibleModelError, match=r"x\[1\] has no upper bound"):
        solve(solver, model)


def test_the_log_says_where_f_is_undefined():
    results = solve("kbbm_bb", model_of(lambda x: x - log(x), (-1, 2)))
    assert is_optimal(results)
    assert "f is undefined on part of the box" in results.solver_log


def test_a_pole_that_is_not_proved_is_not_optimal():
    results = solve("kbbm_bb", model_of(lambda x: -exp(-log(x)), (0, 1)))
    assert not is_optimal(results)
    assert results.objective_bound == -math.inf


def test_cancellation_beyond_the_gap_is_not_optimal():
    model = model_of(lambda x: x**4 - 4e3 * x**3 + 6e6 * x * x - 4e9 * x + 1e12, (0, 3000))
    results = solve("kbbm_bb", model)
    assert "precision limit" in results.solver_log
    assert -1 < results.objective_bound <= 0
