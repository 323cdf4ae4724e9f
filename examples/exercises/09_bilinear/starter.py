"""Seed and fertiliser: complete the model, then answer the questions in README.md."""

import pyomo.environ as pyo

import pyomo_globopt  # noqa: F401 (registers the solvers)

HARVEST = [[7, 5, 4], [5, 6, 8], [3, 9, 6]]

model = pyo.ConcreteModel()
model.x = pyo.Var(range(3), bounds=(0, 1))
model.y = pyo.Var(range(3), bounds=(0, 1))

# To do: the two rows, and the harvest.
# Delete the next two lines when you do. They keep the unfinished model from being solved.
model.to_do = pyo.Param(mutable=True)
model.harvest = pyo.Objective(expr=model.to_do, sense=pyo.maximize)

if __name__ == "__main__":
    model.pprint()
