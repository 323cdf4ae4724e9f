"""The classroom problem with two indices, as an abstract model.

With transport_abstract.dat the optimum is 415:

    pyomo solve --solver=al_pt4c models/transport_abstract.py models/transport_abstract.dat
"""

from typing import Any

import pyomo.environ as pyo


def total_cost(m: Any) -> Any:
    return sum(m.unit_cost[d, s] * m.ship[d, s] for d in m.depots for s in m.shops)


def within_stock(m: Any, depot: str) -> Any:
    return sum(m.ship[depot, shop] for shop in m.shops) <= m.stock[depot]


def meets_order(m: Any, shop: str) -> Any:
    return sum(m.ship[depot, shop] for depot in m.depots) >= m.order[shop]


model = pyo.AbstractModel()
model.depots = pyo.Set()
model.shops = pyo.Set()
model.stock = pyo.Param(model.depots, within=pyo.NonNegativeReals)
model.order = pyo.Param(model.shops, within=pyo.NonNegativeReals)
model.unit_cost = pyo.Param(model.depots, model.shops)
model.ship = pyo.Var(model.depots, model.shops, within=pyo.NonNegativeReals)
model.cost = pyo.Objective(rule=total_cost)
model.supply = pyo.Constraint(model.depots, rule=within_stock)
model.demand = pyo.Constraint(model.shops, rule=meets_order)
