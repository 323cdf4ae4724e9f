"""Find every global minimiser of a function of one variable, and see the first round of KBBm."""

import pyomo.environ as pyo
from pyomo.contrib.solver.common.factory import SolverFactory

import pyomo_globopt  # noqa: F401 (registers the solvers)

model = pyo.ConcreteModel()
model.x = pyo.Var(bounds=(0.2, 7))
model.f = pyo.Objective(expr=2 * pyo.cos(model.x) + pyo.cos(2 * model.x) + 5)

results = SolverFactory("kbbm_bb").solve(model, pieces=8, all_minima=True, trace=True)
print(results.extra_info.trace[0])
print(f"\nThe minimum lies in [{results.objective_bound:.9f}, {results.incumbent_objective:.9f}].")
for number in results.solution_loader.get_solution_ids():
    results.solution_loader.solution(number).load_vars()
    print(f"It is reached at x = {model.x.value:.6f}.")
