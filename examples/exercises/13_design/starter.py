"""The cheapest tanks: complete the model, then answer the questions in README.md."""

import pyomo.environ as pyo

import pyomo_globopt  # noqa: F401 (registers the solvers)

model = pyo.ConcreteModel()
model.tanks = pyo.Var(within=pyo.Integers, bounds=(1, 6))
model.radius = pyo.Var(bounds=(0.5, 3))
model.height = pyo.Var(bounds=(1, 3))

# To do: the row for the volume, and the cost. `math.pi` may be used in an expression.
# Delete the next two lines when you do. They keep the unfinished model from being solved.
model.to_do = pyo.Param(mutable=True)
model.cost = pyo.Objective(expr=model.to_do)

if __name__ == "__main__":
    model.pprint()
