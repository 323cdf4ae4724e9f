"""Two hollows: complete the model, then answer the questions in README.md."""

import pyomo.environ as pyo

import pyomo_globopt  # noqa: F401 (registers the solvers)

model = pyo.ConcreteModel()
model.x = pyo.Var(bounds=(-2, 2))
model.y = pyo.Var(bounds=(-2, 2))

# To do: the height.
model.to_do = pyo.Param(mutable=True)  # it has no value, so nothing is solved until you replace it
model.height = pyo.Objective(expr=model.to_do)

if __name__ == "__main__":
    model.pprint()
