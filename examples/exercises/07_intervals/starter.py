"""Two hollows: complete the model, then answer the questions in README.md."""

import pyomo.environ as pyo

import pyomo_globopt  # noqa: F401 (registers the solvers)

model = pyo.ConcreteModel()
model.x = pyo.Var(bounds=(-2, 2))
model.y = pyo.Var(bounds=(-2, 2))

# To do: the height.
# Delete the next two lines when you do. They keep the unfinished model from being solved.
model.to_do = pyo.Param(mutable=True)
model.height = pyo.Objective(expr=model.to_do)

if __name__ == "__main__":
    model.pprint()
