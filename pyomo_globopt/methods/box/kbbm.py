"""KBBm, KBB and alpha-BB: one round on intervals of a single variable (Aaid, Algorithm 4)."""

import math
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.run import Run
from ...intervals.arithmetic import down, meet
from ...search.incumbent import Incumbent
from . import narration
from .branching import splittable
from .cut import Cut, Under, cut
from .family import Family
from .method import Regions, rounding_floor
from .underestimators import alpha_bb, kbb, parabola

_FEWEST_PIECES, _MOST_PIECES = 16, 192
# Below this many pieces, and table cells, a round costs much the same however few there are.
_PIECES_A_ROUND, _FEW_CELLS = 384, 20_000
_WORK = 1_000_000  # table cells in one round


@dataclass
class Pieces:
    """`name` is kbbm, kbb or alpha_bb. Without `pieces`, their number suits the batch."""

    name: str
    pieces: int | None

    def batch(self, family: Family) -> int:
        pieces = self.pieces or _FEWEST_PIECES
        effort = 8 if self.name == "alpha_bb" else 1
        return max(1, _WORK // (effort * (pieces + 1) * (family.functions.tape(2).height + 30)))

    def halvings(self, family: Family, count: int) -> int:
        return int(self.pieces == 1)  # otherwise the pieces are the children

    def bound(
        self, family: Family, boxes: Floats, members: Ints, incumbent: Incumbent, run: Run
    ) -> Regions:
        # (a) Cut each interval into n pieces.
        cheap = min(_PIECES_A_ROUND, _FEW_CELLS // family.functions.tape(2).height)
        n = self.pieces or min(max(cheap // len(members), _FEWEST_PIECES), _MOST_PIECES)
        pieces = cut(family, boxes[0, 0], boxes[1, 0], members, n)
        on = pieces.on

        # (b), (c) Put an underestimator on each piece, and minimise it.
        under = self._underestimator(family, pieces)
        bound = np.where(on.defined, under.least, -math.inf)
        if self.name == "kbbm":
            by_shape = np.where(on.defined, _by_shape(pieces), -math.inf)
            bound = np.maximum(np.maximum(bound, by_shape), on.value[0, 0])
        else:  # the plain enclosure only stands in where there is no underestimator
            bound = np.where(bound > -math.inf, bound, on.value[0, 0])
        if family.rows:
            on.value[:, 1:] = _row_ranges(pieces)
        bound[family.infeasible(on, pieces.members)] = math.inf

        # (d) Take the best value at the ends and, unless the cut is very fine, at each x*.
        values = family.values(pieces.ends, pieces.end_members, pieces.at)
        family.offer(pieces.ends, pieces.end_members, values, incumbent)
        if self.pieces:
            x = (np.rint(under.where) if family.has_integers else under.where)[None]
            tried = family.values(x, pieces.members, family.at(x, pieces.members, order=2))
            family.offer(x, pieces.members, tried, incumbent)

        if (trace := run.tracing()) is not None:
            narration.pieces(trace, self.name, family, pieces, under, bound, incumbent, run)
        return _regions(family, pieces, bound, values, incumbent.keep_ties)

    def _underestimator(self, family: Family, pieces: Cut) -> Under:
        a, b, (least, most) = pieces.a, pieces.b, pieces.on.hessian[:, 0, 0, 0]
        if self.name == "alpha_bb":
            alpha = np.maximum(-least, 0.0)
            return Under(alpha, *alpha_bb(family, a, b, alpha, pieces.members))
        k = np.maximum(most, 0.0)
        lowest, t = kbb(b - a, *pieces.both_ends(pieces.at.value[0, 0]), k)
        return Under(k, lowest, np.minimum(a + t, b))


def _by_shape(pieces: Cut) -> Floats:
    """Bound f from each end of a piece by its slope there and its least curvature.

    On a convex piece this does better than the tangents. A monotone piece is least at an end.
    """
    left, right = pieces.both_ends(pieces.at.value[0, 0])
    at_a, at_b = pieces.both_ends(pieces.at.gradient[:, 0, 0])
    inward = np.array([at_a[0], -at_b[1]])
    dips, _ = parabola(inward, pieces.on.hessian[0, 0, 0, 0], pieces.b - pieces.a)
    from_ends = down(np.maximum(left + dips[0], right + dips[1]))
    slope = pieces.on.gradient[:, 0, 0]
    return np.where(slope[0] >= 0, left, np.where(slope[1] <= 0, right, from_ends))


def _row_ranges(pieces: Cut) -> Floats:
    """Enclose the rows between an underestimator of each and one of its negative."""
    on, at = pieces.on, pieces.at
    left, right = pieces.both_ends(np.array([at.value[0, 1:], -at.value[1, 1:]]))
    k = np.maximum([on.hessian[1, 1:, 0, 0], -on.hessian[0, 1:, 0, 0]], 0.0)
    low, high = np.where(on.defined, kbb(pieces.b - pieces.a, left, right, k)[0], -math.inf)
    return meet(on.value[:, 1:], np.array([low, -high]))


def _regions(family: Family, pieces: Cut, bound: Floats, values: Floats, ties: bool) -> Regions:
    on, width, later = pieces.on, pieces.b - pieces.a, slice(pieces.intervals, None)
    boxes = np.array([pieces.a, pieces.b])[:, None]
    atom = ~splittable(boxes)[0]
    if family.has_integers:  # an end belongs to the piece on its left
        boxes[0, 0, later] += 1
    bound[later][width[later] == 0] = math.inf  # an interval of few numbers repeats some
    floor = np.maximum(*pieces.both_ends(rounding_floor(family, pieces.at, values)))
    ceiling = on.value[1, 0]
    if ties:
        start, rise = pieces.both_ends(pieces.at.value[1, 0])[0], on.gradient[1, 0, 0].clip(0)
        ceiling = np.fmin(ceiling, np.where(on.defined, start + rise * width, np.nan))
    origin = np.arange(len(width)) % pieces.intervals
    return Regions(boxes, origin, bound, ceiling, floor, ~on.interior, atom, width[None])
