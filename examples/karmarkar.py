"""Solve a problem in Karmarkar's own form, with the theory's short steps and with long ones."""

import pyomo.environ as pyo

import pyomo_globopt  # noqa: F401 (registers the solvers)

model = pyo.ConcreteModel()
model.x = pyo.Var([1, 2, 3], domain=pyo.NonNegativeReals)
model.z = pyo.Objective(expr=model.x[1] + 3 * model.x[2] - 3 * model.x[3])
model.balance = pyo.Constraint(expr=model.x[2] - model.x[3] == 0)
model.simplex = pyo.Constraint(expr=sum(model.x.values()) == 1)

solver = pyo.SolverFactory("karmarkar")
short = solver.solve(model, known_optimum=0, step=0.25, trace=True, trace_limit=5)
print(short.solver.trace)
long = solver.solve(model)
print(f"{short.solver.iterations} short steps or {long.solver.iterations} long ones reach")
print([round(x.value, 9) for x in model.x.values()])
