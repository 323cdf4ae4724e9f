"""Random planning models in any order and units, held to HiGHS and to the optimality conditions."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import csr_array

from benchmarks import planning_models
from pyomo_globopt.core.names import Names
from pyomo_globopt.core.outcome import Status
from pyomo_globopt.core.run import Run, Settings
from pyomo_globopt.core.tolerances import Gap
from pyomo_globopt.core.trace import Trace
from pyomo_globopt.lp.bounds import Certifier
from pyomo_globopt.lp.data import LpData
from pyomo_globopt.lp.rays import proves_unbounded
from pyomo_globopt.methods.transport.planning import sifting, solve
from pyomo_globopt.methods.transport.planning.detect import detect_planning
from pyomo_globopt.reading.reader import read
from tests.transport.random_models import check, referee

KINDS = {
    "capped": lambda n, seed: planning_models.capped(n(3, 7, 2 + seed % 3), 1 + seed % 2, seed),
    "weighted": lambda n, seed: planning_models.weighted([*n(3, 7, 2), *n(2, 4, 2)], seed),
    "depots": lambda n, seed: planning_models.depots([*n(3, 8, 3), 1 + seed % 2], seed),
    "stock": lambda n, seed: planning_models.stock([*n(3, 5, 1), *n(5, 9, 1), 3], seed),
    "network": lambda n, seed: planning_models.network([*n(9, 25, 1), 6], seed % 2 / 5, seed),
    "whole": lambda n, seed: planning_models.whole(n(3, 6, 3), seed),
    "single_source": lambda n, seed: planning_models.single_source([4, *n(12, 20, 1)], seed),
}


def varied(kind, seed):
    """Return a model of this kind, with costs, bounds and sides that may leave it no optimum."""
    random = np.random.default_rng(seed)
    model = read(KINDS[kind](lambda *a: random.integers(*a).tolist(), seed)).model
    count = model.column_count
    cost = [
        model.cost,
        -model.cost,
        random.integers(0, 4, count) * 1.0,
        np.where(random.random(count) < 0.2, 1e6, model.cost),
        model.cost - np.median(model.cost),
    ][random.choice(5, p=[0.4, 0.15, 0.15, 0.1, 0.2])]
    lower, upper = model.lower.copy(), model.upper.copy()
    if random.random() < 0.3:
        upper = np.minimum(upper, random.integers(1, 12, count))
    if random.random() < 0.2:
        lower[random.integers(count, size=2)] = random.choice([-2, 1])
    row_lower, row_upper = model.row_lower.copy(), model.row_upper.copy()
    if random.random() < 0.2:
        row_upper[row_lower < row_upper] *= 0.7
    if random.random() < 0.15:
        row_upper[np.isfinite(row_lower)] = np.inf
    return replace(
        model, cost=cost, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper
    )


def disguised(model, seed):
    """Return the model in another order and other units, and what its columns were scaled by."""
    random = np.random.default_rng(seed)
    rows, columns = random.permutation(model.row_count), random.permutation(model.column_count)
    factors = random.choice([1, -1, 0.01, 250, -7], len(rows))
    units = np.where(model.integer, 1.0, random.choice([1, 1000, 1 / 30], len(columns)))
    matrix = model.matrix.toarray()[rows][:, columns] * factors[:, None] * units
    sides = np.sort(np.array([model.row_lower, model.row_upper])[:, rows] * factors, axis=0)
    return replace(
        model,
        cost=model.cost[columns] * units,
        matrix=csr_array(matrix),
        row_lower=sides[0],
        row_upper=sides[1],
        lower=model.lower[columns] / units,
        upper=model.upper[columns] / units,
        integer=model.integer[columns],
        names=Names([f"v{j}" for j in columns], [f"r{i}" for i in rows]),
    )


def solved(model, trace=None):
    run = Run(Settings(gap=Gap(1e-9, 1e-7)), trace=trace)
    with run.active():
        return solve.solve_planning(detect_planning(model), run, fallback=True)


def campaign(kind, seeds):
    endings = Counter()
    for seed in seeds:
        model = varied(kind, seed)
        expected = referee(model)
        if seed % 2:
            model = disguised(model, seed)
        try:
            outcome = solved(model, Trace(20) if seed % 3 == 0 else None)
            data = LpData.of(model)
            if expected[0] == "unbounded":
                assert outcome.status == "unbounded" and model.violation(outcome.x) <= 1e-6
                assert proves_unbounded(data, outcome.ray)
            else:
                check(model, 1.0, outcome, expected)
            if expected[0] == "infeasible" and not model.integer.any():
                assert Certifier(data).proves_infeasible(outcome.certificate)
        except AssertionError as error:
            raise AssertionError(f"{kind}, seed {seed}: {error}") from error
        endings.update([expected[0], outcome.algorithm])
    return endings


@pytest.mark.parametrize("kind", ["capped", "weighted", "depots", "stock", "network"])
def test_each_kind_agrees_with_highs(kind):
    endings = campaign(kind, range(24))
    assert endings["optimal"] >= 12 and endings["dual"] >= 22


@pytest.mark.parametrize("kind", ["whole", "single_source"])
def test_whole_units_agree_with_highs(kind):
    endings = campaign(kind, range(14))
    assert endings["optimal"] >= 7 and endings["dual"] >= 7


@pytest.mark.parametrize("kind", ["capped", "depots", "stock"])
def test_a_useless_estimate_costs_only_time(kind, monkeypatch):
    estimate = solve.estimate_potentials

    def useless(form, run):
        found = estimate(form, run)
        return replace(found, potentials=-found.potentials, doubt=-found.doubt, full=~found.full)

    monkeypatch.setattr(solve, "estimate_potentials", useless)
    monkeypatch.setattr(sifting, "_COLUMNS_PER_ROW", 1)
    assert campaign(kind, range(30, 40))["optimal"] >= 5


@pytest.mark.parametrize("kind", ["capped", "depots", "whole"])
def test_a_stop_at_any_moment_leaves_a_valid_bound_and_plan(kind, monkeypatch):
    model = read(KINDS[kind](lambda _, most, count: [most] * count, 1)).model
    optimum = referee(model)[1]
    for checks in (0, 1, 3, 8, 15, 25, 40):
        calls = iter(range(checks))
        monkeypatch.setattr(
            Run, "stop", lambda _, c=calls: Status.INTERRUPTED if next(c, None) is None else None
        )
        outcome = solved(model)
        assert outcome.status in ("interrupted", "optimal") and (checks or outcome.x is None)
        assert -np.inf < outcome.bound <= optimum + 1e-6
        assert outcome.x is None or model.violation(outcome.x) <= 1e-6
