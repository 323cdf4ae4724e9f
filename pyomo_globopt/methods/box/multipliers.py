"""Estimates of Lagrange multipliers. Any estimate of the right sign gives a valid bound."""

import numpy as np

from ...core.arrays import Bools, Floats

_PASSES = 4  # each drops the rows whose multipliers have the wrong sign; few have more to drop
_RIDGE = 1e-12  # on a unit diagonal, so that dependent rows leave the system solvable
_LARGEST = 1e100  # a product of three such numbers is still a float


def finite(array: Floats) -> Floats:
    """Return the array with zeros for what is too large to compute with."""
    return np.where(np.abs(array) < _LARGEST, array, 0.0)


def solve_normal(normals: Floats, right: Floats) -> Floats:
    """Return a short y with normals @ normals' @ y near to `right`, for each point.

    Shapes are (points, rows, n) and (points, rows). A row of zeros gets y = 0.
    """
    lengths = np.sqrt((normals * normals).sum(axis=2))
    lengths[lengths < 1 / _LARGEST] = np.inf
    units = normals / lengths[:, :, None]
    gram = units @ units.transpose(0, 2, 1) + _RIDGE * np.eye(normals.shape[1])
    return finite(np.linalg.solve(gram, (right / lengths)[:, :, None])[:, :, 0] / lengths)


def multipliers(gradients: Floats, rows: Bools, bounds: Bools, scale: Floats) -> Floats:
    """Return the y that makes the gradient of f + y @ rows small, with rows' then bounds' entries.

    `gradients` is (functions, n, points), measured in units of `scale`. `rows[0]` and `rows[1]`
    say whose lower and upper sides are active, which allows y < 0 and y > 0; `bounds` likewise.
    """
    n, count = scale.shape
    scaled = finite(gradients * scale).transpose(2, 0, 1)
    normals = np.concatenate([scaled[:, 1:], np.broadcast_to(np.eye(n), (count, n, n))], axis=1)
    below, above = np.concatenate([rows, bounds], axis=1).transpose(0, 2, 1)
    active, pull = below | above, -(normals * scaled[:, :1]).sum(axis=2)
    for _ in range(_PASSES):
        y = solve_normal(normals * active[:, :, None], pull)
        wrong = ((y < 0) & ~below) | ((y > 0) & ~above)
        if not wrong.any():
            break
        active = active & ~wrong
    return np.where(wrong, 0.0, y).T
