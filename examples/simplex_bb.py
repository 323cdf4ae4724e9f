"""Solve an integer program in fractions, and print every tableau."""

import pyomo.environ as pyo

import pyomo_globopt  # noqa: F401 (registers the solvers)

model = pyo.ConcreteModel()
model.vans = pyo.Var(domain=pyo.NonNegativeIntegers)
model.trucks = pyo.Var(domain=pyo.NonNegativeIntegers)
model.tonnes = pyo.Objective(expr=5 * model.vans + 8 * model.trucks, sense=pyo.maximize)
model.drivers = pyo.Constraint(expr=model.vans + model.trucks <= 6)
model.budget = pyo.Constraint(expr=5 * model.vans + 9 * model.trucks <= 45)

results = pyo.SolverFactory("simplex_bb").solve(model, exact=True, trace=True)
print(results.solver.trace)
print(f"{model.vans.value:g} vans and {model.trucks.value:g} trucks: {model.tonnes():g} tonnes")
