"""The functions and examples of the sources."""

import itertools

import numpy as np
import pytest
from scipy.optimize import linprog

from pyomo_globopt.methods.box import hyperplanes
from tests.support import is_optimal, model_file, solve

from .support import point, solutions

TWENTY = model_file("twenty_functions")
RASTRIGIN = model_file("rastrigin")


@pytest.mark.parametrize("method", ["auto", "kbbm", "kbb", "alpha_bb"])
@pytest.mark.parametrize("number", TWENTY["FUNCTIONS"])
def test_the_twenty_functions(number, method):
    function, model = TWENTY["FUNCTIONS"][number], TWENTY["build"](number)
    results = solve("kbbm_bb", model, method=method)
    assert is_optimal(results)
    assert results.extra_info.algorithm == method.replace("auto", "kbbm")
    assert results.incumbent_objective == pytest.approx(function.least, abs=1e-6)
    assert results.objective_bound <= function.least + 1e-8
    assert min(abs(model.x.value - x) for x in function.minimisers) < 2e-6


@pytest.mark.parametrize("number", TWENTY["FUNCTIONS"])
def test_all_their_minimisers(number):
    results = solve("kbbm_bb", TWENTY["build"](number), method="kbbm", all_minima=True)
    expected = TWENTY["FUNCTIONS"][number].minimisers
    assert [x for (x,) in solutions(results)] == pytest.approx(expected, abs=2e-6)


def test_more_pieces_give_a_better_first_bound():
    runs = [solve("kbbm_bb", TWENTY["build"](18), pieces=n, node_limit=1) for n in (2, 16, 128)]
    first, second, third = (results.extra_info.root_bound for results in runs)
    assert first < second < third <= -1


@pytest.mark.parametrize(("method", "bound"), [("kbb", -50 + np.sin(20) / 2), ("alpha_bb", -51)])
def test_the_first_bounds_on_a_sine(method, bound):
    # K = alpha = 1 on [0, 20], so both underestimators sag by 50 in the middle.
    results = solve("kbbm_bb", TWENTY["build"](9), method=method, node_limit=1)
    assert results.extra_info.root_bound == pytest.approx(bound, abs=0.25)


@pytest.mark.parametrize("bounds", RASTRIGIN["BOXES"])
@pytest.mark.parametrize("solver", ["kbbm_bb", "interval_bb"])
def test_rastrigin_on_its_ten_boxes(solver, bounds):
    model = RASTRIGIN["build"](2, bounds)
    results = solve(solver, model)
    assert is_optimal(results)
    assert -1e-6 <= results.objective_bound <= 0
    assert point(model) == pytest.approx([0, 0], abs=1e-7)


@pytest.mark.parametrize(
    ("method", "bound"),
    [
        ("right_simplex", -2075 / 7),
        ("admissible_simplex", -1200 / 7),
        ("natural", -215),
        ("taylor", -390),
    ],
)
def test_the_hyperplane_example(method, bound):
    model = model_file("hyperplanes")["model"]
    root = solve("interval_bb", model, method=method, node_limit=1).extra_info.root_bound
    assert bound - 1e-9 <= root <= bound
    results = solve("interval_bb", model, method=method)
    assert is_optimal(results)
    assert results.extra_info.algorithm == method
    assert point(model) == [5, 10]


def least_over_planes(box, gradient, f):
    """Minimise over the box the highest of all 2**n supporting planes."""
    n, rows, sides = box.shape[1], [], []
    for ends in itertools.product([0, 1], repeat=n):
        vertex, slope = box[ends, range(n)], gradient[ends, range(n)]
        rows.append([*slope, -1])
        sides.append(slope @ vertex - f(vertex))
    return linprog([0] * n + [1], rows, sides, bounds=[*box.T, (None, None)]).fun


@pytest.mark.parametrize("seed", range(12))
def test_no_simplex_or_repair_beats_the_lp_of_all_planes(seed):
    rng, n = np.random.default_rng(seed), 4
    box, gradient = (
        np.sort(rng.normal(size=(2, n)), axis=0),
        rng.uniform(1, 3, (2, n)) * [[-1], [1]],
    )
    slope = rng.uniform(-1, 1, n)

    def f(x):
        return np.tensordot(slope, np.sin(x), 1)

    best = least_over_planes(box, gradient, f)
    at = hyperplanes.corner(box[:, :, None], gradient[:, :, None])
    assert at.share.sum() > 1  # so that the right simplex needs a repair
    plain = f(at.start[:, 0]) - (at.fall * at.width).sum()
    for simplex in (hyperplanes.right_simplex, hyperplanes.admissible_simplex):
        assert plain < simplex(at, f)[0] <= best + 1e-9


def test_the_gear_train_against_enumeration():
    teeth = np.arange(12, 61)
    products = np.unique(np.outer(teeth, teeth))
    least = 1e6 * np.abs(products[:, None] / products - 1 / 6.931).min()
    results = solve("interval_bb", model_file("gear_train")["model"])
    assert is_optimal(results)
    assert results.incumbent_objective == pytest.approx(least)
