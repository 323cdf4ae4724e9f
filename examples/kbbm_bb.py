"""Find every global minimiser of a function of one variable, and see the first round of KBBm."""

import pyomo.environ as pyo

import pyomo_globopt  # noqa: F401 (registers the solvers)

model = pyo.ConcreteModel()
model.x = pyo.Var(bounds=(0.2, 7))
model.f = pyo.Objective(expr=2 * pyo.cos(model.x) + pyo.cos(2 * model.x) + 5)

results = pyo.SolverFactory("kbbm_bb").solve(model, pieces=8, all_minima=True, trace=True)
print(results.solver.trace[0])
problem = results.problem
print(f"\nThe minimum lies in [{problem.lower_bound:.9f}, {problem.upper_bound:.9f}].")
for number in range(len(model.solutions)):
    model.solutions.select(number)
    print(f"It is reached at x = {model.x.value:.6f}.")
