"""Douglas-Rachford splitting, for relaxations that multiply the slacks of constraints.

The products of slacks form a matrix S, which must be nonnegative, and must come from a matrix of
moments: one that stands for the products of the variables. Each condition alone is easy to project
on. The method alternates the two on one matrix z, whose positive part tends to S and whose
negative part to the multipliers of S >= 0, divided by the step.

The iteration is rough and runs in single precision. No bound depends on that: it is worked out in
double precision from whatever multipliers there are.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.run import Run

_BALANCE = 0.7  # the size of z's positive part over that of its negative part, found by trial
_MOST_CHANGE = 2.0  # of the step at a time: the parts' sizes are only a guide
_MOST_INHERITED = 50.0  # a parent's step that is further off belongs to a cost of another scale
_MOST_MAGNIFIED = 4.0  # z's negative part, when such a step is not kept
_LARGEST_HALF = 6e4  # about the largest number of half precision


def room_for(layout: np.dtype) -> int:
    """Return how many floats a node needs to hold a warm start of this layout."""
    return math.ceil(layout.itemsize / 8)


def warm_start(floats: Floats | None, layout: np.dtype) -> np.ndarray | None:
    """Return a node's floats as a record, or None if too few. Its "step" is 0 until it is saved."""
    if floats is None or len(floats) < room_for(layout):
        return None
    return floats.view(np.uint8)[: layout.itemsize].view(layout).reshape(())


@dataclass
class Solution:
    """A relaxation's present solution, in the problem's variables. It need not be feasible."""

    point: Floats
    errors: Floats  # for each variable, by how much its products are underestimated


class Splitting(ABC):
    """What the relaxations share. A subclass gives the projection on the moments, and a bound."""

    name: str
    round_length: int  # iterations between two looks at the bound
    most_rounds: int  # of `raise_bound`

    def __init__(self, cost: Floats, shape: tuple[int, int], natural_size: float) -> None:
        """`cost` is in orthonormal coordinates, in which S has a norm of about `natural_size`."""
        cost[-1, -1] = 0.0  # a constant
        self.step = (float(np.linalg.norm(cost)) or 1.0) / natural_size
        self.z = np.zeros(shape, np.float32)
        self.iterations = 0
        self._cost = (cost / self.step).astype(np.float32)

    @abstractmethod
    def bound(self) -> float:
        """Return a bound that is valid in floating point, from the present multipliers."""

    @abstractmethod
    def value(self) -> float:
        """Return the objective at the present moments. It tends to the bound, unproved."""

    @abstractmethod
    def solution(self) -> Solution: ...

    @abstractmethod
    def save(self, room: Floats) -> None:
        """Write a warm start for the boxes inside this one, if there is room for it."""

    @abstractmethod
    def _advance(self) -> None:
        """Do one iteration on z."""

    def raise_bound(self, cutoff: float, run: Run, least_rounds: int = 2) -> float:
        """Iterate until the bound reaches `cutoff`, or it seems that it will not. Return it."""
        bound = -math.inf
        for rounds in range(1, self.most_rounds + 1):
            self.iterate(self.round_length, run)
            latest, value = self.bound(), self.value()
            bound = max(bound, latest)
            hopeless = rounds >= least_rounds and value + abs(value - latest) / 2 < cutoff
            if bound >= cutoff or hopeless or run.stop() is not None:
                break
            run.heartbeat()
        return bound

    def iterate(self, count: int, run: Run) -> None:
        """Do `count` iterations, or fewer if the run stops. The very first is always done."""
        if self.iterations:
            self._rebalance()
        for _ in range(count):
            if self.iterations and run.stop() is not None:
                return
            self._advance()
            self.iterations += 1

    def _save(self, record: np.ndarray, table: np.ndarray, rows: Ints, columns: Ints) -> None:
        """Write the step, and a table in half precision by the labels of its rows and columns."""
        record["step"], record["table"] = self.step, 0.0
        record["table"][np.ix_(rows, columns)] = np.clip(table, -_LARGEST_HALF, _LARGEST_HALF)

    def _resume(self, products: np.ndarray, multipliers: np.ndarray, step: float) -> None:
        """Start from a parent's S and multipliers, at a step as near its own as suits the cost."""
        factor = min(max(step / self.step, 1 / _MOST_INHERITED), _MOST_INHERITED)
        self._cost /= factor
        self.step *= factor
        self.z = (products - multipliers / max(self.step, step / _MOST_MAGNIFIED)).astype(
            np.float32
        )

    def _rebalance(self) -> None:
        """Change the step so that z's two parts are about as large, at which both converge."""
        products = self._products()
        multipliers = products - self.z
        sizes = float(np.linalg.norm(multipliers)), float(np.linalg.norm(products))
        if min(sizes) > 0:
            factor = math.sqrt(_BALANCE * sizes[0] / sizes[1])
            factor = min(max(factor, 1 / _MOST_CHANGE), _MOST_CHANGE)
            self.z = products - multipliers / factor
            self._cost /= factor
            self.step *= factor

    def _products(self) -> np.ndarray:
        """Return the present S."""
        products: np.ndarray = np.maximum(self.z, 0)
        return products
