"""The worked example of the thesis on branch and bound for concave minimisation, section 3.2.2.

The minimum is -70/9, at x = (0, 7/3).

    pyomo solve --solver=concave_bb models/concave_quadratic.py
"""

import pyomo.environ as pyo

model = pyo.ConcreteModel("concave_quadratic")
model.x = pyo.Var([1, 2], domain=pyo.NonNegativeReals)
x1, x2 = model.x[1], model.x[2]

model.cost = pyo.Objective(expr=-(x1**2) - x2**2 + 3 * x1 - x2)
model.rows = pyo.ConstraintList()
model.rows.add(x1 + 3 * x2 <= 7)
model.rows.add(3 * x1 + x2 <= 7)
model.rows.add(x1 - x2 <= 3)
model.rows.add(-4 * x1 + x2 <= 5)
