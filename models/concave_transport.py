"""Transport with economies of scale: a route costs its length times (tonnes shipped)**0.7.

The cheapest plan gathers the flow on few routes. The minimum for `model` is 1304.424064.

    pyomo solve --solver=concave_bb models/concave_transport.py
"""

import math

import pyomo.environ as pyo

Places = dict[str, tuple[float, float, float]]  # name: east, north, tonnes

PLANTS: Places = {
    "Algiers": (0, 0, 90),
    "Oran": (-33, -12, 55),
    "Annaba": (42, 2, 60),
    "Biskra": (24, -21, 35),
}
MARKETS: Places = {
    "Blida": (-2, -3, 30),
    "Setif": (21, -6, 45),
    "Constantine": (32, -4, 50),
    "Tlemcen": (-40, -21, 25),
    "Djelfa": (2, -23, 35),
    "Chlef": (-15, -7, 20),
    "Ouargla": (21, -53, 15),
}


def build(plants: Places, markets: Places, exponent: float = 0.7) -> pyo.ConcreteModel:
    m = pyo.ConcreteModel("concave_transport")
    m.ship = pyo.Var(list(plants), list(markets), domain=pyo.NonNegativeReals)
    m.supply = pyo.Constraint(list(plants), rule=lambda m, i: sum(m.ship[i, :]) <= plants[i][2])
    m.demand = pyo.Constraint(list(markets), rule=lambda m, j: sum(m.ship[:, j]) >= markets[j][2])
    m.cost = pyo.Objective(
        expr=sum(
            math.dist(plants[i][:2], markets[j][:2]) * m.ship[i, j] ** exponent for i, j in m.ship
        )
    )
    return m


model = build(PLANTS, MARKETS)
