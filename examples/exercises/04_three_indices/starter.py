"""Half a teacher: complete the model, then answer the questions in README.md."""

import pyomo.environ as pyo

import pyomo_globopt  # noqa: F401 (registers the solvers)

TWO = [1, 2]
LIKED = {(1, 1, 1), (1, 2, 2), (2, 1, 2), (2, 2, 1)}

model = pyo.ConcreteModel()
model.lesson = pyo.Var(TWO, TWO, TWO, within=pyo.NonNegativeReals)

# To do: one row for each teacher, room and hour, and the cost.
# Delete the next two lines when you do. They keep the unfinished model from being solved.
model.to_do = pyo.Param(mutable=True)
model.cost = pyo.Objective(expr=model.to_do)

if __name__ == "__main__":
    model.pprint()
