"""A bound on a quadratic over a polytope, from the products of its inequalities.

With y = (1, v), the objective is y @ C @ y and the slacks of the inequalities are s = G @ y >= 0.
For any matrix N >= 0 the quadratic y @ C @ y - s @ N @ s lies under the objective on the polytope,
and its least value on a ball is a bound. A good N solves the semidefinite program

    minimise <C, X>  where  X is positive semidefinite,  X[0, 0] = 1,  G @ X @ G.T >= 0,

in which X stands for y y'. It is solved by alternating projections with multipliers, after Burer's
method for this relaxation. The bound is valid however far those have converged.
"""

import math

import numpy as np

from ...core.arrays import Floats
from ...core.tolerances import EPS

_OVERSHOOT = 1.6
_SHIFTS = np.logspace(-13, 2, 76)[:, None]


class Splitting:
    """The polytope lies in the ball v @ v <= `radius2`. Row 0 of `slacks` is the constant 1."""

    def __init__(
        self, objective: Floats, slacks: Floats, radius2: float, moments: Floats, weights: Floats
    ) -> None:
        """`moments` and `weights` are first guesses at X and N."""
        self._objective, self._radius2 = objective, radius2
        # Convergence is best when each slack is of about size 1, and the constant outweighs them.
        typical = np.abs((slacks @ moments * slacks).sum(axis=1))
        self._scale = np.sqrt(typical + 0.03 * (slacks[:, 1:] ** 2).sum(axis=1))
        self._scale[0] = 1.4 / math.sqrt(len(slacks))
        self._slacks = slacks / self._scale[:, None]
        self._basis, triangle = np.linalg.qr(self._slacks)
        self._inverse = np.linalg.inv(triangle)
        varying = objective.copy()
        varying[0, 0] = 0.0
        self._cost = self._inverse.T @ varying @ self._inverse
        products = self._slacks @ moments @ self._slacks.T
        weights = weights * np.outer(self._scale, self._scale)
        usual = 3 * float(np.linalg.norm(self._cost)) / len(slacks) or 1.0
        self._step = _balance(weights, products) or usual
        # The positive part of `_state` is G X G', and its negative part is N / step.
        self._state = products - weights / self._step
        self._root = np.zeros((len(objective), 1))
        self._total, self._count = np.zeros_like(self._state), 0

    def _products(self) -> Floats:
        products: Floats = np.maximum(self._state, 0.0)
        products[0, 0] = self._slacks[0, 0] ** 2
        return products

    def iterate(self, count: int) -> None:
        """Project in turn on the semidefinite matrices and on those that are not negative."""
        basis, cost = self._basis, self._cost / self._step
        for _ in range(count):
            products = self._products()
            values, vectors = np.linalg.eigh(basis.T @ (2 * products - self._state) @ basis - cost)
            self._root = vectors[:, values > 0] * np.sqrt(values[values > 0])
            factor = basis @ self._root
            self._state += _OVERSHOOT * (factor @ factor.T - products)
            self._total += self._state
        self._count += count

    def restart(self) -> None:
        """Go on from the mean of the iterates, which spiral around the solution, at a new step."""
        self._state, self._total, self._count = self._total / self._count, 0 * self._total, 0
        products = self._products()
        excess = products - self._state
        change = min(2.0, max(0.5, _balance(excess, products) or 1.0))
        self._step *= change
        self._state = products - excess / change

    def moments(self) -> Floats:
        factor = self._inverse @ self._root
        return np.asarray(factor @ factor.T / max(float(factor[0] @ factor[0]), 1e-9))

    def weights(self) -> Floats:
        """Return N, for the slacks as they were given."""
        excess = self._products() - self._state
        return np.asarray(self._step * excess / np.outer(self._scale, self._scale))

    def bound(self) -> tuple[float, Floats, Floats]:
        """Return b, c and A such that the objective is at least b + |inverse(A) @ (v - c)|**2."""
        weights, slacks = self._step * np.maximum(-self._state, 0.0), self._slacks
        weights[0, 0] = 0.0
        under = self._objective - slacks.T @ weights @ slacks
        sizes = np.abs(self._objective) + np.abs(slacks).T @ weights @ np.abs(slacks)
        values, vectors = np.linalg.eigh((under + under.T)[1:, 1:] / 2)
        slopes = vectors.T @ (under[0, 1:] + under[1:, 0]) / 2
        # Adding shift * (v @ v - radius2), which is never positive, makes the quadratic convex.
        shifts = max(0.0, -values[0]) + _SHIFTS * (sizes[1:].max() or 1.0)
        falls = (slopes**2 / (values + shifts)).sum(axis=1) + shifts[:, 0] * self._radius2
        best = int(falls.argmin())
        rounding = len(slacks) * EPS * (sizes.sum() + falls[best])
        curvatures = values + shifts[best]
        bound = float(under[0, 0] - falls[best] - rounding)
        return bound, -vectors @ (slopes / curvatures), vectors / np.sqrt(curvatures)


def _balance(weights: Floats, products: Floats) -> float:
    """Return the step that gives the multipliers and the products the same size, or else zero."""
    size = float(np.linalg.norm(products[1:]))
    return float(np.linalg.norm(weights[1:])) / size if size > 1e-6 else 0.0
