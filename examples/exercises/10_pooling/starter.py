"""One tank for two juices: complete the model, then answer the questions in README.md."""

import pyomo.environ as pyo

import pyomo_globopt  # noqa: F401 (registers the solvers)

model = pyo.ConcreteModel()
model.sweet = pyo.Var(within=pyo.NonNegativeReals)
model.sharp = pyo.Var(within=pyo.NonNegativeReals)
model.nectar = pyo.Var(bounds=(0, 100))
model.cooler = pyo.Var(bounds=(0, 300))
model.strength = pyo.Var(bounds=(8, 14))

# To do: the tank's balances of volume and of sugar, each drink's strength, and the profit.
# Delete the next two lines when you do. They keep the unfinished model from being solved.
model.to_do = pyo.Param(mutable=True)
model.profit = pyo.Objective(expr=model.to_do, sense=pyo.maximize)

if __name__ == "__main__":
    model.pprint()
