"""The projection onto the null space of A D, which is nearly all of an iteration's work."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.linalg import splu

from ...core.arrays import Floats, Sparse
from ...intervals.arithmetic import TINY
from ...linear.standard import scaled
from .size import require_dense, require_formable, require_pivotable, sparse_order

_DENSE_CELLS = 30_000  # up to here a dense product is faster than a sparse one
_DENSE_ROWS = 400  # and a dense factorisation
# Added to the unit diagonal. It stands in for the pivots of dependent rows, which so need not
# be found, and refinement takes its effect away again.
_SHIFT = 1e-14
# The same for A D, whose entries are not squared.
_ROOT_SHIFT = 1e-11
_QR_WORK = 5e8  # operations: up to here a dense QR is faster than the sparse system
_QR_BLOCK = 32  # columns at a time, LAPACK's usual choice
_REFINEMENTS = 3  # solves with one factorisation: each mends the rounding of the last
_SHORT = 30  # entries of a column that never count as filling A W A'
_LONG = 3  # times the root of a matrix's size: a line with more entries fills it
_BORDER_SHARE = 1e-6  # of the long columns in the diagonal's scale: enough for a row with no other
_BORDER_PIVOT = 1e-8  # of its column: a smaller diagonal entry gives way to the border's
_LAST_ROW = 2.0**-100  # scales a full row of Björck's system below every other pivot
_LATE_ROW = 2.0**-20  # and one for a column of A, which must still come before the shift


class Factors(NamedTuple):
    """`solve(r)` is the y with (A W A') y = r. `pivots` are those of a unit diagonal, by row."""

    solve: Callable[[Floats], Floats]
    pivots: Floats


class Rows:
    """A matrix A, ready to factorise A W A' for one diagonal W after another."""

    def __init__(self, matrix: Sparse) -> None:
        height, width = matrix.shape
        self.sparse = sparse.csc_array(matrix)
        self.matrix = matrix.toarray() if height * width <= _DENSE_CELLS else matrix.tocsr()
        self.transposed = self.matrix.T if height * width <= _DENSE_CELLS else self.sparse.T
        self.magnitudes = abs(self.matrix)
        self.magnitudes_transposed = self.magnitudes.T
        # One long column would fill A W A', so such columns are kept beside it.
        self._long = np.diff(self.sparse.indptr) > max(_SHORT, _LONG * height**0.5)
        if self._long.sum() > height // 4:
            self._long[:] = False
        require_formable(height, np.diff(self.sparse.indptr), self._long)
        self._border = self.sparse[:, self._long].toarray()
        self._short = self.sparse[:, ~self._long].tocsr()
        self._short.sum_duplicates()  # so that nothing reorders its entries later
        self._weighted = self._short.copy()  # its entries are replaced at each factorisation
        self._short_transposed = self._short.T.tocsr()
        self._order: Any = None
        self._pivoting_fits = False  # whether the size of Björck's system has been checked
        self.careful = False  # set once the weights are too far apart for A W A' to be formed

    def factorised(self, weights: Floats, careful: bool = False) -> Factors:
        if not self.sparse.shape[0]:
            return Factors(lambda r: r, np.zeros(0))
        if careful:
            return self._without_squaring(weights)
        if isinstance(self.matrix, np.ndarray):
            require_dense(len(self.matrix))
            return _cholesky((self.matrix * weights) @ self.transposed)
        weighted = self._weighted
        weighted.data = self._short.data * weights[~self._long][weighted.indices]
        normal = weighted @ self._short_transposed
        border = self._border * np.sqrt(weights[self._long])
        height = len(border)
        if height <= _DENSE_ROWS or normal.nnz > height**2 // 10:
            require_dense(height)
            full = normal.toarray(order="F")  # LAPACK's order, which saves it a slow copy
            if border.size:
                full += (border @ border.T).T
            return _cholesky(full)
        return self._sparse_factors(normal, border)

    def _without_squaring(self, weights: Floats) -> Factors:
        """Work on A D itself, which keeps twice the digits: by QR, or by Björck's sparse system."""
        height, width = self.sparse.shape
        scale = _unit_diagonal(self.sparse.power(2) @ weights)
        root = scaled(self.sparse, scale, np.sqrt(weights))
        if (height + width) * height**2 <= _QR_WORK:
            # The R of the shift stacked on (A D)', by the routine that skips the shift's zeros.
            shift, below = _ROOT_SHIFT * np.eye(height, order="F"), root.toarray(order="C").T
            block = min(_QR_BLOCK, height)
            factor = lapack.dtpqrt(0, block, shift, below, overwrite_a=True, overwrite_b=True)[0]
            return _triangular(factor, scale)
        corners = _ROOT_SHIFT * sparse.eye_array(width), -_ROOT_SHIFT * sparse.eye_array(height)
        system = sparse.block_array([[corners[0], root.T], [root, corners[1]]], format="csr")
        # A full row would fill the factors if it became a pivot early: scaled down, it is last.
        full = np.diff(system.indptr) > _LONG * (width + height) ** 0.5
        if not self._pivoting_fits:
            require_pivotable(system, full)
            self._pivoting_fits = True
        damping = np.where(full, _LAST_ROW, 1.0)
        damping[:width] = np.maximum(damping[:width], _LATE_ROW)
        factors = splu(sparse.csc_array(sparse.diags_array(damping) @ system))

        def solve(r: Floats) -> Floats:
            y: Floats = factors.solve(damping * np.append(np.zeros(width), scale * r))[width:]
            return -scale / _ROOT_SHIFT * y

        return Factors(solve, np.ones(height))

    def _sparse_factors(self, normal: Sparse, border: Floats) -> Factors:
        """Factorise [[normal, border], [border', -I]], in an order that is found once."""
        height, extra = border.shape
        scale = _unit_diagonal(normal.diagonal() + _BORDER_SHARE * (border**2).sum(axis=1))
        scaling = sparse.diags_array(scale)
        normal = (scaling @ normal @ scaling + _SHIFT * sparse.eye_array(height)).tocsr()
        if self._order is None:
            pattern = abs(self._short) @ abs(self._short_transposed)
            self._order = sparse_order(pattern, self.sparse[:, self._long].tocsr())
        order = self._order
        system = normal[order][:, order]
        if extra:
            edge = sparse.csr_array((border * scale[:, None])[order])
            system = sparse.block_array([[system, edge], [edge.T, -sparse.eye_array(extra)]])
        # A row that only the long columns hold up has no pivot of its own, and takes theirs.
        factors = splu(
            sparse.csc_array(system),
            "NATURAL",
            diag_pivot_thresh=_BORDER_PIVOT if extra else 0.0,
            options={"SymmetricMode": True},
        )

        def solve(r: Floats) -> Floats:
            y = np.empty(height)
            y[order] = factors.solve(np.concatenate([(r * scale)[order], np.zeros(extra)]))[:height]
            return y * scale

        return Factors(solve, np.abs(factors.U.diagonal()[np.argsort(order)]))


def _unit_diagonal(diagonal: Floats) -> Floats:
    """Return the scale that makes it so, and 0 for a row with nothing left in it."""
    return np.where(diagonal > 0, 1 / np.sqrt(np.maximum(diagonal, TINY)), 0.0)


def _cholesky(normal: Floats) -> Factors:
    """Factorise a full matrix, which is overwritten."""
    scale = _unit_diagonal(normal.diagonal())
    normal *= scale
    normal *= scale[:, None]
    for shift in _SHIFT * 10.0 ** np.arange(15):
        np.fill_diagonal(normal, 1 + shift)
        factor, failed = lapack.dpotrf(normal, clean=False)
        if not failed:
            break
    return _triangular(factor, scale)


def _triangular(factor: Floats, scale: Floats) -> Factors:
    def solve(r: Floats) -> Floats:
        y: Floats = scale * lapack.dpotrs(factor, scale * r)[0]
        return y

    return Factors(solve, factor.diagonal() ** 2 * (scale > 0))


class Projection:
    """Least squares over the rows, with one weight for each column."""

    def __init__(self, rows: Rows, weights: Floats, careful: bool = True) -> None:
        self._rows, self._weights = rows, weights
        self._solve = rows.factorised(weights, rows.careful and careful).solve

    def move(self, slope: Floats | float, change: Floats | float = 0.0) -> tuple[Floats, Floats]:
        """Return the move W (slope - A'y) that changes the rows by `change`, and that y."""
        rows = self._rows
        move, y = self._weights * slope, np.zeros(rows.sparse.shape[0])
        for _ in range(_REFINEMENTS):
            correction = self._solve(change - rows.matrix @ move)
            move = move + self._weights * (rows.transposed @ correction)
            y -= correction
        return move, y
