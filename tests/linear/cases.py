"""Models for the linear solvers' tests."""

import functools

import numpy as np
import pyomo.environ as pyo
import pytest

from tests.support import solve

INF = np.inf


def from_arrays(cost, matrix, low, high, lower=0.0, upper=INF, integer=False, maximize=False):
    n = len(cost)
    lower, upper, integer = (np.broadcast_to(v, n).tolist() for v in (lower, upper, integer))
    m = pyo.ConcreteModel()
    m.x = pyo.Var(
        range(n),
        bounds=lambda _, j: (lower[j], upper[j]),
        domain=lambda _, j: pyo.Integers if integer[j] else pyo.Reals,
    )

    def dot(row):
        return sum(float(a) * m.x[j] for j, a in enumerate(row))

    m.z = pyo.Objective(expr=dot(cost), sense=pyo.maximize if maximize else pyo.minimize)
    m.rows = pyo.Constraint(
        range(len(matrix)), rule=lambda _, i: (float(low[i]), dot(matrix[i]), float(high[i]))
    )
    return m


def awkward(seed, size=6, integers=False, decades=0):
    """Return a small program with any kind of row and bound, often degenerate or dependent.

    `decades` scales its rows and columns, which leaves the optimal value as it is.
    """
    g = np.random.default_rng(seed)
    m, n = g.integers(1, size + 1, 2)
    matrix = g.integers(-4, 5, (m, n)) * (g.random((m, n)) < 0.7)
    if m > 2 and seed % 2:
        matrix[-1] = 2 * matrix[0] - matrix[1]
    matrix[~matrix.any(axis=1), 0] = 1
    x = g.integers(-3, 4, n)
    far = 4 if integers else INF
    lower, upper = x - g.choice([0, 1, 2, far], n), x + g.choice([0, 2, far, far], n)
    sides = matrix @ x + g.integers(-3, 4, m) * (seed % 4 == 0)
    low, high = sides - g.choice([0, 0, 1, INF], m), sides + g.choice([0, 0, 2, INF], m)
    high = np.where(np.isinf(low) & np.isinf(high), sides, high)
    cost, integer = g.integers(-4, 5, n), (g.random(n) < 0.7) & integers
    row, column = (10.0 ** g.integers(-decades, decades + 1, k) for k in (m, n))
    arrays = matrix * row[:, None] * column, low * row, high * row, lower / column, upper / column
    return from_arrays(cost * column, *arrays, integer, maximize=seed % 3 == 0)


@functools.cache
def by_highs(seed, size, integers):
    return solve("highs", awkward(seed, size, integers), solver_options={"presolve": "off"})


def agrees_with_highs(solver, seed, decades=0, size=6, integers=False, **options):
    """Solve an awkward model, compare, and return the model and our results."""
    reference = by_highs(seed, size, integers)
    model = awkward(seed, size, integers, decades)
    results = solve(solver, model, **options)
    assert results.termination_condition == reference.termination_condition, seed
    assert results.extra_info.algorithm != "highs"
    if reference.termination_condition.name == "convergenceCriteriaSatisfied":
        expected = pytest.approx(reference.incumbent_objective, abs=1e-5 if integers else 1e-7)
        assert results.incumbent_objective == expected, seed
    return model, results


def check_duals(model, results):
    """The duals and the reduced costs must price only sides and bounds that are met."""
    sign = 1 if model.z.sense == pyo.minimize else -1
    loader = results.solution_loader
    prices = [(row.body, row, y) for row, y in loader.get_duals().items()]
    prices += [(x, x, d) for x, d in loader.get_reduced_costs().items()]
    for body, limits, price in prices:
        if abs(price) > 1e-6:
            side = limits.lb if sign * price > 0 else limits.ub
            assert pyo.value(body) == pytest.approx(side, abs=1e-6)


def transport(origins, destinations, seed=0):
    """Return a balanced problem with capacities: one of its rows follows from the others."""
    g = np.random.default_rng(seed)
    flow = g.integers(0, 4, origins * destinations)
    matrix = np.vstack(
        [
            np.kron(np.eye(origins), np.ones(destinations)),
            np.kron(np.ones(origins), np.eye(destinations)),
        ]
    )
    totals = matrix @ flow
    return from_arrays(g.integers(1, 9, len(flow)), matrix, totals, totals, upper=flow + 1)
