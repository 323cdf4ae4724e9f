"""The user's initial values give the first point."""

import numpy as np
import pytest

from pyomo_globopt.core.run import Run, Settings
from pyomo_globopt.methods.disjoint import solve as solving
from pyomo_globopt.methods.disjoint.block import Ended

from .problems import enumerated, random_problem, solved


@pytest.mark.parametrize("seed", range(25))
def test_an_optimal_start_is_found_before_any_other_search(monkeypatch, seed):
    problem = random_problem(seed)
    run = Run(Settings())
    run.start = solved(problem).x

    def stop(*_):
        raise Ended(solving.Status.TIME_LIMIT)

    monkeypatch.setattr(solving, "_prepare", stop)
    assert solving.solve(problem, run).objective == pytest.approx(enumerated(problem), abs=1e-6)


@pytest.mark.parametrize("seed", range(10))
def test_an_infeasible_start_changes_no_optimum(seed):
    problem, run = random_problem(seed), Run(Settings())
    run.start = np.random.default_rng(seed).normal(0, 100, len(problem.columns))
    assert solving.solve(problem, run).objective == pytest.approx(enumerated(problem), abs=1e-5)
