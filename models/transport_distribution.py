"""A week of deliveries of building materials: plant x city x mode x product, in tonnes.

The figures are made up. Barges serve only towns on a waterway, not every plant makes every
product, and a contract keeps some cement on the railway to Paris. The optimum is 44527.1 euros.
"""

import math
from typing import Any

import pyomo.environ as pyo

# Kilometres east and north of Paris, and tonnes.
PLANTS = {
    "Rouen": (-92, 65, 900),
    "Metz": (280, 29, 700),
    "Macon": (185, -284, 800),
    "Angers": (-215, -154, 600),
}
CITIES = {
    "Paris": (0, 0, 950),
    "Lyon": (187, -344, 520),
    "Lille": (52, 197, 340),
    "Nantes": (-290, -182, 300),
    "Strasbourg": (397, -31, 260),
    "Bordeaux": (-224, -447, 330),
}
# Euros a tonne for loading, euros a tonne and kilometre, tonnes on one route, tonnes in all.
MODES = {
    "road": (2.0, 0.11, 150, 1500),
    "rail": (9.0, 0.05, 250, 1000),
    "barge": (7.0, 0.03, 400, 500),
}
# A factor on the freight for bulk and care, and the tonnes ordered.
PRODUCTS = {"cement": (1.0, 1400), "plaster": (1.2, 800), "tiles": (1.6, 500)}
WATERWAY = {"Rouen", "Metz", "Macon", "Paris", "Lyon", "Lille", "Strasbourg"}
NOT_MADE = {("Metz", "tiles"), ("Angers", "plaster")}


def served(_: Any, plant: str, city: str, mode: str, product: str) -> bool:
    return (plant, product) not in NOT_MADE and (mode != "barge" or {plant, city} <= WATERWAY)


def freight(_: Any, plant: str, city: str, mode: str, product: str) -> float:
    loading, rate = MODES[mode][:2]
    distance = math.dist(PLANTS[plant][:2], CITIES[city][:2])
    return round((loading + rate * distance) * PRODUCTS[product][0], 2)


model = pyo.ConcreteModel()
model.plants = pyo.Set(initialize=list(PLANTS))
model.cities = pyo.Set(initialize=list(CITIES))
model.modes = pyo.Set(initialize=list(MODES))
model.products = pyo.Set(initialize=list(PRODUCTS))
model.routes = pyo.Set(
    initialize=model.plants * model.cities * model.modes * model.products, filter=served
)
model.freight = pyo.Param(model.routes, initialize=freight, mutable=True)
model.ship = pyo.Var(model.routes, bounds=lambda _, *route: (0, MODES[route[2]][2]))
model.ship["Metz", "Paris", "rail", "cement"].setlb(50)


def shipped(m: Any, axis: int, value: str) -> Any:
    return sum(m.ship[route] for route in m.routes if route[axis] == value)


model.cost = pyo.Objective(expr=sum(model.freight[r] * model.ship[r] for r in model.routes))
model.supply = pyo.Constraint(model.plants, rule=lambda m, p: shipped(m, 0, p) <= PLANTS[p][2])
model.demand = pyo.Constraint(model.cities, rule=lambda m, c: shipped(m, 1, c) >= CITIES[c][2])
model.fleet = pyo.Constraint(model.modes, rule=lambda m, k: shipped(m, 2, k) <= MODES[k][3])
model.orders = pyo.Constraint(model.products, rule=lambda m, g: shipped(m, 3, g) == PRODUCTS[g][1])
