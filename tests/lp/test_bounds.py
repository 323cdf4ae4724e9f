from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse

from pyomo_globopt.core.run import Run
from pyomo_globopt.lp import repair, systems
from pyomo_globopt.lp.bounds import Certifier, LpData, best_bound
from pyomo_globopt.lp.data import Entries
from pyomo_globopt.lp.enclosures import reduced_costs
from pyomo_globopt.lp.program import LinearProgram
from pyomo_globopt.lp.rays import proves_unbounded
from tests.lp.exact import INF, in_units, lp_data, optimum, planted, units

SEEDS = range(60)


def solved(data):
    with Run().active() as run:
        return LinearProgram(**vars(data)).solve(run)


@pytest.fixture(params=["fractions first", "perturbation first"])
def either_repair(request, monkeypatch):
    if request.param == "perturbation first":
        monkeypatch.setattr(repair, "_FEW_ENTRIES", 0)


@pytest.mark.usefixtures("either_repair")
def test_degenerate_programs_get_a_valid_and_tight_bound_in_any_binary_units():
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        data = planted(rng)
        least, duals = optimum(data), solved(data).duals
        rows, columns = units(rng, data, 2, 20)
        for copy, y in ((data, duals), (in_units(data, rows, columns), duals / rows)):
            assert least - 1e-9 <= Certifier(copy).bound(y)[0] <= least, seed


@pytest.mark.usefixtures("either_repair")
def test_no_duals_give_a_bound_above_the_exact_optimum():
    seen = set()
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        data = planted(rng)
        rows, columns = units(rng, data, 10, 6)
        duals = solved(data).duals / rows
        data = in_units(data, rows, columns)  # rounding tilts the rays of no cost either way
        least = optimum(data)
        seen.add(least if abs(least) == INF else 0)
        for noise in (0, 1e-13, 1e-8, 1):
            y = duals + noise * rng.normal(size=len(duals)) / rows
            assert Certifier(data).bound(y)[0] <= least, seed
            assert best_bound(data, y, INF) <= least, seed
            assert least == INF or not Certifier(data).proves_infeasible(y), seed
    assert seen >= {0, -INF}


def test_reduced_costs_are_safe_for_fixing_variables():
    for seed in SEEDS:
        data = planted(np.random.default_rng(seed))
        result = solved(data)
        for j in np.flatnonzero(result.reduced_costs):
            lower, upper, reduced = data.lower.copy(), data.upper.copy(), result.reduced_costs[j]
            lower[j] = upper[j] = lower[j] + 1 if reduced > 0 else upper[j] - 1
            if data.lower[j] < data.upper[j]:
                least = optimum(replace(data, lower=lower, upper=upper))
                assert Fraction(result.bound) + abs(Fraction(reduced)) <= least, seed


@pytest.mark.parametrize("far", [1e7, 1e10, 1e19, 1e30])
def test_loose_bounds_do_not_spoil_the_best_bound(far):
    for seed in SEEDS:
        data = planted(np.random.default_rng(seed))
        result = solved(data)
        sides = data.row_lower, data.row_upper, data.lower, data.upper
        loose = LpData(data.cost, data.matrix, *(side.clip(-far, far) for side in sides))
        least = optimum(data)
        assert least - 1e-9 <= best_bound(loose, result.duals, least - 1e-9) <= least, seed


def test_shifts_and_large_costs_do_not_spoil_the_best_bound():
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        data = planted(rng)
        duals, least = solved(data).duals, optimum(data)
        shift = 1e5 * rng.integers(-1, 2, len(data.cost))
        moved = data.matrix @ shift
        # A fixed column takes the constant away, so that terms of 1e14 cancel.
        constant = -(data.cost @ shift + float(least))
        shifted = LpData(
            2.0**30 * np.append(data.cost, constant),
            sparse.hstack([data.matrix, sparse.csr_array((len(moved), 1))], format="csr"),
            data.row_lower + moved,
            data.row_upper + moved,
            np.append(data.lower + shift, 1),
            np.append(data.upper + shift, 1),
        )
        assert -1e-6 <= best_bound(shifted, 2.0**30 * duals, -1e-6) <= 0, seed


def test_a_tiny_reduced_cost_on_an_endless_side_is_not_zero():
    data = lp_data([1, -1 - 1e-12], [[1, -1]], [0], [INF], [0, 0], [INF, INF])
    assert Certifier(data).bound(np.ones(1))[0] == best_bound(data, np.ones(1), 0) == -INF


def test_a_tiny_reduced_cost_is_paid_for_as_far_as_the_rows_allow():
    data = lp_data([1, -1 - 1e-12], [[1, -1], [1, 1]], [0, -INF], [INF, 2e12], [0, 0], [INF, INF])
    assert -2.1 <= Certifier(data).bound(np.array([1.0, 0]))[0] <= optimum(data)


def test_nearly_parallel_rows_are_no_proof_of_infeasibility():
    rows = [[1, -1], [1, -1 - 2**-50]]
    data = lp_data([0, 0], rows, [1, -INF], [INF, 0], [0, 0], [INF, INF])
    assert optimum(data) == 0
    assert not Certifier(data).proves_infeasible(np.array([1.0, -1.0]))


def test_products_that_underflow_or_overflow_prove_nothing_false():
    data = lp_data([0], [[1e-200]], [1e-100], [INF], [0], [INF])
    for y in (1e-200, 1e-130, 1e300):
        assert Certifier(data).bound(np.array([y]))[0] <= 0
        assert best_bound(data, np.array([y]), INF) <= 0


@pytest.mark.parametrize("split", [False, True])
def test_thousands_of_free_columns_are_bounded(split):
    size = 3000
    rng = np.random.default_rng(0)
    matrix = sparse.diags_array([3.0, -1.1, 0.7], offsets=[0, 1, -5], shape=(size, size)).tocsr()
    x, cost = rng.random((2, size))
    sides, value, lower = matrix @ x, cost @ x, -INF
    if split:
        matrix, cost, lower = sparse.hstack([matrix, -matrix], "csr"), np.append(cost, -cost), 0
    ends = np.full(len(cost), lower), np.full(len(cost), INF)
    assert solved(LpData(cost, matrix, sides, sides, *ends)).bound == pytest.approx(value, 1e-11)


def test_rows_that_bound_a_transport_problem_make_a_repair_needless(monkeypatch):
    size, rng = 80, np.random.default_rng(0)
    ones, eye = np.ones((1, size)), sparse.eye_array(size)
    matrix = sparse.vstack([sparse.kron(eye, ones), sparse.kron(ones, eye)], format="csr")
    sides, cells = matrix @ rng.integers(0, 9, size**2), np.ones(size**2)
    monkeypatch.delattr(repair, "_Repair")
    result = solved(LpData(rng.random(size**2), matrix, sides, sides, 0 * cells, INF * cells))
    assert result.bound == pytest.approx(result.objective, 1e-10)


def test_reduced_costs_are_enclosed():
    rng, exact = np.random.default_rng(0), np.vectorize(Fraction, otypes=[object])
    for spread in (0, 8, 150):
        matrix = rng.normal(size=(9, 40)) * 10.0 ** rng.integers(-spread, spread + 1, (9, 40))
        duals = rng.normal(size=9) * 10.0 ** rng.integers(-spread, 1, 9)
        found = reduced_costs(Entries(sparse.csr_array(matrix)), duals @ matrix, duals)
        true = exact(duals @ matrix) - exact(duals) @ exact(matrix)
        assert (abs(true - exact(found.head) - exact(found.tail)) <= exact(found.radius)).all()
        assert (found.radius <= 1e-27 * (abs(duals) @ abs(matrix))).all()


@pytest.mark.parametrize(
    ("second", "direction", "proved"),
    [
        ([-3, 7], [1, 3 / 7], True),
        ([-3, 7], [1, 3 / 7 + 1e-9], True),
        ([-3, 7], [-1, -3 / 7], False),
        ([-3, 7], [1, 1], False),
        ([-3, 7], [0, 0], False),
        ([-3, 7 + 2**-48], [1, 3 / 7], False),
    ],
)
def test_a_ray_must_be_near_an_exact_one(second, direction, proved):
    data = lp_data([-1, 0], [[3, -7], second], [-INF, -INF], [1, 1], [0, 0], [INF, INF])
    assert proves_unbounded(data, np.array(direction, dtype=float)) is proved


def test_a_ray_of_no_cost_is_no_way_out():
    data = lp_data([3, -7], [[3, -7]], [0], [0], [0, 0], [INF, INF])
    assert not proves_unbounded(data, np.array([1, 3 / 7 + 1e-12]))


def test_a_regression_with_a_constant_and_all_its_dummies_is_bounded(monkeypatch):
    monkeypatch.setattr(repair, "BUDGET", 0)  # as if it were too large to pivot on
    rng, count = np.random.default_rng(0), 60
    dummies = np.eye(3)[rng.integers(0, 3, count)]
    inputs = np.c_[rng.normal(size=(count, 4)), np.ones(count), dummies]
    rows, y = np.c_[inputs, np.eye(count), -np.eye(count)], rng.normal(size=count)
    cost = np.r_[np.zeros(8), np.ones(2 * count)]
    data = lp_data(cost, rows, y, y, np.where(cost, 0, -INF), cost + INF)
    result = solved(data)
    assert result.bound == pytest.approx(result.objective, 1e-11)
    data.cost[4] = 1e-14  # the constant can now fall for ever, as the dummies rise
    assert Certifier(data).bound(result.duals)[0] == -INF


@pytest.mark.parametrize("proof", ["_by_inverse", "_by_triangles", "_by_eigenvalue"])
def test_each_proof_limits_the_inverse_and_refuses_a_singular_matrix(proof):
    def block(matrix):
        everything = np.ones(12, dtype=bool)
        return Entries(sparse.csr_array(matrix)).block(everything, everything)

    for seed in range(20):
        rng = np.random.default_rng(seed)
        matrix = rng.integers(-9, 10, (12, 12)) * (rng.random((12, 12)) < 0.3) + 0.5 * np.eye(12)
        matrix, rhs = rng.permutation(matrix), rng.normal(size=12)
        step, gain = getattr(systems, proof)(block(matrix), rhs)
        inverse = np.linalg.inv(block(matrix).transposed().toarray())
        assert step == pytest.approx(inverse @ rhs, abs=1e-6 * abs(step).max())
        assert (abs(inverse).sum(axis=1) <= gain).all()
        matrix[:, 0] = 3 * matrix[:, 1] - 7 * matrix[:, 2]
        with np.errstate(all="ignore"):
            assert getattr(systems, proof)(block(matrix), rhs) is None
