"""Test functions on a box."""

import itertools
from typing import Any

import numpy as np
import pyomo.environ as pyo


def styblinski_tang(size: int, shifted: bool = False) -> Any:
    """A separable quartic. With `shifted` every variable has other coefficients and bounds."""
    shifts = np.random.default_rng(0).uniform(-1, 1, size).tolist() if shifted else [0.0] * size
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(size), bounds=lambda _, j: (-5 + shifts[j], 5 + shifts[j]))
    pairs = zip(model.x.values(), shifts, strict=True)
    model.f = pyo.Objective(expr=sum(x**4 - (16 + s) * x**2 + (5 + s) * x for x, s in pairs) / 2)
    return model


def coupled_waves(size: int, reach: float = 5.0, seed: int = 0) -> Any:
    """Waves in random directions over a shallow bowl: nothing separates, and minima abound.

    The work of a proof grows about as reach ** size.
    """
    rng = np.random.default_rng(seed)
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(size), bounds=(-reach, reach))
    x = list(model.x.values())
    waves = [
        pyo.sin(sum(float(w) * v for w, v in zip(row, x, strict=True)) + float(phase))
        for row, phase in zip(
            rng.normal(size=(2 * size, size)), rng.uniform(0, 6, 2 * size), strict=True
        )
    ]
    model.f = pyo.Objective(expr=sum(waves) + sum(v**2 for v in x) / (4 * reach**2))
    return model


def rosenbrock(size: int) -> Any:
    """A curved valley. The minimum is 0, where every variable is 1."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(size), bounds=(-5, 10))
    pairs = itertools.pairwise(model.x.values())
    model.f = pyo.Objective(expr=sum(100 * (y - x**2) ** 2 + (1 - x) ** 2 for x, y in pairs))
    return model


def goldstein_price() -> Any:
    """A polynomial that intervals overestimate badly. The minimum is 3, at (0, -1)."""
    model = pyo.ConcreteModel()
    model.x, model.y = x, y = pyo.Var(bounds=(-2, 2)), pyo.Var(bounds=(-2, 2))
    first = (x + y + 1) ** 2 * (19 - 14 * x + 3 * x**2 - 14 * y + 6 * x * y + 3 * y**2)
    second = (2 * x - 3 * y) ** 2 * (18 - 32 * x + 12 * x**2 + 48 * y - 36 * x * y + 27 * y**2)
    model.f = pyo.Objective(expr=(1 + first) * (30 + second))
    return model


def hartmann() -> Any:
    """Four wells in the unit cube. The minimum is -3.86278."""
    wells = [
        (1.0, (3, 10, 30), (0.3689, 0.117, 0.2673)),
        (1.2, (0.1, 10, 35), (0.4699, 0.4387, 0.747)),
        (3.0, (3, 10, 30), (0.1091, 0.8732, 0.5547)),
        (3.2, (0.1, 10, 35), (0.03815, 0.5743, 0.8828)),
    ]
    model = pyo.ConcreteModel()
    model.x = x = pyo.Var(range(3), bounds=(0, 1))
    terms = (
        depth * pyo.exp(-sum(steepness[j] * (x[j] - centre[j]) ** 2 for j in x))
        for depth, steepness, centre in wells
    )
    model.f = pyo.Objective(expr=-sum(terms))
    return model
