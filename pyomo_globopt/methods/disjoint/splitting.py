"""The tensor and semidefinite bounds of two blocks without an LP solver, by `Splitting`.

With G and H the slacks of the two blocks, and W standing for (s, 1)(t, 1)', the products of slacks
are S = G W H'. The map is a Kronecker product, so four small matrix products project on its range.
For any N >= 0 the objective is at least what is left of it after taking off N's products, and that
rest is bounded on the two balls by its norm.
"""

import math
from functools import lru_cache

import numpy as np

from ...core.arrays import Floats
from ...semidefinite.affine import multiplied_out, sum_error
from ...semidefinite.reduced_space import ReducedSpace
from ...semidefinite.relaxation import SemidefiniteRelaxation
from ...semidefinite.splitting import Solution, Splitting, warm_start

_OVER_RELAXATION = 1.8  # anything under 2 converges; this was quickest
_BALANCING_ROUNDS = 3  # more change the weights by little


class TensorSplitting(Splitting):
    """The products of one block's slacks with the other's, and nothing semidefinite.

    It needs no eigenvalues. MEASURED
    """

    name = "tensor"
    round_length = 20
    most_rounds = 15

    def __init__(
        self, cost: Floats, x: ReducedSpace, y: ReducedSpace, saved: Floats | None = None
    ) -> None:
        self._objective, self._x, self._y = cost, x, y
        self._bilinear, self._error = multiplied_out(x.variables, cost, y.variables)
        (self._x_weights, u, self._p), (self._y_weights, v, self._q) = _balanced(x), _balanced(y)
        # In orthonormal coordinates W is P @ core @ Q', and its corner is 1 if the core's is this.
        self._corner = 1 / (self._p[-1, -1] * self._q[-1, -1])
        shape = len(x.labels), len(y.labels)
        super().__init__(self._p.T @ self._bilinear @ self._q, shape, abs(self._corner))
        self._layout = self.layout(x.label_count, y.label_count)
        if (parent := warm_start(saved, self._layout)) is not None and (
            step := float(parent["step"])
        ):
            z = parent["table"][np.ix_(x.labels, y.labels)].astype(float)
            self._resume(np.maximum(z, 0), np.maximum(-z, 0) * step, step)
        self._u, self._v = u.astype(np.float32), v.astype(np.float32)
        self._ut, self._vt = self._u.T.copy(), np.float32(_OVER_RELAXATION) * self._v.T.copy()

    @staticmethod
    def layout(x_labels: int, y_labels: int) -> np.dtype:
        """Return the fields of a warm start."""
        return np.dtype([("step", float), ("table", np.float16, (x_labels, y_labels))])

    def save(self, room: Floats) -> None:
        if (record := warm_start(room, self._layout)) is not None:
            self._save(record, self.z, self._x.labels, self._y.labels)

    def _advance(self) -> None:
        z = self.z
        core = self._ut @ np.abs(z) @ self._v
        core -= self._cost
        core[-1, -1] = self._corner
        z -= _OVER_RELAXATION * np.maximum(z, 0)
        z += self._u @ (core @ self._vt)
        self._core = core

    def multipliers(self) -> Floats:
        """Return N: a nonnegative multiplier for each pair of the two spaces' slacks."""
        scales = np.outer(self._x_weights * self.step, self._y_weights)
        multipliers: Floats = np.maximum(-self.z, 0) * scales
        return multipliers

    def bound(self) -> float:
        products, error = multiplied_out(self._x.slacks, self.multipliers(), self._y.slacks)
        rest = self._bilinear - products
        a, b = math.sqrt(self._x.radius2), math.sqrt(self._y.radius2)
        fall = a * np.linalg.norm(rest[:-1, -1]) + b * np.linalg.norm(rest[-1, :-1])
        if rest[:-1, :-1].size:
            fall += a * b * np.linalg.norm(rest[:-1, :-1], 2)
        return float(rest[-1, -1] - fall * (1 + sum_error(rest.size)) - error - self._error)

    def value(self) -> float:
        return float((self._moments() * self._bilinear).sum())

    def solution(self) -> Solution:
        w, x, y = self._moments(), self._x.variables.matrix[:-1], self._y.variables.matrix[:-1]
        s, t = w[:, -1], w[-1]
        errors = x @ (np.outer(s, t) - w) @ y.T * self._objective[:-1, :-1]
        return Solution(np.append(x @ s, y @ t), np.append(errors.sum(axis=1), errors.sum(axis=0)))

    def _moments(self) -> Floats:
        moments: Floats = self._p @ self._core @ self._q.T
        return moments


@lru_cache(maxsize=2)  # a branch leaves one of the two blocks as it was
def _balanced(space: ReducedSpace) -> tuple[Floats, Floats, Floats]:
    """Return row weights, an orthonormal U and a triangular P with weights * slacks @ P = U.

    The splitting is quickest when all rows of U are about as long as each other.
    """
    slacks, weights = space.slacks.matrix, np.ones(len(space.labels))
    for _ in range(_BALANCING_ROUNDS):
        weights /= np.linalg.norm(np.linalg.qr(slacks * weights[:, None])[0], axis=1)
    weights /= weights.mean()
    orthonormal, triangle = np.linalg.qr(slacks * weights[:, None])
    return weights, orthonormal, np.linalg.inv(triangle)


def semidefinite_splitting(
    cost: Floats, x: ReducedSpace, y: ReducedSpace, saved: Floats | None = None
) -> Splitting:
    """Bound (x, 1) @ cost @ (y, 1) as one quadratic of both blocks.

    On two cubes, or polytopes much like them, this closes most of the tensor bound's gap.
    """
    first = len(cost) - 1
    objective = np.zeros((first + cost.shape[1],) * 2)
    objective[np.r_[:first, -1], first:] = cost
    return SemidefiniteRelaxation(objective, x.times(y), saved)
