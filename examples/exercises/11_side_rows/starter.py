"""A cap on fumes: complete the model, then answer the questions in README.md."""

import pyomo.environ as pyo

import pyomo_globopt  # noqa: F401 (registers the solvers)

STOCK = {"Weir": 50, "Hill": 40}
NEED = {"Ash": 25, "Birch": 30, "Cedar": 20}
COST = {"Weir": {"Ash": 2, "Birch": 4, "Cedar": 5}, "Hill": {"Ash": 3, "Birch": 6, "Cedar": 4}}
FUMES = {"Weir": {"Ash": 5, "Birch": 6, "Cedar": 2}, "Hill": {"Ash": 2, "Birch": 2, "Cedar": 4}}

model = pyo.ConcreteModel()
model.ship = pyo.Var(list(STOCK), list(NEED), within=pyo.NonNegativeReals)

# To do: one row per mill, one per town, and the cost.
# Delete the next two lines when you do. They keep the unfinished model from being solved.
model.to_do = pyo.Param(mutable=True)
model.cost = pyo.Objective(expr=model.to_do)

if __name__ == "__main__":
    model.pprint()
