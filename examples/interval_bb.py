"""Compare the interval bounds on the six-hump camel, outside a disc that holds its minimisers."""

import pyomo.environ as pyo

import pyomo_globopt  # noqa: F401 (registers the solvers)

model = pyo.ConcreteModel()
model.x = x = pyo.Var(bounds=(-3, 3))
model.y = y = pyo.Var(bounds=(-2, 2))
model.f = pyo.Objective(expr=4 * x**2 - 2.1 * x**4 + x**6 / 3 + x * y - 4 * y**2 + 4 * y**4)
model.outside = pyo.Constraint(expr=x**2 + y**2 >= 1)

for method in ("taylor", "right_simplex", "admissible_simplex", "auto"):
    results = pyo.SolverFactory("interval_bb").solve(model, method=method, abs_gap=1e-4)
    print(f"{method:20}{model.f():.6f} after {results.solver.nodes:,} boxes")
print(f"x = {x.value:.6f}, y = {y.value:.6f}")
