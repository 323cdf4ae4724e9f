"""Economies of scale: complete the model, then answer the questions in README.md."""

import pyomo.environ as pyo

import pyomo_globopt  # noqa: F401 (registers the solvers)

CAPACITY = {"A": 60, "B": 70, "C": 50}
RATE = {"A": 9, "B": 10, "C": 7}

model = pyo.ConcreteModel()
model.water = pyo.Var(list(CAPACITY), bounds=lambda _, works: (0, CAPACITY[works]))

# To do: the town's need, and the cost.
# Delete the next two lines when you do. They keep the unfinished model from being solved.
model.to_do = pyo.Param(mutable=True)
model.cost = pyo.Objective(expr=model.to_do)

if __name__ == "__main__":
    model.pprint()
