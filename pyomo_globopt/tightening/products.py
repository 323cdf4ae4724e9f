"""Bound propagation through rows that are linear in z = (x, w), with w[p] = x[i] * x[j].

A box is an array of two rows, the lower and the upper bounds. Each round passes it through the
linear rows, from each product to its factors by interval division, and back by multiplication.
Every result is rounded outward.
"""

import math
from collections.abc import Sequence
from typing import Protocol

import numpy as np
from scipy import sparse

from ..core.arrays import Bools, Floats, Ints, Sparse
from ..core.tolerances import EPS
from .propagation import LARGEST_BOUND, Propagator, round_inward

_PROGRESS = 0.05  # of some variable's width, to be worth another round
_CROSSING = 1e-10  # bounds that cross by less may owe it to rounding in the model's data
_OUTWARD = np.array([[-4 * EPS], [4 * EPS]])  # covers a product, quotient or root, and itself
_HUGE = LARGEST_BOUND**2  # a product beyond this counts as having no bound


class WithProducts(Protocol):
    """Rows over z, in which product p is x[left[p]] * x[right[p]]."""

    @property
    def table(self) -> Sparse:
        """The rows, and last the objective without its `offset`."""

    @property
    def offset(self) -> float: ...

    @property
    def row_lower(self) -> Floats: ...

    @property
    def row_upper(self) -> Floats: ...

    @property
    def integer(self) -> Bools: ...

    @property
    def left(self) -> Ints: ...

    @property
    def right(self) -> Ints: ...


class Narrows(Protocol):
    def narrow(self, box: Floats) -> bool:
        """Shrink a box of x in place, and return whether anything is left of it."""


class ProductPropagator:
    """Passes bounds through the rows and the objective, then through the products."""

    def __init__(self, problem: WithProducts) -> None:
        self.problem, self._size = problem, len(problem.integer)
        # The objective is one more row, cost @ z <= t, with a last column t for its ceiling.
        count = len(problem.row_lower)
        ceiling = sparse.csr_array(([-1.0], ([count], [0])), (count + 1, 1))
        table = sparse.hstack([problem.table, ceiling], format="csr")
        sides = np.append(problem.row_lower, -np.inf), np.append(problem.row_upper, 0.0)
        self._rows = Propagator(table, *sides)
        self._squares = np.flatnonzero(problem.left == problem.right)
        self._factors = np.concatenate([problem.left, problem.right])
        self._cofactors = np.concatenate([problem.right, problem.left])

    def tightened(
        self, box: Floats, value: float = math.inf, rounds: int = 3, terms: Sequence[Narrows] = ()
    ) -> Floats | None:
        """Return a box of z around the points of a box of x that are no worse than `value`.

        None means that there are no such points. Each round also passes through any other `terms`.
        """
        size, integer = self._size, self.problem.integer
        ceiling = [[-math.inf], [value - self.problem.offset + 4 * EPS * abs(value)]]
        with np.errstate(all="ignore"):
            whole = np.hstack([box[:, :size], self._products(box), ceiling])
            box, x, w = whole[:, :-1], whole[:, :size], whole[:, size:-1]
            for _ in range(rounds):
                before = x[1] - x[0]
                if (narrowed := self._rows.tighten(whole[0], whole[1], rounds=1)) is None:
                    return None
                whole[0], whole[1] = narrowed
                self._through_products(box)
                if not uncrossed(box) or not all(others.narrow(x) for others in terms):
                    return None
                if integer.any():
                    round_inward(x[0], x[1], integer)
                    if (x[0] > x[1])[integer].any():
                        return None
                products = self._products(box)
                w[0], w[1] = np.maximum(w[0], products[0]), np.minimum(w[1], products[1])
                if not uncrossed(box):
                    return None
                if not (x[1] - x[0] <= (1 - _PROGRESS) * before)[before > 0].any():
                    break
        return box

    def _products(self, box: Floats) -> Floats:
        a, b = box[:, self.problem.left], box[:, self.problem.right]
        corners = (a[:, None] * b[None]).reshape(4, -1)
        corners[np.isnan(corners)] = 0.0  # zero times infinity
        spans = np.array([corners.min(axis=0), corners.max(axis=0)])
        spans[0, self._squares] = np.maximum(spans[0, self._squares], 0.0)
        spans[0] = np.where(spans[0] < -_HUGE, -np.inf, np.minimum(spans[0], _HUGE))
        spans[1] = np.where(spans[1] > _HUGE, np.inf, np.maximum(spans[1], -_HUGE))
        return _outward(spans)

    def _through_products(self, box: Floats) -> None:
        """Divide each product's range by that of one factor, to bound the other."""
        size = self._size
        top, bottom = np.tile(box[:, size:], 2), box[:, self._cofactors]
        nonzero = (top[0] > 0) | (top[1] < 0)
        signed = np.where(nonzero, (bottom[0] >= 0) | (bottom[1] <= 0), bottom[0] * bottom[1] > 0)
        bottom[0], bottom[1] = bottom[0] + 0.0, -(0.0 - bottom[1])  # zeros take the inner sign
        corners = (top[:, None] / bottom[None]).reshape(4, -1)
        spans = _outward(np.array([np.fmin.reduce(corners), np.fmax.reduce(corners)]))
        usable = signed & (np.abs(spans) < LARGEST_BOUND)
        np.maximum.at(box[0], self._factors[usable[0]], spans[0, usable[0]])
        np.minimum.at(box[1], self._factors[usable[1]], spans[1, usable[1]])
        if len(self._squares):
            j = self.problem.left[self._squares]
            inner, outer = _outward(np.sqrt(np.maximum(box[:, size + self._squares], 0.0)))
            lower, upper = np.maximum(box[0, j], -outer), np.minimum(box[1, j], outer)
            box[0, j] = np.where(lower > -inner, np.maximum(lower, inner), lower)
            box[1, j] = np.where(upper < inner, np.minimum(upper, -inner), upper)


def uncrossed(box: Floats) -> bool:
    """Return whether a box has points. Bounds that have only just crossed are swapped."""
    if (box[0] > box[1]).any():
        if (box[0] - box[1] > _CROSSING * np.abs(box[0])).any():
            return False
        box.sort(axis=0)
    return True


def _outward(box: Floats) -> Floats:
    widened: Floats = box * (1 + np.sign(box) * _OUTWARD)
    return widened
