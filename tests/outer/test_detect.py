"""What is proved convex and what is not. An optimum on a fine grid checks each formulation."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.environ import exp, log, sqrt

from pyomo_globopt.core.errors import Mismatch
from pyomo_globopt.methods.outer.detect import detect
from pyomo_globopt.reading.reader import read
from tests.support import is_optimal, solve

POSITIVE, ANY = (0.5, 3), (-2, 3)

CONVEX_TERMS = {
    "square of a sum of exponentials": (ANY, lambda x, y: (2**x + exp(-y)) ** 2 / 9 - x + y),
    "singular quadratic": (ANY, lambda x, y: x * x - 2 * x * y + y * y + x - 2 * y),
    "norm": (ANY, lambda x, y: sqrt((x - 1) ** 2 + 2 * y**2) + x / 2),
    "norm, multiplied out": (ANY, lambda x, y: sqrt(x * x - 2 * x + 2 + y * y + x * y) + y / 3),
    "power of a norm": (ANY, lambda x, y: (x**2 + y**2) ** 0.75 - x - y),
    "4-norm": (ANY, lambda x, y: (x**4 + (y - x) ** 4 + 1) ** 0.25 - y / 2),
    "3-norm": (POSITIVE, lambda x, y: (x**3 + y**3) ** (1 / 3) - 0.8 * x - 0.7 * y),
    "mean of degree one": (POSITIVE, lambda x, y: x / 2 + y - 2 * x**0.2 * y**0.8),
    "mean of lower degree": (POSITIVE, lambda x, y: x + y - 4 * x**0.3 * y**0.4),
    "root of a scaled product": (POSITIVE, lambda x, y: x + y / 4 - sqrt(3 * x * y)),
    "negative powers": (POSITIVE, lambda x, y: 4 * x**-0.5 / y**2 + x + y),
    "power over a power": (POSITIVE, lambda x, y: x**2.5 / sqrt(y) - 3 * x + y),
    "squares over a root": (POSITIVE, lambda x, y: ((x - 2) ** 2 + 1) / sqrt(y) + y / 4),
    "log of a product": (POSITIVE, lambda x, y: x + y - log(3 * x**2 * y)),
    "log-sum-exp": (ANY, lambda x, y: log(exp(x) + 2 * exp(y - x) + 1) - y / 4),
    "relative entropy": (POSITIVE, lambda x, y: x * log(x / y) - x / 2 + y),
    "entropy of a sum": (POSITIVE, lambda x, y: (x + y) * log(x + y) - 2 * x - 1.5 * y),
    "convex only together": ((1, 3), lambda x, y: x**4 - 4 * x**2 + (y - x) ** 2),
    "convex only on its range": ((3.5, 6), lambda x, y: pyo.sin(x) + (y - x) ** 2),
    "absolute value": (ANY, lambda x, y: abs(x - 2 * y + 1) + x**2),
    "square of a 1-norm": (ANY, lambda x, y: (abs(x - 1) + abs(y)) ** 2 / 4 - x - y / 2),
    "3-norm of any sign": (
        ANY,
        lambda x, y: (abs(x - y) ** 3 + abs(y) ** 3 + 1) ** (1 / 3) + x / 4,
    ),
    "perspective": (POSITIVE, lambda x, y: y * exp(x / y - 1) - 2 * x + y),
}
CONVEX_ROWS = {
    "cone": (POSITIVE, lambda x, y: (x - 2) ** 2 + 1 <= y**2),
    "cone, multiplied out": (POSITIVE, lambda x, y: x * x - 4 * x + 5 - y * y <= 0),
    "rotated cone": (POSITIVE, lambda x, y: (x - y) ** 2 + 2 <= x * y),
    "product over a number": (POSITIVE, lambda x, y: x**2 * y**3 >= 5),
    "mean over a variable": (POSITIVE, lambda x, y: sqrt(x * y) >= 2 - x / 4),
}
NOT_CONVEX = {
    "product": (POSITIVE, lambda x, y: x * y),
    "barely indefinite": (ANY, lambda x, y: x * x + y * y + 2.000001 * x * y),
    "cube across zero": (ANY, lambda x, y: x**3 + y**2),
    "pole in the range": (ANY, lambda x, y: 1 / x + y**2),
    "mean of too high a degree": (POSITIVE, lambda x, y: -(x**0.6) * y**0.41),
    "too low a power on top": (POSITIVE, lambda x, y: x**1.9 / y),
    "sign lost in a root": (POSITIVE, lambda x, y: -sqrt((-2 * x) ** 2) * x / y),
    "odd power in disguise": (ANY, lambda x, y: x * sqrt(x**2) / (y + 3)),
    "root of a convex function": (ANY, lambda x, y: sqrt(x**2 + y + 3)),
    "square of a convex function": (ANY, lambda x, y: (x**2 + y**2 - 1) ** 2),
    "log of a sum of squares": (ANY, lambda x, y: log(x**2 + y**2 + 1)),
    "perspective with two scales": (POSITIVE, lambda x, y: y * exp(x / (y + 1))),
}


def model_of(bounds, objective, row=None):
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=bounds), pyo.Var(bounds=bounds)
    model.goal = pyo.Objective(expr=objective(model.x, model.y))
    if row is not None:
        model.row = pyo.Constraint(expr=row(model.x, model.y))
    return model


def check_on_a_grid(bounds, objective, row=None):
    """The point is verified, so it is the bound that needs an independent check."""
    results = solve("spatial_bb", model_of(bounds, objective, row), method="outer_approximation")
    grid = np.linspace(*bounds, 51).tolist()
    least = min(objective(x, y) for x in grid for y in grid if row is None or row(x, y))
    assert is_optimal(results)
    assert results.extra_info.proof == "checked"
    assert least - 0.15 <= results.objective_bound <= least + 1e-9


@pytest.mark.parametrize("name", CONVEX_TERMS)
def test_a_convex_objective_is_solved(name):
    check_on_a_grid(*CONVEX_TERMS[name])


@pytest.mark.parametrize("name", CONVEX_ROWS)
def test_a_convex_row_is_solved(name):
    bounds, row = CONVEX_ROWS[name]
    check_on_a_grid(bounds, lambda x, y: x + 2 * y, row)


@pytest.mark.parametrize("name", NOT_CONVEX)
def test_what_is_not_convex_is_refused_by_name(name):
    with pytest.raises(Mismatch, match="goal cannot be proved convex"):
        detect(read(model_of(*NOT_CONVEX[name])).model)


@pytest.mark.parametrize(
    "row",
    [
        lambda x, y: x**2 + 1 <= y**2,  # both halves of the cone
        lambda x, y: x * y >= 1,
        lambda x, y: (x + 2) * y >= 0,  # where one factor is zero, the other has any sign
        lambda x, y: x**2 + y**2 >= 1,
        lambda x, y: x**2 + y**2 == 1,
        lambda x, y: y == x**2,  # the objective pushes y away from the convex side
    ],
)
def test_a_row_that_is_not_convex_is_refused_by_name(row):
    with pytest.raises(Mismatch, match="row row cannot be proved convex"):
        detect(read(model_of(ANY, lambda x, y: x - y, row)).model)


def test_an_equation_is_relaxed_if_the_objective_keeps_it():
    model = model_of(ANY, lambda x, y: exp(y) - 2 * x, lambda x, y: y == x**2)
    assert detect(read(model).model).relaxed_rows == [0]
    assert is_optimal(solve("spatial_bb", model, method="outer_approximation"))
    x = model.x.value
    assert model.y.value == pytest.approx(x**2, abs=1e-6)
    assert x * math.exp(x**2) == pytest.approx(1, abs=1e-4)


def test_deep_nesting_is_a_refusal():
    def nested(x, y):
        for _ in range(400):
            x = sqrt(x + y)
        return -x

    with pytest.raises(Mismatch, match="nested too deeply"):
        detect(read(model_of(POSITIVE, nested)).model)
