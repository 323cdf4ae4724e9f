"""The semidefinite bound against enumeration, and against exact arithmetic."""

import doctest
import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from scipy.sparse import csr_array

from pyomo_globopt.core.run import Run
from pyomo_globopt.semidefinite import relaxation as module
from pyomo_globopt.semidefinite.region import Region
from pyomo_globopt.semidefinite.relaxation import SemidefiniteRelaxation
from pyomo_globopt.semidefinite.splitting import room_for


def box_region(size, two_valued=None):
    return Region(csr_array((0, size)), np.zeros(0), np.zeros(0), two_valued)


def random_objective(size, random):
    half = random.integers(-50, 51, (size + 1, size + 1)).astype(float)
    return half + half.T


def values_at(objective, points):
    points = np.column_stack([points, np.ones(len(points))])
    return (points @ objective * points).sum(axis=1)


def stationary_points(objective, lower, upper, rows=None, sides=None):
    """Return the feasible stationary point of every face of a box with rows @ x == sides."""
    size = len(lower)
    rows, sides = (np.zeros((0, size)), np.zeros(0)) if rows is None else (rows, sides)
    points = []
    for face in map(np.array, itertools.product(range(3), repeat=size)):
        held = face < 2
        normals = np.vstack([rows, np.eye(size)[held]])
        levels = np.append(sides, np.where(face == 0, lower, upper)[held])
        if len(normals) <= size:
            zeros = np.zeros((len(normals), len(normals)))
            system = np.block([[objective[:-1, :-1], normals.T], [normals, zeros]])
            points.append(np.linalg.solve(system, np.append(-objective[-1, :-1], levels))[:size])
    points = np.array(points)
    return points[((points >= lower - 1e-12) & (points <= upper + 1e-12)).all(axis=1)]


def minorants(relaxation, rounds=30):
    found = [relaxation.minorant()]
    for count in [1, 2, 5] + [20] * rounds:
        relaxation.iterate(count, Run())
        found.append(relaxation.minorant())
    return found


@pytest.mark.parametrize("seed", range(12))
def test_a_box_qp_is_bounded_at_every_step_and_in_the_end_tightly(seed):
    random = np.random.default_rng(seed)
    objective = random_objective(6, random)
    lower = random.uniform(-2, 1, 6)
    upper = lower + random.uniform(0.5, 3, 6)
    points = stationary_points(objective, lower, upper)
    values = values_at(objective, points)
    relaxation = SemidefiniteRelaxation(objective, box_region(6).reduced_space(lower, upper))
    found = minorants(relaxation)
    assert values.min() - 1e-4 * np.ptp(values) <= max(m.bound for m in found) <= values.min()
    assert relaxation.solution().point == pytest.approx(points[values.argmin()], abs=1e-2)
    for minorant, level in itertools.product(found, np.quantile(values, [0, 0.05])):
        least, most = minorant.box(level)
        assert ((least <= points) & (points <= most))[values <= level].all()
    least, most = max(found, key=lambda m: m.bound).box(values.min())
    assert ((most - least) / (upper - lower)).min() < 0.1


@pytest.mark.parametrize("seed", range(8))
def test_a_polytope_with_equations_and_inequalities(seed):
    """For the enumeration, the last variable is the slack of the inequality."""
    random = np.random.default_rng(seed)
    objective, rows = random_objective(6, random), random.normal(size=(3, 6))
    objective[5], objective[:, 5], rows[:, 5] = 0.0, 0.0, [0.0, 0.0, 1.0]
    sides = rows @ random.random(6)
    points = stationary_points(objective, np.zeros(6), np.append(np.ones(5), 99), rows, sides)
    optimum = values_at(objective, points).min()
    region = Region(csr_array(rows[:, :5]), np.append(sides[:2], -np.inf), sides)
    without_slack = np.delete(np.delete(objective, 5, 0), 5, 1)
    space = region.reduced_space(np.zeros(5), np.ones(5))
    bound = max(m.bound for m in minorants(SemidefiniteRelaxation(without_slack, space)))
    assert optimum - 0.05 <= bound <= optimum


def test_two_valued_variables_raise_the_bound():
    objective = np.array([[4.0, -2.0], [-2.0, 1.0]])  # (2 x - 1)^2
    for two_valued, optimum in ((False, 0.0), (True, 1.0)):
        space = box_region(1, np.array([two_valued])).reduced_space(np.zeros(1), np.ones(1))
        bound = max(m.bound for m in minorants(SemidefiniteRelaxation(objective, space), 5))
        assert optimum - 1e-4 <= bound <= optimum


@pytest.mark.parametrize("seed", range(40))
def test_rounding_never_lifts_the_bound_over_an_exact_value(seed):
    """Nearly dependent equations, far from the origin, that hold exactly at a point of the box."""
    random = np.random.default_rng(seed)
    size = 2 + seed % 3
    point = random.integers(-9, 10, size) * 2.0 ** random.integers(0, 14)
    rows = random.integers(-9, 10, (size - seed % 2, size)).astype(float)
    rows[-1] = rows[0] * 2.0 ** random.integers(8, 22) + rows[-1]
    sides = rows @ point
    widths = random.random((2, size)) * 10.0 ** random.integers(-3, 2, size)
    widths[0] *= random.integers(0, 2, size)
    objective = random_objective(size, random) / 7
    exact = np.array([*map(Fraction, point), 1])
    value = exact @ np.vectorize(Fraction, otypes=[object])(objective) @ exact

    region = Region(csr_array(rows), sides, sides)
    space = region.reduced_space(point - widths[0], point + widths[1])
    for minorant in minorants(SemidefiniteRelaxation(objective, space), 5):
        assert -math.inf < minorant.bound <= value
        least, most = minorant.box(math.nextafter(float(value), math.inf))
        assert ((least <= point) & (point <= most)).all()


def test_a_box_that_misses_a_row_is_empty():
    region = Region(csr_array([[1.0, 1.0]]), np.array([3.0]), np.array([np.inf]))
    assert region.reduced_space(np.zeros(2), np.ones(2)) is None


def test_a_warm_start_gives_a_better_bound_in_the_same_steps():
    objective, region = random_objective(20, np.random.default_rng(0)), box_region(20)
    lower, upper = -np.ones(20), np.ones(20)
    parent = SemidefiniteRelaxation(objective, region.reduced_space(lower, upper))
    parent.raise_bound(math.inf, Run(), least_rounds=15)
    saved = np.zeros(room_for(SemidefiniteRelaxation.layout(20, region.label_count)))
    parent.save(saved)
    upper[0] = 0.0
    space = region.reduced_space(lower, upper)
    cold, warm = (
        SemidefiniteRelaxation(objective, space, start).raise_bound(math.inf, Run(), 1)
        for start in (None, saved)
    )
    assert cold < warm


def test_the_example_in_the_docstring():
    assert doctest.testmod(module) == (0, 8)
