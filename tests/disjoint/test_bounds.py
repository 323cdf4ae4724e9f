"""The splitting methods' bounds and Konno's cut, each against exact figures."""

from functools import partial

import numpy as np
import pytest

from pyomo_globopt.core.run import Run
from pyomo_globopt.methods.disjoint.cuts import konno_cut
from pyomo_globopt.methods.disjoint.descent import Descent
from pyomo_globopt.methods.disjoint.problem import Disjoint
from pyomo_globopt.methods.disjoint.splitting import TensorSplitting, semidefinite_splitting
from pyomo_globopt.semidefinite.region import Region

from .problems import SHAPES, enumerated, polytope, solved, vertices


def prepared(first, second, seed):
    random = np.random.default_rng(seed)
    x, y = polytope(first, 5, random), polytope(second, 5, random)
    cost = random.integers(-50, 51, (x.size + 1, y.size + 1)).astype(float)
    descent = Descent(Disjoint(x, y, cost[:-1, :-1], cost[:-1, -1], cost[-1, :-1], cost[-1, -1]))
    spaces = []
    for block in (descent.x, descent.y):
        block.derive_bounds(Run(), only_missing=False)
        region = Region(*block.polytope.arrays()[:3], block.polytope.two_valued, block.implied())
        spaces.append(region.reduced_space(block.lower, block.upper))
    return descent, cost, spaces


@pytest.mark.parametrize("method", [TensorSplitting, semidefinite_splitting])
@pytest.mark.parametrize("shape", SHAPES)
def test_bounds_are_valid_from_the_first_step_and_reach_the_tensor_bound(method, shape):
    descent, cost, spaces = prepared(shape, "general", seed=1)
    optimum, splitting, bounds = enumerated(descent.problem), method(cost, *spaces), []
    for count in [1, 2, 5] + [25] * 20:
        splitting.iterate(count, Run())
        bounds.append(splitting.bound())
    exact = solved(descent.problem, "tensor", node_limit=1).root_bound
    assert exact - 0.01 * abs(exact) <= max(bounds) <= optimum


@pytest.mark.parametrize("seed", range(6))
def test_a_cut_removes_its_vertex_and_none_that_is_better(seed):
    descent, cost, (space, _) = prepared("free", "general", seed)
    points = vertices(descent.problem.x)
    response = partial(descent.best_y, run=Run())
    values = np.array([response(x).bound for x in points])
    level = np.median(values) - 1e-3
    for vertex in points[values > level + 1][:3]:
        cut = konno_cut(space, vertex, cost, response, level)
        assert cut[:-1] @ vertex + cut[-1] < 0
        assert (points[values < level] @ cut[:-1] + cut[-1] >= 0).all()
    assert konno_cut(space, points[values.argmin()], cost, response, level) is None
