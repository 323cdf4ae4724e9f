"""Two cubes: list the vertices of one, and minimise over the other in closed form.

With both scaled to [-1, 1] and y fixed, each x goes to the end that its slope points away from,
so the value is constant + q @ y - |C @ y + p|_1. The slopes are the sum of one vector for the
first entries of y and one for the rest, and so come from two short tables.
"""

import numpy as np

from ..core.arrays import Floats

_TABLE_ENTRIES = 2**17  # in single precision, so that the table stays in the processor's cache
_SINGLE_EPS = 2.0**-23


def best_vertex(cost: Floats) -> tuple[float, Floats]:
    """Return the least (x, 1) @ cost @ (y, 1) over two cubes [-1, 1]^n, and its y."""
    rows, count = cost.shape[0], cost.shape[1] - 1
    unit = float(np.abs(cost).sum()) or 1.0
    tail = min(count, max(1, (_TABLE_ENTRIES // rows).bit_length() - 1))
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
    return float(least * unit), np.array([1.0 if where >> j & 1 else -1.0 for j in range(count)])


def _signed_sums(columns: Floats, start: Floats) -> Floats:
    """Return start + columns @ signs, for all signs. Bit j of a column's index is set for +1."""
    sums = start[:, None]
    for column in columns.T:
        sums = np.hstack([sums - column[:, None], sums + column[:, None]])
    return sums
