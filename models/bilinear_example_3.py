"""Example 3 of A. Chagoya-Guzman, "Programmation bilinéaire" (III.4.6.2): a cube and a square.

Variable 4, 5 or 6 of x is the complement of 1, 2 or 3, and likewise for y. The minimum is 98.
The decomposed bound is 68, and the tensor bound is the minimum.
"""

import pyomo.environ as pyo

P = [2, 13, 18, 10, 4, 11]
Q = [8, 10, 7, 8]
C = [
    [5, 15, 12, 14],
    [1, 12, 11, 17],
    [0, 14, 14, 16],
    [17, 1, 6, 6],
    [17, 18, 9, 12],
    [15, 16, 18, 16],
]

model = pyo.ConcreteModel("bilinear example 3")
model.x = pyo.Var(pyo.RangeSet(6), domain=pyo.NonNegativeReals)
model.y = pyo.Var(pyo.RangeSet(4), domain=pyo.NonNegativeReals)
model.cube = pyo.Constraint([1, 2, 3], rule=lambda m, i: m.x[i] + m.x[i + 3] == 1)
model.square = pyo.Constraint([1, 2], rule=lambda m, j: m.y[j] + m.y[j + 2] == 1)
model.cost = pyo.Objective(
    expr=sum(P[i - 1] * model.x[i] for i in model.x)
    + sum(Q[j - 1] * model.y[j] for j in model.y)
    + sum(C[i - 1][j - 1] * model.x[i] * model.y[j] for i in model.x for j in model.y)
)
