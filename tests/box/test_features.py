"""Separable sums, all minima, Aliénor, limits and traces."""

import pickle
from math import pi

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.util import IncompatibleModelError
from pyomo.environ import cos, sin

from benchmarks.box_models import coupled_waves, styblinski_tang
from pyomo_globopt.core.run import Run
from pyomo_globopt.methods.box.detect import detect
from pyomo_globopt.methods.box.family import families
from pyomo_globopt.methods.box.interval import IntervalMethod
from pyomo_globopt.methods.box.interval_bounds import SECOND_ORDER
from pyomo_globopt.methods.box.rounds import Rounds
from pyomo_globopt.methods.box.search import BoxSearch
from pyomo_globopt.reading.reader import read
from pyomo_globopt.search.incumbent import Incumbent
from tests.support import is_optimal, model_file, solve

from .support import model_of, point, solutions

CAMEL = -1.0316284534898774


def camel():
    return model_file("six_hump_camel")["model"]


def test_parts_are_found_through_scales_and_rows():
    def f(a, b, c, d, e):
        return 0.1 * (sin(a) + 0.3 * (b * c + 7) + cos(d)) / 3 + e**2 + a

    model = model_of(f, *[(-4, 4)] * 5, rows=lambda a, b, c, d, e: [d + e >= 4, a >= -1])
    problem = detect(read(model).model)
    assert (problem.size, problem.largest_part, problem.constrained) == (5, 2, True)
    assert len(problem.parts) == 3
    for solver in ("kbbm_bb", "interval_bb"):
        results = solve(solver, model)
        assert is_optimal(results)
        assert results.objective_bound <= pyo.value(model.f) <= results.objective_bound + 2e-6
        d = np.linspace(0, 4, 100_001)
        expected = np.sin(-1) / 30 - 1 - 0.09 + (np.cos(d) / 30 + (4 - d) ** 2).min()
        assert pyo.value(model.f) == pytest.approx(expected, abs=1e-7)


def test_many_different_parts_are_solved_together():
    model = styblinski_tang(200, shifted=True)
    results = solve("kbbm_bb", model)
    assert is_optimal(results)
    assert results.extra_info.iterations < 10
    shifts = np.random.default_rng(0).uniform(-1, 1, 200)
    expected = [np.roots([4, 0, -2 * (16 + s), 5 + s]).min() for s in shifts]
    assert point(model) == pytest.approx(expected, abs=1e-6)


def test_parts_may_differ_in_divisors_and_sides():
    centres = [0.5, 1.5, 2.5]
    model = model_of(
        lambda *x: sum(v * pyo.log(v / c) for v, c in zip(x, centres, strict=True)),
        *[(0, 3)] * 3,
        rows=lambda *x: [v * v >= side for v, side in zip(x, [0, 0.01, 4], strict=True)],
    )
    assert is_optimal(solve("kbbm_bb", model))
    assert point(model) == pytest.approx([0.5 / np.e, 1.5 / np.e, 2], abs=1e-6)


def test_maximisation():
    model = model_of(lambda x: x * sin(x), (0, 10), sense=pyo.maximize)
    results = solve("kbbm_bb", model)
    assert results.incumbent_objective == pytest.approx(7.9167273716)
    assert results.objective_bound >= 7.9167273715


def test_a_linear_program_goes_to_highs():
    model = model_of(lambda x, y: x + 2 * y, (0, 4), (0, 4), rows=lambda x, y: [x + y >= 5])
    assert solve("kbbm_bb", model).extra_info.algorithm == "highs"


def test_too_large_a_part_is_refused():
    model = model_of(lambda *x: sin(sum(x)), *[(0, 1)] * 600)
    with pytest.raises(IncompatibleModelError, match="600 variables"):
        solve("interval_bb", model)


MINIMA = {
    "integers": (model_of(lambda x: (x - 0.5) ** 2, (-5, 5), integer=[0]), [[0], [1]]),
    "both ends": (model_of(lambda x: -x * x, (-5, 5)), [[-5], [5]]),
    "close together": (model_of(lambda x: 1e8 * (x * x - 1e-4) ** 2, (-1, 1)), [[-0.01], [0.01]]),
    "roots": (
        model_of(lambda x: 0 * x, (0, 6), rows=lambda x: [sin(x) == 0.5]),
        [[pi / 6], [5 * pi / 6]],
    ),
    "product of parts": (
        model_of(lambda x, y: cos(x) + abs(y * y - 1), (0, 10), (-2, 2)),
        [[pi, -1], [pi, 1], [3 * pi, -1], [3 * pi, 1]],
    ),
    "one at the centre": (
        model_of(lambda x, y: (x * (x * x - 1)) ** 2 + (x - y) ** 2, (-2, 2), (-2, 2)),
        [[-1, -1], [0, 0], [1, 1]],
    ),
    "on a circle": (
        model_of(lambda x, y: x * y, (-2, 2), (-2, 2), rows=lambda x, y: [x * x + y * y <= 2]),
        [[-1, 1], [1, -1]],
    ),
}


@pytest.mark.parametrize("method", ["auto", "kbb"])
@pytest.mark.parametrize("name", MINIMA)
def test_all_minima(name, method):
    model, expected = MINIMA[name]
    results = solve("kbbm_bb", model, all_minima=True, method=method)
    assert is_optimal(results)
    assert np.array(solutions(results)) == pytest.approx(np.array(expected), abs=1e-6)


def test_a_plateau_is_one_minimiser_and_says_so():
    results = solve(
        "kbbm_bb", model_of(lambda x: abs(x - 1) + abs(x + 1), (-3, 4)), all_minima=True
    )
    ((x,),) = solutions(results)
    assert abs(x) <= 1
    assert "one point stands for a connected set" in results.solver_log


@pytest.mark.parametrize("curve", ["cosine", "spiral"])
def test_alienor_alone_finds_the_point_but_claims_no_proof(curve):
    results = solve("kbbm_bb", camel(), method="alienor", curve=curve, node_limit=600)
    assert not is_optimal(results)
    assert results.objective_bound < CAMEL
    assert results.incumbent_objective == pytest.approx(CAMEL, abs=1e-9)


def test_alienor_proves_a_loose_gap_by_its_density():
    results = solve("kbbm_bb", model_file("hyperplanes")["model"], method="alienor", abs_gap=1)
    assert is_optimal(results)
    assert -111 <= results.objective_bound <= -110


def test_a_well_between_the_curves_turns_is_not_missed():
    def f(x, y):
        return 0.01 * x * y - pyo.exp(-1e8 * ((x - 0.31) ** 2 + (y - 0.77) ** 2))

    alone = solve("kbbm_bb", model_of(f, (0, 1), (0, 1)), method="alienor", node_limit=50)
    assert alone.objective_bound < -0.99
    proved = solve("kbbm_bb", model_of(f, (0, 1), (0, 1)))
    assert is_optimal(proved)
    assert proved.incumbent_objective < -0.99
    assert proved.extra_info.algorithm == "alienor+kbbm+interval"


@pytest.mark.parametrize("search", ["best", "depth", "breadth"])
def test_every_order_and_a_limit_keep_the_bound_valid(search):
    full = solve("interval_bb", coupled_waves(3), search=search)
    cut = solve("interval_bb", coupled_waves(3), search=search, node_limit=20)
    assert is_optimal(full)
    assert not is_optimal(cut)
    assert cut.objective_bound <= full.incumbent_objective <= cut.incumbent_objective + 1e-5


@pytest.mark.parametrize("solver", ["kbbm_bb", "interval_bb"])
def test_no_time_at_all(solver):
    assert solve(solver, camel(), time_limit=0).termination_condition.name == "maxTimeLimit"


def test_a_pickled_search_gives_the_same_answer():
    problem = detect(read(model_of(lambda x, y: -sin(x * y) / (x * y), (-1, 2), (1, 2))).model)
    (family,) = families(problem, Run())
    search = BoxSearch(problem, [Rounds(family, IntervalMethod(SECOND_ORDER), descends=True)])
    for _ in range(2):
        found = search.run(Run(), Incumbent(Run().settings.gap))
        assert -1 - 1e-6 <= found.bound <= -1
        search = pickle.loads(pickle.dumps(search))


@pytest.mark.parametrize("method", ["kbbm", "kbb", "alpha_bb"])
@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_traced_underestimators_are_on_the_right_side(method, sense):
    model = model_of(lambda x: cos(x) - sin(5 * x), (0.2, 7), sense=sense)
    steps = solve("kbbm_bb", model, method=method, trace=True).extra_info.trace.of_kind("pieces")
    assert len(steps) > 1
    assert "x[0] in [0.2, " in str(steps[0])
    assert steps[0].data["kept"].any()
    for step in steps:
        x, y = step.data["x"], step.data["y"]
        assert (int(sense) * (np.cos(x) - np.sin(5 * x) - y) >= -1e-12).all()


def test_the_trace_holds_the_curve_and_the_surviving_boxes():
    model = camel()
    traced, plain = solve("kbbm_bb", model, trace=True), solve("kbbm_bb", camel())
    assert traced.extra_info.nodes == plain.extra_info.nodes
    data = traced.extra_info.trace.data
    assert np.abs(data["curve"]).max(axis=0) == pytest.approx([3, 2], abs=1e-2)
    lower, upper = data["boxes"][0]
    assert ((lower <= point(model)) & (point(model) <= upper)).all(axis=1).any()
