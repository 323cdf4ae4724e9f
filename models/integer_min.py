"""A small integer program to branch on by hand.

The relaxation gives -3.5 at (1.5, 2.5). The optimum is -3, at (1, 2).
"""

import pyomo.environ as pyo

model = pyo.ConcreteModel()
model.x1 = pyo.Var(domain=pyo.NonNegativeIntegers)
model.x2 = pyo.Var(domain=pyo.NonNegativeIntegers)
model.z = pyo.Objective(expr=model.x1 - 2 * model.x2)
model.c1 = pyo.Constraint(expr=-4 * model.x1 + 6 * model.x2 <= 9)
model.c2 = pyo.Constraint(expr=model.x1 + model.x2 <= 4)
