"""KBBm, KBB and alpha-BB: one round on intervals of a single variable (Aaid, Algorithm 4)."""

import math
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.names import Names
from ..core.run import Run
from ..intervals.arithmetic import down, meet
from ..intervals.functions import Enclosure
from ..search.incumbent import Incumbent
from . import narration
from .branching import splittable
from .family import Family
from .method import Regions, rounding_floor
from .underestimators import alpha_bb, kbb, kbb_curve, parabola

_FEWEST_PIECES, _MOST_PIECES = 16, 192
_PIECES_A_ROUND = 384  # below this many, a round costs the same however few there are
_WORK = 2_000_000  # table cells in one round


@dataclass
class Pieces:
    """`name` is kbbm, kbb or alpha_bb. Without `pieces`, their number suits the batch."""

    name: str
    pieces: int | None
    names: Names

    def batch(self, family: Family) -> int:
        pieces = self.pieces or _FEWEST_PIECES
        effort = 8 if self.name == "alpha_bb" else 1
        return max(1, _WORK // (effort * (pieces + 1) * (family.functions.tape(2).height + 30)))

    def halvings(self, family: Family, count: int) -> int:
        return int(self.pieces == 1)  # otherwise the pieces are the children

    def bound(
        self, family: Family, boxes: Floats, members: Ints, incumbent: Incumbent, run: Run
    ) -> Regions:
        count = len(members)
        n = self.pieces or min(max(_PIECES_A_ROUND // count, _FEWEST_PIECES), _MOST_PIECES)
        # (a) Cut into n pieces. One call encloses f, f' and f'' on them and at their ends.
        grid = _grid(boxes[0, 0], boxes[1, 0], n, family.has_integers)
        points, pieces = grid.ravel(), n * count
        a, b = points[:-count], points[count:]
        origin = np.arange(pieces + len(points)) % count
        both = np.array([np.concatenate([a, points]), np.concatenate([b, points])])[:, None]
        owners = members[origin]
        found = family.enclose(both, owners, order=2)
        on, at = found.take(slice(pieces)), found.take(slice(pieces, None))
        left, right, width = at.value[0, 0, :-count], at.value[0, 0, count:], b - a

        # (b), (c) The least value of each piece's underestimator.
        curvature = on.hessian[:, 0, 0, 0]
        if self.name == "alpha_bb":
            k = np.maximum(-curvature[0], 0.0)
            lowest, where = alpha_bb(family, a, b, k, owners[:pieces])
        else:
            k = np.maximum(curvature[1], 0.0)
            lowest, t = kbb(width, left, right, k)
            where = np.minimum(a + t, b)
        if self.name == "kbbm":
            bound = np.maximum(lowest, _by_shape(on, at, width, count))
            bound = np.maximum(np.where(on.defined, bound, -math.inf), on.value[0, 0])
        else:  # the plain enclosure only stands in where there is no underestimator
            bound = np.where(on.defined & (lowest > -math.inf), lowest, on.value[0, 0])
        if family.rows:
            on.value[:, 1:] = _row_ranges(on, at, width, count)
        bound[family.infeasible(on, owners[:pieces])] = math.inf

        # (d) The best value at the ends, and at x* where the ends are few.
        values = family.values(points[None], owners[pieces:], at)
        family.offer(points[None], owners[pieces:], values, incumbent)
        if n < _FEWEST_PIECES or self.name == "kbbm" == run.settings.method:
            x = (np.rint(where) if family.has_integers else where)[None]
            tried = family.values(x, owners[:pieces], family.at(x, owners[:pieces], order=2))
            family.offer(x, owners[:pieces], tried, incumbent)

        if (trace := run.tracing()) is not None:
            x = np.linspace(a, b, narration.SAMPLES)
            if self.name == "alpha_bb":
                f = family.at(x.reshape(1, -1), np.tile(owners[:pieces], len(x)), order=2)
                y = f.value[0, 0].reshape(x.shape) - 0.5 * k * (x - a) * (b - x)
            else:
                y = kbb_curve(x - a, width, left, right, k)
            y = np.where(on.defined & np.isfinite(y).all(axis=0), y, on.value[0, 0])
            shown = narration.Round(self.name, x, y, k, where, lowest, bound, on)
            narration.pieces(trace, shown, family, owners[:pieces], self.names, incumbent, run)

        blur = rounding_floor(family, at, values)
        regions = both[:, :, :pieces]
        atom = ~splittable(regions)[0]
        if family.has_integers:  # an end belongs to the piece on its left
            regions[0, 0, count:] += 1
        bound[count:][width[count:] == 0] = math.inf  # an interval of few numbers repeats some
        floor = np.maximum(blur[:-count], blur[count:])
        ceiling = on.value[1, 0]
        if incumbent.keep_ties:
            rise = np.maximum(on.gradient[1, 0, 0], 0.0) * width
            ceiling = np.fmin(ceiling, np.where(on.defined, at.value[1, 0, :-count] + rise, np.nan))
        return Regions(
            regions, origin[:pieces], bound, ceiling, floor, ~on.interior, atom, width[None]
        )


def _grid(a: Floats, b: Floats, n: int, integer: bool) -> Floats:
    """Return n + 1 points from a to b, in a column for each interval."""
    grid = np.minimum(a + np.arange(n + 1)[:, None] / n * np.minimum(b - a, 1e308), b)
    if integer:
        grid = np.floor(grid)
    elif n > 1 and len(across := np.flatnonzero((a < 0) & (b > 0))):
        # Kinks and edges of domains are most often at 0, which halving would never reach.
        grid[1 + np.abs(grid[1:-1, across]).argmin(axis=0), across] = 0.0
    grid[-1] = b
    return grid


def _by_shape(on: Enclosure, at: Enclosure, width: Floats, count: int) -> Floats:
    """Bound f from each end of a piece by its slope there and its least curvature.

    On a convex piece this does better than the tangents. A monotone piece is least at an end.
    """
    left, right = at.value[0, 0, :-count], at.value[0, 0, count:]
    slopes = np.array([at.gradient[0, 0, 0, :-count], -at.gradient[1, 0, 0, count:]])
    dips, _ = parabola(slopes, on.hessian[0, 0, 0, 0], width)
    from_ends = down(np.maximum(left + dips[0], right + dips[1]))
    slope = on.gradient[:, 0, 0]
    return np.where(slope[0] >= 0, left, np.where(slope[1] <= 0, right, from_ends))


def _row_ranges(on: Enclosure, at: Enclosure, width: Floats, count: int) -> Floats:
    """Enclose the rows between an underestimator of each and one of its negative."""
    ends = np.array([at.value[0, 1:], -at.value[1, 1:]])
    k = np.maximum([on.hessian[1, 1:, 0, 0], -on.hessian[0, 1:, 0, 0]], 0.0)
    low, high = np.where(
        on.defined, kbb(width, ends[..., :-count], ends[..., count:], k)[0], -math.inf
    )
    return meet(on.value[:, 1:], np.array([low, -high]))
