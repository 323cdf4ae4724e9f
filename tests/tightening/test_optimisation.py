"""Bounds implied by rows, against scipy's LP solver."""

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse import csr_array

from pyomo_globopt.core.model import Model
from pyomo_globopt.core.names import Names
from pyomo_globopt.core.run import Run, Settings
from pyomo_globopt.tightening.optimisation import column_ranges
from pyomo_globopt.tightening.propagation import propagated

INF = np.inf


def polyhedron(rows, sides, lower, upper, integer=False):
    """Return the model of rows @ x <= sides."""
    matrix = csr_array(np.array(rows, dtype=float))
    m, n = matrix.shape
    vectors = (np.array(v, dtype=float) for v in (np.full(m, -INF), sides, lower, upper))
    return Model(np.zeros(n), 0.0, matrix, *vectors, np.full(n, integer), Names(range(n), range(m)))


@pytest.mark.parametrize("seed", range(25))
def test_ranges_are_valid_and_lps_make_them_tight(seed):
    rng = np.random.default_rng(seed)
    rows = rng.normal(size=(5, 3)) * (rng.random((5, 3)) < 0.7)
    sides = rows @ rng.random(3) + rng.random(5)
    lower, upper = rng.choice([-INF, -1.5, 0], 3), rng.choice([INF, 1, 7.3], 3)
    model = polyhedron(rows, sides, lower, upper)
    quick, found = propagated(model), column_ranges(model, Run(), only_missing=False)
    bounds = list(zip(lower, upper, strict=True))
    for j, unit in enumerate(np.eye(3)):
        for sign, rough, tight in ((1, quick[0], found.lower), (-1, quick[1], found.upper)):
            result = linprog(sign * unit, rows, sides, bounds=bounds, options={"presolve": False})
            least = result.fun if result.status == 0 else -INF
            assert sign * rough[j] <= least + 1e-12
            assert sign * tight[j] == pytest.approx(least, abs=1e-8)


def test_whole_numbers_give_exact_bounds():
    lower, upper = propagated(polyhedron([[-3, 0], [2, 4]], [0, 12], [-5, 1], [INF, INF]))
    assert (lower.tolist(), upper.tolist()) == ([0, 1], [4, 3])


def test_a_fraction_is_rounded_outward():
    assert 1 / 3 < propagated(polyhedron([[3]], [1], [0], [INF]))[1][0] < 1 / 3 + 1e-14


def test_no_integer_fits():
    assert propagated(polyhedron([[2], [-2]], [1, -1], [0], [5], integer=True)) is None


def test_the_unbounded_side_is_named():
    found = column_ranges(polyhedron([[1, -1]], [1], [0, 0], [4, INF]), Run())
    assert (found.status, found.first_unbounded()) == ("optimal", (1, "upper"))


def test_infeasibility_and_limits_are_reported():
    model = polyhedron([[1, -1], [-1, 1]], [0, -1], [-INF, -INF], [INF, INF])
    assert column_ranges(model, Run()).status == "infeasible"
    assert column_ranges(model, Run(Settings(time_limit=0))).status == "time_limit"
