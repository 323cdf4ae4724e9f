"""Sandgren's gear train: choose four numbers of teeth for a ratio as near as can be to 1/6.931.

The error is in parts per million. The least is 1.6434, with 16 * 19 teeth against 43 * 49.
"""

import pyomo.environ as pyo

model = pyo.ConcreteModel("gear train")
model.teeth = teeth = pyo.Var(list("abcd"), domain=pyo.Integers, bounds=(12, 60))
ratio = teeth["a"] * teeth["b"] / (teeth["c"] * teeth["d"])
model.error = pyo.Objective(expr=1e6 * abs(ratio - 1 / 6.931))
model.driving = pyo.Constraint(expr=teeth["a"] <= teeth["b"])
model.driven = pyo.Constraint(expr=teeth["c"] <= teeth["d"])
