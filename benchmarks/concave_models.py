"""Seeded concave models."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyomo.environ as pyo


def _network(
    sources: int, sinks: int, seed: int, spare: float
) -> tuple[pyo.ConcreteModel, list[list[float]]]:
    """Return flows between random places, whose supply exceeds demand by the share `spare`."""
    rng = np.random.default_rng(seed)
    demand = rng.integers(10, 60, sinks)
    shares = rng.uniform(0.5, 1.5, sources)
    supply = np.floor(shares / shares.sum() * demand.sum() * (1 + spare))
    supply[0] += max(0, demand.sum() - supply.sum())
    distance = np.linalg.norm(rng.random((sources, 1, 2)) - rng.random((sinks, 2)), axis=2)

    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(sources), range(sinks), bounds=(0, None))
    m.rows = pyo.ConstraintList()
    for i, amount in enumerate(supply.tolist()):
        m.rows.add(sum(m.x[i, :]) <= amount if spare else sum(m.x[i, :]) == amount)
    for j, amount in enumerate(demand.tolist()):
        m.rows.add(sum(m.x[:, j]) == amount)
    return m, (1 + 20 * distance).tolist()


def transport(
    sources: int, sinks: int, seed: int, shape: Callable[[Any], Any], spare: float = 0.0
) -> pyo.ConcreteModel:
    """A route costs its length times `shape` of its flow."""
    m, length = _network(sources, sinks, seed, spare)
    m.cost = pyo.Objective(expr=sum(length[i][j] * shape(m.x[i, j]) for i, j in m.x))
    return m


def plant_location(sources: int, sinks: int, seed: int) -> pyo.ConcreteModel:
    """Opening a plant has a fixed charge, and its output a concave cost."""
    m, length = _network(sources, sinks, seed, spare=2.0)
    m.open = pyo.Var(range(sources), domain=pyo.Binary)
    output = [sum(m.x[i, :]) for i in range(sources)]
    for i in range(sources):
        m.rows.add(output[i] <= m.rows[i + 1].ub * m.open[i])
    m.cost = pyo.Objective(
        expr=sum(length[i][j] * m.x[i, j] for i, j in m.x)
        + sum(150 * m.open[i] + 30 * pyo.sqrt(output[i]) for i in range(sources))
    )
    return m


def quadratic(size: int, rank: int, seed: int, cube: bool = True) -> pyo.ConcreteModel:
    """A dense concave quadratic with size / 2 dense rows, which cut a cube or the orthant."""
    rng = np.random.default_rng(seed)
    factor, linear = rng.normal(size=(rank, size)), rng.normal(size=size) * size**0.5
    if cube:
        rows = rng.normal(size=(size // 2, size))
        sides = rows.sum(axis=1) / 2 + rng.uniform(0.2, 1.5, len(rows))
    else:
        rows = rng.random((size // 2, size))
        sides = rows.sum(axis=1) / 3

    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(size), bounds=(0, 1 if cube else None))
    m.rows = pyo.ConstraintList()
    for row, side in zip(rows.tolist(), sides.tolist(), strict=True):
        m.rows.add(sum(a * m.x[j] for j, a in enumerate(row)) <= side)
    products = (factor.T @ factor).tolist()
    m.cost = pyo.Objective(
        expr=sum(c * m.x[j] for j, c in enumerate(linear.tolist()))
        - sum(products[i][j] * m.x[i] * m.x[j] for i in m.x for j in m.x)
    )
    return m
