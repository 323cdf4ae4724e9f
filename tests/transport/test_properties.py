"""Random models, held to HiGHS and to the optimality conditions of the rows as written."""

from collections import Counter

import numpy as np
import pytest

from pyomo_globopt.core.errors import Mismatch
from pyomo_globopt.core.trace import Trace
from pyomo_globopt.methods.transport import dual, primal, systems
from pyomo_globopt.plugin.solvers.al_pt4c import AlPt4c
from tests.transport.random_models import check, random_model, referee, solve_model


def campaign(seeds, methods, solver=None, **options):
    """Check each model by each method, and return how they ended."""
    endings = Counter()
    for seed in seeds:
        model, unit = random_model(seed, **options)
        expected = referee(model, unit)
        try:
            for method in methods:
                trace = Trace(10) if seed % 10 == 0 else None
                check(model, unit, solve_model(model, method, solver, trace), expected)
        except Mismatch:  # so few routes are left that no two indices remain
            endings["turned down"] += 1
        except AssertionError as error:
            raise AssertionError(f"seed {seed}: {error}") from error
        else:
            endings[expected[0]] += 1
    assert endings["turned down"] <= len(seeds) // 30
    return endings


@pytest.mark.parametrize("first", [0, 100, 200, 300])
def test_both_methods_agree_with_highs(first):
    endings = campaign(range(first, first + 100), ["primal", "dual"])
    assert endings["optimal"] > 70 and endings["infeasible"] > 3


def test_integer_flows_with_two_indices():
    assert campaign(range(60), ["primal", "dual"], integer=True)["optimal"] > 30


def test_a_working_set_that_starts_far_too_small(monkeypatch):
    monkeypatch.setattr(dual, "_FEW_CELLS", 0)
    monkeypatch.setattr(dual, "_CELLS_PER_ROW", 1)
    campaign(range(400, 460), ["dual"])


def test_a_working_set_solved_by_highs(monkeypatch):
    monkeypatch.setattr(dual, "_suits_dense_inverse", lambda _: False)
    monkeypatch.setattr(dual, "_MOST_DENSE_ROWS", 0)
    campaign(range(280, 340), ["dual"])


def test_a_primal_basis_that_is_factorised(monkeypatch):
    monkeypatch.setattr(systems, "_DENSE_UP_TO", 0)
    campaign(range(500, 530), ["primal"])


def test_blands_rule_alone_finds_the_optimum(monkeypatch):
    always = property(lambda _: True, lambda *_: None)
    monkeypatch.setattr(primal.Primal, "blands_rule", always, raising=False)
    campaign(range(530, 560), ["primal"])


def test_potentials_of_other_problems_do_no_harm():
    campaign(range(560, 620), ["dual"], AlPt4c(), longest=3, axes=2)


def test_larger_models():
    assert campaign(range(8), ["auto"], longest=10, axes=4)["optimal"] >= 4


def test_runs_repeat_exactly():
    model, _ = random_model(3, longest=12, axes=4)
    first, second = solve_model(model, "auto"), solve_model(model, "auto")
    assert np.array_equal(first.x, second.x) and np.array_equal(first.duals, second.duals)
