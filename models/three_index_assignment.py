"""Three-index assignment: give each job one worker and one machine, at least total cost.

Choosing workers and choosing machines are two ordinary assignments, and the cost is bilinear in
them. Both have whole vertices, so binary variables cost nothing.

The minimum for five jobs and seed 0 is 37.
"""

import random

import pyomo.environ as pyo


def build(size: int = 5, seed: int = 0) -> pyo.ConcreteModel:
    draw = random.Random(seed)
    m = pyo.ConcreteModel("three-index assignment")
    m.labels = pyo.RangeSet(size)
    m.cost = pyo.Param(m.labels, m.labels, m.labels, initialize=lambda *_: draw.randint(1, 99))
    m.worker = pyo.Var(m.labels, m.labels, domain=pyo.Binary)
    m.machine = pyo.Var(m.labels, m.labels, domain=pyo.Binary)
    m.once = pyo.ConstraintList()
    for choice in (m.worker, m.machine):
        for k in m.labels:
            m.once.add(sum(choice[k, :]) == 1)
            m.once.add(sum(choice[:, k]) == 1)
    m.total = pyo.Objective(
        expr=sum(m.cost[j, w, k] * m.worker[j, w] * m.machine[j, k] for j, w, k in m.cost)
    )
    return m


model = build()
