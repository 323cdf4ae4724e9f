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
from pyomo_globopt.lp.highs import HighsError
from pyomo_globopt.lp.program import LinearProgram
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
