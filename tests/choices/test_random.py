"""Random models with choices agree with enumeration, as written and in disguise."""

import math
import random

import pytest
from pyomo.repn import generate_standard_repn

from tests.pipeline.disguises import written
from tests.support import solve

from .enumeration import infimum
from .random_models import KINDS, random_model, with_disjunctions, with_special_sets


def check(form, right):
    """Hold the answer to the right value, and return whether it has a point."""
    results = solve("globopt", form.model, time_limit=20)
    status, message = results.extra_info.status, results.extra_info.message
    if status == "infeasible":
        assert right == math.inf
        return False
    assert status == "optimal", message
    room = 2e-5 * max(1, abs(right)) + min(1e-6 / abs(form.factor), 2e-4)
    if right < math.inf:  # or else the point is one within the tolerance
        for figure in (results.incumbent_objective, results.objective_bound, form.model.goal()):
            assert figure / form.factor == pytest.approx(right, abs=room)
    for row in form.model.rows.values():
        is_linear = row.body.polynomial_degree() == 1
        constant = generate_standard_repn(row.body).constant if is_linear else 0
        sides = [side for side in (row.lb, row.ub) if side is not None]
        size = max(1, *(max(abs(side), abs(side - constant)) for side in sides))
        assert min(row.lslack(), row.uslack()) >= -1e-6 * size
    return True


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(15))
def test_a_model_has_the_optimum_of_its_best_piece(kind, seed):
    plain = random_model(kind, seed)
    check(written(plain), infimum(plain))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(15, 25))
def test_so_it_has_in_disguise(kind, seed):
    plain = random_model(kind, seed, offset=0.37)
    check(written(plain, random.Random(seed)), infimum(plain))


@pytest.mark.parametrize("make", [with_special_sets, with_disjunctions])
@pytest.mark.parametrize("disguised", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_a_model_has_the_optimum_of_its_best_alternative(make, disguised, seed):
    form, right, holds = make(seed, disguised)
    if check(form, right):
        assert holds()
