"""A convex objective on linear rows: the most even die whose mean throw is 4.5.

It minimises the sum of p log p. The optimum is -1.6135811, and each face is 1.44925 times as
likely as the one before.
"""

import pyomo.environ as pyo

model = pyo.ConcreteModel()
model.faces = pyo.RangeSet(6)
model.p = pyo.Var(model.faces, domain=pyo.NonNegativeReals)
model.information = pyo.Objective(expr=sum(p * pyo.log(p) for p in model.p.values()))
model.total = pyo.Constraint(expr=sum(model.p.values()) == 1)
model.mean = pyo.Constraint(expr=sum(face * model.p[face] for face in model.faces) == 4.5)
