"""What karmarkar and simplex_bb both promise on a linear program."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.util import IncompatibleModelError

from tests.support import is_optimal, model_file, solve

from .cases import INF, agrees_with_highs, check_duals, from_arrays, transport

pytestmark = pytest.mark.parametrize(
    ("solver", "options"),
    [
        ("karmarkar", {}),
        ("karmarkar", {"vertex": True}),
        ("simplex_bb", {}),
        ("simplex_bb", {"method": "dual"}),
        ("simplex_bb", {"rule": "bland", "exact": True}),
    ],
)


def test_awkward_programs_agree_with_highs(solver, options):
    statuses = set()
    for seed in range(50):
        model, results = agrees_with_highs(solver, seed, **options)
        statuses.add(results.extra_info.status)
        if is_optimal(results):
            check_duals(model, results)
    assert statuses == {"optimal", "infeasible", "unbounded"}


def test_bad_scaling_changes_nothing(solver, options):
    for seed in range(100, 120):
        agrees_with_highs(solver, seed, decades=3, **options)


def test_larger_programs_agree_with_highs(solver, options):
    for seed in range(200, 203 if options.get("exact") else 210):
        agrees_with_highs(solver, seed, size=35, **options)


def test_dependent_rows_and_capacities(solver, options):
    model = transport(5, 8)
    expected = solve("highs", model).incumbent_objective
    results = solve(solver, model, **options)
    assert results.incumbent_objective == pytest.approx(expected, abs=1e-8)
    check_duals(model, results)


def test_duals_and_path_of_the_workshop(solver, options):
    model = model_file("workshop")["model"]
    results = solve(solver, model, trace=True, **options)
    duals = results.solution_loader.get_duals()
    rows = model.wood, model.labour, model.showroom
    assert [duals[row] for row in rows] == pytest.approx([20, 10, 0], abs=1e-8)
    assert results.incumbent_objective == pytest.approx(470, abs=1e-9)
    path = results.extra_info.trace.data["path"]
    assert len(path) > 2
    assert path[-1] == pytest.approx([3, 8])
    assert (path @ [[2, 1], [1, 2]] <= [14 + 1e-9, 19 + 1e-9]).all()


def test_infeasible_names_the_rows_even_if_the_dual_is_infeasible_too(solver, options):
    model = from_arrays([-1, -1], [[1, -1], [1, 1], [-1, 1]], [1, 0, 1], [INF] * 3)
    info = solve(solver, model, **options).extra_info
    assert info.status == "infeasible"
    assert "rows[0], rows[2]" in info.message


def test_dependent_rows_that_disagree(solver, options):
    sides = [1, 1, 2.001]
    model = from_arrays([1, 1, 1], [[1, 1, 0], [0, 1, 1], [1, 2, 1]], sides, sides)
    assert solve(solver, model, **options).extra_info.status == "infeasible"


def test_totals_that_differ_by_rounding_are_feasible(solver, options):
    a, b = np.sqrt([2, 3])
    sides = [a, b, a + b]
    model = from_arrays([1, 2], [[1, 0], [0, 1], [1, 1]], sides, sides)
    assert solve(solver, model, **options).incumbent_objective == pytest.approx(a + 2 * b)


def test_unbounded_names_a_ray(solver, options):
    info = solve(solver, from_arrays([-1, 0], [[2, -1]], [1], [1]), **options).extra_info
    assert info.status == "unbounded"
    assert "x[0] by +0.5, x[1] by +1" in info.message


def test_a_far_optimum_is_not_called_unbounded(solver, options):
    model = from_arrays([-1, 0], [[1, -1], [-0.999999, 1]], [-INF, -INF], [1, 1])
    assert solve(solver, model, **options).incumbent_objective == pytest.approx(-2e6)


@pytest.mark.parametrize("far", [1e9, 1e18])
def test_huge_bounds_cost_no_digits(solver, options, far):
    model = from_arrays([1, 1], [[1, 2], [3, 1]], [0.1, 0.2], [far, far], -far, far)
    assert solve(solver, model, **options).incumbent_objective == pytest.approx(0.08, abs=1e-8)


def test_an_objective_that_is_constant_on_the_region(solver, options):
    model = from_arrays([2, 2], [[1, 1]], [3], [3], lower=-INF)
    results = solve(solver, model, **options)
    assert is_optimal(results)
    assert results.incumbent_objective == pytest.approx(6)


def test_limits_leave_a_valid_bound(solver, options):
    optimum = solve("highs", transport(4, 5)).incumbent_objective
    for limit, amount in (("iteration_limit", 2), ("time_limit", 0)):
        results = solve(solver, transport(4, 5), **options, **{limit: amount})
        assert results.extra_info.status == limit
        assert results.extra_info.iterations <= 2
        assert results.objective_bound <= optimum


def test_a_nonlinear_row_is_named(solver, options):
    model = model_file("workshop")["model"]
    model.area = pyo.Constraint(expr=model.tables * model.chairs <= 4)
    with pytest.raises(
        IncompatibleModelError, match=r"row area has the nonlinear term tables\*chairs"
    ):
        solve(solver, model, **options)
