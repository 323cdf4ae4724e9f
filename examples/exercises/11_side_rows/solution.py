"""A cap on fumes: the worked solution.

The cheapest plan costs 255 and gives off 370 kilos. The cap is a side row: its coefficients are
not those of a total, so a vertex need not be whole, and at a cost of 305.5 it cannot be. Moving
a tonne of Birch's flour from Weir to Hill costs 2 and saves 4 kilos, so the dual is -0.5. With
a tax of 0.5 that move is free: the capped plan is one of the cheapest, but so are some that
break the cap. A price alone does not pick the plan. Whole tonnes cost 306.
"""

import pyomo.environ as pyo

import pyomo_globopt

STOCK = {"Weir": 50, "Hill": 40}
NEED = {"Ash": 25, "Birch": 30, "Cedar": 20}
COST = {"Weir": {"Ash": 2, "Birch": 4, "Cedar": 5}, "Hill": {"Ash": 3, "Birch": 6, "Cedar": 4}}
FUMES = {"Weir": {"Ash": 5, "Birch": 6, "Cedar": 2}, "Hill": {"Ash": 2, "Birch": 2, "Cedar": 4}}

model = pyo.ConcreteModel()
model.ship = pyo.Var(list(STOCK), list(NEED), within=pyo.NonNegativeReals)
model.supply = pyo.Constraint(list(STOCK), rule=lambda m, i: sum(m.ship[i, :]) <= STOCK[i])
model.demand = pyo.Constraint(list(NEED), rule=lambda m, j: sum(m.ship[:, j]) >= NEED[j])
model.freight = pyo.Expression(expr=sum(COST[i][j] * model.ship[i, j] for i, j in model.ship))
model.fumes = pyo.Expression(expr=sum(FUMES[i][j] * model.ship[i, j] for i, j in model.ship))
model.cap = pyo.Constraint(expr=model.fumes <= 249)
model.tax = pyo.Param(initialize=0, mutable=True)
model.cost = pyo.Objective(expr=model.freight + model.tax * model.fumes)

if __name__ == "__main__":
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    solver = pyo.SolverFactory("al_pt4c")
    model.cap.deactivate()
    solver.solve(model)
    print(f"Without the cap: cost {model.cost():g}, fumes {model.fumes():g}")

    model.cap.activate()
    print(pyomo_globopt.explain(model).structure)
    solver.solve(model)
    rate = -model.dual[model.cap]
    print(f"With the cap: cost {model.cost():g}; a kilo less costs {rate:g}")
    print({cell: round(flow.value, 3) for cell, flow in model.ship.items()})

    model.tax = rate
    print(f"With the tax, that plan costs {model.cost():g}")
    model.cap.deactivate()
    solver.solve(model)
    print(f"and the cheapest costs {model.cost():g}, with fumes {model.fumes():g}")

    model.tax = 0
    model.cap.activate()
    model.ship.domain = pyo.NonNegativeIntegers
    solver.solve(model)
    print(f"Whole tonnes: cost {model.cost():g}")
