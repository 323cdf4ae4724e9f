"""Tuning an aerial: complete the model, then answer the questions in README.md."""

import pyomo.environ as pyo

import pyomo_globopt  # noqa: F401 (registers the solvers)

model = pyo.ConcreteModel()
model.x = pyo.Var(bounds=(-4, 6))
model.drift = pyo.Param(initialize=0.1, mutable=True)

# To do: the noise, with `drift` as the weight of the middle term.
# Delete the next two lines when you do. They keep the unfinished model from being solved.
model.to_do = pyo.Param(mutable=True)
model.noise = pyo.Objective(expr=model.to_do)

if __name__ == "__main__":
    model.pprint()
