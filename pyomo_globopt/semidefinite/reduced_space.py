"""Coordinates s in which a bounded polytope has no equations and lies in a small ball.

Each point x of the polytope has an s with |s|^2 <= radius2, at which affine functions of s give
x and the slack of each inequality, to within errors that are bounded afterwards from residuals.
So the thresholds here decide which constraints are left out, which only enlarges the set, and
never whether a bound on it holds.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Floats, Ints
from .affine import Affine, sum_error

# Relative. Dividing by a smaller singular value would magnify rounding to the size of the gap.
DEPENDENT = 1e-6


@dataclass(frozen=True, eq=False)
class ReducedSpace:
    """A polytope as functions of (s, 1). The last variable and the last slack are the number 1."""

    variables: Affine  # (x, 1)
    slacks: Affine  # each between 0 and 1
    coordinates: Affine  # (s, 1), as functions of (x, 1)
    radius2: float
    labels: Ints  # of the slacks, the same in every box of one region
    label_count: int  # every label is less than this
    complementary: Ints  # two rows: pairs of slacks whose product is zero

    @property
    def dimension(self) -> int:
        return len(self.variables.extent) - 1

    def times(self, other: "ReducedSpace") -> "ReducedSpace":
        """Return the Cartesian product, whose variables are this one's and then the other's."""
        return ReducedSpace(
            self.variables.stacked(other.variables),
            self.slacks.stacked(other.slacks),
            self.coordinates.stacked(other.coordinates),
            self.radius2 + other.radius2,
            np.append(other.label_count + self.labels[:-1], other.labels),
            self.label_count + other.label_count,
            np.hstack([self.complementary, len(self.labels) - 1 + other.complementary]),
        )

    def on_equations(self, equations: Affine) -> "ReducedSpace":
        """Return the part on which some functions vanish, by the null-space method.

        The right singular vectors split s into a part R @ s that the equations fix, and the new
        coordinates Z @ s.
        """
        matrix, extent = equations.matrix, equations.extent
        rounding = sum_error(sum(matrix.shape))
        left, values, right = np.linalg.svd(matrix[:, :-1])
        rank = int((values > DEPENDENT * values[0]).sum())
        inverse, normals, along = (left[:, :rank] / values[:rank]).T, right[:rank], right[rank:]
        solved = inverse @ matrix
        fixed = -solved[:, -1]
        doubt = np.abs(inverse) @ (equations.error + rounding * equations.size)
        doubt += np.abs(solved[:, :-1] - normals) @ extent[:-1]  # now |R @ s - fixed| <= doubt

        radius = math.sqrt(self.radius2)
        skew = float(np.linalg.norm(right.T @ right - np.eye(len(right)))) + len(right) * rounding
        distance = max(0.0, float(np.linalg.norm(fixed) - np.linalg.norm(doubt)))
        radius2 = max(0.0, self.radius2 - distance**2) + 2 * skew * self.radius2
        directions = np.pad(along, ((0, 1), (0, 1)))
        directions[-1, -1] = 1.0
        embedding = directions.T.copy()
        embedding[:-1, -1] = fixed @ normals
        error = np.append((doubt + rounding * np.abs(fixed)) @ np.abs(normals) + skew * radius, 0.0)
        old = Affine(embedding, error, np.append(np.full(len(along), math.sqrt(radius2)), 1.0))
        return self._moved(old, directions, radius2)._without_zero_slacks()

    def recentred(self) -> "ReducedSpace":
        """If s = 0 is outside the polytope, move it closer, which makes the ball smaller."""
        violated = self.slacks.matrix[:, -1] < -DEPENDENT
        if not violated.any():
            return self
        # A mix of the violated rows cuts a cap from the ball; the cap's rim gives the new ball.
        rows = self.slacks.take(violated)
        rounding = sum_error(sum(rows.matrix.shape))
        mix = -rows.matrix[:, -1] / ((rows.matrix[:, :-1] ** 2).sum(axis=1) + DEPENDENT**2)
        cut = mix @ rows.matrix
        normal, depth = cut[:-1], -cut[-1] - mix @ (rows.error + rounding * rows.size)
        if depth <= 0 or depth**2 >= self.radius2 * (normal @ normal):  # no cap, or no ball left
            return self
        step = np.append(normal * depth / (normal @ normal), 0.0)
        shift = np.outer(step, np.eye(len(step))[-1])
        old = Affine.exact(np.eye(len(step)) + shift, rows.extent + np.abs(step))
        radius2 = self.radius2 * (1 + 8 * rounding) - float(step @ step)
        return self._moved(old, np.eye(len(step)) - shift, radius2)

    def _moved(self, old: Affine, new: Floats, radius2: float) -> "ReducedSpace":
        """Change to the coordinates new @ (s, 1), of which `old` gives the present ones."""
        return replace(
            self,
            variables=self.variables.after(old),
            slacks=self.slacks.after(old),
            coordinates=Affine.exact(new, self.variables.extent).after(self.coordinates),
            radius2=radius2,
        )

    def _without_zero_slacks(self) -> "ReducedSpace":
        """Drop the slacks that equations pin to zero: scaled up, they would be only noise."""
        kept = np.abs(self.slacks.matrix).sum(axis=1) >= DEPENDENT
        pairs = self.complementary[:, kept[self.complementary].all(axis=0)]
        return replace(
            self,
            slacks=self.slacks.take(kept),
            labels=self.labels[kept],
            complementary=(np.cumsum(kept) - 1)[pairs],
        )
