"""An integer program that one branch settles, with one dual pivot on each side.

The relaxation gives 11.5 at (2.5, 1). The optimum is 10, at (2, 1).
"""

import pyomo.environ as pyo

model = pyo.ConcreteModel()
model.x1 = pyo.Var(domain=pyo.NonNegativeIntegers)
model.x2 = pyo.Var(domain=pyo.NonNegativeIntegers)
model.z = pyo.Objective(expr=3 * model.x1 + 4 * model.x2, sense=pyo.maximize)
model.c1 = pyo.Constraint(expr=2 * model.x1 + model.x2 <= 6)
model.c2 = pyo.Constraint(expr=2 * model.x1 + 3 * model.x2 <= 9)
model.c3 = pyo.Constraint(expr=model.x2 <= 1)
