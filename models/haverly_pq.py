"""Haverly's pooling problem in the proportion (pq) form. The greatest profit is 400.

The pool is described by each crude's share of it. The rows `recovered` are redundant, but they
tighten McCormick's relaxation. They are the row `whole` times each flow, so the methods `tensor`
and `auto` find them even if they are left out.
"""

import pyomo.environ as pyo

CRUDES = {"A": (6, 3), "B": (16, 1)}  # cost, sulphur
DIRECT_COST, DIRECT_SULPHUR = 10, 2
PRODUCTS = {"X": (9, 100, 2.5), "Y": (15, 200, 1.5)}  # price, demand, most sulphur

model = pyo.ConcreteModel("Haverly, pq form")
model.share = pyo.Var(list(CRUDES), bounds=(0, 1))
model.pool = pyo.Var(list(PRODUCTS), domain=pyo.NonNegativeReals)
model.direct = pyo.Var(list(PRODUCTS), domain=pyo.NonNegativeReals)
model.whole = pyo.Constraint(expr=sum(model.share.values()) == 1)
model.demand = pyo.Constraint(list(PRODUCTS))
model.quality = pyo.Constraint(list(PRODUCTS))
model.recovered = pyo.Constraint(list(PRODUCTS))

profit = 0
for product, (price, demand, limit) in PRODUCTS.items():
    pool, direct = model.pool[product], model.direct[product]
    path = {crude: model.share[crude] * pool for crude in CRUDES}
    cost = sum(CRUDES[crude][0] * path[crude] for crude in CRUDES) + DIRECT_COST * direct
    sulphur = sum(CRUDES[crude][1] * path[crude] for crude in CRUDES) + DIRECT_SULPHUR * direct
    model.demand[product] = pool + direct <= demand
    model.quality[product] = sulphur <= limit * (pool + direct)
    model.recovered[product] = sum(path.values()) == pool
    profit += price * (pool + direct) - cost
model.profit = pyo.Objective(expr=profit, sense=pyo.maximize)
