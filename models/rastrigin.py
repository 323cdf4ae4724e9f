"""Rastrigin's function, whose minimum is 0 at the origin among a local minimum at every grid point.

`BOXES` are the ten ranges of Aaid's section 4.4. The function is a sum of one term per variable.
"""

from math import pi
from typing import Any

import pyomo.environ as pyo

BOXES = [
    *[(-5.12, 5.12), (-5.12, 6.12), (-3.14, 2), (-3.14, 2.5), (-10, 10)],
    *[(-20, 20), (-0.5, 1), (-1, 1), (-3, 9), (-0.02, 7)],
]


def build(size: int = 2, bounds: tuple[float, float] = BOXES[0]) -> Any:
    model = pyo.ConcreteModel("Rastrigin")
    model.x = pyo.Var(range(1, size + 1), bounds=bounds)
    terms = (x**2 - 10 * pyo.cos(2 * pi * x) for x in model.x.values())
    model.f = pyo.Objective(expr=10 * size + sum(terms))
    return model


model = build()
