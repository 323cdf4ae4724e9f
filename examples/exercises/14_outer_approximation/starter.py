"""Tangents round an ellipse: complete the model, then answer the questions in README.md."""

import pyomo.environ as pyo

import pyomo_globopt  # noqa: F401 (registers the solvers)

model = pyo.ConcreteModel()
model.x = x = pyo.Var(within=pyo.Integers, bounds=(0, 6))
model.y = y = pyo.Var(within=pyo.Integers, bounds=(0, 6))
model.tangents = pyo.ConstraintList()

# To do: the bed's row, and the profit. A row is put aside by its `deactivate()`.
# Delete the next two lines when you do. They keep the unfinished model from being solved.
model.to_do = pyo.Param(mutable=True)
model.profit = pyo.Objective(expr=model.to_do, sense=pyo.maximize)

if __name__ == "__main__":
    model.pprint()
