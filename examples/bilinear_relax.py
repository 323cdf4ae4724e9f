"""Compare the root bounds of bilinear_relax's methods, then prove the optimum."""

import pyomo.environ as pyo

import pyomo_globopt  # noqa: F401 (registers the solvers)

model = pyo.ConcreteModel()
model.x = pyo.Var([1, 2], bounds=(0, 10))
model.y = pyo.Var([1, 2], bounds=(0, 1))
x, y = model.x, model.y
model.capacity = pyo.Constraint(expr=3 * x[1] + 4 * x[2] <= 38)
model.balance = pyo.Constraint(expr=x[1] - x[2] <= 8)
model.demand = pyo.Constraint(expr=x[1] + 3 * x[2] >= 12)
model.cost = pyo.Objective(
    expr=(4 * x[1] - 9 * x[2]) * y[1] + (5 * x[2] - 6 * x[1]) * y[2] + x[1] + 2 * x[2]
)

solver = pyo.SolverFactory("bilinear_relax")
for method in ("decomposed", "mccormick", "penalty", "tensor"):
    results = solver.solve(model, method=method, node_limit=1, load_solutions=False)
    print(f"{method:11} root bound {results.solver.root_bound:9.3f}")

solver.solve(model)
print(f"minimum {model.cost():g} at x = {pyo.value(x[:])}, y = {pyo.value(y[:])}")
