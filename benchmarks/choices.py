"""Products with a binary: globopt's route against the quadratic search and SCIP.

python -m benchmarks.choices
"""

import math
from functools import partial
from typing import Any

import numpy as np
import pyomo.environ as pyo

from .boxqp import random_qp
from .harness import check_agreement, print_header, print_row, print_versions, time_solve

_LIMIT = 5.0
_PEERS = "bilinear_relax", "scip_direct"


def depots(count: int) -> Any:
    """Return a location model in which a depot's switch multiplies its flows."""
    rng, m = np.random.default_rng(count), pyo.ConcreteModel()
    sites, towns = range(count), range(2 * count)
    m.on, m.flow = pyo.Var(sites, domain=pyo.Binary), pyo.Var(sites, towns, bounds=(0, 1))
    m.served = pyo.Constraint(
        towns, rule=lambda m, j: sum(m.on[i] * m.flow[i, j] for i in sites) >= 1
    )
    m.room = pyo.Constraint(sites, rule=lambda m, i: sum(m.flow[i, :]) <= 5.5)
    freight = sum(int(rng.integers(1, 30)) * flow for flow in m.flow.values())
    m.cost = pyo.Objective(expr=freight + sum(int(rng.integers(30, 60)) * m.on[i] for i in sites))
    return m


def lots(products: int, periods: int) -> Any:
    """Return a lot-sizing model in which a setup multiplies what is made."""
    rng, m = np.random.default_rng(1), pyo.ConcreteModel()
    cells, demand = (range(products), range(periods)), rng.integers(5, 40, (products, periods))
    m.on, m.made = pyo.Var(*cells, domain=pyo.Binary), pyo.Var(*cells, bounds=(0, 100))
    m.stock, m.rows = pyo.Var(*cells, bounds=(0, None)), pyo.ConstraintList()
    for i, t in m.on:
        before = m.stock[i, t - 1] if t else 0
        m.rows.add(before + m.on[i, t] * m.made[i, t] - m.stock[i, t] == int(demand[i, t]))
    m.room = pyo.Constraint(cells[1], rule=lambda m, t: sum(m.made[:, t]) <= 45 * products)
    m.cost = pyo.Objective(expr=sum(m.stock.values()) + 80 * sum(m.on.values()))
    return m


def spin_glass(*shape: int) -> Any:
    """Return a lattice with random couplings, closed to a torus."""
    rng, m = np.random.default_rng(0), pyo.ConcreteModel()
    cells = np.arange(math.prod(shape)).reshape(shape)
    m.up = pyo.Var(range(cells.size), domain=pyo.Binary)
    pairs = [
        pair
        for axis in range(len(shape))
        for pair in zip(
            cells.ravel().tolist(), np.roll(cells, 1, axis).ravel().tolist(), strict=True
        )
    ]
    m.energy = pyo.Objective(
        expr=sum(
            int(rng.integers(-99, 100)) * (2 * m.up[i] - 1) * (2 * m.up[k] - 1) for i, k in pairs
        )
    )
    return m


def cubic(size: int, terms: int) -> Any:
    rng, m = np.random.default_rng(0), pyo.ConcreteModel()
    m.b = pyo.Var(range(size), domain=pyo.Binary)
    triples = [rng.choice(size, 3, replace=False).tolist() for _ in range(terms)]
    m.value = pyo.Objective(
        expr=sum(int(rng.integers(-20, 21)) * math.prod(m.b[j] for j in each) for each in triples)
    )
    return m


def main() -> None:
    models = {
        "lot sizing, 4 by 10": partial(lots, 4, 10),
        "8 depots, 16 towns": partial(depots, 8),
        "20 depots, 40 towns": partial(depots, 20),
        "spin glass, 8 by 8": partial(spin_glass, 8, 8),
        "spin glass, 14 by 14": partial(spin_glass, 14, 14),
        "spin glass, 5 by 5 by 5": partial(spin_glass, 5, 5, 5),
        "dense quadratic, 24 binaries": partial(random_qp, 0, 24, 1.0, 0, True),
        "dense quadratic, 40 binaries": partial(random_qp, 0, 40, 1.0, 0, True),
        "cubic, 24 binaries, 600 terms": partial(cubic, 24, 600),
        "cubic, 80 binaries, 200 terms": partial(cubic, 80, 200),
    }
    for solver in ("globopt", *_PEERS):  # imports and HiGHS's process are paid for once
        time_solve(solver, partial(depots, 3))
    print_versions()
    print_header("Seconds", ["Model", "Route", "globopt", "bilinear_relax", "SCIP", "SCIP / ours"])
    for name, build in models.items():
        ours, *peers = (time_solve(each, build, time_limit=_LIMIT) for each in ("globopt", *_PEERS))
        check_agreement(name, ours, *peers)
        ratio = f"{'' if peers[-1].optimal else '> '}{peers[-1].seconds / ours.seconds:.2g}"
        print_row(
            [name, ours.info.algorithm, *map(str, (ours, *peers)), ratio if ours.optimal else ""]
        )


if __name__ == "__main__":
    main()
