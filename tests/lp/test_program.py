import math
import pickle
from fractions import Fraction

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import linprog
from scipy.sparse import csr_array

from pyomo_globopt.core.outcome import Status
from pyomo_globopt.core.run import Run
from pyomo_globopt.lp.bounds import Certifier
from pyomo_globopt.lp.highs import HighsError
from pyomo_globopt.lp.program import LinearProgram
from pyomo_globopt.lp.rays import proves_unbounded
from tests.lp.exact import in_units, optimum, planted, units
from tests.support import solve

INF = math.inf


def program(cost, rows, row_lower, row_upper, lower, upper):
    return LinearProgram(
        cost, csr_array(np.array(rows, dtype=float)), row_lower, row_upper, lower, upper
    )


def random_program(rng):
    rows = rng.integers(-5, 6, (4, 6)) / 3
    return program(rng.normal(size=6), rows, [-INF] * 4, rng.uniform(-3, 3, 4), [-1] * 6, [2] * 6)


def reference(data):
    found = linprog(data.cost, data.matrix, data.row_upper, bounds=np.c_[data.lower, data.upper])
    return found.fun if found.success else INF


def test_a_changed_program_agrees_with_one_solved_afresh():
    rng = np.random.default_rng(0)
    lp = random_program(rng)
    changes = [
        lambda: lp.set_cost(rng.normal(size=len(lp.data.cost))),
        lambda: lp.set_bounds(*np.sort(rng.uniform(-2, 2, (2, len(lp.data.cost))), axis=0)),
        lambda: lp.set_row_bounds(lp.data.row_lower, rng.normal(size=len(lp.data.row_lower))),
        lambda: lp.add_rows(rng.normal(size=(1, len(lp.data.cost))), np.array([-INF]), np.ones(1)),
        lambda: lp.add_columns(
            np.ones(1), rng.normal(size=(len(lp.data.row_lower), 1)), np.zeros(1), np.ones(1)
        ),
        lambda: lp.delete_rows(np.array([0])),
        lambda: lp.set_matrix(rng.normal(size=lp.data.matrix.shape)),
    ]
    seen = set()
    for change in changes * 6:
        change()
        expected = reference(lp.data)
        for copy in (lp, pickle.loads(pickle.dumps(lp))):
            result = copy.solve(Run())
            assert result.objective == pytest.approx(expected)
            assert result.bound == pytest.approx(expected)
            seen.add(result.status)
    assert seen == {Status.OPTIMAL, Status.INFEASIBLE}


def test_the_bound_is_under_its_exact_value_for_any_duals():
    rng = np.random.default_rng(1)
    exact = np.vectorize(Fraction, otypes=[object])
    for _ in range(100):
        lp = random_program(rng)
        duals = -rng.random(4) * 10.0 ** rng.integers(-8, 8, 4)
        data = lp.data
        reduced = exact(data.cost) - exact(duals) @ exact(data.matrix.toarray())
        value = exact(duals) @ exact(data.row_upper) + sum(min(-r, 2 * r) for r in reduced)
        assert Fraction(lp.certifier.bound(duals)[0]) <= value


def test_wrong_duals_give_no_bound_on_a_free_variable():
    lp = program([1], [[1]], [0], [INF], [-INF], [INF])
    assert lp.certifier.bound(np.array([0.5]))[0] == -INF
    assert lp.certifier.bound(np.array([1.0]))[0] == 0


@pytest.mark.parametrize(
    ("lp", "status"),
    [
        (program([-1, 0], [[1, -1]], [0], [0], [0, 0], [INF, INF]), Status.UNBOUNDED),
        (
            program([-1, 0], [[0, 1], [0, 1]], [1, -INF], [INF, 0], [0, -INF], [INF, INF]),
            Status.INFEASIBLE,
        ),
        (program([1], [[0]], [1], [2], [0], [1]), Status.INFEASIBLE),
        (program([-1], [[0]], [0], [2], [0], [INF]), Status.UNBOUNDED),
    ],
)
def test_infeasible_and_unbounded_are_told_apart(lp, status):
    assert lp.solve(Run()).status is status


@pytest.mark.parametrize(("coefficient", "side"), [(1e16, 2e16), (1e-10, 2e-3)])
def test_extreme_coefficients_are_not_dropped(coefficient, side):
    result = program([-1], [[coefficient]], [-INF], [side], [0], [1e9]).solve(Run())
    assert result.objective == pytest.approx(-side / coefficient)


def test_a_nan_cost_is_an_error():
    with pytest.raises(HighsError):
        program([math.nan], [[1]], [0], [1], [0], [1])


def test_the_users_highs_can_still_choose_its_threads():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(2), bounds=(0, 1))
    model.row = pyo.Constraint(expr=model.x[0] + 3 * model.x[1] >= 2)
    model.goal = pyo.Objective(expr=model.x[0] + model.x[1])
    try:
        for name, threads in (("globopt", None), ("highs", 3), ("globopt", 2), ("highs", 4)):
            assert solve(name, model, threads=threads).incumbent_objective == pytest.approx(2 / 3)
    finally:
        highspy.Highs.resetGlobalScheduler(True)


def test_a_tiny_multiplier_on_a_huge_row_proves_nothing():
    # w >= 1e16 x with x >= 1 is feasible, as w has no upper bound.
    lp = program([0, 0], [[-1e16, 1]], [0], [INF], [1, 0], [2, INF])
    assert not lp.certifier.proves_infeasible(np.array([1e-16]))


def test_a_stray_multiplier_is_dropped_rather_than_believed():
    lp = program([1, 0], [[1, 0], [0, 1]], [2, 1e15], [INF, INF], [0, 0], [INF, INF])
    assert lp.certifier.bound(np.array([1, 1e-15]))[0] == pytest.approx(2)


def test_every_verdict_agrees_with_exact_arithmetic():
    seen = set()
    for seed in range(120):
        rng = np.random.default_rng(seed)
        data = planted(rng)
        data.cost += rng.integers(-2, 3, len(data.cost))
        shift = rng.integers(-9, 10, len(data.row_lower))
        data.row_lower, data.row_upper = data.row_lower + shift, data.row_upper + shift
        least, result = optimum(data), LinearProgram(**vars(data)).solve(Run())
        seen.add(result.status)
        if least == INF:
            assert result.status is Status.INFEASIBLE
            assert Certifier(data).proves_infeasible(result.ray)
        elif least == -INF:
            assert result.status is Status.UNBOUNDED
            assert proves_unbounded(data, result.ray)
            activity = data.matrix @ result.origin
            assert activity == pytest.approx(activity.clip(data.row_lower, data.row_upper))
        else:
            assert least - 1e-9 <= result.bound <= least
    assert seen == {Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED}


@pytest.mark.parametrize("largest", [30, 100, 450])
def test_numbers_beyond_the_limits_of_highs_give_no_false_answer(largest):
    solved = 0
    for seed in range(60):
        rng = np.random.default_rng(seed)
        data = planted(rng)
        least = optimum(data)
        result = LinearProgram(**vars(in_units(data, *units(rng, data, 2, largest)))).solve(Run())
        assert result.status in (Status.OPTIMAL, Status.ERROR)
        assert result.bound <= least
        solved += result.bound >= least - 1e-6
    assert solved >= 45


@pytest.mark.parametrize(
    ("change", "least"),
    [
        (lambda lp: lp.add_rows(np.array([[1e18, 0]]), np.array([5e18]), np.array([INF])), 5),
        (lambda lp: lp.add_rows(np.array([[0, 1e-13]]), np.ones(1), np.array([INF])), 2e13),
        (lambda lp: lp.add_columns(np.ones(1), np.array([[1e16]]), np.zeros(1), np.ones(1)), 1e-16),
        (lambda lp: lp.set_matrix(np.array([[1e-20, 1e-20]])), 1e20),
        (lambda lp: lp.set_row_bounds(np.array([1e25]), np.array([INF])), 1e25),
        (lambda lp: lp.set_bounds(np.array([0, 1e22]), np.full(2, INF)), 2e22),
        (lambda lp: lp.set_cost(np.array([3e25, 2e25])), 2e25),
    ],
)
def test_a_change_may_go_beyond_the_limits_of_highs(change, least):
    lp = program([1, 2], [[1, 1]], [1], [INF], [0, 0], [INF, INF])
    lp.solve(Run())
    change(lp)
    result = lp.solve(Run())
    assert (result.objective, result.bound) == pytest.approx((least, least))
    assert len(lp.basic_variables()) <= len(lp.data.row_lower)


def test_a_bound_that_highs_reads_as_infinite_still_holds():
    result = program([-1, 0], [[1, -1]], [0], [0], [0, 0], [INF, 1e25]).solve(Run())
    assert (result.objective, result.bound) == pytest.approx((-1e25, -1e25))


class Misleading:
    """Stands in for highspy's object, with one claim and rays that prove nothing."""

    def __init__(self, raw, claim):
        self.raw, self.claim = raw, claim

    def __getattr__(self, name):
        if name == "getModelStatus":
            return lambda: self.claim
        if name in ("getDualRay", "getPrimalRay"):
            return lambda: (highspy.HighsStatus.kOk, True, np.array([1.0, 0.0]))
        return getattr(self.raw, name)


@pytest.mark.parametrize("claim", ["kInfeasible", "kUnbounded"])
@pytest.mark.parametrize(
    ("rows", "sides", "truth"),
    [
        ([[2, -1], [-1, 2]], [1, 1], Status.OPTIMAL),
        ([[1, -1], [-1, 1]], [1, -2], Status.INFEASIBLE),
        ([[1, -1], [-1, 1]], [1, 1], Status.UNBOUNDED),
    ],
)
def test_no_claim_of_highs_is_believed(claim, rows, sides, truth):
    lp = program([-1, -1], rows, [-INF, -INF], sides, [0, 0], [INF, INF])
    lp.highs.raw = Misleading(lp.highs.raw, getattr(highspy.HighsModelStatus, claim))
    assert lp.solve(Run()).status is truth


def test_an_empty_row_has_the_same_tolerance_with_or_without_other_rows():
    for side, status in ((1e-8, Status.OPTIMAL), (1e-5, Status.INFEASIBLE)):
        for other in (0, 1):
            lp = program([1], [[0], [other]], [side, 0], [1, 1], [0], [1])
            assert lp.solve(Run()).status is status


@pytest.mark.parametrize(("floor", "proved"), [(1.0, True), (3.0, False), (math.inf, False)])
def test_a_bound_is_proved_only_above_the_floor(floor, proved):
    one = np.ones(1)
    lp = LinearProgram(one, csr_array([[1.0]]), 2 * one, 9 * one, 0 * one, 9 * one)
    result = lp.solve(Run(), floor=floor)
    assert result.x == pytest.approx([2])
    assert result.bound == (pytest.approx(2) if proved else -math.inf)
