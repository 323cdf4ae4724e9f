"""Prove that M d = r has a solution near a computed one, for M with independent rows.

Dense: if R has ||I - M R|| <= a < 1, then M R is regular, and a residual s is removed by some R z
with ||z|| <= ||s|| / (1 - a). Sparse: if the least eigenvalue of M M' is at least e > 0, a step of
length ||s|| / sqrt(e) removes it. See Rump, "Verification methods", Acta Numerica 2010.
The residuals here are near 1e-30, so the allowances can be generous.
"""

import numpy as np
from scipy import sparse

from ..core.arrays import Floats, Sparse
from ..core.tolerances import EPS
from .data import SMALLEST, Block, sums

_DENSE_FIRST = 40_000  # entries of M up to which the dense proof is the quicker
_DENSE_AT_MOST = 1_000_000  # it copes with a worse condition, but takes about a second here
_MOST_PRODUCTS = 20_000_000  # in M M', which one long column fills
_INVERSE_ITERATIONS = 4  # enough for an eigenvalue's order of magnitude
_SHIFT = 1 / 16  # of the estimated eigenvalue, which errs upward


def enclose_solution(block: Block, rhs: Floats, error: Floats) -> tuple[Floats, Floats] | None:
    """Return d and a radius that holds a solution for each r within `error` of `rhs`.

    M is the transpose of the block. None means that its rows were not proved independent.
    """
    size = len(block.columns) * len(block.rows)
    if len(block.columns) > len(block.rows):
        return None
    found = _by_eigenvalue(block, rhs) if size > _DENSE_FIRST else None
    if found is None and size <= _DENSE_AT_MOST:
        found = _by_inverse(block, rhs)
    if found is None:
        return None
    step, gain = found
    terms, count = block.values * step[block.i], len(rhs)
    rounding = (len(step) + 2) * EPS * (np.abs(rhs) + sums(block.j, np.abs(terms), count))
    residual = np.abs(rhs - sums(block.j, terms, count)) + rounding + error
    radius = 2 * gain * (residual.max() + SMALLEST)
    return (step, radius) if np.isfinite(radius).all() else None


def _by_inverse(block: Block, rhs: Floats) -> tuple[Floats, Floats] | None:
    """Return a solution, and how far each entry must move per unit of the largest residual."""
    height, width = len(block.columns), len(block.rows)
    matrix = np.zeros((height, width))
    matrix[block.j, block.i] = block.values
    if np.count_nonzero(matrix) != len(block.values):  # repeated entries
        return None
    try:
        if height == width:
            inverse = np.linalg.inv(matrix)
        else:
            q, r = np.linalg.qr(matrix.T)
            inverse = q @ np.linalg.inv(r).T
    except np.linalg.LinAlgError:
        return None
    gain = np.abs(inverse).sum(axis=1)
    defect = np.abs(np.eye(height) - matrix @ inverse).sum(axis=1)
    defect += (width + 2) * EPS * (np.abs(matrix) @ gain)
    return (inverse @ rhs, 2 * gain) if defect.max() < 0.5 else None


def _by_eigenvalue(block: Block, rhs: Floats) -> tuple[Floats, Floats] | None:
    """Do what `_by_inverse` does, by showing that M M' - shift I is nearly some C C'."""
    matrix, height = block.transposed(), len(rhs)
    if matrix.nnz != len(block.values) or (np.bincount(block.i) ** 2).sum() > _MOST_PRODUCTS:
        return None
    gram = matrix @ matrix.T
    try:
        factors = _factorised(gram)
        vector = np.cos(np.arange(height))  # any start without a pattern
        for _ in range(_INVERSE_ITERATIONS):
            vector = factors.solve(vector / np.linalg.norm(vector))
        shift = _SHIFT / np.linalg.norm(vector)
        shifted = gram - shift * sparse.eye_array(height)
        ldl = _factorised(shifted)
    except RuntimeError:  # a pivot is zero
        return None
    root = sparse.csr_array(ldl.L @ sparse.diags_array(np.sqrt(ldl.U.diagonal())))[ldl.perm_r]
    defect = abs(shifted - root @ root.T).sum(axis=1) + EPS * shift
    for factor in (abs(matrix), abs(root)):
        longest = np.diff(factor.indptr).max()
        defect += (longest + 2) * EPS * (factor @ factor.sum(axis=0))
    if not defect.max() < shift / 2:
        return None
    return matrix.T @ factors.solve(rhs), np.full(len(block.rows), np.sqrt(2 * height / shift))


def _factorised(symmetric: Sparse) -> Sparse:
    """Return L and D L' of a matrix, in an order that keeps them sparse."""
    from scipy.sparse.linalg import splu

    options = {"SymmetricMode": True}
    return splu(sparse.csc_array(symmetric), "MMD_AT_PLUS_A", 0.0, options=options)
