"""Klee and Minty's squashed cube: Dantzig's rule visits all 2^n vertices, in 2^n - 1 pivots.

The optimum is 5^n, with x[n] = 5^n and the rest 0. Here n = 6, and the optimum is 15625.
"""

from typing import Any

import pyomo.environ as pyo


def build(n: int) -> Any:
    m = pyo.ConcreteModel()
    m.sides = pyo.RangeSet(n)
    m.x = pyo.Var(m.sides, domain=pyo.NonNegativeReals)
    m.z = pyo.Objective(expr=sum(2 ** (n - j) * m.x[j] for j in m.sides), sense=pyo.maximize)

    def face(m: Any, i: int) -> Any:
        return sum(2 ** (i - j + 1) * m.x[j] for j in range(1, i)) + m.x[i] <= 5**i

    m.face = pyo.Constraint(m.sides, rule=face)
    return m


model = build(6)
