"""The twenty functions of one variable on which Aaid tests KBBm (Table 1 of chapter 3).

`build(k)` is function k, and `FUNCTIONS[k]` has its least value and all its minimisers. `model`
is function 2, cos x - sin 5x + 1 on [0.2, 7], whose minimum is -0.952897 at 2.8393.
Function 4 is a product: the table prints a difference, but gives the product's minimum.
"""

from collections.abc import Callable
from math import pi
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.environ import cos, exp, log, sin, sqrt


class Function(NamedTuple):
    rule: Callable[[Any], Any]
    bounds: tuple[float, float]
    least: float
    minimisers: list[float]


FUNCTIONS = {
    1: Function(lambda x: exp(-3 * x) - sin(x) ** 3, (0, 20), -1, [7.853982, 14.137167]),
    2: Function(lambda x: cos(x) - sin(5 * x) + 1, (0.2, 7), -0.95289679, [2.839347]),
    3: Function(lambda x: x + sin(5 * x), (0.2, 7), -0.07758969, [0.902206]),
    4: Function(lambda x: exp(-x) * sin(2 * pi * x), (0.2, 7), -0.47836187, [0.72488]),
    5: Function(lambda x: log(3 * x) * log(2 * x) - 0.1, (0.2, 7), -0.14110049, [0.408248]),
    6: Function(lambda x: sqrt(x) * sin(x) ** 2, (0.2, 7), 0, [3.141593, 6.283185]),
    7: Function(lambda x: 2 * sin(x) * exp(-x), (0.2, 7), -0.02786407, [3.926991]),
    8: Function(lambda x: 2 * cos(x) + cos(2 * x) + 5, (0.2, 7), 3.5, [2.094395, 4.18879]),
    9: Function(sin, (0, 20), -1, [4.712389, 10.995574, 17.27876]),
    10: Function(
        lambda x: sin(x) * cos(x) - 1.5 * sin(x) ** 2 + 1.2,
        (0.2, 7),
        -0.45138782,
        [1.864798, 5.00639],
    ),
    11: Function(lambda x: (x - x**2) ** 2 + (x - 1) ** 2, (-10, 10), 0, [1]),
    12: Function(lambda x: x**2 / 20 - cos(x) + 2, (-20, 20), 1, [0]),
    13: Function(lambda x: x**2 - cos(18 * x), (-5, 5), -1, [0]),
    14: Function(lambda x: exp(x**2), (-10, 10), 1, [0]),
    15: Function(lambda x: (x + sin(x)) * exp(-(x**2)), (-10, 10), -0.8242394, [-0.679579]),
    16: Function(
        lambda x: x**4 - 12 * x**3 + 47 * x**2 - 60 * x - 20 * exp(-x),
        (-1, 7),
        -32.78126129,
        [0.713667],
    ),
    17: Function(lambda x: x**6 - 15 * x**4 + 27 * x**2 + 250, (-4, 4), 7, [-3, 3]),
    18: Function(
        lambda x: x**4 - 10 * x**3 + 35 * x**2 - 50 * x + 24, (-10, 20), -1, [1.381966, 3.618034]
    ),
    19: Function(lambda x: 24 * x**4 - 142 * x**3 + 303 * x**2 - 276 * x + 3, (0, 3), -89, [2]),
    20: Function(lambda x: cos(x) + 2 * cos(2 * x) * exp(-x), (0.2, 7), -0.91839734, [3.251082]),
}


def build(number: int) -> Any:
    model = pyo.ConcreteModel(f"function {number}")
    model.x = pyo.Var(bounds=FUNCTIONS[number].bounds)
    model.f = pyo.Objective(expr=FUNCTIONS[number].rule(model.x))
    return model


model = build(2)
