"""Dense random disjoint bilinear programs, with integer data in [-50, 50]."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

# Each polytope has as many rows, A x <= b, as variables, and x >= 0.
POLYTOPES = {
    "packing": "A in [1, 50], b half of each row's sum, no upper bounds",
    "knapsacks": "A in [1, 50], b a third of each row's sum, x <= 1",
    "centred": "A in [-50, 50], b in [1, 50] more than at the centre of x <= 1",
    "cornered": "A in [-50, 50], b in [1, 50], x <= 10",
    "roomy": "A in [-50, 50], b a quarter of each row's absolute sum, x <= 1",
}


def _block(shape: str, size: int, random: np.random.Generator) -> tuple[Any, Any, float | None]:
    """Return A, b and the variables' upper bound."""
    if shape == "cube":
        return [], [], 1
    if shape in ("packing", "knapsacks"):
        matrix = random.integers(1, 51, (size, size))
        share, upper = (2, None) if shape == "packing" else (3, 1)
        return matrix, matrix.sum(axis=1) // share, upper
    matrix = random.integers(-50, 51, (size, size))
    if shape == "centred":
        return matrix, matrix.sum(axis=1) // 2 + random.integers(1, 51, size), 1
    if shape == "cornered":
        return matrix, random.integers(1, 51, size), 10
    return matrix, np.abs(matrix).sum(axis=1) // 4, 1


def build(first: str, second: str, size: int, seed: int = 0) -> pyo.ConcreteModel:
    """Return a model with `size` variables in each block: a "cube", or one of `POLYTOPES`."""
    random = np.random.default_rng(seed)
    model = pyo.ConcreteModel()
    model.rows = pyo.ConstraintList()
    for name, shape in (("x", first), ("y", second)):
        matrix, sides, upper = _block(shape, size, random)
        block = pyo.Var(range(size), bounds=(0, upper))
        model.add_component(name, block)
        for row, side in zip(matrix, sides, strict=True):
            model.rows.add(sum(int(a) * block[j] for j, a in enumerate(row)) <= int(side))
    cost = random.integers(-50, 51, (size + 1, size + 1)).tolist()
    x, y = model.x, model.y
    model.cost = pyo.Objective(
        expr=sum(cost[i][j] * x[i] * y[j] for i in x for j in y)
        + sum(cost[i][size] * x[i] + cost[size][i] * y[i] for i in x)
    )
    return model
