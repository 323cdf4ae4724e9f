"""KBBm: the least value of a function of one variable (Aaid, Algorithm 4).

Where K >= f'' on a piece [a, b], the parabola p(x) = chord(x) - K (x - a)(b - x) / 2 lies under f:
f - p is concave there, and 0 at both ends. So the least value of p, at an explicit x*, bounds f.

`KBBm.bound` is step 1 of the algorithm, on many intervals at once. Step 2 repeats it on the pieces
that are left, least bound first: `Rounds.expand` eliminates pieces and `search.loop` selects them.
KBB is the case of one piece, which is then halved; alpha-BB is KBB with another underestimator.
"""

import math
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.run import Run
from ...intervals.arithmetic import down, meet
from ...search.incumbent import Incumbent
from . import narration
from .branching import splittable
from .cut import Cut, cut
from .family import Family
from .method import BOOKKEEPING, FEW_CELLS, ROUND_CELLS, Regions, rounding_floor
from .underestimators import UNDERESTIMATORS, Under, kbb, parabola

THESIS_PIECES = 16
_MOST_PIECES = 192  # of one interval: finer ones no longer save a round
_PIECES_A_ROUND = 384  # with fewer in all, a round costs much the same however few there are


@dataclass
class KBBm:
    """`name` is a key of `UNDERESTIMATORS`. Without `pieces`, their number suits the batch."""

    name: str
    pieces: int | None

    def bound(
        self, family: Family, boxes: Floats, members: Ints, incumbent: Incumbent, run: Run
    ) -> Regions:
        """Cut the intervals `boxes`, and return their pieces with a lower bound on each."""
        # (a) Cut each interval into n equal pieces, and enclose f, f' and f'' on them.
        n = self.pieces or _affordable_pieces(family, len(members))
        pieces = cut(family, boxes[0, 0], boxes[1, 0], members, n)

        # (b) Take K from f'' on each piece, and (c) find where its underestimator p is least: x*.
        under = UNDERESTIMATORS[self.name].minimise(family, pieces)

        # (d) The upper bound is the least value of f at the ends and, if n is given, at each x*.
        values = family.values(pieces.ends, pieces.end_members, pieces.at)
        family.offer(pieces.ends, pieces.end_members, values, incumbent)
        if self.pieces:
            x = (np.rint(under.where) if family.has_integers else under.where)[None]
            tried = family.values(x, pieces.members, family.at(x, pieces.members, order=2))
            family.offer(x, pieces.members, tried, incumbent)

        # (e) The lower bound on a piece is p(x*).
        bound = self._lower_bound(family, pieces, under)

        if (trace := run.tracing()) is not None:
            narration.pieces(trace, self.name, family, pieces, under, bound, incumbent, run)
        return _regions(family, pieces, bound, values, incumbent.keep_ties)

    def _lower_bound(self, family: Family, pieces: Cut, under: Under) -> Floats:
        """Return p(x*), or under KBBm the best of several bounds; +inf where a row cannot hold."""
        on = pieces.on
        bound, natural = np.where(on.defined, under.least, -math.inf), on.value[0, 0]
        if self.name == "kbbm":
            by_shape = np.where(on.defined, _by_shape(pieces), -math.inf)
            bound = np.maximum(np.maximum(bound, by_shape), natural)
        else:  # the natural extension only stands in where there is no underestimator
            bound = np.where(bound > -math.inf, bound, natural)
        if family.rows:
            on.value[:, 1:] = _row_ranges(pieces)
        bound[family.infeasible(on, pieces.members)] = math.inf
        return bound

    def batch(self, family: Family) -> int:
        points = UNDERESTIMATORS[self.name].effort * ((self.pieces or THESIS_PIECES) + 1)
        return max(1, ROUND_CELLS // (points * (family.functions.tape(2).height + BOOKKEEPING)))

    def halvings(self, family: Family, count: int) -> int:
        return 1 if self.pieces == 1 else 0  # otherwise the pieces are the children


def _affordable_pieces(family: Family, intervals: int) -> int:
    """Return as many pieces for each interval as cost no more than a few would."""
    cheap = min(_PIECES_A_ROUND, FEW_CELLS // family.functions.tape(2).height)
    return min(max(cheap // intervals, THESIS_PIECES), _MOST_PIECES)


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
