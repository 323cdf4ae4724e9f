"""Vans and lorries: complete the model, then answer the questions in README.md."""

import pyomo.environ as pyo

import pyomo_globopt  # noqa: F401 (registers the solvers)

model = pyo.ConcreteModel()
model.vans = pyo.Var(within=pyo.NonNegativeIntegers)
model.lorries = pyo.Var(within=pyo.NonNegativeIntegers)

# To do: the budget, the drivers, and the tonnes carried.
# Delete the next two lines when you do. They keep the unfinished model from being solved.
model.to_do = pyo.Param(mutable=True)
model.tonnes = pyo.Objective(expr=model.to_do, sense=pyo.maximize)

if __name__ == "__main__":
    model.pprint()
