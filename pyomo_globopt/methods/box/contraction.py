"""Shrink boxes without losing a global minimiser. A box with lower > upper holds none."""

import math

import numpy as np

from ...core.arrays import Bools, Floats
from ...core.tolerances import EPS
from ...intervals import arithmetic as ia

_LARGEST_LOG = 1e3  # above the logarithm of any float: only a singular matrix's pivots exceed it


def to_faces(boxes: Floats, rising: Bools, falling: Bools, free: Bools) -> Floats:
    """The monotonicity test: keep only the face towards which f falls.

    `free[0]` and `free[1]` say where a step beyond the lower or the upper face is surely feasible
    and f strictly monotone: then that face holds no minimiser either.
    """
    low, high = boxes
    beyond = (rising & free[0]) | (falling & free[1])
    low, high = np.where(falling & ~rising, high, low), np.where(rising, low, high)
    return np.array([np.where(beyond, math.inf, low), high])


def under_planes(value: Floats, gradient: Floats, steps: Floats, most: Floats) -> Floats:
    """Return the steps d for which f(c) + G(X) d may be at most `most`, for several functions.

    Shapes are (2, functions, boxes), (2, functions, n, boxes), (2, n, boxes), (functions, boxes).
    """
    drops = ia.multiply(gradient, steps[:, None])[0]
    drop = drops.sum(axis=1)
    size = (steps.shape[1] + 4) * (np.abs(most) + np.abs(value[0]) - drop)
    room = -ia.down((value[0] - most + drop)[:, None] - drops, size[:, None])
    low, high = gradient
    upper = np.where(low > 0, np.maximum(room / low, room / high), math.inf)
    lower = np.where(high < 0, np.minimum(room / low, room / high), -math.inf)
    return ia.outward(np.array([lower.max(axis=0), upper.min(axis=0)]))


def newton(slope: Floats, hessian: Floats, steps: Floats, free: Bools) -> Floats:
    """Interval Newton: return the steps at which the gradient may vanish in the `free` variables.

    It solves g(c) + H(X) d = 0 for each d[j] in turn, after multiplying by an approximate inverse.
    """
    n = steps.shape[1]
    identity = np.eye(n)
    free = free & np.isfinite(hessian).all(axis=(0, 2)) & np.isfinite(slope).all(axis=0)
    # Columns 0 to n - 1 are H and column n is g; boxes come first, for numpy's matrix routines.
    system = np.where(free[:, None], np.concatenate([hessian, slope[:, :, None]], axis=2), 0.0)
    low, high = system.transpose(0, 3, 1, 2)
    middle = 0.5 * low + 0.5 * high
    square = np.where(free.T[:, :, None] & free.T[:, None], middle[:, :, :n], identity)
    square = np.where(
        (np.abs(np.linalg.slogdet(square)[1]) < _LARGEST_LOG * n)[:, None, None], square, identity
    )
    inverse = np.linalg.inv(square)
    centre = inverse @ middle
    spread = np.abs(inverse) @ (0.5 * high - 0.5 * low + (n + 4) * 2 * EPS * np.maximum(-low, high))
    spread = spread * (1 + 2 * (n + 4) * EPS) + ia.TINY
    rows = np.fmax(np.array([centre - spread, -centre - spread]), -math.inf).transpose(0, 2, 3, 1)
    rows[1] *= -1
    rows = ia.outward(rows)
    diagonal = np.arange(n)
    pivots = rows[:, diagonal, diagonal]
    rows[:, diagonal, diagonal] = 0.0
    rest = ia.add(rows[:, :, n], ia.total(ia.multiply(rows[:, :, :n], steps[:, None]), 2))
    solved = ia.multiply(ia.negate(rest), ia.reciprocal(pivots))
    return np.where(free & ~ia.holds_zero(pivots), solved, steps)
