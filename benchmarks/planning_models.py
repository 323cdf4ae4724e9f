"""Seeded transport models as planners write them, as Pyomo models. Each is feasible."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from pyomo_globopt.core.arrays import Floats


def _distances(random: np.random.Generator, first: int, second: int) -> Floats:
    origins, destinations = random.uniform(0, 100, (first, 2)), random.uniform(0, 100, (second, 2))
    return np.linalg.norm(origins[:, None] - destinations, axis=2)


def _weighted(weights: Floats, variable: Any) -> Any:
    return pyo.quicksum(
        w * v for w, v in zip(weights.ravel().tolist(), variable.values(), strict=True)
    )


def _shipments(
    random: np.random.Generator, shape: Sequence[int], within: Any = pyo.NonNegativeReals
) -> tuple[Any, Floats]:
    """Return a model of shipments without rows, and a plan that its rows are to allow."""
    cost = _distances(random, *shape[:2])
    for length in shape[2:]:
        cost = np.multiply.outer(cost, random.uniform(0.5, 2, length))
    model = pyo.ConcreteModel()
    model.x = pyo.Var(*map(range, shape), within=within)
    model.cost = pyo.Objective(expr=_weighted(cost + random.uniform(0, 5, shape), model.x))
    model.rows = pyo.ConstraintList()
    return model, 1.0 * random.integers(0, 3, shape)


def _add_totals(
    model: Any,
    plan: Floats,
    axes: Sequence[int],
    least: float | None = 1.0,
    most: float | None = 1.0,
    weights: Floats | float = 1.0,
) -> None:
    """Hold the total of each value of `axes` between these multiples of the plan's."""
    terms: dict[tuple[int, ...], list[Any]] = defaultdict(list)
    planned: dict[tuple[int, ...], float] = defaultdict(float)
    weights = np.broadcast_to(weights, plan.shape)
    for cell, flow in model.x.items():
        key, weight = tuple(cell[axis] for axis in axes), float(weights[cell])
        terms[key].append(weight * flow)
        planned[key] += weight * float(plan[cell])
    for key, total in planned.items():
        low, high = (None if share is None else share * total for share in (least, most))
        model.rows.add((low, pyo.quicksum(terms[key]), high))


def capped(shape: Sequence[int] = (30, 200, 4, 6), caps: int = 1, seed: int = 0) -> Any:
    """Exact totals on each index, and caps on emissions."""
    random = np.random.default_rng(seed)
    model, plan = _shipments(random, shape)
    for axis in range(len(shape)):
        _add_totals(model, plan, [axis])
    for _ in range(caps):
        rates = random.uniform(1, 9, shape)
        model.rows.add(_weighted(rates, model.x) <= 0.85 * float((rates * plan).sum()))
    return model


def weighted(shape: Sequence[int] = (30, 200, 4, 6), seed: int = 0) -> Any:
    """Plant, city, mode and product: each plant's fleet of a mode carries a limited weight."""
    random = np.random.default_rng(seed)
    model, plan = _shipments(random, shape)
    _add_totals(model, plan, [0, 3], None, 1.1)
    _add_totals(model, plan, [1, 3], 1.0, None)
    _add_totals(model, plan, [0, 2], None, 1.1, random.uniform(1, 4, shape[3]))
    return model


def whole(shape: Sequence[int] = (12, 12, 12, 12), seed: int = 0) -> Any:
    """Exact totals on each index, in whole units."""
    model, plan = _shipments(np.random.default_rng(seed), shape, pyo.NonNegativeIntegers)
    for axis in range(len(shape)):
        _add_totals(model, plan, [axis])
    return model


def single_source(shape: Sequence[int] = (20, 300), seed: int = 0) -> Any:
    """Each city is served by one plant."""
    random, model = np.random.default_rng(seed), pyo.ConcreteModel()
    plants, cities = map(range, shape)
    orders = random.integers(1, 20, shape[1]).tolist()
    model.x = pyo.Var(plants, cities, within=pyo.Binary)
    model.cost = pyo.Objective(expr=_weighted(_distances(random, *shape) * orders, model.x))
    model.served = pyo.Constraint(cities, rule=lambda m, c: sum(m.x[p, c] for p in plants) == 1)
    most = 1.3 * sum(orders) / len(plants)
    model.supply = pyo.Constraint(
        plants, rule=lambda m, p: sum(orders[c] * m.x[p, c] for c in cities) <= most
    )
    return model


def depots(shape: Sequence[int] = (20, 40, 600, 4), seed: int = 0) -> Any:
    """Plant, depot, city and product: all goes through depots of limited room."""
    random, model = np.random.default_rng(seed), pyo.ConcreteModel()
    plants, hubs, cities, products = map(range, shape)
    orders = 1.0 * random.integers(1, 20, shape[2:])
    model.haul = pyo.Var(plants, hubs, products, within=pyo.NonNegativeReals)
    model.drop = pyo.Var(hubs, cities, products, within=pyo.NonNegativeReals)
    far, near = (_distances(random, *shape[k : k + 2]).repeat(shape[3]) for k in (0, 1))
    model.cost = pyo.Objective(expr=_weighted(far / 2, model.haul) + _weighted(near, model.drop))
    model.rows = pyo.ConstraintList()
    for k in products:
        for p in plants:
            most = 1.2 * orders[:, k].sum() / len(plants)
            model.rows.add(sum(model.haul[p, d, k] for d in hubs) <= most)
        for d in hubs:
            arriving = sum(model.haul[p, d, k] for p in plants)
            model.rows.add(arriving == sum(model.drop[d, c, k] for c in cities))
        for c in cities:
            model.rows.add(sum(model.drop[d, c, k] for d in hubs) == orders[c, k])
    for d in hubs:
        load = sum(model.haul[p, d, k] for p in plants for k in products)
        model.rows.add(load <= 1.3 * orders.sum() / len(hubs))
    return model


def stock(shape: Sequence[int] = (50, 300, 8), seed: int = 0) -> Any:
    """Plant, city and period: production and stock are variables, and shipments are shares."""
    random, model = np.random.default_rng(seed), pyo.ConcreteModel()
    plants, cities, periods = map(range, shape)
    orders = random.uniform(1, 20, shape[1:]) * np.linspace(0.7, 1.3, shape[2])
    most = 1.2 * (orders.sum(axis=0).cumsum() / np.arange(1, shape[2] + 1)).max() / len(plants)
    model.share = pyo.Var(plants, cities, periods, within=pyo.NonNegativeReals)
    model.made = pyo.Var(plants, periods, bounds=(0, most))
    model.kept = pyo.Var(plants, periods, within=pyo.NonNegativeReals)
    model.cost = pyo.Objective(
        expr=_weighted(_distances(random, *shape[:2])[:, :, None] * orders, model.share)
        + _weighted(random.uniform(5, 15, len(model.made)), model.made)
        + 2 * sum(model.kept.values())
    )
    model.rows = pyo.ConstraintList()
    for t in periods:
        for c in cities:
            model.rows.add(sum(model.share[p, c, t] for p in plants) == 1)
        for p in plants:
            sent = sum(orders[c, t] * model.share[p, c, t] for c in cities)
            before = model.kept[p, t - 1] if t else 0
            model.rows.add(before + model.made[p, t] == sent + model.kept[p, t])
    return model


def network(shape: Sequence[int] = (1500, 40), loss: float = 0.0, seed: int = 0) -> Any:
    """Min-cost flow on so many nodes, with so many arcs out of each. An arc may lose a share."""
    random, model = np.random.default_rng(seed), pyo.ConcreteModel()
    nodes, count = shape[0], shape[0] * shape[1]
    tails = np.arange(nodes).repeat(shape[1])
    heads = (tails + random.integers(1, nodes, count)) % nodes
    plan = random.uniform(1, 9, count) * (random.random(count) < 2 / shape[1])
    arriving = 1 - random.uniform(0, loss, count)
    limits = plan + random.uniform(1, 9, count)
    model.x = pyo.Var(range(count), bounds=lambda _, arc: (0, limits[arc]))
    model.cost = pyo.Objective(expr=_weighted(random.uniform(1, 100, count), model.x))
    terms: list[list[Any]] = [[] for _ in range(nodes)]
    for tail, head, share, flow in zip(tails, heads, arriving, model.x.values(), strict=True):
        terms[tail].append(flow)
        terms[head].append(-float(share) * flow)
    supply = np.bincount(tails, plan, nodes) - np.bincount(heads, arriving * plan, nodes)
    model.balance = pyo.Constraint(range(nodes), rule=lambda _, i: sum(terms[i]) == supply[i])
    return model
