"""Three quarries: complete the model, then answer the questions in README.md."""

import pyomo.environ as pyo

import pyomo_globopt  # noqa: F401 (registers the solvers)

STOCK = {"North": 20, "East": 30, "South": 25}
NEED = {"Dam": 25, "Road": 20, "Port": 30}
COST = {"North": (1, 2, 6), "East": (2, 7, 5), "South": (4, 8, 3)}

model = pyo.ConcreteModel()
model.ship = pyo.Var(list(STOCK), list(NEED), within=pyo.NonNegativeReals)
model.need = pyo.Param(list(NEED), initialize=NEED, mutable=True)

# To do: one row per quarry, one per site, and the cost.
# Delete the next two lines when you do. They keep the unfinished model from being solved.
model.to_do = pyo.Param(mutable=True)
model.cost = pyo.Objective(expr=model.to_do)

if __name__ == "__main__":
    model.pprint()
