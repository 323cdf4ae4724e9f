"""The local solver against published optima, and on the models that stall interior methods."""

import math
import pickle
import random
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.core.expr.numeric_expr import MaxExpression

from pyomo_globopt.core.run import Run, Settings
from pyomo_globopt.local import kkt, nlp
from pyomo_globopt.local.nlp import LocalSolver
from pyomo_globopt.local.problem import STRICT
from pyomo_globopt.reading.reader import read
from tests.intervals.expressions import random_graph
from tests.spatial.support import FREE, POSITIVE, small


def build(*parts, **options):
    return read(small(*parts, **options)).model


def optimum(model, start, **options):
    x = LocalSolver(model).solve(np.array(start, float), Run(), **options)
    assert x is not None and model.violation(x) <= STRICT
    return model.objective_value(x)


@pytest.fixture(params=["dense", "sparse"])
def algebra(request, monkeypatch):
    if request.param == "sparse":
        monkeypatch.setattr(kkt, "DenseKkt", kkt.SparseKkt)


def hs71():
    return build(
        [(1, 5)] * 4,
        lambda a, b, c, d: a * d * (a + b + c) + c,
        lambda a, b, c, d: [a * b * c * d >= 25, a**2 + b**2 + c**2 + d**2 == 40],
    )


def test_hock_and_schittkowski_71(algebra):
    assert optimum(hs71(), [1, 5, 5, 1]) == pytest.approx(17.0140173, abs=1e-6)


def test_rosenbrock(algebra):
    model = build([FREE] * 2, lambda x, y: 100 * (y - x**2) ** 2 + (1 - x) ** 2)
    assert optimum(model, [-1.2, 1]) == pytest.approx(0, abs=1e-10)


def test_the_can_of_least_area_from_zero(algebra):
    model = build(
        [POSITIVE] * 2,
        lambda r, h: 2 * math.pi * r * (r + h),
        lambda r, h: [math.pi * r**2 * h == 330],
    )
    assert optimum(model, [0, 0]) == pytest.approx(3 * (2 * math.pi * 330**2) ** (1 / 3), rel=1e-7)


def test_dependent_equations(algebra):
    model = build(
        [FREE] * 3,
        lambda x, y, z: x**2 + y**2 + z**2,
        lambda x, y, z: [x + y == 2, y + z == 2, x + 2 * y + z == 4, x * (y + z) == 2 * x],
    )
    assert optimum(model, [5, -3, 9]) == pytest.approx(8 / 3)


def test_a_start_where_the_logarithm_has_no_value(algebra):
    model = build([FREE] * 2, lambda x, y: x**2 + y**2 - pyo.log(x - y - 1))
    gap = (1 + math.sqrt(5)) / 2  # x - y, at which gap = 1 / (gap - 1)
    assert optimum(model, [0, 0]) == pytest.approx(gap**2 / 2 - math.log(gap - 1))


@pytest.mark.parametrize(("switch", "expected"), [(0.2, 9 + 4 + 0), (0.8, 1 + 1 + 4)])
def test_integers_are_held_and_pin_what_they_switch_off(switch, expected):
    model = build(
        [POSITIVE, POSITIVE, (0, 1)],
        lambda x, y, on: (x - 3) ** 2 + (y - 2) ** 2 + 4 * on,
        lambda x, y, on: [x + y <= 3 * on, pyo.sqrt(x) <= 2 * on],
        integers=[2],
    )
    assert optimum(model, [1, 1, switch]) == pytest.approx(expected)


def test_a_smaller_box_and_fixed_variables():
    model = build([FREE] * 2, lambda x, y: (x - 3) ** 2 + (y - x) ** 2)
    box = {"lower": np.array([-np.inf, 1.0]), "upper": np.array([1.5, 1.0])}
    assert optimum(model, [0, 0], **box) == pytest.approx(2.5)
    assert optimum(model, [0, 0], lower=np.ones(2), upper=np.ones(2)) == 4


def test_an_infeasible_model_gives_no_point(algebra):
    model = build([FREE] * 2, lambda x, y: x, lambda x, y: [x**2 + y**2 <= 1, x + y >= 2])
    assert LocalSolver(model).solve(np.zeros(2), Run()) is None


def test_solves_repeat_exactly_on_a_pickled_copy():
    solver = LocalSolver(hs71())
    start = solver.random_start(np.random.default_rng(1))
    copy = pickle.loads(pickle.dumps(solver))
    assert solver.solve(start, Run()).tolist() == copy.solve(start, Run()).tolist()
    assert solver.work == copy.work > 0


def test_a_stopped_run_ends_the_solve_and_spoils_no_other():
    solver, start = LocalSolver(hs71()), np.array([1.0, 5, 5, 1])
    assert solver.solve(start, Run(Settings(time_limit=0))) is None
    assert solver.solve(start, Run()) is not None


def test_a_variable_that_only_carries_the_objective():
    model = build(
        [FREE] * 4,
        lambda x, y, s, t: 2 * s - t,
        lambda x, y, s, t: [3 * s - 1 >= (x - 1) ** 2, t + pyo.cosh(y - x) == 5],
    )
    assert optimum(model, [4, -3, 0, 0]) == pytest.approx(2 / 3 - 4)


def test_complementarity_leaves_no_interior(algebra):
    model = build(
        [POSITIVE] * 2, lambda x, y: (x - 1) ** 2 + (y - 2) ** 2, lambda x, y: [x * y == 0]
    )
    assert optimum(model, [0.1, 3]) == pytest.approx(1)


def test_two_inequalities_that_make_an_equation():
    model = build(
        [FREE, FREE, (0, 1)],
        lambda x, y, on: x**2 + (y - 3) ** 2,
        lambda x, y, on: [x - y <= 1 + 50 * (1 - on), 2 * x - 2 * y >= 2 - 70 * (1 - on)],
        integers=[2],
    )
    assert optimum(model, [0, 0, 1]) == pytest.approx(8)
    assert optimum(model, [0, 0, 0]) == pytest.approx(0, abs=1e-8)


def test_large_values_that_rows_pin_are_feasible_despite_rounding():
    model = build(
        [POSITIVE, POSITIVE, FREE],
        lambda x, y, t: t,
        lambda x, y, t: [0.3 * x == 700.1, y == 1.7 * x, t == 3141.59 * x + 2718.28 * y],
    )
    assert optimum(model, [0, 0, 0]) == pytest.approx(700.1 / 0.3 * (3141.59 + 1.7 * 2718.28))


def test_a_steep_start_does_not_cost_the_optimum_its_digits():
    model = build([FREE] * 2, lambda x, y: pyo.exp(x) - 2 * x + 1e-2 * (y - 1) ** 4)
    assert optimum(model, [40, 3]) == pytest.approx(2 - 2 * math.log(2), abs=1e-8)


def test_a_pole_just_outside_the_feasible_set():
    model = build(
        [POSITIVE] * 3,
        lambda made, setup, time: -1e4 * (made + 1) / time,
        lambda made, setup, time: [time == made + setup, setup + made / 10 >= 1, made <= 0.1],
    )
    assert optimum(model, [0, 1, 1]) == pytest.approx(-1e4 * 1.1 / 1.09)


def test_a_bound_that_binds_is_met_exactly():
    model = build([POSITIVE, (0, 2)], lambda x, y: (x + 1) ** 2 - y**3)
    assert LocalSolver(model).solve(np.ones(2), Run()).tolist() == [0, 2]


def test_a_kink_at_the_optimum():
    model = build([FREE] * 2, lambda x, y: abs(x - 1) + (y - x) ** 2, lambda x, y: [x + y >= -5])
    assert optimum(model, [4, -2]) == pytest.approx(0, abs=1e-7)


def test_a_branch_that_is_not_taken_sets_no_domain():
    model = build([(-3, 3)], lambda x: pyo.Expr_if(x >= 1, pyo.log(x) + 9, (x + 2) ** 2))
    assert optimum(model, [-1]) == pytest.approx(0, abs=1e-8)


def test_an_unbounded_model_still_gives_a_feasible_point():
    model = build([FREE] * 2, lambda x, y: -x, lambda x, y: [y >= pyo.atan(x)])
    assert optimum(model, [0, 1]) < -1e6


def test_a_feasible_start_is_never_given_up_for_a_worse_point():
    model = build([(0, 9)], lambda x: -pyo.exp(-1e10 * x**2) + (x - 5) ** 2 / 100)
    assert optimum(model, [0]) == pytest.approx(-0.75)


def test_random_starts_are_moderate_and_whole_where_they_must_be():
    model = build(
        [FREE, (-1e12, 1e12), (5e4, None), (None, -2), (0, 3), FREE],
        lambda *x: sum(v**2 for v in x) + pyo.log(x[5] - 7),
        integers=[4],
    )
    solver, rng = LocalSolver(model), np.random.default_rng(0)
    points = np.array([solver.random_start(rng) for _ in range(200)])
    assert ((points >= model.lower) & (points <= model.upper)).all()
    assert np.abs(points[:, :2]).max() <= 1e3 and points[:, 5].min() >= 7
    assert (points[:, 0] < 0).any() and set(points[:, 4]) == {0, 1, 2, 3}


@pytest.mark.parametrize("seed", range(15))
def test_convex_programs_built_around_a_known_optimum(seed, algebra):
    """The objective's gradient at a chosen point is made to balance that of the binding rows."""
    rng, size = np.random.default_rng(seed), 8
    point = np.where(rng.random(size) < 0.3, 0.0, rng.uniform(0.5, 3, size))
    planes, centres = rng.normal(size=(3, size)), rng.normal(size=(4, size))
    planes = np.vstack([planes, planes[0] - 2 * planes[1]]) * 10.0 ** rng.integers(-2, 4, (4, 1))
    duals = rng.uniform(0, 3, 4) * (rng.random(4) < 0.6)
    radii = ((point - centres) ** 2).sum(axis=1) + (duals == 0)
    cost = (point == 0) * rng.random(size) - np.exp(point) - 2 * duals @ (point - centres)
    cost += rng.normal(size=4) / np.abs(planes).max(axis=1) @ planes

    def rows(*x):
        yield from (np.dot(plane, x) == plane @ point for plane in planes)
        for centre, radius in zip(centres, radii, strict=True):
            yield sum((v - c) ** 2 for v, c in zip(x, centre, strict=True)) <= radius

    model = build([POSITIVE] * size, lambda *x: np.dot(cost, x) + sum(map(pyo.exp, x)), rows)
    start = np.minimum(LocalSolver(model).random_start(rng), 30)
    assert optimum(model, start) == pytest.approx(cost @ point + np.exp(point).sum(), rel=1e-7)


def test_a_large_sparse_program_with_one_dense_row():
    size = 3000
    weights = 1 + np.arange(size) % 7
    model = build(
        [FREE] * size,
        lambda *x: -sum(int(w) * pyo.log(v) for w, v in zip(weights, x, strict=True)),
        lambda *x: [sum(x) == size, *(x[j] * x[j + 1] <= 50 for j in range(size - 1))],
    )
    expected = -weights @ np.log(weights / weights.mean())
    assert optimum(model, np.zeros(size)) == pytest.approx(expected, rel=1e-7)


def test_the_least_greatest_distance():
    corners = [(0, 0), (4, 0), (0, 3), (1, 1), (2, 1)]
    model = build(
        [FREE] * 2,
        lambda x, y: MaxExpression([(x - a) ** 2 + (y - b) ** 2 for a, b in corners]),
        lambda x, y: [abs(x) + abs(y) <= 9],
    )
    assert optimum(model, [-3, 5]) == pytest.approx(2.5**2, rel=1e-7)


def test_a_term_too_dense_for_the_hessian(monkeypatch):
    monkeypatch.setattr(nlp, "_DENSEST", 10)
    model = build([(0, 1)] * 20, lambda *x: (sum(x) - 10) ** 2 + sum(v**2 for v in x))
    assert optimum(model, np.zeros(20)) == pytest.approx(100 / 21, rel=1e-5)


def test_wild_expressions_give_a_feasible_point_or_none():
    rng, found = random.Random(0), 0
    for _ in range(60):
        graph, last = random_graph(rng, 3, rng.randint(2, 10))
        row, inside = rng.randrange(len(graph.nodes)), [rng.uniform(0, 1) for _ in range(3)]
        side = np.nan_to_num(graph.evaluate([row], inside))
        model = replace(
            build([(0, 1), POSITIVE, FREE], lambda *x: sum(x), lambda *x: [math.prod(x) <= 1]),
            cost=np.zeros(3),
            graph=graph,
            objective_node=last,
            row_nodes={0: row},
            row_lower=side - rng.choice([0, 1, math.inf]),
            row_upper=side,
        )
        x = LocalSolver(model).solve(np.full(3, np.nan), Run(), effort=0.2)
        if x is not None:
            found += 1
            assert model.violation(x) <= STRICT and math.isfinite(model.objective_value(x))
    assert found >= 40
