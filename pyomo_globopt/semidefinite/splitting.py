"""The tensor bound without an LP solver, by Douglas-Rachford splitting.

The products of slacks form the matrix S = G W H'. It must be nonnegative, and it must lie in the
range of that map. Each condition alone is easy to project on: the first by clipping, the second
by four small matrix products, since the map is a Kronecker product. The method alternates the
two on one matrix z, whose positive part tends to S and whose negative part to the multipliers.

The iteration is rough and runs in single precision. The bound does not depend on that: it is
worked out in double precision from whatever multipliers there are.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.run import Run
from ..core.tolerances import EPS
from .reduced_space import ReducedSpace

_RELAXATION = 1.8  # of each step; anything under 2 converges
_BALANCE = 0.7  # the size of z's positive part over that of its negative part


def room_for(entries: int) -> int:
    """Return how many floats `Splitting.save` needs for a table with so many entries."""
    return 2 + entries // 4


@dataclass
class Solution:
    """A relaxation's present solution, in the problem's variables. It need not be feasible."""

    value: float
    x: Floats
    y: Floats
    errors: Floats  # by how much each product is underestimated


class Splitting:
    """What the two splitting methods share."""

    name: str
    z: np.ndarray
    step: float
    _cost: np.ndarray
    labels: tuple[Ints, Ints]  # of z's rows and columns
    slots: tuple[int, int]  # how many labels there could be

    def __init__(self, cost: Floats, x: ReducedSpace, y: ReducedSpace) -> None:
        self.original, self.x, self.y = cost, x, y
        self.cost = x.basis.T @ cost @ y.basis
        self.iterations = 0
        reach = [np.abs(f.basis) @ np.ones(f.dimension + 1) for f in (x, y)]
        self.rounding = 32 * EPS * float(reach[0] @ np.abs(cost) @ reach[1])

    def iterate(self, count: int, run: Run) -> None:
        if self.iterations:
            self._rebalance()
        for _ in range(count):
            if self.iterations and run.stop() is not None:
                return
            self._advance()
            self.iterations += 1

    def _rebalance(self) -> None:
        """Change the step so that z's two parts are about as large, at which both converge."""
        products = self._products()
        multipliers = products - self.z
        sizes = float(np.linalg.norm(multipliers)), float(np.linalg.norm(products))
        if min(sizes) > 0:
            factor = min(max(math.sqrt(_BALANCE * sizes[0] / sizes[1]), 0.5), 2.0)
            self.z = products - multipliers / factor
            self._cost /= factor
            self.step *= factor

    def _products(self) -> np.ndarray:
        """Return the present S."""
        products: np.ndarray = np.maximum(self.z, 0)
        return products

    def _advance(self) -> None:
        raise NotImplementedError

    def bound(self) -> float:
        """Return a safe bound from the present multipliers."""
        raise NotImplementedError

    def moments(self) -> Floats:
        """Return the present W, in the spaces' coordinates."""
        raise NotImplementedError

    def value(self) -> float:
        return float((self.moments() * self.cost).sum())

    def solution(self) -> Solution:
        w = self.moments()
        s, t = w[:, -1], w[-1]
        missed = self.x.basis @ (np.outer(s, t) - w) @ self.y.basis.T
        x, y = self.x.basis[:-1] @ s, self.y.basis[:-1] @ t
        return Solution(self.value(), x, y, (missed * self.original)[:-1, :-1])

    def save(self, room: Floats) -> None:
        """Write the step and z, in half precision, for a neighbouring region to start from."""
        if self._fits(room):
            room[0], room[1:] = self.step, 0.0
            self._table(room)[np.ix_(*self.labels)] = np.clip(self.z, -6e4, 6e4)

    def _fits(self, room: Floats) -> bool:
        return len(room) >= room_for(math.prod(self.slots))

    def _table(self, room: Floats) -> np.ndarray:
        return room[1:].view(np.float16)[: math.prod(self.slots)].reshape(self.slots)

    def _start(self, cost: Floats, natural_size: float, saved: Floats | None) -> np.ndarray:
        """Set z and the step, and return the cost in z's units."""
        cost[-1, -1] = 0.0  # a constant
        self.step = (float(np.linalg.norm(cost)) or 1.0) / natural_size
        if saved is None or not self._fits(saved) or not saved[0]:
            self.z = np.zeros((len(self.labels[0]), len(self.labels[1])), np.float32)
        else:
            self.z = self._table(saved)[np.ix_(*self.labels)].astype(np.float32)
            # Keep the parent's step unless the cost's scale has changed beyond recognition.
            self.step = min(max(float(saved[0]), self.step / 50), self.step * 50)
            self.z[self.z < 0] *= min(float(saved[0]) / self.step, 4.0)
        return (cost / self.step).astype(np.float32)


class TensorSplitting(Splitting):
    name = "tensor"

    def __init__(
        self, cost: Floats, x: ReducedSpace, y: ReducedSpace, saved: Floats | None = None
    ) -> None:
        super().__init__(cost, x, y)
        self.labels, self.slots = (x.labels, y.labels), (x.slots, y.slots)
        (self._g, u, self._p), (self._h, v, self._q) = x.balanced, y.balanced
        # In orthonormal coordinates W is P @ core @ Q', and its corner is 1 if the core's is this.
        self._corner = 1 / (self._p[-1, -1] * self._q[-1, -1])
        self._cost = self._start(self._p.T @ self.cost @ self._q, abs(self._corner), saved)
        self._u, self._v = u.astype(np.float32), v.astype(np.float32)
        self._ut, self._vt = self._u.T.copy(), np.float32(_RELAXATION) * self._v.T.copy()

    def _advance(self) -> None:
        z = self.z
        core = self._ut @ np.abs(z) @ self._v
        core -= self._cost
        core[-1, -1] = self._corner
        z -= _RELAXATION * np.maximum(z, 0)
        z += self._u @ (core @ self._vt)
        self._core = core

    def multipliers(self) -> Floats:
        """Return a nonnegative multiplier for each pair of the spaces' slacks."""
        multipliers: Floats = np.maximum(-self.z, 0) * np.outer(self._g * self.step, self._h)
        return multipliers

    def bound(self) -> float:
        # On the region the objective is at least what the products leave of it.
        multipliers = self.multipliers()
        rest = self.cost - self.x.slacks.T @ multipliers @ self.y.slacks
        a, b = math.sqrt(self.x.radius2), math.sqrt(self.y.radius2)
        worst = a * np.linalg.norm(rest[:-1, -1]) + b * np.linalg.norm(rest[-1, :-1])
        if rest[:-1, :-1].size:
            worst += a * b * np.linalg.norm(rest[:-1, :-1], 2)
        rounding = self.rounding + sum(self.z.shape) * EPS * (1 + a * b) * multipliers.sum()
        return float(rest[-1, -1] - worst - rounding)

    def moments(self) -> Floats:
        moments: Floats = self._p @ self._core @ self._q.T
        return moments
