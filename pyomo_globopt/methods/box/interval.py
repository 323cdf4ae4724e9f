"""Interval branch and bound with supporting hyperplanes (after Lagouanelle and Messine).

Keep a list of boxes X that holds every global minimiser, and the best value found. Interval
arithmetic encloses f and its gradient on a box with outward rounding, so a box can go if its lower
bound is above that value, or if f is monotone across it towards a neighbour.

`IntervalMethod.bound` is the work on the boxes of one round. `Rounds.expand` then discards and
bisects them, and `search.loop` takes those of least bound next, until the gap is closed.
"""

import math
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...core.run import Run
from ...search.incumbent import Incumbent
from . import contraction, narration, second_order
from .batch import Batch, enclose
from .branching import splittable
from .family import Family
from .interval_bounds import BOUNDS
from .method import BOOKKEEPING, FEW_CELLS, ROUND_CELLS, Regions, rounding_floor

_CELLS_AN_ENTRY = 8  # of a gradient or a Hessian, for the forms and tests that use it


@dataclass
class IntervalMethod:
    """`name` is a key of `BOUNDS`."""

    name: str

    def bound(
        self, family: Family, boxes: Floats, members: Ints, incumbent: Incumbent, run: Run
    ) -> Regions:
        """Return what is left of the boxes, with a lower bound on each."""
        form = BOUNDS[self.name]

        # 1. Enclose f and its gradient on each box.
        batch = enclose(family, boxes, members, form.order)
        on = batch.on

        # 2. Improve the best value with f at the centre.
        values = family.values(batch.centre, members, batch.at)
        family.offer(batch.centre, members, values, incumbent)

        # 3. Bound f from below. The natural extension stands in where the gradient gives nothing.
        bound = form.lower(batch, incumbent)
        bound = np.where(on.defined & (bound > -math.inf), bound, batch.natural)
        bound[family.infeasible(on, members)] = math.inf

        # 4. The monotonicity test: where a slope has one sign, keep only the lower face, or none.
        shrunk, monotone = _monotonicity_test(batch, incumbent.keep_ties)
        if form.order == 2:  # beyond the thesis
            bound, shrunk = second_order.tighten(batch, bound, shrunk, incumbent)
        if (trace := run.tracing()) is not None:
            shown = narration.Boxes(self.name, boxes, on, bound, monotone, shrunk)
            narration.boxes(trace, shown, family, members, incumbent, run)
        bound[(shrunk[0] > shrunk[1]).any(axis=0)] = math.inf

        # 5. Choose the side to bisect: the longest, or that along which f varies most.
        weights = shrunk[1] - shrunk[0]
        if form.order == 2:
            weights = second_order.smear(batch, weights)

        floor = rounding_floor(family, batch.at, values)
        origin, atom = np.arange(len(members)), np.asarray(~splittable(boxes).any(axis=0))
        return Regions(shrunk, origin, bound, on.value[1, 0], floor, ~on.interior, atom, weights)

    def batch(self, family: Family) -> int:
        return max(1, ROUND_CELLS // self._cells(family))

    def halvings(self, family: Family, count: int) -> int:
        if BOUNDS[self.name].order == 1:
            return 1
        return max(1, (FEW_CELLS // (count * self._cells(family))).bit_length())

    def _cells(self, family: Family) -> int:
        """Return the work on one box."""
        form = BOUNDS[self.name]
        # A value without its gradient costs about half as much.
        evaluations = 1 + family.size // 2 if form.at_vertices else 1
        entries: int = (family.rows + 1) * family.size**form.order
        height = family.functions.tape(form.order).height
        return height * evaluations + _CELLS_AN_ENTRY * entries + BOOKKEEPING


def _monotonicity_test(batch: Batch, keep_ties: bool) -> tuple[Floats, Bools]:
    """Return the boxes cut down to their better faces, and in which variables they were."""
    low, high = batch.on.gradient
    strictly = (low[0] > 0) | (high[0] < 0)
    usable = batch.on.defined & (strictly | (not keep_ties))
    rising, falling = usable & (low[0] >= 0), usable & (high[0] <= 0)
    if batch.family.rows:  # the move to the face must not take a row nearer to a side it may reach
        grows, shrinks = high[1:] > 0, low[1:] < 0
        below, above = batch.active[:, :, None]
        rising &= ~((below & grows) | (above & shrinks)).any(axis=0)
        falling &= ~((below & shrinks) | (above & grows)).any(axis=0)
    free = batch.free_faces() & strictly
    return contraction.to_faces(batch.boxes, rising, falling, free), rising | falling
