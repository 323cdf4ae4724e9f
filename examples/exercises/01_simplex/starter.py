"""The bakery: complete the model, then answer the questions in README.md."""

import pyomo.environ as pyo

import pyomo_globopt  # noqa: F401 (registers the solvers)

model = pyo.ConcreteModel()
model.bread = pyo.Var(within=pyo.NonNegativeReals)
model.cakes = pyo.Var(within=pyo.NonNegativeReals)
model.hours = pyo.Param(initialize=17, mutable=True)

# To do: the rows for flour and for the oven, and the profit.
# Delete the next two lines when you do. They keep the unfinished model from being solved.
model.to_do = pyo.Param(mutable=True)
model.profit = pyo.Objective(expr=model.to_do, sense=pyo.maximize)

if __name__ == "__main__":
    model.pprint()
