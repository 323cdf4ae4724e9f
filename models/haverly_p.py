"""Haverly's pooling problem in the concentration (p) form. The greatest profit is 400.

Crudes A and B share one pool; crude C goes straight to the products X and Y, each of which has
a limit on sulphur. Profits of 0 and 100 are local optima. No variable has an upper bound.
"""

import pyomo.environ as pyo

COST = {"A": 6, "B": 16, "C": 10}
SULPHUR = {"A": 3, "B": 1, "C": 2}
PRICE = {"X": 9, "Y": 15}
DEMAND = {"X": 100, "Y": 200}
LIMIT = {"X": 2.5, "Y": 1.5}
POOLED = ["A", "B"]

model = pyo.ConcreteModel("Haverly, p form")
model.feed = pyo.Var(POOLED, domain=pyo.NonNegativeReals)
model.pool = pyo.Var(list(PRICE), domain=pyo.NonNegativeReals)
model.direct = pyo.Var(list(PRICE), domain=pyo.NonNegativeReals)
model.sulphur = pyo.Var(domain=pyo.NonNegativeReals)

sold = {j: model.pool[j] + model.direct[j] for j in PRICE}
through = sum(model.pool.values())
model.balance = pyo.Constraint(expr=sum(model.feed.values()) == through)
model.mixing = pyo.Constraint(
    expr=sum(SULPHUR[i] * model.feed[i] for i in POOLED) == model.sulphur * through
)
model.demand = pyo.Constraint(list(PRICE), rule=lambda m, j: sold[j] <= DEMAND[j])
model.quality = pyo.Constraint(
    list(PRICE),
    rule=lambda m, j: m.sulphur * m.pool[j] + SULPHUR["C"] * m.direct[j] <= LIMIT[j] * sold[j],
)
model.profit = pyo.Objective(
    expr=sum(PRICE[j] * sold[j] - COST["C"] * model.direct[j] for j in PRICE)
    - sum(COST[i] * model.feed[i] for i in POOLED),
    sense=pyo.maximize,
)
