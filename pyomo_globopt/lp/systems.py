"""Prove that M d = r has a solution near a computed one, for M with independent rows.

It takes a limit on the step that removes a residual s (Rump, "Verification methods", 2010):

- If ||I - M R|| <= 1/2, then M R is regular, and some R z with ||z|| <= 2 ||s|| is such a step.
- If M = L U + E and ||E|| ||inv(L U)|| <= 1/2, then ||inv(M)|| <= 2 ||inv(L U)||. The inverse of a
  triangle is at most that of its comparison matrix, and equal to it for networks and staircases.
- If the least eigenvalue of M M' is at least e > 0, a step of length ||s|| / sqrt(e) will do.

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
    found = None
    if size > _DENSE_FIRST:
        found = _by_triangles(block, rhs) or _by_eigenvalue(block, rhs)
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


def _by_triangles(block: Block, rhs: Floats) -> tuple[Floats, Floats] | None:
    """Do what `_by_inverse` does, from sparse LU factors of a square matrix."""
    from scipy.sparse.linalg import splu, spsolve_triangular

    matrix, size = block.transposed(), len(rhs)
    if size != len(block.rows) or matrix.nnz != len(block.values):
        return None
    try:
        factors = splu(matrix.tocsc())
    except RuntimeError:  # a pivot is zero
        return None
    lower = sparse.csr_array(sparse.tril(factors.L))
    upper = sparse.csr_array(sparse.triu(factors.U))
    rounding = (max(np.diff(part.indptr).max() for part in (lower, upper)) + 2) * EPS
    gain = np.ones(size)
    for triangle, is_lower in ((abs(lower), True), (abs(upper), False)):
        comparison = sparse.csr_array(2 * sparse.diags_array(triangle.diagonal()) - triangle)
        following = np.abs(spsolve_triangular(comparison, 2 * gain, lower=is_lower))
        if not (comparison @ following - rounding * (triangle @ following) >= gain).all():
            return None
        gain = following
    permuted = matrix[factors.perm_r.argsort()][:, factors.perm_c.argsort()]
    defect = abs(permuted - lower @ upper).sum(axis=1)
    defect += rounding * (abs(lower) @ abs(upper).sum(axis=1))
    if not defect.max() * gain.max() < 0.25:
        return None
    return factors.solve(rhs), np.full(size, 2 * gain.max())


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
