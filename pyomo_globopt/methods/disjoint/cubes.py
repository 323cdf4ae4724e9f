"""Two cubes: list the vertices of one, and minimise over the other in closed form.

With both scaled to [-1, 1] and y fixed, each x goes to the end that its slope points away from,
so the value is constant + q @ y - |C @ y + p|_1. The slopes are the sum of one vector for the
first entries of y and one for the rest, and so come from two short tables.
"""

import numpy as np

from ...core.arrays import Floats
from ...core.tolerances import EPS
from .problem import with_one

_TABLE_ENTRIES = 2**17  # in single precision, so that the table stays in the processor's cache
_SINGLE_EPS = float(np.finfo(np.float32).eps)


def minimise_on_cubes(cost: Floats, x: Floats, y: Floats) -> tuple[float, Floats]:
    """Return the least (x, 1) @ cost @ (y, 1), less its rounding error, and the y that gives it.

    `x` and `y` each hold a row of lower bounds and a row of upper ones.
    """
    scaled = _from_centre(_from_centre(cost, y).T, x).T
    constant, scaled[-1, -1] = scaled[-1, -1], 0.0
    least, high = _best_signs(scaled)
    point, free = y[0].copy(), y[0] < y[1]
    point[free] = np.where(high, y[1, free], y[0, free])
    reach = [with_one(np.abs(box).max(axis=0)) for box in (x, y)]
    rounding = (sum(cost.shape) + 8) * EPS * (reach[0] @ np.abs(cost) @ reach[1])
    return float(least + constant - rounding), point


def _from_centre(cost: Floats, box: Floats) -> Floats:
    """Return the columns for variables in [-1, 1]; those that are fixed join the last."""
    half = (box[1] - box[0]) / 2
    return np.column_stack([(cost[:, :-1] * half)[:, half > 0], cost @ with_one(box.mean(axis=0))])


def _best_signs(cost: Floats) -> tuple[float, list[int]]:
    """Return the minimum over two cubes [-1, 1]^n, and which entries of its y are +1."""
    rows, count = cost.shape[0], cost.shape[1] - 1
    unit = float(np.abs(cost).sum()) or 1.0
    tail = min(count, max(count // 2, (_TABLE_ENTRIES // rows).bit_length() - 1))
    heads = _signed_sums(cost[:, tail:-1], cost[:, -1]).T / unit
    tails = _signed_sums(cost[:, :tail], np.zeros(rows)) / unit

    # |a + b| = 2 max(b, -a) + a - b, which takes one pass over the table and one dot product.
    # The table's last row carries all that is linear in b, and no maximum touches it.
    table = tails.astype(np.float32)
    table[-1] = tails[-1] + tails[:-1].sum(axis=0)
    floors = -heads.astype(np.float32)[:, :, None]
    floors[:, -1] = -np.inf
    weights, work = np.append(np.full(rows - 1, -2), 1).astype(np.float32), np.empty_like(table)
    rough = np.array([(weights @ np.maximum(table, floor, out=work)).min() for floor in floors])
    rough = rough + heads[:, -1] - heads[:, :-1].sum(axis=1)

    # The terms of each dot product add up to at most 3, which bounds its rounding error.
    error = 1.5 * (rows + 2) * _SINGLE_EPS
    least, where = np.inf, 0
    for k in np.flatnonzero(rough <= rough.min() + 2 * error):
        slopes = tails + heads[k][:, None]
        values = slopes[-1] - np.abs(slopes[:-1]).sum(axis=0)
        if values.min() < least:
            least, where = values.min(), (int(k) << tail) + int(values.argmin())
    return float(least * unit), [where >> j & 1 for j in range(count)]


def _signed_sums(columns: Floats, start: Floats) -> Floats:
    """Return start + columns @ signs, for all signs. Bit j of a column's index is set for +1."""
    sums = start[:, None]
    for column in columns.T:
        sums = np.hstack([sums - column[:, None], sums + column[:, None]])
    return sums
