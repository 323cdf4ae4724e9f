"""Polynomials in binaries: elimination and the local search, against trying every point."""

import itertools
import math
import random

import numpy as np
import pyomo.environ as pyo
import pytest

import pyomo_globopt
from pyomo_globopt.core.run import Run
from pyomo_globopt.methods.binary import ordering
from pyomo_globopt.methods.binary.detect import detect
from pyomo_globopt.methods.binary.tabu import tabu_search
from pyomo_globopt.reading.reader import read
from tests.pipeline.support import proved, stated
from tests.support import solve


def binaries(count):
    model = pyo.ConcreteModel()
    model.b = pyo.Var(range(count), domain=pyo.Binary)
    return model, model.b


def random_polynomial(seed):
    """Return a model with groups, a linear and a curved row, and its optimum."""
    rng, size = random.Random(seed), 12
    terms = [(rng.uniform(-5, 5), rng.sample(range(size), rng.randint(1, 4))) for _ in range(25)]
    weights, order = [rng.randint(-3, 5) for _ in range(size)], rng.sample(range(size), size)

    def objective(b):
        return sum(weight * math.prod(b[j] for j in each) for weight, each in terms)

    def rows(b):
        return [
            sum(b[j] for j in order[:3]) == 1,
            sum(0.3 * b[j] for j in order[3:7]) <= 0.4,
            sum(w * b[j] for j, w in enumerate(weights)) >= sum(weights) // 2,
            b[0] * b[1] - b[2] * b[3] * b[4] <= 0,
        ][seed % 4 :]

    points = np.array(list(itertools.product([0, 1], repeat=size))).T
    best = objective(points)[np.all(rows(points), axis=0)].min(initial=math.inf)
    model, b = binaries(size)
    return stated(model, objective(b), *rows(b)), best


@pytest.mark.parametrize("table", [2**23, 2**6])
@pytest.mark.parametrize("seed", range(8))
def test_elimination_finds_the_best_point_in_one_round_or_many(seed, table, monkeypatch):
    monkeypatch.setattr(ordering, "_LARGEST_TABLE", table)
    model, best = random_polynomial(seed)
    info = proved(model, best).extra_info
    assert (info.algorithm, info.proof) == ("elimination", "checked")
    assert (info.iterations > 1) == (table < 100)


@pytest.mark.parametrize("seed", range(8))
def test_so_does_the_local_search_on_a_small_model(seed):
    model, best = random_polynomial(seed)
    arrays = read(model).model
    x = tabu_search(detect(arrays), Run())
    assert arrays.violation(x) == 0
    assert arrays.objective_value(x) == pytest.approx(best)


def test_a_long_chain_is_small():
    model, b = binaries(300)
    spins = [2 * each - 1 for each in b.values()]
    stated(model, sum(math.prod(spins[k : k + 4]) for k in range(297)))
    assert pyomo_globopt.explain(model).solver == "globopt"
    assert proved(model, -297).extra_info.algorithm == "elimination"


def test_rows_that_no_choice_meets():
    model, b = binaries(3)
    stated(model, b[0] * b[1], b[0] * b[1] + b[1] * b[2] + b[0] * b[2] == 2)
    assert solve("globopt", model).extra_info.status == "infeasible"


def test_a_large_model_starts_from_the_local_search():
    rng, (model, b) = random.Random(0), binaries(40)
    planted = [rng.choice([-1, 1]) for _ in b]
    spins = [sign * (2 * each - 1) for sign, each in zip(planted, b.values(), strict=True)]
    stated(model, -sum(math.prod(rng.sample(spins, 3)) for _ in range(200)))
    results = solve("globopt", model, node_limit=1, abs_gap=1e4)
    assert "A local search finds a point of value -200" in results.solver_log
    assert results.incumbent_objective == -200


@pytest.mark.parametrize("unit", [1, 1e7])
@pytest.mark.parametrize("around", [lambda square: square, abs])
def test_a_row_is_not_multiplied_out_if_its_terms_would_cancel(unit, around):
    rng, (model, b) = random.Random(0), binaries(6)
    sizes = [round(rng.uniform(1e6, 9e6), 2) / unit for _ in b]
    missed = sum(size * b[j] for j, size in enumerate(sizes)) - sum(sizes[:3])
    row = unit**2 * around(missed**2 * (1 + b[5])) <= 1e-4
    proved(stated(model, -1 - b[0] * b[1], row), -2)
