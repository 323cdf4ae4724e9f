"""No claim gets through unchecked."""

import math
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest

from pyomo_globopt.core.outcome import Outcome, Status
from pyomo_globopt.core.run import Run
from pyomo_globopt.pipeline.method import Method
from pyomo_globopt.pipeline.solve import solve as through_pipeline
from pyomo_globopt.reading.reader import read
from pyomo_globopt.reductions.recipe import AS_WRITTEN
from tests import gallery
from tests.support import solve

from .support import BINARY, FREE, POSITIVE, proved, stated, variables


def judged(pyomo_model, status, x=None, **claims):
    """Return what the pipeline makes of a method that says this, and only of the model as it is."""
    model = read(pyomo_model).model
    claims = {name: np.array(value, float) + 0 for name, value in claims.items()}
    claim = Outcome(status, "liar", None if x is None else np.array(x, float), **claims)
    claim.bound = float(claim.bound)

    def answer(problem, _):
        return replace(claim) if problem.row_lower is model.row_lower else Outcome(Status.ERROR, "")

    method = Method("liar", Described, lambda found, run: answer(found.model, run), AS_WRITTEN)
    return through_pipeline(model, "liar", [method], Run())


class Described:
    def __init__(self, model):
        self.model = model

    def describe(self):
        return "anything"


def wedge(objective):
    m, x, y = variables(x=POSITIVE, y=POSITIVE)
    return stated(m, objective(x, y), y - x <= 1, x - 3 * y <= 2)


@pytest.mark.parametrize(
    ("objective", "x", "ray", "true"),
    [
        (lambda x, y: -x, [0, 0], [3, 1], True),
        (lambda x, y: -x, [0, 0], [3.001, 1], False),  # it leaves a row
        (lambda x, y: -x, [0, 5], [3, 1], False),  # it starts outside
        (lambda x, y: x - y, [0, 0], [1, 1], False),  # it is level
        (lambda x, y: (0.1 * x - 0.3 * y) ** 2 - y, [0, 0], [3, 1], True),
        (lambda x, y: 1e-9 * x * x - y, [0, 0], [1, 1], False),
        (lambda x, y: x - y - pyo.log(1 + x), [0, 0], [1, 1], True),
        (lambda x, y: -pyo.atan(x), [0, 0], [1, 1], False),
        (lambda x, y: pyo.sqrt(9 - x) - y, [0, 0], [1, 1], False),  # it leaves the domain
    ],
)
def test_unbounded_needs_a_point_and_a_way_out(objective, x, ray, true):
    outcome = judged(wedge(objective), Status.UNBOUNDED, x, ray=ray)
    assert outcome.status is (Status.UNBOUNDED if true else Status.PRECISION_LIMIT)


def test_a_way_out_keeps_to_nonlinear_rows():
    for row, status in ((lambda x, y: x * y >= 1, "unbounded"), (lambda x, y: x * y <= 9, None)):
        m, x, y = variables(x=POSITIVE, y=POSITIVE)
        outcome = judged(stated(m, -x, row(x, y)), Status.UNBOUNDED, [1, 1], ray=[1, 1e-9])
        assert outcome.status == (status or "precision_limit")


def test_an_objective_variable_may_leave_along_a_curve():
    for lower, status in ((None, "unbounded"), (-50, "optimal")):
        m, x, y, z = variables(x=POSITIVE, y=POSITIVE, z=(lower, None))
        stated(m, z, z == x - x * y, x - y <= 3, y - x <= 3)
        assert solve("globopt", m).extra_info.status == status


def test_infeasible_is_not_taken_on_trust():
    outcome = judged(wedge(lambda x, y: x), Status.INFEASIBLE, certificate=[-1, -1])
    assert outcome.status in (Status.PRECISION_LIMIT, Status.ERROR)
    assert outcome.bound == -math.inf


def test_the_bound_of_an_lp_comes_from_its_duals():
    model = wedge(lambda x, y: x - 0.5 * y)
    assert judged(model, Status.OPTIMAL, [0, 1], bound=-9, duals=[-0.5, 0]).status == "optimal"
    assert judged(model, Status.OPTIMAL, [0, 0], bound=0, duals=[-0.5, 0]).bound <= -0.5


def test_a_point_is_measured_without_cancellation():
    m, x, y = variables(x=(1, 1, "whole"), y=(0, 2))
    stated(m, -y, (1e17 * x + y) * x - 1e17 * x * x <= 0.5)  # in floats y is lost
    assert judged(m, Status.OPTIMAL, [1, 2], bound=-2).x is None


@pytest.mark.parametrize("solver", ["globopt", "simplex_bb", "karmarkar", "bilinear_relax"])
@pytest.mark.parametrize("size", [1, 1e4])
def test_data_rounded_to_eight_digits_are_not_infeasible(solver, size):
    m, x, y = variables(x=POSITIVE, y=POSITIVE)
    sides = [float(f"{size * side:.8g}") for side in (1 / 3 + 1 / 7, 1 / 3 - 2 / 7, 2 / 3 + 3 / 7)]
    rows = x + y == sides[0], x - 2 * y == sides[1], 2 * x + 3 * y == sides[2]
    if solver == "bilinear_relax":
        proved(stated(m, x * y, *rows), size**2 / 21, solver)
    else:
        proved(stated(m, x + 7 * y, *rows), size * 4 / 3, solver)


def test_a_curve_that_rounding_keeps_from_touching():
    m, x = variables(x=(0, 2))
    proved(stated(m, x, x**2 >= 2, 3 * x <= 4.2426406), math.sqrt(2))


def test_whole_numbers_have_no_tolerance():
    m, a, b = variables(a=(0, None, "whole"), b=(0, None, "whole"))
    results = solve("globopt", stated(m, a + b, 6 * a - 4 * b == 20_000_001))
    assert results.extra_info.status == "infeasible"


def test_infeasibility_behind_an_objective_variable():
    m, n, z = variables(n=(0, 9, "whole"), z=FREE)
    stated(m, z, z == pyo.sqrt(n), (3.2, 2 * n, 3.9))
    assert solve("concave_bb", m).extra_info.status == "infeasible"


def test_only_the_mip_bound_rests_on_highs():
    assert solve("globopt", gallery.integer()).extra_info.proof == "highs"
    assert solve("simplex_bb", gallery.integer()).extra_info.proof == "checked"
    for build in (gallery.linear, gallery.transport, gallery.product_row):
        assert solve("globopt", build()).extra_info.proof == "checked"
    m, x, on = variables(x=(0, 1), on=BINARY)
    assert solve("globopt", stated(m, x, x + 3 * on >= 5)).extra_info.proof == "checked"
    assert pyo.SolverFactory("globopt").solve(gallery.integer()).solver.proof == "highs"


def test_an_equation_repeated_in_other_units_cuts_nothing_off():
    for unit in (0.0074136, 27461.894, 0.3, 1.7e5):
        model, x, y = variables(x=(70_000, 70_005), y=(-60_000, -59_994))
        u, v = x - 70_000, y + 60_000
        total = 4 * u + 6 * v
        rows = 0.0123 * total == 0.0123 * 24, unit * total == unit * 24
        proved(stated(model, v - u, *rows), 2 / 3 - 5, "simplex_bb")


def test_a_slope_of_rounding_is_no_way_out():
    m, x, y = variables(x=POSITIVE, y=POSITIVE)
    stated(m, 0.3 * x - (0.1 + 0.2) * y, y - x <= 0)
    assert judged(m, Status.UNBOUNDED, [0, 0], ray=[1, 1]).status == "precision_limit"
