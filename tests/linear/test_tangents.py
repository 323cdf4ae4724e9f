"""The tangent planes of a convex objective lie under it in exact arithmetic."""

from fractions import Fraction

import numpy as np
import pyomo.environ as pyo
import pytest

from pyomo_globopt.core.run import Run
from pyomo_globopt.linear.proofs import CertificateChecker
from pyomo_globopt.methods.karmarkar import tangents
from pyomo_globopt.methods.karmarkar.detect import detect_convex
from pyomo_globopt.methods.karmarkar.objective import Objective
from pyomo_globopt.reading.reader import read


def prepared(rule, bounds):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=bounds)
    m.f = pyo.Objective(expr=rule(m.x))
    problem = detect_convex(read(m).model)
    problem.proof.finish(Run())
    return problem.model, Objective(problem.terms())


@pytest.mark.parametrize("seed", range(20))
def test_no_bound_exceeds_the_exact_minimum(seed):
    """With the slope -4 a**3, x**4 is least at a. The constant cancels all but the rounding."""
    g = np.random.default_rng(seed)
    a = float(g.integers(1, 2**15)) / 8
    slope, constant = -4 * a**3, 3 * a**4
    least = Fraction(a) ** 4 + Fraction(slope) * Fraction(a) + Fraction(constant)
    bounds = [(0, 2 * a), (0, None), (None, None)][seed % 3]
    model, objective = prepared(lambda x: x**4 + slope * x + constant, bounds)
    x = np.array([a * (1 + 1e-15 * g.integers(4))])
    by_duals = tangents.bound_by_duals(CertificateChecker(model), objective, x, np.zeros(0))
    assert by_duals <= least
    assert tangents.tangent_bound(model, objective, x, Run()) <= least
    if bounds[1] is not None:
        assert by_duals >= least - 1e-12 * constant


@pytest.mark.parametrize("bounds", [(-1e6, 1e6), (0, None), (None, None)])
def test_a_plane_holds_however_wide_the_enclosure_of_its_slope(bounds, monkeypatch):
    model, objective = prepared(lambda x: (x - 3) ** 4, bounds)
    enclose = objective.enclose

    def lopsided(lower, upper):
        values, slopes, defined = enclose(lower, upper)
        slopes[1] += 0.5
        return values, slopes, defined

    monkeypatch.setattr(objective, "enclose", lopsided)
    for start in (2.5, 2.9, 3.0, 3.4):
        x = np.array([start])
        assert tangents.bound_by_duals(CertificateChecker(model), objective, x, np.zeros(0)) <= 0
        assert -10 < tangents.tangent_bound(model, objective, x, Run()) <= 0
