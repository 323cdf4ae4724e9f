"""A cut holds in exact arithmetic, and still does as HiGHS sees it."""

import math

import mpmath
import numpy as np
import pyomo.environ as pyo
import pytest
from scipy import sparse

from pyomo_globopt.lp.data import LpData
from pyomo_globopt.lp.masters import within_limits
from pyomo_globopt.methods.outer.cuts import Separator
from pyomo_globopt.methods.outer.detect import detect
from pyomo_globopt.reading.reader import read

CURVES = {
    "square": ((None, None), lambda x, _: x**2),
    "exp": ((-60, None), lambda x, lib: lib.exp(x)),
    "log": ((0, None), lambda x, lib: -lib.log(x)),
    "root": ((0, 1e6), lambda x, lib: -lib.sqrt(x)),
    "reciprocal": ((1e-3, 1e8), lambda x, _: x**-1),
    "cosh": ((None, None), lambda x, lib: lib.cosh(x)),
    "entropy": ((0, 1e4), lambda x, lib: x * lib.log(x)),
}


def separator_of(bounds, function, domain=pyo.Reals):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=bounds, within=domain)
    model.goal = pyo.Objective(expr=function(model.x, pyo))
    return Separator(detect(read(model).model))


@pytest.mark.parametrize("name", CURVES)
def test_no_tangent_cuts_its_curve(name):
    bounds, function = CURVES[name]
    separator, rng = separator_of(bounds, function), np.random.default_rng(0)
    points = rng.choice([-1, 1], 80) * 10 ** rng.uniform(-6, 6, 80)
    cuts = separator.usable(np.zeros(80, np.intp), points)
    assert len(cuts) > 15
    assert np.abs(separator.rows(cuts)[0].data).min() > 1e-9
    least, most = separator.tangents.least[0], separator.tangents.most[0]
    with mpmath.workdps(60):
        for point, slope, intercept in zip(cuts.point, cuts.slope, cuts.intercept, strict=True):
            for share in (0, 1e-16, -1e-16, 1e-9, -1e-9, 0.5, -0.5, 30):
                x = mpmath.mpf(point) * (1 + mpmath.mpf(share))
                if least < x <= most:
                    assert mpmath.mpf(slope) * x + mpmath.mpf(intercept) <= function(x, mpmath)


def test_an_integer_gets_the_secant_between_its_neighbours():
    cuts = separator_of((0, 9), lambda x, _: x**2, pyo.Integers).at(np.array([0]), np.array([2.3]))
    assert (cuts.slope[0], cuts.intercept[0]) == pytest.approx((5, -6))


def test_the_sides_make_room_for_a_coefficient_that_highs_would_drop():
    matrix = sparse.csr_array(np.array([[1.0, 1e-10, 0.0], [1.0, 0.0, -1e-12]]))
    lower, upper = np.zeros(3), np.array([1.0, 1e10, math.inf])
    data = within_limits(
        LpData(np.zeros(3), matrix, np.full(2, 2.0), np.full(2, 3.0), lower, upper)
    )
    assert data.matrix.nnz == 2
    assert data.row_lower.tolist() == pytest.approx([1, 2])
    assert data.row_upper.tolist() == [3, math.inf]
