"""The six-hump camel. The minimum is -1.0316285, at (0.0898, -0.7127) and (-0.0898, 0.7127)."""

import pyomo.environ as pyo

model = pyo.ConcreteModel("six-hump camel")
model.x = x = pyo.Var(bounds=(-3, 3))
model.y = y = pyo.Var(bounds=(-2, 2))
model.f = pyo.Objective(expr=4 * x**2 - 2.1 * x**4 + x**6 / 3 + x * y - 4 * y**2 + 4 * y**4)
