"""The example of the supporting-hyperplane bounds. The minimum is -110, at (5, 10).

With interval_bb and node_limit=1, method=right_simplex gives the bound -2075/7 and
method=admissible_simplex gives -1200/7.
"""

import pyomo.environ as pyo

model = pyo.ConcreteModel("hyperplanes")
model.x1 = pyo.Var(bounds=(-5, 5))
model.x2 = pyo.Var(bounds=(-15, 10))
model.f = pyo.Objective(expr=model.x1**2 - 2 * model.x1 * model.x2 + 3 * model.x1 - 5 * model.x2)
