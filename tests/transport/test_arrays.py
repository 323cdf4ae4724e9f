import itertools
import math
import re

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, linear_sum_assignment, milp

from benchmarks.transport import time_highspy
from benchmarks.transport_instances import FAMILIES, instance
from pyomo_globopt.core.outcome import Status
from pyomo_globopt.core.run import Run
from pyomo_globopt.methods.transport.arrays import solve_transport

both_methods = pytest.mark.parametrize("method", ["primal", "dual"])


def margins_of(flow):
    axes = range(flow.ndim)
    return [flow.sum(axis=tuple(a for a in axes if a != k)) for k in axes]


def assert_proved(result, cost, margins, capacity=None):
    """The flow is feasible and the potentials leave no cell that would improve on it."""
    capacity = np.inf if capacity is None else capacity
    assert result.status == "optimal"
    assert (result.flow >= 0).all() and (result.flow <= capacity).all()
    for found, wanted in zip(margins_of(result.flow), margins, strict=True):
        assert found == pytest.approx(wanted, rel=1e-7, abs=1e-7)
    reduced = cost - sum(np.meshgrid(*result.potentials, indexing="ij"))
    noise = 1e-9 * np.abs(cost).max()
    assert (reduced[result.flow > 0] <= noise).all()
    assert (reduced[result.flow < capacity] >= -noise).all()
    assert result.objective == pytest.approx((cost * result.flow).sum())


@pytest.mark.parametrize("method", ["auto", "primal", "dual"])
def test_the_example_of_the_thesis(method):
    cost = np.reshape([5, 4, 6, 7, 2, 1, 5, 4], (2, 2, 2, 1))
    capacity = np.reshape([15, 10, 8, 9, 7, 11, 11, 9], cost.shape)
    margins = [[5, 10], [9, 6], [12, 3], [15]]
    result = solve_transport(cost, margins, capacity, method=method)
    assert result.objective == pytest.approx(50)
    assert_proved(result, cost, margins, capacity)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("shape", [(8, 8, 8, 8), (70, 60), (40, 40, 4)])
def test_the_benchmark_families_agree_with_highs(shape, family):
    problem = instance(shape, *family)
    result = solve_transport(problem.cost, problem.margins, problem.capacity)
    assert result.objective == pytest.approx(time_highspy(problem).objective, rel=1e-9)
    assert_proved(result, problem.cost, problem.margins, problem.capacity)


@pytest.mark.parametrize("tight", [False, True])
@pytest.mark.parametrize("kind", ["equal", "zero", "few", "negative", "offset", "prohibitive"])
def test_awkward_costs_leave_little_to_the_simplex_method(kind, tight):
    random, shape = np.random.default_rng(0), (10, 10, 10, 10)
    plain, flow = random.uniform(1, 9, shape), random.uniform(0.1, 2, shape)
    cost = {
        "equal": np.ones(shape),
        "zero": np.zeros(shape),
        "few": plain.round(),
        "negative": -plain,
        "offset": 1e5 + plain,
        "prohibitive": np.where(random.random(shape) < 0.8, 1e7, plain),
    }[kind]
    capacity = 1.5 * flow if tight else None
    result = solve_transport(cost, margins_of(flow), capacity)
    assert_proved(result, cost, margins_of(flow), capacity)
    assert result.iterations < 12 * sum(shape)


@both_methods
@pytest.mark.parametrize("size", [30, 110])
def test_assignment_is_degenerate_and_integral(method, size):
    cost = np.random.default_rng(size).integers(0, 20, (size, size))
    result = solve_transport(cost, [np.ones(size)] * 2, method=method)
    assert result.objective == cost[linear_sum_assignment(cost)].sum()
    assert set(result.flow.ravel()) == {0, 1}


@both_methods
@pytest.mark.parametrize("capacities", ["none", "exact", "tight"])
def test_amounts_from_a_thousandth_to_a_billion_in_one_problem(method, capacities):
    for seed in range(25):
        random = np.random.default_rng(seed)
        shape = random.integers(2, 6, random.integers(2, 5))
        flow = 10 ** random.uniform(-3, 9, shape) * (random.random(shape) < 0.5)
        flow[0] = random.uniform(0, 1e-3, shape[1:])
        cost = random.uniform(1, 100, shape)
        capacity = {"none": None, "exact": flow, "tight": 1.5 * flow}[capacities]
        result = solve_transport(cost, margins_of(flow), capacity, method=method)
        assert_proved(result, cost, margins_of(flow), capacity)


@both_methods
@pytest.mark.parametrize("third", [1 / 3, 0.3333333333, 0.33333334])
def test_totals_that_differ_by_rounding_are_balanced(method, third):
    result = solve_transport([[1, 2, 3]], [[1], [third] * 3], method=method)
    assert result.status == "optimal" and result.objective == pytest.approx(2)


@both_methods
def test_one_unit_in_a_billion_is_no_rounding(method):
    result = solve_transport(np.ones((1, 2)), [[1e9 + 1], [5e8, 5e8]], method=method)
    assert result.status == "infeasible" and result.flow is result.objective is None
    assert result.message == "margins[0] totals 1000000001 but margins[1] totals 1000000000"


@both_methods
def test_nothing_to_ship(method):
    cost, margins = -np.arange(6.0).reshape(2, 3), [[0, 0], [0, 0, 0]]
    assert_proved(solve_transport(cost, margins, method=method), cost, margins)


def test_a_warm_start_saves_pivots_and_changes_no_answer():
    problem = instance((9, 9, 9, 9), "uniform", "loose")
    cost, margins, capacity = problem.cost, problem.margins, problem.capacity
    first = solve_transport(cost, margins, capacity)
    dearer = cost + 5 * (np.arange(cost.size) == first.flow.argmax()).reshape(cost.shape)
    more = [margin + 3 * (np.arange(9) == 0) for margin in margins]
    for data in ((dearer, margins), (cost, more)):
        warm = solve_transport(*data, capacity, start=first)
        assert_proved(warm, *data, capacity)
        assert warm.iterations < first.iterations / 2
    assert_proved(solve_transport(-cost, margins, capacity, start=first), -cost, margins, capacity)


@both_methods
def test_a_stop_at_any_moment_leaves_a_valid_bound_and_flow(method, monkeypatch):
    problem = instance((7, 7, 7, 7), "distance", "loose")
    data = problem.cost - 50, problem.margins, problem.capacity
    optimum = solve_transport(*data).objective
    for checks in (0, 1, 3, 8, 20, 40):
        calls = itertools.count()
        monkeypatch.setattr(
            Run, "stop", lambda _, c=calls, n=checks: Status.TIME_LIMIT if next(c) >= n else None
        )
        result = solve_transport(*data, method=method)
        assert result.status == "time_limit" and result.potentials is None
        assert -math.inf < result.bound <= optimum
        if result.flow is not None:
            assert margins_of(result.flow)[0] == pytest.approx(problem.margins[0])
            assert result.objective >= optimum


@pytest.mark.parametrize("integer", [False, True])
def test_senses_and_whole_flows_agree_with_highs(integer):
    endings = set()
    for seed in range(40):
        random = np.random.default_rng(seed)
        shape = tuple(random.integers(2, 5, 2 + seed % 3))
        cost = random.uniform(-3, 20, shape)
        senses = random.choice(["==", "<=", ">="], len(shape)).tolist() if seed else [">="] * 2
        slack = {"==": 0, "<=": 1.5, ">=": -1.5 if seed % 7 else 9}
        plan = margins_of(random.integers(0, 3, shape))
        margins = [totals + slack[sense] for totals, sense in zip(plan, senses, strict=True)]
        capacity = 2.5 if seed % 2 else math.inf
        if not seed:
            cost[0, 1] = -1
        result = solve_transport(cost, margins, capacity, senses=senses, integer=integer)
        endings.add(result.status)

        places = np.indices(shape).reshape(len(shape), -1)
        matrix = np.vstack([places[k] == np.arange(n)[:, None] for k, n in enumerate(shape)]) * 1.0
        sides, sense = np.concatenate(margins), np.repeat(senses, shape)
        need, limit = (
            np.where(sense == "<=", -np.inf, sides),
            np.where(sense == ">=", np.inf, sides),
        )
        expected = milp(
            cost.ravel(),
            constraints=LinearConstraint(matrix, need, limit),
            bounds=Bounds(0, np.floor(capacity) if integer else capacity),
            integrality=np.full(cost.size, integer),
            options={"mip_rel_gap": 0},
        )
        if expected.status:
            endless = capacity == math.inf and set(senses) == {">="}
            assert result.status == ("unbounded" if endless else "infeasible")
            assert result.flow is None and result.message
            continue
        assert result.status == "optimal" and result.objective == pytest.approx(expected.fun)
        totals = matrix @ result.flow.ravel()
        assert (totals >= need - 1e-9).all() and (totals <= limit + 1e-9).all()
        assert not integer or (result.flow % 1 == 0).all()
    assert endings == {"optimal", "infeasible", "unbounded"}


def test_whole_flows_on_three_indices_cost_more_than_halves():
    cost = 1 + 9 * (np.indices((2, 2, 2)).sum(axis=0) % 2)
    assert solve_transport(cost, [[1, 1]] * 3).objective == 2
    result = solve_transport(cost, [[1, 1]] * 3, integer=True)
    assert (result.objective, result.proof, result.potentials) == (11, "highs", None)


def test_the_arrays_are_left_as_they_were():
    problem = instance((7, 7, 7, 7), "uniform", "tight")
    cost = np.asfortranarray(problem.cost)
    for array in (cost, problem.capacity, *problem.margins):
        array.flags.writeable = False
    result = solve_transport(cost, problem.margins, problem.capacity)
    assert_proved(result, cost, problem.margins, problem.capacity)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"cost": [[1, math.nan], [1, 1]]}, "cost[0, 1] is nan"),
        ({"cost": [[1, 1], [math.inf, 1]]}, "cost[1, 0] is inf"),
        ({"cost": [1, 2]}, "cost needs two or more axes"),
        ({"cost": [["a", 1], [1, 1]]}, "cost must be an array of real numbers"),
        ({"margins": [[1, 1]]}, "cost has 2 axes but margins has 1"),
        ({"margins": [[1, 1], [2]]}, "margins[1] must have the shape (2,)"),
        ({"margins": [[1, math.nan], [1, 1]]}, "margins[0][1] is nan"),
        ({"capacity": [[1, -1], [1, 1]]}, "capacity[0, 1] is -1.0"),
        ({"capacity": math.nan}, "capacity is nan"),
        ({"capacity": [1, 2, 3]}, "capacity has the shape (3,)"),
        ({"method": "fast"}, "method must be one of auto, primal, dual"),
        ({"senses": ["<="]}, "cost has 2 axes but senses has 1"),
        ({"senses": ["<=", "<"]}, "senses[1] must be one of ==, <=, >=, not '<'"),
        ({"senses": None}, "senses[0] must be one of"),
        ({"integer": "no"}, "integer must be True or False"),
        ({"time_limit": -1}, "time_limit must be at least 0"),
        ({"start": [0, 0]}, "start must be an earlier result"),
        ({"start": solve_transport([[1]], [[1], [1]])}, "start solved a problem of shape (1, 1)"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        solve_transport(**{"cost": np.ones((2, 2)), "margins": [[1, 1], [1, 1]], **change})
