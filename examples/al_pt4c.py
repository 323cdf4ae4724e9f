"""Follow the primal method on a classroom problem, then solve a large one from arrays."""

import runpy
from pathlib import Path

import numpy as np
import pyomo.environ as pyo

import pyomo_globopt

models = Path(__file__).resolve().parents[1] / "models"
abstract = runpy.run_path(str(models / "transport_abstract.py"))["model"]
model = abstract.create_instance(str(models / "transport_abstract.dat"))
model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)

results = pyo.SolverFactory("al_pt4c").solve(model, method="primal", trace=True)
print(results.solver.trace)
print(f"\nA unit less for Brest would save {model.dual[model.demand['Brest']]:g}.")

cost = np.random.default_rng(1).uniform(1, 100, (20, 20, 20, 20))
margins = [np.full(20, 500.0)] * 4
first = pyomo_globopt.solve_transport(cost, margins, capacity=40)
print(f"\n{cost.size:,} cells: {first.status} at {first.objective:.2f}, {first.iterations} pivots")

cost[0, 0] += 5
again = pyomo_globopt.solve_transport(cost, margins, capacity=40, start=first)
print(f"With one link dearer: {again.status} at {again.objective:.2f}, {again.iterations} pivots")
