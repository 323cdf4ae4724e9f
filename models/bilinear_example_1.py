"""Example 1 of A. Chagoya-Guzman, "Programmation bilinéaire" (III.4.4): a polygon and a square.

The objective has terms in the slacks, so they are variables here. The minimum is -166, at
x = (6, 5) and y = (1, 1). The decomposed bound is -243, and the tensor bound is the minimum.

The thesis lists the costs of the slacks of x first, and prints the cost of x[1] as +7; its own
results need -7.
"""

import pyomo.environ as pyo

ROWS = {1: (1, -1, 8), 2: (-2, 3, 3), 3: (3, 4, 38), 4: (-1, -3, -12)}
X_COSTS = [0, 0, 0, 0, -7, 14]
Y_COSTS = [16, 0, -11, 6]
PRODUCTS = [
    [-5, 4, 20, 12],
    [9, 16, -6, 14],
    [15, 16, -9, 20],
    [-19, -8, -5, -7],
    [-15, 10, 13, 18],
    [6, 8, 2, 13],
]

model = pyo.ConcreteModel("bilinear example 1")
model.x = pyo.Var([1, 2], domain=pyo.NonNegativeReals)
model.x_slack = pyo.Var(ROWS, domain=pyo.NonNegativeReals)
model.y = pyo.Var([1, 2], domain=pyo.NonNegativeReals)
model.y_slack = pyo.Var([1, 2], domain=pyo.NonNegativeReals)

model.polygon = pyo.Constraint(
    ROWS, rule=lambda m, k: ROWS[k][0] * m.x[1] + ROWS[k][1] * m.x[2] + m.x_slack[k] == ROWS[k][2]
)
model.square = pyo.Constraint([1, 2], rule=lambda m, j: m.y[j] + m.y_slack[j] == 1)

first = [*model.x_slack.values(), *model.x.values()]
second = [*model.y.values(), *model.y_slack.values()]
model.cost = pyo.Objective(
    expr=sum(c * x for c, x in zip(X_COSTS, first, strict=True))
    + sum(c * y for c, y in zip(Y_COSTS, second, strict=True))
    + sum(PRODUCTS[i][j] * x * y for i, x in enumerate(first) for j, y in enumerate(second))
)
