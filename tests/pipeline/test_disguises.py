"""A model's verdict and optimum do not depend on how it is written."""

import pytest

from tests.support import is_optimal, solve

from .disguises import judge, written
from .random_models import CLASSES, random_model


@pytest.mark.parametrize("kind", CLASSES)
@pytest.mark.parametrize("seed", range(12))
def test_a_disguise_changes_neither_the_verdict_nor_the_optimum(kind, seed):
    statuses, fault = judge(kind, seed)
    assert not fault
    assert statuses[0] in ("optimal", "infeasible", "unbounded")
    assert statuses[1] == statuses[0] or statuses == ["infeasible", "optimal"]


@pytest.mark.parametrize("kind", CLASSES)
def test_the_plain_models_agree_with_a_stock_solver(kind):
    peer = "highs" if kind in ("lp", "milp", "transport") else "scip_direct"
    compared = 0
    for seed in range(6):
        plain = random_model(kind, seed)
        if "abs" not in str(written(plain).model.goal.expr):  # which SCIP's interface rejects
            ours, stock = (solve(name, written(plain).model) for name in ("globopt", peer))
            assert is_optimal(ours) == is_optimal(stock)
            if is_optimal(ours):
                compared += 1
                assert ours.incumbent_objective == pytest.approx(
                    stock.incumbent_objective, abs=1e-4
                )
    assert compared >= 3
