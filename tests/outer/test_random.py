"""Random convex models against enumeration, as written and in disguise."""

import math
import random

import pytest

from tests.pipeline.disguises import exact, is_feasible, written
from tests.support import solve

from .random_models import by_enumeration, convex_model


def agrees(plain, form, method):
    """Assert that nothing false is claimed, and return the status."""
    results, optimum = solve("spatial_bb", form.model, method=method), by_enumeration(plain)
    status = results.extra_info.status
    assert results.extra_info.algorithm == "outer_approximation" or method == "auto"
    if optimum == math.inf:
        assert results.incumbent_objective is None or is_feasible(form.model)
        return "optimal" if status == "infeasible" else status
    room = 2e-5 * max(1, abs(optimum)) + min(1e-6 / abs(form.factor), 2e-4)
    assert results.objective_bound / form.factor <= optimum + room
    if status == "optimal":
        assert is_feasible(form.model)
        assert float(exact(form.model.goal.expr)) / form.factor <= optimum + room
    return status


@pytest.mark.parametrize("method", ["auto", "outer_approximation"])
@pytest.mark.parametrize("seed", range(12))
def test_a_model_with_integers_agrees_with_enumeration(seed, method):
    plain = convex_model(seed)
    assert agrees(plain, written(plain), method) == "optimal"


@pytest.mark.parametrize("seed", range(20, 30))
def test_a_continuous_model_agrees_with_slsqp(seed):
    plain = convex_model(seed, integers=0)
    assert agrees(plain, written(plain), "outer_approximation") == "optimal"


@pytest.mark.parametrize("seed", range(40, 52))
def test_a_disguise_changes_nothing(seed):
    plain = convex_model(seed)
    assert agrees(plain, written(plain, random.Random(seed)), "auto") == "optimal"
