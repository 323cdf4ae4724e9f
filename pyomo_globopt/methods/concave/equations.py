"""The solutions of linear equations, as a point and the directions along them."""

import numpy as np

from ...core.arrays import Floats

DEPENDENT = 1e-9  # a singular value under this, among rows of length 1, counts as zero


def solution_space(rows: Floats, sides: Floats) -> tuple[Floats, Floats]:
    """Return the solution of rows @ x = sides nearest to zero, and orthonormal columns Z.

    Every solution is that point plus Z @ v for some v.
    """
    lengths = np.linalg.norm(rows, axis=1)
    used = lengths > 0
    if not used.any():
        return np.zeros(rows.shape[1]), np.eye(rows.shape[1])
    left, values, right = np.linalg.svd(rows[used] / lengths[used, None])
    rank = np.count_nonzero(values > DEPENDENT)
    nearest = right[:rank].T @ (left[:, :rank].T @ (sides[used] / lengths[used]) / values[:rank])
    return nearest, right[rank:].T
