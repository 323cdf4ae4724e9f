"""Models that are convex or concave only to rounding, or only seem so, get no false verdict."""

import math
from fractions import Fraction

import mpmath
import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.util import IncompatibleModelError

from pyomo_globopt.core.errors import Mismatch
from pyomo_globopt.core.run import Run
from pyomo_globopt.curvature.concavity import Concavity
from pyomo_globopt.reading.reader import read
from tests.concave.problems import written
from tests.support import is_optimal, solve

FREE, POSITIVE = (None, None), (0, None)


def proof_of(*args):
    return Concavity(read(written(*args)).model, run=Run())


def claims_nothing_false(solver, model, optimum):
    try:
        results = solve(solver, model, node_limit=30)
    except IncompatibleModelError:
        return True
    spare = 1e-6 * max(1, abs(optimum))
    if results.extra_info.status in ("infeasible", "unbounded"):
        return False
    if is_optimal(results) and results.incumbent_objective > optimum + 2 * spare:
        return False
    return results.objective_bound is None or results.objective_bound <= optimum + spare / 1000


@pytest.mark.parametrize("solver", ["globopt", "bilinear_relax", "karmarkar", "concave_bb"])
@pytest.mark.parametrize("penalty", [1e6, 1e8, 1e12])
@pytest.mark.parametrize("square", ["{0}*(x - y)**2", "{0}*x*x - 2*{0}*x*y + {0}*y*y"])
def test_a_penalty_does_not_hide_a_concave_term(solver, penalty, square):
    model = written(square.format(penalty) + " - 1e-6*x*x + 0.005*x", (0, 1e4))
    assert claims_nothing_false(solver, model, -50)


def test_nor_does_it_in_a_model_that_is_lifted():
    model = written("1e12*(x - y)**2 - 1e-6*x*x + 0.005*x + 1e-9*z**3", (0, 1e4))
    assert claims_nothing_false("bilinear_relax", model, -50)


def test_a_lifted_square_needs_no_bounds():
    assert is_optimal(solve("bilinear_relax", written("100*(y - x*x)**2 + (1 - x)**2", FREE)))


def test_a_large_concave_square_does_not_hide_a_convex_term():
    model = written("-1e12*(x - y)**2 + 1e-6*x*x - 0.01*x", (0, 1e4), ["x == y"])
    assert claims_nothing_false("concave_bb", model, -25)


@pytest.mark.parametrize("unit", [1e-12, 1.0, 1e12])
@pytest.mark.parametrize(
    ("formula", "bounds"),
    [
        ("-(x/{0})**3", (-1, 1)),
        ("-{0}*x**3", (-1, 1)),
        ("tanh(x/{0})", (-3, 3)),
        ("sqrt(abs(x))", (-1, 1)),
        ("{0}*{0}*sin(x/{0})", (0, 6)),
        ("{0}*when(x > 0, x/{0}, 9)", (0, 4)),
    ],
)
def test_units_prove_nothing(formula, bounds, unit):
    with pytest.raises(Mismatch, match="cannot be proved concave"):
        proof_of(formula.format(unit), tuple(unit * end for end in bounds))


@pytest.mark.parametrize(
    ("formula", "bounds", "rows"),
    [
        ("sqrt(x) + x**1.5", (0, 0.3), []),
        ("x**0.7*exp(-x)", (0, 1), []),
        ("-x*log(x) - y*log(y) + x*y/2", (0, 1), []),
        ("-(exp(x) - 1)**3", POSITIVE, []),
        ("-(x + y - 2)**3", (1, None), []),
        ("-(3*x - 1)**3", FREE, ["3*x >= 1.5"]),
        ("-sqrt((0.1*x + 0.3*y - 0.7)**2 + (x - z)**2)", FREE, []),
        ("-sqrt(x*x - 6*x*y + 9*y*y)", FREE, []),
        ("2*x*y - x**2/3 - 3*y**2", FREE, []),
        ("acos(x) - asin(y) + acosh(1 + z)", (0, 1), []),
    ],
)
def test_proved_with_no_margin(formula, bounds, rows):
    proof = proof_of(formula, bounds, rows)
    assert (proof.status, proof.doubtful, proof.margin) == (None, [], 0)


def test_a_degree_that_rounds_off_one_costs_a_margin():
    assert Fraction(0.2) + Fraction(0.8) > 1
    with mpmath.workdps(40):  # along x = y, the chord from 0 to 4 lies over the function
        degree = mpmath.mpf(0.2) + mpmath.mpf(0.8)
        excess = 4**degree / 2 - 2**degree
    assert 0 < excess < proof_of("x**0.2*y**0.8", (0, 4)).margin < 1e-12
    with pytest.raises(Mismatch, match="cannot be proved concave"):
        proof_of("x**0.2*y**0.8", POSITIVE)


def test_a_range_just_past_an_inflection_costs_a_margin():
    assert 0 < proof_of("sin(x)", (0, math.pi + 1e-14)).margin < 1e-10


LOW_RANK = "0.01*x*x + 0.14*x*y + 0.49*y*y"


def test_a_form_that_is_singular_to_rounding_needs_bounds():
    with pytest.raises(Mismatch, match="concave only to rounding, so x needs finite bounds"):
        proof_of(f"-({LOW_RANK})", FREE)
    diamond = ["x + y <= 1", "x - y <= 1", "-x + y <= 1", "-x - y <= 1"]
    assert 0 < proof_of(f"-({LOW_RANK})", FREE, diamond).margin < 1e-13


@pytest.mark.parametrize("solver", ["bilinear_relax", "karmarkar"])
def test_dependent_squares_need_no_bounds(solver):
    rows = "(0.1*x + 0.7*y - 1)**2", "(0.1*x + 0.7*y - 3)**2", "2*(0.1*x + 0.7*y - 2)**2"
    results = solve(solver, written(" + ".join(rows), FREE))
    assert is_optimal(results)
    assert results.incumbent_objective == pytest.approx(2, abs=1e-6)


@pytest.mark.parametrize("solver", ["bilinear_relax", "karmarkar"])
def test_a_singular_covariance_matrix(solver):
    returns = np.random.default_rng(0).normal(size=(3, 8)) + 2
    covariance = returns.T @ returns
    model = pyo.ConcreteModel()
    x = model.x = pyo.Var(range(8), bounds=POSITIVE)
    model.budget = pyo.Constraint(expr=sum(x.values()) == 1)
    model.risk = pyo.Objective(
        expr=sum(v * x[i] * x[j] for (i, j), v in np.ndenumerate(covariance))
    )
    results = solve(solver, model)
    assert is_optimal(results)
    point = np.array([x[j].value for j in range(8)])
    assert 2 * (covariance @ point).min() - model.risk() == pytest.approx(model.risk(), rel=1e-3)


@pytest.mark.parametrize("seed", range(12))
def test_concave_along_an_equation(seed):
    """On a * x + b * y = 1 the least value is at an end, and the square is zero."""
    rng = np.random.default_rng(seed)
    a, b, weight = (10.0 ** rng.uniform(-2, 2, 3)).tolist()
    row = f"{a}*x + {b}*y"
    model = written(f"{weight}*x*y + ({row} - 1)**2 - x + y", POSITIVE, [f"{row} == 1"])
    results = solve("concave_bb", model)
    assert is_optimal(results)
    assert results.objective_bound <= -1 / Fraction(a)
    assert results.incumbent_objective == pytest.approx(-1 / a, rel=1e-6)
