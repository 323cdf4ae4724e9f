"""Seeded transport problems, as arrays and as Pyomo models."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from pyomo_globopt.core.arrays import Floats

# Presolve costs HiGHS 2 to 100 times its solve on these models, and overruns its time limit.
HIGHS_ALGORITHMS = {name: {"solver": name, "presolve": "off"} for name in ("simplex", "ipm")}
FAMILIES = [(costs, caps) for costs in ("uniform", "distance") for caps in ("loose", "tight")]


@dataclass(frozen=True)
class Instance:
    cost: Floats
    margins: list[Floats]
    capacity: Floats  # 0 where there is no route


def instance(
    shape: tuple[int, ...], costs: str, capacities: str, density: float = 1.0, seed: int = 0
) -> Instance:
    """Return a feasible problem: its totals are those of a random flow.

    Costs are uniform, or the distance between the first two indices times a tariff for each
    other index. A tight capacity is 1 to 3 times that flow, so about half of all cells end up
    full. A loose one is about a fifth of a row's total.
    """
    random = np.random.default_rng(seed)
    if costs == "uniform":
        cost = random.uniform(1, 100, shape)
    else:
        origins, destinations = (random.uniform(0, 100, (n, 2)) for n in shape[:2])
        cost = np.linalg.norm(origins[:, None] - destinations, axis=2)
        for length in shape[2:]:
            cost = np.multiply.outer(cost, random.uniform(0.5, 2, length))
    flow = random.uniform(0.1, 1.9, shape)
    if density < 1:
        flow *= random.random(shape) < density
    axes = range(len(shape))
    margins = [flow.sum(axis=tuple(a for a in axes if a != k)) for k in axes]
    capacity = random.uniform(1, 3, shape)
    capacity *= flow
    if capacities == "loose":
        capacity *= max(2.0, 0.1 * density * math.prod(shape) / max(shape))
    return Instance(cost, margins, capacity)


def pyomo_model(problem: Instance) -> Any:
    """Return the model as it is usually written: one indexed variable, one constraint per axis."""
    routes = list(map(tuple, np.argwhere(problem.capacity > 0).tolist()))
    model = pyo.ConcreteModel()
    model.x = pyo.Var(routes, bounds=lambda _, *cell: (0, float(problem.capacity[cell])))
    model.cost = pyo.Objective(expr=sum(float(problem.cost[r]) * model.x[r] for r in routes))
    for k, margin in enumerate(problem.margins):
        members: dict[int, list[Any]] = {}
        for route in routes:
            members.setdefault(route[k], []).append(model.x[route])
        rows = {i: sum(flows) == float(margin[i]) for i, flows in members.items()}
        model.add_component(f"axis{k}", pyo.Constraint(sorted(rows), rule=rows))
    return model
