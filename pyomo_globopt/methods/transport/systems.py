"""Solve the linear systems of a basis whose columns change one at a time.

A column is given by its rows and its coefficients, one of each per axis.
"""

from typing import Any

import numpy as np

from ...core.arrays import Floats, Ints

_DENSE_UP_TO = 200  # rows: beyond, factorising anew is faster than updating an inverse
_UPDATES = 100  # before the inverse is worked out anew


class System:
    """A square matrix, at first minus the identity: by its inverse if small, else factorised."""

    def __init__(self, count: int, axes: int) -> None:
        self.rows = np.tile(np.arange(count), (axes, 1))
        self.signs = np.zeros((axes, count))
        self.signs[0] = -1.0
        self._small = count <= _DENSE_UP_TO
        self._inverse: Floats | None = None
        self._factors: Any = None
        self._updates = 0

    def replace(self, place: int, rows: Ints, signs: Floats) -> None:
        self.rows[:, place], self.signs[:, place] = rows, signs
        self._factors, self._updates = None, self._updates + 1
        if self._inverse is None or self._updates % _UPDATES == 0:
            self._inverse = None
            return
        column = self._inverse[:, rows] @ signs
        row = self._inverse[place] / column[place]
        self._inverse -= column[:, None] * row
        self._inverse[place] = row

    def solve(self, right: Floats, transposed: bool = False) -> Floats:
        if not self._small:
            solution: Floats = self._factorised().solve(right, "T" if transposed else "N")
            return solution
        if self._inverse is None:
            matrix = np.zeros((len(right), len(right)))
            np.add.at(matrix, (self.rows, np.arange(len(right))), self.signs)
            self._inverse = np.asarray(np.linalg.inv(matrix), dtype=float)
        return right @ self._inverse if transposed else self._inverse @ right

    def _factorised(self) -> Any:
        if self._factors is None:
            from scipy.sparse import csc_array, linalg  # slow to import

            used = (self.signs != 0).T
            starts = np.concatenate([[0], used.sum(axis=1).cumsum()])
            entries = self.signs.T[used], self.rows.T[used].astype(np.intc), starts.astype(np.intc)
            self._factors = linalg.splu(csc_array(entries, shape=(len(used), len(used))))
        return self._factors
