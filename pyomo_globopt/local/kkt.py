"""The linear system of an interior-point step, and whether it gives a direction of descent.

    [H + diag(d)    J.T    ] [dx]   [a]
    [     J      -diag(e)  ] [dy] = [b]

The step descends if the matrix has as many positive eigenvalues as there are variables, and the
rest negative. By Sylvester's law that can be read from a factorisation L D L.T.
"""

from typing import TypeAlias

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from ..core.arrays import Floats, Ints
from .scaled import ScaledProblem

# scipy before 1.15 can factorise L D L.T but not solve with it, so there an LU does that.
_HAS_DSYTRS = hasattr(lapack, "dsytrs")
_DENSE_UP_TO = 200  # variables and equations: about where a sparse factorisation gets quicker
_DENSE_FROM = 0.15  # share of nonzeros, from which a sparse one fills in anyway
_CONDENSED_FROM = 60  # order of the matrix: under it, leaving rows out saves less than it costs
_LOOSE = 1e-5  # a row with a larger e can be eliminated without drowning H in rounding
_PIVOT = 1e-10  # the least diagonal entry of a factorisation that does not pivot
_REFINEMENTS = 3  # each gains some eight digits, unless the matrix is nearly singular
_ACCURATE = 1e-6  # relative: Newton's method loses nothing by a smaller residual
_NOTHING = 1e-15  # a residual that is rounding, in an equation whose terms are all about zero
_THRESHOLD = 0.01  # of its column's largest entry: the least pivot, when pivots are chosen
_PIVOTED_UP_TO = 2000  # unknowns: choosing pivots may fill in the whole matrix
_SYMMETRIC = {"SymmetricMode": True}
_Hessian: TypeAlias = tuple[Ints, Ints, Floats]


class DenseKkt:
    """Bunch and Kaufman's factorisation, once the rows that do not bind are eliminated."""

    def __init__(self, size: int, row_count: int, rows: Ints, columns: Ints) -> None:
        self._size, self._places = size, rows * size + columns
        self._jacobian = np.zeros((row_count, size))
        self._condenses = size + row_count >= _CONDENSED_FROM
        self.seconds = 0.0

    def load(self, hessian: _Hessian | None, slopes: Floats) -> None:
        size = self._size
        if hessian is None:
            self._hessian: Floats = np.zeros((size, size))
        else:
            half = np.bincount(hessian[0] * size + hessian[1], hessian[2], size * size)
            half = half.reshape(size, size)
            self._hessian = np.add(half, half.T, dtype=float)
        self._jacobian.ravel()[self._places] = slopes

    def factorise(self, d: Floats, e: Floats) -> bool:
        """Return whether the step will descend."""
        size, jacobian, hessian = self._size, self._jacobian, self._hessian
        if self._condenses:
            self._loose = loose = e > _LOOSE
            self._weighted = jacobian[loose] / e[loose, None]
            self._inverse = 1 / e[loose]
            hessian = hessian + self._weighted.T @ jacobian[loose]
            jacobian, e = jacobian[~loose], e[~loose]
            self.seconds += 3e-11 * size * self._weighted.size
        order = size + len(e)
        matrix = np.zeros((order, order))
        matrix[:size, :size], matrix[:size, size:] = hessian, jacobian.T
        matrix.ravel()[:: order + 1] += np.concatenate([d, -e])
        if not _HAS_DSYTRS:
            self._lu = lapack.dgetrf(np.triu(matrix) + np.triu(matrix, 1).T)[:2]
        self._factors, self._pivots, singular = lapack.dsytrf(
            matrix.T, lower=1, lwork=32 * order, overwrite_a=1
        )
        self.seconds += 1e-5 + order * order * (6e-9 + 1.5e-11 * order)
        if singular:
            return False
        # A pivot of order two has one eigenvalue of each sign.
        single = self._pivots > 0
        negative = np.count_nonzero(single & (self._factors.diagonal() < 0))
        return bool(negative + (order - np.count_nonzero(single)) // 2 == len(e))

    def _solved(self, side: Floats) -> Floats:
        if _HAS_DSYTRS:
            return np.asarray(lapack.dsytrs(self._factors, self._pivots, side, lower=1)[0])
        return np.asarray(lapack.dgetrs(*self._lu, side)[0])

    def solve(self, a: Floats, b: Floats) -> tuple[Floats, Floats]:
        size = self._size
        if not self._condenses:
            step = self._solved(np.concatenate([a, b]))
            return step[:size], step[size:]
        loose = self._loose
        side = np.concatenate([a + b[loose] @ self._weighted, b[~loose]])
        step = self._solved(side)
        dy = np.empty(len(b))
        dy[loose] = self._weighted @ step[:size] - b[loose] * self._inverse
        dy[~loose] = step[size:]
        return step[:size], dy


class SparseKkt:
    """SuperLU with its pivots kept on the diagonal, where they show the eigenvalues' signs.

    Such pivots need a diagonal without zeros. Iterative refinement takes out what is added to it,
    and where that fails the matrix is factorised again with pivoting.
    """

    def __init__(self, size: int, row_count: int, rows: Ints, columns: Ints) -> None:
        self._size, self._order = size, size + row_count
        self._rows, self._columns = rows + size, columns
        self._pattern: tuple[Ints, Ints] | None = None
        self.seconds = 0.0

    def load(self, hessian: _Hessian | None, slopes: Floats) -> None:
        if hessian is None:
            rows, columns = self._pattern or (self._rows[:0], self._rows[:0])
            hessian = rows, columns, np.zeros(len(rows))
        if self._pattern is None or not all(map(np.array_equal, self._pattern, hessian)):
            self._pattern = hessian[:2]
            self._analyse(np.append(hessian[0], self._rows), np.append(hessian[1], self._columns))
        entries = np.concatenate([hessian[2], slopes, hessian[2], slopes])
        self._entries = np.bincount(self._targets, entries, self._matrix.nnz)

    def _analyse(self, i: Ints, j: Ints) -> None:
        """Order the unknowns by minimum degree, once for all factorisations of this pattern."""
        from scipy.sparse.linalg import splu

        order, diagonal = self._order, np.arange(self._order)
        rows, columns = np.concatenate([i, j, diagonal]), np.concatenate([j, i, diagonal])
        dominant = np.append(np.ones(2 * len(i)), np.full(order, 4.0 * len(i) + 1))
        matrix = sparse.csc_array((dominant, (rows, columns)), (order, order))
        factors = splu(matrix, "MMD_AT_PLUS_A", 0.0, options=_SYMMETRIC)
        self._place = place = factors.perm_c.astype(np.intp)
        self._unknown = np.argsort(place)
        keys, targets = np.unique(place[columns] * order + place[rows], return_inverse=True)
        self._targets, self._diagonal = targets[:-order], targets[-order:]
        starts = keys.searchsorted(np.arange(order + 1) * order)
        self._owners = keys // order
        pattern = (keys % order).astype(np.int32), starts.astype(np.int32)
        self._matrix = sparse.csc_array((np.zeros(len(keys)), *pattern), (order, order))
        heights = np.diff(factors.L.indptr).astype(float)
        self._cost = 1.2e-4 + 3e-7 * order + 2.5e-8 * factors.nnz + 5e-10 * float(heights @ heights)
        self.seconds += 3 * self._cost

    def factorise(self, d: Floats, e: Floats) -> bool:
        """Return whether the step will descend."""
        diagonal, data = np.concatenate([d, -e]), self._matrix.data
        data[:] = self._entries
        data[self._diagonal] += np.concatenate([np.maximum(d, _PIVOT), -np.maximum(e, _PIVOT)])
        if not self._decompose(pivoting=False):
            return False
        data[self._diagonal] = self._entries[self._diagonal] + diagonal
        return bool(np.count_nonzero(self._factors.U.diagonal() < 0) == len(e))

    def _decompose(self, pivoting: bool) -> bool:
        from scipy.sparse.linalg import splu

        self.seconds += self._cost
        self._pivoted = pivoting
        try:
            if pivoting:
                self._factors = splu(self._matrix, "COLAMD", _THRESHOLD, relax=1, panel_size=1)
            else:
                self._factors = splu(
                    self._matrix, "NATURAL", 0.0, relax=1, panel_size=1, options=_SYMMETRIC
                )
        except RuntimeError:  # it is singular
            return False
        return True

    def solve(self, a: Floats, b: Floats) -> tuple[Floats, Floats]:
        side = np.concatenate([a, b])[self._unknown]
        step, accurate = self._refined(side)
        may_pivot = not self._pivoted and self._order <= _PIVOTED_UP_TO
        if not accurate and may_pivot and self._decompose(pivoting=True):
            step = self._refined(side)[0]
        step = step[self._place]
        return step[: self._size], step[self._size :]

    def _refined(self, side: Floats) -> tuple[Floats, bool]:
        """Return a solution, and whether each equation holds to many digits of its own terms."""
        matrix, step = self._matrix, self._factors.solve(side)
        terms = matrix.data * step[self._owners]
        sizes = np.bincount(matrix.indices, np.abs(terms), self._order) + np.abs(side)
        for _ in range(_REFINEMENTS):
            residual = side - matrix @ step
            if (np.abs(residual) <= _ACCURATE * sizes + _NOTHING).all():
                return step, True
            step = step + self._factors.solve(residual)
        return step, False


Kkt: TypeAlias = DenseKkt | SparseKkt


def kkt_system(problem: ScaledProblem, x: Floats) -> Kkt:
    """Return the quicker kind for a problem."""
    size, count, sides = problem.size, problem.row_count, problem.sides
    order = size + np.count_nonzero(sides[0] == sides[1])
    if order > _DENSE_UP_TO or count > 4 * _DENSE_UP_TO:
        entries = len(problem.rows) + len(problem.hessian(x, np.ones(count), 1.0)[0])
        if 2 * entries < _DENSE_FROM * order * (size + count):
            return SparseKkt(size, count, problem.rows, problem.columns)
    return DenseKkt(size, count, problem.rows, problem.columns)
