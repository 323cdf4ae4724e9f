"""The linear system of an interior-point step, and whether it gives a direction of descent.

    [H + diag(d)    J.T    ] [dx]   [a]
    [     J      -diag(e)  ] [dy] = [b]

The step descends if the matrix has as many positive eigenvalues as there are variables, and the
rest negative. By Sylvester's law that can be read from a factorisation L D L.T.
"""

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from ..core.arrays import Floats, Ints

_DENSE_UP_TO = 200  # variables and equations: about where a sparse factorisation gets quicker
_DENSE_FROM = 0.15  # share of nonzeros, from which a sparse one fills in anyway
_CONDENSED_FROM = 60  # order of the matrix: under it, leaving rows out saves less than it costs
_LOOSE = 1e-5  # a row with a larger e can be eliminated without drowning H in rounding
_PIVOT = 1e-8  # the least diagonal entry of a factorisation that does not pivot
_REFINEMENTS = 3  # each gains some eight digits, unless the matrix is nearly singular
_ACCURATE = 1e-10  # relative: a smaller residual needs no refinement


class DenseKkt:
    """Bunch and Kaufman's factorisation, once the rows that do not bind are eliminated."""

    def __init__(self, size: int, row_count: int, rows: Ints, columns: Ints) -> None:
        self._size, self._places = size, rows * size + columns
        self._jacobian = np.zeros((row_count, size))
        self._condenses = size + row_count >= _CONDENSED_FROM
        self.seconds = 0.0

    def load(self, hessian: tuple[Ints, Ints, Floats], slopes: Floats) -> None:
        size = self._size
        half = np.bincount(hessian[0] * size + hessian[1], hessian[2], size * size)
        half = half.reshape(size, size)
        self._hessian = half + half.T
        self._jacobian.ravel()[self._places] = slopes

    def factorise(self, d: Floats, e: Floats) -> int:
        """Return by how many the negative eigenvalues exceed the rows; -1 if it is singular."""
        size, jacobian, hessian = self._size, self._jacobian, self._hessian
        if self._condenses:
            self._loose = loose = e > _LOOSE
            self._weighted = jacobian[loose] / e[loose, None]
            self._inverse = 1 / e[loose]
            hessian = hessian + self._weighted.T @ jacobian[loose]
            jacobian, e = jacobian[~loose], e[~loose]
            self.seconds += 5e-11 * size * self._weighted.size
        order = size + len(e)
        matrix = np.zeros((order, order))
        matrix[:size, :size], matrix[:size, size:] = hessian, jacobian.T
        matrix.ravel()[:: order + 1] += np.concatenate([d, -e])
        self._factors, self._pivots, singular = lapack.dsytrf(
            matrix.T, lower=1, lwork=32 * order, overwrite_a=1
        )
        self.seconds += 2e-5 + order * order * (1e-8 + 2e-11 * order)
        if singular:
            return -1
        # A pivot of order two has one eigenvalue of each sign.
        single = self._pivots > 0
        negative = np.count_nonzero(single & (self._factors.diagonal() < 0))
        return int(negative + (order - np.count_nonzero(single)) // 2 - len(e))

    def solve(self, a: Floats, b: Floats) -> tuple[Floats, Floats]:
        size = self._size
        if not self._condenses:
            step = lapack.dsytrs(self._factors, self._pivots, np.concatenate([a, b]), lower=1)[0]
            return step[:size], step[size:]
        loose = self._loose
        side = np.concatenate([a + b[loose] @ self._weighted, b[~loose]])
        step = lapack.dsytrs(self._factors, self._pivots, side, lower=1)[0]
        dy = np.empty(len(b))
        dy[loose] = self._weighted @ step[:size] - b[loose] * self._inverse
        dy[~loose] = step[size:]
        return step[:size], dy


class SparseKkt:
    """SuperLU with its pivots kept on the diagonal, where they show the eigenvalues' signs.

    Such pivots need a diagonal without zeros. Iterative refinement takes out what is added to it.
    """

    def __init__(self, size: int, row_count: int, rows: Ints, columns: Ints) -> None:
        self._size, self._order = size, size + row_count
        self._rows, self._columns = rows + size, columns
        self._pattern: tuple[Ints, Ints] | None = None
        self.seconds = 0.0

    def load(self, hessian: tuple[Ints, Ints, Floats], slopes: Floats) -> None:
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
        factors = splu(matrix, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
        self._place = place = factors.perm_c.astype(np.intp)
        self._unknown = np.argsort(place)
        keys, targets = np.unique(place[columns] * order + place[rows], return_inverse=True)
        self._targets, self._diagonal = targets[:-order], targets[-order:]
        starts = keys.searchsorted(np.arange(order + 1) * order)
        pattern = (keys % order).astype(np.int32), starts.astype(np.int32)
        self._matrix = sparse.csc_array((np.zeros(len(keys)), *pattern), (order, order))
        heights = np.diff(factors.L.indptr).astype(float)
        self._cost = 2e-4 + 5e-7 * order + 4e-8 * factors.nnz + 5e-10 * float(heights @ heights)
        self.seconds += 3 * self._cost

    def factorise(self, d: Floats, e: Floats) -> int:
        """Return by how many the negative eigenvalues exceed the rows; -1 if it is singular."""
        from scipy.sparse.linalg import splu

        self.seconds += self._cost
        data = self._matrix.data
        data[:] = self._entries
        data[self._diagonal] += np.concatenate([np.maximum(d, _PIVOT), -np.maximum(e, _PIVOT)])
        try:
            self._factors = splu(
                self._matrix, "NATURAL", 0.0, relax=1, panel_size=1, options={"SymmetricMode": True}
            )
        except RuntimeError:
            return -1
        data[self._diagonal] = self._entries[self._diagonal] + np.concatenate([d, -e])
        return int(np.count_nonzero(self._factors.U.diagonal() < 0) - len(e))

    def solve(self, a: Floats, b: Floats) -> tuple[Floats, Floats]:
        side = np.concatenate([a, b])[self._unknown]
        step = self._factors.solve(side)
        residual = side - self._matrix @ step
        error, enough = np.abs(residual).max(), _ACCURATE * np.abs(side).max()
        for _ in range(_REFINEMENTS):
            if not error > enough:
                break
            better = step + self._factors.solve(residual)
            residual = side - self._matrix @ better
            if not (left := np.abs(residual).max()) < error:
                break
            step, error = better, left
        step = step[self._place]
        return step[: self._size], step[self._size :]


def kkt_system(
    size: int, sides: Floats, rows: Ints, columns: Ints, curved: int
) -> DenseKkt | SparseKkt:
    """Return the quicker kind for a Jacobian with these places and a Hessian of so many entries."""
    count = sides.shape[1]
    order = size + np.count_nonzero(sides[0] == sides[1])
    small = order <= _DENSE_UP_TO and count <= 4 * _DENSE_UP_TO
    full = 2 * (len(rows) + curved) >= _DENSE_FROM * order * (size + count)
    return (DenseKkt if small or full else SparseKkt)(size, count, rows, columns)
