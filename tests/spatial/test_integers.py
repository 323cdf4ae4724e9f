"""Nonconvex models with many integers: the MILP relaxation, its pieces, and the dive."""

import itertools
import random

import numpy as np
import pyomo.environ as pyo
import pytest

from pyomo_globopt.core.run import Run
from pyomo_globopt.local.rounding import NonlinearDive
from pyomo_globopt.lp.data import LpData
from pyomo_globopt.lp.program import LinearProgram
from pyomo_globopt.methods.spatial.detect import detect
from pyomo_globopt.methods.spatial.piecewise import Piecewise
from pyomo_globopt.methods.spatial.rows import Rows
from pyomo_globopt.methods.spatial.separation import Separator
from pyomo_globopt.pipeline.points import measured, repaired
from pyomo_globopt.reading.reader import read
from pyomo_globopt.tightening.products import ProductPropagator
from tests.support import is_optimal, solve

from .support import small


def plants(seed, count=12):
    """Each plant has a fixed charge, and a cost that is concave at first and convex later."""
    rng, m = random.Random(seed), pyo.ConcreteModel()
    m.on, m.made = pyo.Var(range(count), within=pyo.Binary), pyo.Var(range(count), bounds=(0, 8))
    m.rows = pyo.ConstraintList()
    for k in range(count):
        m.rows.add(m.made[k] <= rng.randint(4, 8) * m.on[k])
        m.rows.add(m.made[k] >= 2 * m.on[k])
    m.rows.add(sum(m.made.values()) >= 1.7 * count)
    m.rows.add(m.made[0] * m.made[1] <= 9)
    running = sum(rng.uniform(1, 3) * (x + 1) ** 0.6 + x**2 / 20 for x in m.made.values())
    m.cost = pyo.Objective(expr=running + sum(rng.randint(10, 30) * y for y in m.on.values()))
    return m


@pytest.mark.parametrize("seed", range(3))
def test_the_milp_relaxation_agrees_with_scip(seed):
    ours = solve("spatial_bb", plants(seed), rel_gap=1e-4, trace=True)
    stock = solve("scip_direct", plants(seed))
    assert is_optimal(ours)
    assert ours.incumbent_objective == pytest.approx(stock.incumbent_objective, rel=1e-4)
    assert ours.objective_bound <= stock.incumbent_objective + 1e-5
    assert "HiGHS solves the relaxation with its integers" in str(ours.extra_info.trace)
    assert ours.extra_info.proof == "highs"


@pytest.mark.parametrize("seed", range(4))
@np.errstate(all="ignore")
def test_pieces_keep_every_point_and_raise_the_bound(seed):
    rng = np.random.default_rng(seed)
    model = small(
        [(-1, 2), (0.5, 3), (0, 5)],
        lambda x, y, n: x * y - x**2 + pyo.sin(2 * y) - n * x / 2 + pyo.sqrt(n + 1),
        integers=[2],
    )
    problem = detect(read(model).model, any_function=True)
    separator = Separator(problem, tensor=False)
    boxes = ProductPropagator(problem).tighten_all(
        np.array([problem.lower, problem.upper])[:, None],
        np.ones(1, bool),
        np.inf,
        3,
        separator.terms,
    )
    rows = Rows.joined(separator.pool).within(boxes, problem.size)
    breaks = {
        0: [rng.uniform(-1, 2)],
        1: sorted(rng.uniform(0.5, 3, 2)),
        2: [float(rng.integers(5))],
    }
    data, integer = Piecewise(
        separator, LpData(problem.cost, *rows, *boxes[:, 0]), breaks
    ).program()
    binaries = np.flatnonzero(integer)[1:]

    def least(lower, upper):
        """Enumerate the pieces."""
        values = []
        for chosen in itertools.product(*np.split(binaries, [2, 5])):
            low = lower.copy()
            low[list(chosen)] = 1.0
            lp = LinearProgram(data.cost, data.matrix, data.row_lower, data.row_upper, low, upper)
            values.append(lp.solve(Run()).objective)
        return min(values)

    for _ in range(4):
        x = np.array([rng.uniform(-1, 2), rng.uniform(0.5, 3), rng.integers(6)])
        z = problem.with_products(problem.completed(x))
        lower, upper = data.lower.copy(), data.upper.copy()
        lower[: len(z)], upper[: len(z)] = z - 1e-9, z + 1e-9
        assert least(lower, upper) < np.inf
    plain = LinearProgram(problem.cost, *rows, *boxes[:, 0]).solve(Run()).objective
    assert least(data.lower, data.upper) > plain + 1e-3


def test_a_dive_keeps_a_choice_of_one_from_many():
    model = small(
        [(0, 1)] * 6,
        lambda *x: sum((v - 0.3 - k / 100) ** 2 for k, v in enumerate(x)),
        lambda *x: [sum(x[:3]) == 1, sum(x[3:]) == 1],
        integers=range(6),
    )
    x = NonlinearDive(read(model).model).from_point(np.zeros(6), Run())
    assert np.rint(x).tolist() == [0, 0, 1, 0, 0, 1]


def test_a_point_that_only_just_misses_is_mended():
    model = read(
        small([(0, 9)] * 2, lambda x, y: x + y, lambda x, y: [1e4 * x * y - 4e4 == 0])
    ).model
    missed = measured(model, np.array([2.0, 2.0 - 1e-9]))
    assert missed.fault
    mended = repaired(model, missed, Run())
    assert not mended.fault and mended.value == pytest.approx(4)


@pytest.mark.parametrize("seed", range(3))
def test_a_master_in_binaries_with_knapsack_rows_agrees_with_enumeration(seed):
    """Nodes go on one of two rings of limited load. The products leave noise in the sides."""
    rng, count = np.random.default_rng(seed), 12
    traffic = np.triu(rng.integers(1, 900, (count, count)), 1)
    room = int(0.3 * traffic.sum())

    def load(x):
        return sum(
            int(traffic[i, j]) * x[i] * x[j] for i, j in zip(*np.nonzero(traffic), strict=True)
        )

    model = small(
        [(0, 1)] * 2 * count,
        lambda *x: -load(x[:count]) - load(x[count:]),
        lambda *x: (
            [load(x[:count]) <= room, load(x[count:]) <= room]
            + [a + b == 1 for a, b in zip(x[:count], x[count:], strict=True)]
        ),
        integers=range(2 * count),
    )
    sides = np.array(list(itertools.product((0, 1), repeat=count)))
    loads = np.array([((x @ traffic) * x).sum(axis=1) for x in (sides, 1 - sides)])
    best = -loads.sum(axis=0)[(loads <= room).all(axis=0)].max()
    results = solve("bilinear_relax", model, node_limit=5)
    assert results.objective_bound <= best + 1e-6
