"""Bound propagation through rows that are linear in z = (x, w), with w[p] = x[i] * x[j].

Boxes are an array (2, count, columns), the lower bounds first. Each round passes them through the
linear rows, from each product to its factors by interval division, and back by multiplication.
Every result is rounded outward.
"""

import math
from collections.abc import Sequence
from typing import Protocol

import numpy as np
from scipy import sparse

from ..core.arrays import Bools, Floats, Ints, Sparse
from ..core.run import Run
from ..core.tolerances import EPS, FEASIBILITY
from .propagation import LARGEST_BOUND, Propagator, round_inward

_PROGRESS = 0.05  # of some variable's width, to be worth another round
_CROSSING = 1e-10  # bounds that cross by less may owe it to rounding in the model's data
_OUTWARD = np.array([[[-4 * EPS]], [[4 * EPS]]])  # covers a product, quotient or root, and itself
_HUGE = LARGEST_BOUND**2  # a product beyond this counts as having no bound
_TINY = 1e-260  # stands for any smaller product, and leaves room for a row's coefficient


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
    def narrow(self, boxes: Floats) -> Bools:
        """Shrink boxes of x in place. Return False for one that is empty; bounds may also cross."""


class Meet:
    """Intersects some columns of boxes with ranges, in place. A column may be repeated."""

    def __init__(self, columns: Ints) -> None:
        self._order = np.argsort(columns, kind="stable")
        self._columns, self._starts = np.unique(columns[self._order], return_index=True)

    def __call__(self, boxes: Floats, ranges: Floats) -> None:
        """NaN says nothing, and neither does an end so far out that it would harm an LP."""
        lower, upper = ranges.take(self._order, axis=2)
        lower = np.where(lower > -LARGEST_BOUND, np.minimum(lower, LARGEST_BOUND), -np.inf)
        upper = np.where(upper < LARGEST_BOUND, np.maximum(upper, -LARGEST_BOUND), np.inf)
        (least, most), columns, starts = boxes, self._columns, self._starts
        least[:, columns] = np.maximum(least[:, columns], np.maximum.reduceat(lower, starts, 1))
        most[:, columns] = np.minimum(most[:, columns], np.minimum.reduceat(upper, starts, 1))


class ProductPropagator:
    """Passes bounds through the rows and the objective, then through the products."""

    def __init__(self, problem: WithProducts) -> None:
        self.problem, self._size = problem, len(problem.integer)
        # The objective is one more row, cost @ z <= t, with a last column t for its ceiling.
        count = len(problem.row_lower)
        ceiling = sparse.csr_array(([-1.0], ([count], [0])), (count + 1, 1))
        table = sparse.hstack([problem.table, ceiling], format="csr")
        sides = np.append(problem.row_lower, -np.inf), np.append(problem.row_upper, 0.0)
        self._rows = {1: Propagator(table, *sides)}  # by the number of boxes
        self._squares = np.flatnonzero(problem.left == problem.right)
        others = np.flatnonzero(problem.left != problem.right)
        self._quotients = self._size + np.tile(others, 2)
        self._cofactors = np.concatenate([problem.right[others], problem.left[others]])
        factors = problem.left[others], problem.right[others], problem.left[self._squares]
        self._meet = Meet(np.concatenate(factors))

    def tightened(self, box: Floats, value: float = math.inf, rounds: int = 3) -> Floats | None:
        """Return `tighten_all` of one box, or None if it is empty."""
        alive = np.ones(1, bool)
        boxes = self.tighten_all(box[:, None], alive, value, rounds)
        return boxes[:, 0] if alive[0] else None

    @np.errstate(all="ignore")
    def tighten_all(
        self,
        boxes: Floats,
        alive: Bools,
        value: float,
        rounds: int,
        terms: Sequence[Narrows] = (),
        run: Run | None = None,
    ) -> Floats:
        """Return boxes of z around the points of boxes of x that are no worse than `value`.

        `alive` is cleared where there are no such points. Each round also passes through `terms`.
        """
        size, integer, count = self._size, self.problem.integer, len(alive)
        ceiling = np.full((2, count, 1), -math.inf)
        ceiling[1] = value - self.problem.offset + 4 * EPS * abs(value)
        whole = np.concatenate([boxes[:, :, :size], self._products(boxes), ceiling], axis=2)
        boxes, x, w = whole[:, :, :-1], whole[:, :, :size], whole[:, :, size:-1]
        for _ in range(rounds):
            before = x[1] - x[0]
            self._through_rows(whole, alive)
            if w.size:
                self._through_products(boxes)
            for others in terms:
                _uncross(x, alive)
                alive &= others.narrow(x)
            if integer.any():
                round_inward(x[0], x[1], integer)
                alive &= (x[0] <= x[1])[:, integer].all(axis=1)
            products = self._products(boxes)
            w[0], w[1] = np.maximum(w[0], products[0]), np.minimum(w[1], products[1])
            _uncross(boxes, alive)
            shrinking = (x[1] - x[0] <= (1 - _PROGRESS) * before) & (before > 0)
            if not shrinking[alive].any() or (run is not None and run.stop()):
                break
        return boxes

    def _through_rows(self, whole: Floats, alive: Bools) -> None:
        _, count, width = whole.shape
        if count not in self._rows:
            self._rows = {1: self._rows[1], count: self._rows[1].repeated(count, width)}
        found = np.reshape(self._rows[count].one_round(*whole.reshape(2, -1)), whole.shape)
        if (crossed := (found[0] > found[1]).any(axis=1)).any():
            # Rows may hold to a tolerance only; then the LP has the last word.
            scale = np.maximum(1.0, np.abs(found).min(axis=0))
            alive &= ~(found[0] - found[1] > FEASIBILITY * scale).any(axis=1)
        np.copyto(whole, found, where=~crossed[:, None])

    def _products(self, boxes: Floats) -> Floats:
        a, b = boxes.take(self.problem.left, 2), boxes.take(self.problem.right, 2)
        corners = (a[:, None] * b[None]).reshape(4, *a.shape[1:])
        corners[np.isnan(corners)] = 0.0  # zero times infinity
        least, most = corners.min(axis=0), corners.max(axis=0)
        if (small := np.abs(corners) < _TINY).any():
            # A product that underflows is not zero: divided by one factor, it bounds the other.
            signs = (np.sign(a)[:, None] * np.sign(b)[None]).reshape(corners.shape) * _TINY
            least = np.where(small, np.minimum(signs, 0.0), corners).min(axis=0)
            most = np.where(small, np.maximum(signs, 0.0), corners).max(axis=0)
        least[:, self._squares] = np.maximum(least[:, self._squares], 0.0)
        least = np.where(least < -_HUGE, -np.inf, np.minimum(least, _HUGE))
        most = np.where(most > _HUGE, np.inf, np.maximum(most, -_HUGE))
        return _outward(np.array([least, most]))

    def _through_products(self, boxes: Floats) -> None:
        """Divide each product's range by that of one factor, to bound the other."""
        top, bottom = boxes.take(self._quotients, 2), boxes.take(self._cofactors, 2)
        nonzero = (top[0] > 0) | (top[1] < 0)
        signed = np.where(nonzero, (bottom[0] >= 0) | (bottom[1] <= 0), bottom[0] * bottom[1] > 0)
        bottom[0], bottom[1] = bottom[0] + 0.0, -(0.0 - bottom[1])  # zeros take the inner sign
        corners = (top[:, None] / bottom[None]).reshape(4, *top.shape[1:])
        spans = _outward(np.array([np.fmin.reduce(corners), np.fmax.reduce(corners)]))
        spans[:, ~signed] = np.nan

        lower, upper = boxes.take(self.problem.left[self._squares], 2)
        inner, outer = _outward(np.sqrt(np.maximum(boxes.take(self._size + self._squares, 2), 0.0)))
        roots = np.where(lower > -inner, inner, -outer), np.where(upper < inner, -inner, outer)
        self._meet(boxes, np.concatenate([spans, roots], axis=2))


def _uncross(boxes: Floats, alive: Bools) -> None:
    """Clear `alive` where bounds have crossed by more than rounding, and swap all that have."""
    if (crossed := boxes[0] > boxes[1]).any():
        alive &= ~(boxes[0] - boxes[1] > _CROSSING * np.abs(boxes[0])).any(axis=1)
        boxes[:, crossed] = boxes[::-1, crossed]


def _outward(boxes: Floats) -> Floats:
    widened: Floats = boxes * (1 + np.sign(boxes) * _OUTWARD)
    return widened
