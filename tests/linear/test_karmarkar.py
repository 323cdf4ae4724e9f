"""The projective method's steps, its options, and its linear algebra."""

import numpy as np
import pytest
from scipy import sparse

from pyomo_globopt.methods.karmarkar.projection import Projection, Rows
from tests.support import is_optimal, model_file, solve

from .cases import INF, agrees_with_highs, from_arrays, transport


def iterates(results):
    steps = results.extra_info.trace.of_kind("iteration")
    return [step.data for step in steps if step.data["phase"] == 2]


def textbook_step(rows, cost, alpha):
    """Return the next point on the simplex, by the formula with the explicit projector."""
    n = len(cost)
    b = np.vstack([rows, np.ones(n)])
    p = cost - b.T @ np.linalg.solve(b @ b.T, b @ cost)
    return 1 / n - alpha / np.sqrt(n * (n - 1)) * p / np.linalg.norm(p)


def test_karmarkars_own_form_takes_the_textbook_steps():
    rows, cost = np.array([[1.0, -2, 2, -1]]), np.array([0.0, 3, 1, 0])
    model = from_arrays(cost, [*rows, [1] * 4], [0, 1], [0, 1])
    results = solve("karmarkar", model, known_optimum=0, step=0.25, trace=True)
    assert is_optimal(results)
    assert results.extra_info.algorithm == "known_optimum"
    x, found = np.full(4, 0.25), iterates(results)
    for data in found[:20]:
        assert data["x"] == pytest.approx(x, abs=1e-10)
        assert data["potential"] == pytest.approx(np.log(cost @ x / x).sum())
        y = textbook_step(rows * x, cost * x, 0.25)
        x = x * y / (x @ y)
    assert (np.diff([data["potential"] for data in found]) < -0.125).all()


@pytest.mark.parametrize("known", [None, 3.0])
def test_standard_form_takes_the_textbook_step(known):
    rows, sides, cost = np.array([[1.0, 1, 1], [1, -1, 0]]), np.array([3.0, 0]), np.array([1, 1, 4])
    model = from_arrays(cost, rows, sides, sides)
    results = solve("karmarkar", model, known_optimum=known, step=0.2, trace=True)
    x, following = (data["x"] for data in iterates(results)[:2])
    scaled_cost = np.append(cost * x, -(known or cost @ x))
    y = textbook_step(np.column_stack([rows * x, -sides]), scaled_cost, 0.2)
    assert following == pytest.approx(x * y[:-1] / y[-1], abs=1e-10)
    assert results.incumbent_objective == pytest.approx(3)


def test_a_known_optimum_is_in_the_users_sense():
    results = solve("karmarkar", model_file("workshop")["model"], known_optimum=470)
    assert is_optimal(results)
    assert (results.extra_info.algorithm, results.extra_info.message) == ("known_optimum", "")


@pytest.mark.parametrize("wrong", [-1e6, 400, 469.9, 470.1, 1e6])
def test_a_wrong_known_optimum_is_reported(wrong):
    results = solve("karmarkar", model_file("workshop")["model"], known_optimum=wrong)
    assert results.incumbent_objective == pytest.approx(470)
    assert "is wrong: the optimum is 470" in results.extra_info.message


def test_the_method_known_optimum_needs_the_value():
    with pytest.raises(ValueError, match="needs the option known_optimum"):
        solve("karmarkar", model_file("workshop")["model"], method="known_optimum")


def test_short_steps_on_awkward_programs():
    for seed in range(12):
        agrees_with_highs("karmarkar", seed, size=3, step=0.5)


def test_vertex_leaves_the_middle_of_an_optimal_edge():
    model = from_arrays([-1, -1], [[1, 1]], [-INF], [2])
    solve("karmarkar", model)
    assert [x.value for x in model.x.values()] == pytest.approx([1, 1])
    solve("karmarkar", model, vertex=True)
    assert sorted(x.value for x in model.x.values()) == pytest.approx([0, 2])


def test_a_vertex_of_a_transport_problem_is_whole():
    model = transport(6, 7, seed=3)
    model.z.expr = sum(x * (j % 2) for j, x in model.x.items())
    for vertex in (False, True):
        solve("karmarkar", model, vertex=vertex)
        flows = np.array([x.value for x in model.x.values()])
        assert np.allclose(flows, np.rint(flows), atol=1e-8) == vertex


def test_a_region_with_a_line_has_no_vertex():
    model = from_arrays([1, 1], [[1, 1]], [1], [INF], lower=-INF)
    results = solve("karmarkar", model, vertex=True)
    assert is_optimal(results)
    assert "no vertex" in results.extra_info.message


def test_a_region_without_an_inside():
    model = from_arrays([1, -1, -1], [[1, 1, 0], [1, 1, 1]], [2, -INF], [INF, 2])
    results = solve("karmarkar", model, trace=True)
    assert results.incumbent_objective == pytest.approx(-2, abs=1e-9)
    assert "no point is strictly inside" in str(results.extra_info.trace)


def test_an_integer_model_goes_to_highs_and_the_log_says_why():
    results = solve("karmarkar", model_file("integer_max")["model"])
    assert results.extra_info.algorithm == "highs"
    assert "x1 is an integer variable" in results.solver_log


@pytest.mark.parametrize("careful", [False, True])
@pytest.mark.parametrize("height", [20, 200, 700])
def test_every_factorisation_gives_the_projection(height, careful):
    g = np.random.default_rng(0)
    band = sparse.diags_array([1.0, -2.0, 0.5], offsets=[0, 1, 2], shape=(height, height + 2))
    matrix = sparse.hstack([band, sparse.eye_array(height), g.normal(size=(height, 2))], "csc")
    rows = Rows(matrix)
    rows.careful = careful
    weights, slope = 10 ** g.uniform(-4, 4, matrix.shape[1]), g.normal(size=matrix.shape[1])
    change = g.normal(size=height)
    move, y = Projection(rows, weights).move(slope, change)
    assert matrix @ move == pytest.approx(change, abs=1e-9)
    assert move / weights == pytest.approx(slope - y @ matrix, abs=1e-8)


def test_a_trace_changes_no_result_and_a_limit_still_has_a_bound():
    plain, traced = (
        solve("karmarkar", model_file("workshop")["model"], iteration_limit=5, trace=trace)
        for trace in (False, True)
    )
    assert plain.incumbent_objective == traced.incumbent_objective < 470
    assert 470 < plain.objective_bound == traced.objective_bound < INF
