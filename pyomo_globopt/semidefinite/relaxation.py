"""The tensor bound with one more condition: the products form a positive semidefinite matrix.

With v = (x, y, 1), the matrix that stands for v v' is positive semidefinite, and the products of
any two slacks, also of the same block, are nonnegative. On two cubes, or polytopes much like
them, this closes most of the tensor bound's gap. The method is that of `splitting.py`, with an
eigendecomposition in the second projection.
"""

import math

import numpy as np
from scipy.linalg import lapack

from ..core.arrays import Floats
from ..core.tolerances import EPS
from .reduced_space import ReducedSpace, balance
from .splitting import Splitting

_RELAXATION = 1.7
_SHIFTS = np.logspace(-10, 0, 80)  # to try, relative to the largest eigenvalue


class SemidefiniteSplitting(Splitting):
    name = "semidefinite"

    def __init__(
        self, cost: Floats, x: ReducedSpace, y: ReducedSpace, saved: Floats | None = None
    ) -> None:
        super().__init__(cost, x, y)
        size, split = x.dimension + y.dimension + 1, len(x.slacks) - 1
        self._places = np.r_[: x.dimension, size - 1], np.arange(x.dimension, size)
        self._quadratic = np.zeros((size, size))
        self._quadratic[np.ix_(*self._places)] = self.cost / 2
        self._quadratic = self._quadratic + self._quadratic.T

        count = split + len(y.slacks)  # the constant 1 comes once, last
        slacks = np.zeros((count, size))
        slacks[:split, self._places[0]], slacks[split:, self._places[1]] = x.slacks[:-1], y.slacks
        weights, u, self._p = balance(slacks, last_weight=math.sqrt(count) / 4)
        self._slacks = slacks * weights[:, None]
        labels = np.concatenate([y.slots + x.labels[:-1], y.labels])
        self.labels, self.slots = (labels, labels), (x.slots + y.slots, x.slots + y.slots)

        # Some products are known: 1 * 1, and zero for the two slacks of a two-valued variable.
        lower, upper = np.hstack([x.opposite, split + y.opposite])
        self._known = np.r_[lower * count + upper, upper * count + lower, count * count - 1]
        self._values = np.append(np.zeros(2 * len(lower)), weights[-1] ** 2).astype(np.float32)
        self._cost = self._start(self._p.T @ self._quadratic @ self._p, count / 5, saved)
        self._u = u.astype(np.float32)
        self._ut = self._u.T.copy()

    def _products(self) -> np.ndarray:
        products = super()._products()
        products.ravel()[self._known] = self._values
        return products

    def _advance(self) -> None:
        products = self._products()
        target = self._ut @ (2 * products - self.z) @ self._u - self._cost
        values, vectors, _ = lapack.ssyevd(target)
        first = np.searchsorted(values, 0.0)
        self._root = vectors[:, first:] * np.sqrt(values[first:])
        factor = self._u @ self._root
        self.z += _RELAXATION * (factor @ factor.T - products)

    def bound(self) -> float:
        # On the region the objective is at least the quadratic that the products leave of it.
        multipliers = (self._products() - self.z).astype(float) * self.step
        multipliers = (multipliers + multipliers.T) / 2
        multipliers[-1, -1] = 0.0
        rest = self._quadratic - self._slacks.T @ multipliers @ self._slacks
        # Adding shift * (|s|^2 - radius2), which is never positive, makes that convex.
        values, vectors = np.linalg.eigh(rest[:-1, :-1])
        slopes = (rest[-1, :-1] @ vectors) ** 2
        scale = max(float(np.abs(rest).max()), float(np.abs(values).max()), 1e-300)
        shifts = max(0.0, -values[0]) + scale * _SHIFTS
        radius2 = self.x.radius2 + self.y.radius2
        least = -shifts * radius2 - (slopes / (values + shifts[:, None])).sum(axis=1)
        size = np.abs(self._slacks).sum(axis=1)
        rounding = len(size) * EPS * (size @ np.abs(multipliers) @ size + scale * radius2)
        return float(rest[-1, -1] + least.max() - rounding - self.rounding)

    def moments(self) -> Floats:
        factor = self._p @ self._root
        moments: Floats = factor[self._places[0]] @ factor[self._places[1]].T
        if moments[-1, -1] < 1e-6:  # too early to tell
            moments[:], moments[-1, -1] = 0.0, 1.0
        moments /= moments[-1, -1]
        return moments
