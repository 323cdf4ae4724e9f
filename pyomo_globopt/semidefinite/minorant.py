"""The least value of any quadratic on a ball, as a bound that is valid in floating point.

Adding shift * (|s|^2 - radius2), which is never positive on the ball, makes the quadratic convex.
Completing the squares then writes it as bound + |F @ (s, 1)|^2. Nothing is assumed of the
eigenvalues that lead to F: the residual of that identity is bounded, and comes off the bound.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats
from .affine import sum_error
from .reduced_space import ReducedSpace

# To try beyond the least shift that is convex, relative to the quadratic's size. The best is flat.
_SHIFTS = np.logspace(-13, 1, 113)[:, None]


@dataclass(frozen=True)
class Minorant:
    """An objective is at least `bound` + |u|^2 on a space, where s = axes @ (u - offset)."""

    space: ReducedSpace
    bound: float
    axes: Floats
    offset: Floats

    def box(self, value: float) -> tuple[Floats, Floats]:
        """Return bounds on the x whose objective is at most `value`: they lie in an ellipsoid."""
        variables = self.space.variables
        linear, radius = variables.matrix[:-1, :-1], math.sqrt(max(value - self.bound, 0.0))
        axes = linear @ self.axes
        centre = variables.matrix[:-1, -1] - axes @ self.offset
        terms = np.abs(linear) @ (np.abs(self.axes) @ (np.abs(self.offset) + radius))
        rounding = len(self.axes) * sum_error(len(self.axes)) * (terms + variables.size[:-1])
        rounding += sum_error(0) * np.abs(centre)
        reach = radius * np.linalg.norm(axes, axis=1) + variables.error[:-1] + rounding
        return centre - reach, centre + reach


def convex_minorant(quadratic: Floats, error: float, space: ReducedSpace) -> Minorant:
    """Bound an objective that is at least (s, 1) @ quadratic @ (s, 1) - error on a space."""
    quadratic = (quadratic + quadratic.T) / 2
    values, vectors = np.linalg.eigh(quadratic[:-1, :-1])
    slopes = quadratic[-1, :-1] @ vectors
    scale = float(np.abs(np.append(values, slopes)).max(initial=0.0)) or abs(error) or 1e-150
    shifts = scale * _SHIFTS - values.min(initial=0.0)
    falls = (slopes**2 / (values + shifts)).sum(axis=1) + shifts[:, 0] * space.radius2
    best = int(falls.argmin())
    shift, bound = float(shifts[best, 0]), float(quadratic[-1, -1] - falls[best])

    roots = np.sqrt(values + shift)
    factor = np.column_stack([(vectors * roots).T, slopes / roots])
    added = np.append(np.full(len(values), shift), -shift * space.radius2 - bound)
    residual = np.abs(quadratic + np.diag(added) - factor.T @ factor)
    extent = space.variables.extent
    terms = extent @ np.abs(quadratic) @ extent + np.abs(added) @ extent**2 + abs(bound)
    terms += ((np.abs(factor) @ extent) ** 2).sum()
    error += extent @ residual @ extent + sum_error(len(extent)) * terms
    safe = float(bound - error)
    return Minorant(
        space, safe if math.isfinite(safe) else -math.inf, vectors / roots, factor[:, -1]
    )
