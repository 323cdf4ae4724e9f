"""Blending through two tanks, with on/off decisions. The greatest profit is 723.333.

A supplier charges a fixed fee if used at all, and a tank that runs has an opening cost and a
least throughput. Each tank has one sulphur level, which all that it delivers shares.
"""

import pyomo.environ as pyo

# cost, sulphur, supply, fee
FEEDS = {
    "sour": (6, 3.2, 160, 40),
    "medium": (10, 2.1, 120, 150),
    "light": (13, 1.4, 90, 60),
    "sweet": (16, 0.6, 140, 90),
}
# least and most throughput, opening cost
TANKS = {"north": (60, 220, 120), "south": (40, 150, 70)}
# price, demand, most sulphur
FUELS = {"marine": (11, 130, 2.6), "heating": (14, 110, 1.8), "diesel": (18, 120, 1.1)}

model = pyo.ConcreteModel("Blending with on/off decisions")
model.buy = pyo.Var(list(FEEDS), list(TANKS), domain=pyo.NonNegativeReals)
model.sell = pyo.Var(list(TANKS), list(FUELS), domain=pyo.NonNegativeReals)
model.sulphur = pyo.Var(list(TANKS), bounds=(0, 4))
model.used = pyo.Var(list(FEEDS), domain=pyo.Binary)
model.running = pyo.Var(list(TANKS), domain=pyo.Binary)
model.supply = pyo.Constraint(list(FEEDS))
model.tank = pyo.Constraint(list(TANKS), ["balance", "mixing", "least", "most"])
model.fuel = pyo.Constraint(list(FUELS), ["demand", "quality"])

profit = 0
for feed, (cost, _, supply, fee) in FEEDS.items():
    bought = sum(model.buy[feed, :])
    model.supply[feed] = bought <= supply * model.used[feed]
    profit -= cost * bought + fee * model.used[feed]
for tank, (least, most, opening) in TANKS.items():
    through = sum(model.sell[tank, :])
    carried = sum(FEEDS[feed][1] * model.buy[feed, tank] for feed in FEEDS)
    model.tank[tank, "balance"] = sum(model.buy[:, tank]) == through
    model.tank[tank, "mixing"] = carried == model.sulphur[tank] * through
    model.tank[tank, "least"] = through >= least * model.running[tank]
    model.tank[tank, "most"] = through <= most * model.running[tank]
    profit -= opening * model.running[tank]
for fuel, (price, demand, limit) in FUELS.items():
    sold = sum(model.sell[:, fuel])
    carried = sum(model.sulphur[tank] * model.sell[tank, fuel] for tank in TANKS)
    model.fuel[fuel, "demand"] = sold <= demand
    model.fuel[fuel, "quality"] = carried <= limit * sold
    profit += price * sold
model.profit = pyo.Objective(expr=profit, sense=pyo.maximize)
