"""A workshop makes tables and chairs: two variables, so that the region can be drawn.

The optimum is a profit of 470, with 3 tables and 8 chairs. The duals are 20 for wood, 10 for
labour and 0 for the showroom.
"""

import pyomo.environ as pyo

model = pyo.ConcreteModel()
model.tables = pyo.Var(domain=pyo.NonNegativeReals)
model.chairs = pyo.Var(domain=pyo.NonNegativeReals)
model.profit = pyo.Objective(expr=50 * model.tables + 40 * model.chairs, sense=pyo.maximize)
model.wood = pyo.Constraint(expr=2 * model.tables + model.chairs <= 14)
model.labour = pyo.Constraint(expr=model.tables + 2 * model.chairs <= 19)
model.showroom = pyo.Constraint(expr=model.tables <= 6)
