"""Affine functions that know how far rounding has taken them from what they stand for."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.tolerances import EPS


def sum_error(length: int) -> float:
    """Return the relative error of a sum of products, with room for a few roundings around it."""
    return (length + 16) * EPS / 2


@dataclass(frozen=True)
class Affine:
    """Quantities that lie within `error` of matrix @ (s, 1), where |(s, 1)| <= `extent`."""

    matrix: Floats
    error: Floats
    extent: Floats

    @staticmethod
    def exact(matrix: Floats, extent: Floats) -> "Affine":
        return Affine(matrix, np.zeros(len(matrix)), extent)

    @cached_property
    def size(self) -> Floats:
        """The most that the terms of each function add up to."""
        return np.abs(self.matrix) @ self.extent

    def take(self, rows: Bools | Ints) -> "Affine":
        return Affine(self.matrix[rows], self.error[rows], self.extent)

    def widened(self) -> Floats:
        """Return the matrix of functions that are never under the quantities."""
        matrix = self.matrix.copy()
        matrix[:, -1] += self.error + sum_error(0) * self.size
        return matrix

    def after(self, inner: "Affine") -> "Affine":
        """Return the same quantities in new coordinates, of which `inner` gives the old ones."""
        moved = inner.error + sum_error(len(inner.error)) * inner.size
        error = self.error + np.abs(self.matrix) @ moved
        return Affine(self.matrix @ inner.matrix, error, inner.extent)

    def stacked(self, other: "Affine") -> "Affine":
        """Return both sets of functions, on (s, other's s, 1). Each ends in 1, which comes once."""
        rows, columns = len(self.error) - 1, len(self.extent) - 1
        matrix = np.zeros((rows + len(other.error), columns + len(other.extent)))
        matrix[:rows, :columns], matrix[:rows, -1] = self.matrix[:-1, :-1], self.matrix[:-1, -1]
        matrix[rows:, columns:] = other.matrix
        error = np.append(self.error[:-1], other.error)
        return Affine(matrix, error, np.append(self.extent[:-1], other.extent))


def multiplied_out(left: Affine, weights: Floats, right: Affine) -> tuple[Floats, float]:
    """Return M and e such that left @ weights @ right is within e of (s, 1) @ M @ (t, 1)."""
    sizes = np.abs(weights)
    left_error = left.error + sum_error(sum(weights.shape)) * left.size
    error = left_error @ sizes @ (right.size + right.error) + left.size @ sizes @ right.error
    return left.matrix.T @ weights @ right.matrix, float(error)
