"""Maximise a convex function on a polygon, by simplices and by boxes, and read the steps."""

import pyomo.environ as pyo

import pyomo_globopt  # noqa: F401 (registers the solvers)

model = pyo.ConcreteModel()
model.x = pyo.Var(domain=pyo.NonNegativeReals)
model.y = pyo.Var(domain=pyo.NonNegativeReals)
model.distance = pyo.Objective(expr=(model.x - 2) ** 2 + (model.y - 1) ** 2, sense=pyo.maximize)
model.north = pyo.Constraint(expr=-model.x + 2 * model.y <= 5)
model.east = pyo.Constraint(expr=2 * model.x + model.y <= 10)
model.south = pyo.Constraint(expr=model.x - model.y <= 3)

for method in ("simplicial", "rectangular"):
    results = pyo.SolverFactory("concave_bb").solve(model, method=method, trace=True)
    print(results.solver.trace)
    print(f"{method}: {model.distance():g} at ({model.x.value:g}, {model.y.value:g})\n")
