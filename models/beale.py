"""Beale's example, on which Dantzig's rule returns to its first basis after six pivots.

The optimum is -1/20, at x = (1/25, 0, 1, 0).
"""

import pyomo.environ as pyo

model = pyo.ConcreteModel()
model.x = pyo.Var([1, 2, 3, 4], domain=pyo.NonNegativeReals)
x = model.x
model.z = pyo.Objective(expr=-3 / 4 * x[1] + 150 * x[2] - 1 / 50 * x[3] + 6 * x[4])
model.c1 = pyo.Constraint(expr=1 / 4 * x[1] - 60 * x[2] - 1 / 25 * x[3] + 9 * x[4] <= 0)
model.c2 = pyo.Constraint(expr=1 / 2 * x[1] - 90 * x[2] - 1 / 50 * x[3] + 3 * x[4] <= 0)
model.c3 = pyo.Constraint(expr=x[3] <= 1)
