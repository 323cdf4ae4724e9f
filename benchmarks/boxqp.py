"""bilinear_relax against SCIP on random nonconvex quadratic programs.

python -m benchmarks.boxqp
"""

from functools import partial
from typing import Any

import numpy as np
import pyomo.environ as pyo

from .pooling import race, start


def random_qp(seed: int, size: int, density: float, rows: int = 0, binary: bool = False) -> Any:
    """Return a QP on the unit cube with integer coefficients, and perhaps knapsack rows."""
    rng = np.random.default_rng(seed)
    weights = np.triu(rng.integers(-50, 51, (size, size)) * (rng.random((size, size)) < density))
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(size), bounds=(0, 1), domain=pyo.Binary if binary else pyo.Reals)
    m.rows = pyo.ConstraintList()
    for row in rng.integers(0, 10, (rows, size)).tolist():
        m.rows.add(sum(a * m.x[j] for j, a in enumerate(row)) <= 0.4 * sum(row))
    m.value = pyo.Objective(
        expr=sum(int(weights[i, j]) * m.x[i] * m.x[j] for i, j in np.argwhere(weights).tolist())
        + sum(c * m.x[j] for j, c in enumerate(rng.integers(-100, 101, size).tolist()))
    )
    return m


def main() -> None:
    start()
    sizes = (20, 1.0), (30, 0.6), (30, 1.0), (40, 0.5), (40, 1.0), (50, 0.4), (60, 0.2), (80, 0.25)
    boxes = {f"{n} variables, density {d}": partial(random_qp, 0, n, d) for n, d in sizes}
    race("Box-constrained QPs", boxes, 8)
    constrained = {
        f"{n} {kind} variables": partial(random_qp, 0, n, 1.0, 3, kind == "binary")
        for kind in ("continuous", "binary")
        for n in (15, 25, 35)
    }
    race("Dense QPs with three knapsack rows", constrained, 8)


if __name__ == "__main__":
    main()
