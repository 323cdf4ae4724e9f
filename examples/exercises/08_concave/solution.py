"""Economies of scale: the worked solution.

A concave function lies above its chords, so no point beats both ends of a segment through it.
The vertices (A, B, C) are (60, 40, 0), (60, 0, 40), (30, 70, 0), (0, 70, 30), (0, 50, 50) and
(50, 0, 50); the last is the cheapest, at 113.14. Chords over the capacities cost 1.162, 1.195
and 0.990 a unit, so the root LP fills C and then A, for 107.59. A square is convex: the optimum
need not be a vertex, and the solver refuses, naming the term.
"""

import pyomo.environ as pyo
from pyomo.contrib.solver.common.util import IncompatibleModelError

import pyomo_globopt  # noqa: F401 (registers the solvers)

CAPACITY = {"A": 60, "B": 70, "C": 50}
RATE = {"A": 9, "B": 10, "C": 7}

model = pyo.ConcreteModel()
model.water = pyo.Var(list(CAPACITY), bounds=lambda _, works: (0, CAPACITY[works]))
model.need = pyo.Constraint(expr=sum(model.water.values()) >= 100)
model.cost = pyo.Objective(expr=sum(RATE[w] * pyo.sqrt(model.water[w]) for w in RATE))

if __name__ == "__main__":
    solver = pyo.SolverFactory("concave_bb", method="rectangular")
    results = solver.solve(model, trace=True)
    print(results.solver.trace)
    print(f"Cost {model.cost():.2f}, root bound {results.solver.root_bound:.2f}")
    model.cost = model.water["A"] ** 2 / 50 + sum(RATE[w] * pyo.sqrt(model.water[w]) for w in "BC")
    try:
        solver.solve(model)
    except IncompatibleModelError as error:
        print(error)
