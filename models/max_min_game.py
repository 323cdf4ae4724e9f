"""A max-min game: an attacker cuts capacity, then a supplier meets demand at least cost.

The attacker may close the whole of two routes, or parts of several. The supplier then solves a
transport problem, buying at a high spot price what it cannot ship. The attacker wants the largest
least cost. Replacing the inner minimum by its LP dual makes max-min a single maximum, bilinear
in the attack and the dual prices. The prices have no upper bounds.

The maximum is 810.
"""

import pyomo.environ as pyo

SUPPLY = {"north": 60, "south": 50}
DEMAND = {"a": 30, "b": 35, "c": 25}
ROUTES = {  # cost and capacity
    ("north", "a"): (2, 30),
    ("north", "b"): (4, 25),
    ("north", "c"): (7, 15),
    ("south", "a"): (6, 15),
    ("south", "b"): (3, 30),
    ("south", "c"): (2, 25),
}
SPOT_PRICE = 20
BUDGET = 2

model = pyo.ConcreteModel("max-min game")
model.attack = pyo.Var(ROUTES, bounds=(0, 1))
model.budget = pyo.Constraint(expr=sum(model.attack.values()) <= BUDGET)

model.price = pyo.Var(DEMAND, bounds=(0, SPOT_PRICE))
model.rent = pyo.Var(SUPPLY, domain=pyo.NonNegativeReals)
model.toll = pyo.Var(ROUTES, domain=pyo.NonNegativeReals)
model.no_profit = pyo.Constraint(
    ROUTES, rule=lambda m, s, d: m.price[d] - m.rent[s] - m.toll[s, d] <= ROUTES[s, d][0]
)

model.damage = pyo.Objective(
    expr=sum(DEMAND[d] * model.price[d] for d in DEMAND)
    - sum(SUPPLY[s] * model.rent[s] for s in SUPPLY)
    - sum(ROUTES[r][1] * (1 - model.attack[r]) * model.toll[r] for r in ROUTES),
    sense=pyo.maximize,
)
