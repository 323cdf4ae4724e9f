"""One round on a family's boxes: what every method does alike, around its own bound.

`Rounds.expand` bounds the boxes, discards those that cannot beat the best value, and bisects the
rest. A region that is closed for another reason keeps its bound, so the result stays valid.
"""

import math
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...core.checkpoints import Stopped
from ...core.errors import Mismatch
from ...core.run import Run
from ...intervals.arithmetic import HUGE, absolute, meet
from ...search.incumbent import Incumbent
from .branching import FARTHEST, bisect, centres, narrow, separate
from .family import Family, least_of_each
from .method import Method, Regions
from .polish import polish

if TYPE_CHECKING:
    from .limits import Limits

_MOST_TIES = 100_000  # boxes searched only for all_minima: a plateau would never end
_TIES_A_PART = 200  # and this many more for each part
_MOST_TAILS = 5_000  # infinite boxes for each part, before a bound is asked for
_MOST_BOTTOMLESS = 500_000  # boxes with no finite bound, before such boxes are given up
_ACROSS = 1e-5  # relative: how far beyond a small box a pole is looked for
_OVERFLOWING = -1e-10 * HUGE  # where f is below this, enclosures soon overflow
_ROW_RESOLUTION = 1e-3  # relative: ties along a constraint are not told apart below this
_EDGE_RESOLUTION = 1e-5  # nor, below this, those of a function that is undefined somewhere
_PLAIN_ERROR = 1e-12  # relative, allowed for a value in ordinary floating point
_CLEAR_GAIN = 100  # times the gap: a point that is this much better may lie in a new valley
_STARTS = 4  # of one local search, for each part
_LONGEST_PAUSE = 16  # rounds between local searches
_WIDEST = 1e9  # keeps the weight of a finite side finite
Place = tuple[int, Floats]  # a member and a point


class Result(NamedTuple):
    closed: Floats  # for each box, the least bound of what is settled in it
    children: Floats
    parent: Ints
    child_bound: Floats
    ties: Regions | None  # for all_minima: settled regions that may hold a minimiser


@dataclass
class Rounds:
    """The search of one family. Its counts only steer effort, so each copy may keep its own."""

    family: Family
    method: Method
    descends: bool  # whether local searches run between rounds
    count: int = 0
    next_descent: int = 1
    descended: Floats | float = math.inf  # the best values when the last descent began
    tails: int = 0
    bottomless: int = 0
    ties: int = 0
    pole: Place | None = None  # where f is proved to have no lower bound
    lost: Place | None = None  # where a box had to be left with no finite bound

    @cached_property
    def limits(self) -> "Limits":
        from .limits import Limits

        return Limits(self.family)

    @property
    def too_many_ties(self) -> bool:
        return self.ties > _MOST_TIES + _TIES_A_PART * len(self.family.parts)

    def expand(self, boxes: Floats, members: Ints, incumbent: Incumbent, run: Run) -> Result:
        """Bound and branch boxes that are all finite, or all infinite."""
        family, infinite = self.family, bool(np.isinf(boxes[..., 0]).any())
        self.count += 1

        # 1. Bound.
        if infinite:
            regions = self._bound_tails(boxes, members, incumbent, run)
        else:
            regions = self.method.bound(family, boxes, members, incumbent, run)
        closed = np.full(len(members), math.inf)

        def close(done: Bools) -> Regions:
            np.minimum.at(closed, regions.origin[done], regions.bound[done])
            return regions.take(np.flatnonzero(~done))

        # 2. Eliminate what cannot beat the best value.
        regions = close(regions.bound >= incumbent.cutoffs[family.parts[members]][regions.origin])
        if not len(regions.origin):
            return Result(closed, regions.boxes, regions.origin, regions.bound, None)
        owners = members[regions.origin]
        if family.doubted and family.functions.domain.open and not infinite:
            with suppress(Stopped), run.interruptible():  # the bounds so far stay valid
                self._bound_singular(regions, owners, incumbent, run)
        if self.descends:
            self._descend(regions, owners, incumbent, run)

        # 3. Close what a better point has ruled out since, and what no cut can improve.
        ended = self._ended(regions, owners, incumbent, run)
        useful = regions.bound < incumbent.cutoffs[family.parts[owners]]
        ties = regions.take(ended & useful) if incumbent.keep_ties else None
        if (done := ended | ~useful).any():
            regions = close(done)
        if infinite:
            self._require_progress(regions, members[regions.origin])

        # 4. Bisect the rest.
        times = 1 if infinite else self.method.halvings(family, max(1, len(regions.origin)))
        children, parent = bisect(regions.boxes, regions.weights, family.integer, times)
        if family.jumps:  # but not at a pole, which would then seem finite
            children, among = separate(
                children, narrow(children) & np.isfinite(regions.bound[parent])
            )
            parent = parent[among]
        return Result(closed, children, regions.origin[parent], regions.bound[parent], ties)

    def _ended(self, regions: Regions, owners: Ints, incumbent: Incumbent, run: Run) -> Bools:
        """Return which regions to close although their bound is under the cutoff."""
        family, bound = self.family, regions.bound
        atom, point = regions.atom, (regions.boxes[0] == regions.boxes[1]).all(axis=0)
        if family.jumps:  # the two sides of a jump are still to be separated
            atom = atom & (point | (bound == -math.inf))
        for k in np.flatnonzero(atom & point & (family.jumps | regions.doubt)):
            if run.stop():
                atom[k:] = False
                break
            bound[k] = max(
                bound[k], self._bound_point(regions.boxes[0, :, k], owners[k], incumbent)
            )
        ended = (bound >= regions.floor) | (regions.ceiling <= _OVERFLOWING)
        if incumbent.keep_ties:
            ended = self._ended_ties(regions, owners, ended, incumbent)
        ended |= atom
        if (bottomless := bound == -math.inf).any():
            self.bottomless += int(bottomless.sum())
            ended |= bottomless & (self.bottomless > _MOST_BOTTOMLESS)
            if self.lost is None and (lost := ended & bottomless).any():
                k = lost.argmax()
                self.lost = int(owners[k]), np.clip(0.0, *regions.boxes[:, :, k])
        return ended

    def _ended_ties(
        self, regions: Regions, owners: Ints, blurred: Bools, incumbent: Incumbent
    ) -> Bools:
        """A tie ends once f varies by less than the gap on it, and its integers are fixed."""
        family, (low, high) = self.family, regions.boxes
        values, cutoffs = (a[family.parts[owners]] for a in (incumbent.values, incumbent.cutoffs))
        margin = cutoffs - values
        proved = regions.bound >= values - margin
        flat = regions.ceiling - regions.bound <= margin
        # Near a singular point, or across an active constraint, the ceiling comes down too slowly.
        resolution = _EDGE_RESOLUTION if family.doubted else 0.0
        if family.rows and family.size > 1:
            resolution = _ROW_RESOLUTION
        scale = np.minimum(1 + np.abs(low), (family.root[1] - family.root[0])[:, owners])
        flat |= (high - low <= resolution * scale).all(axis=0)
        self.ties += int(proved.sum())
        fixed = ~(family.integer & (low < high)).any(axis=0)
        ended: Bools = (fixed & np.where(proved, flat, blurred)) | (proved & self.too_many_ties)
        return ended

    def _bound_point(self, point: Floats, member: int, incumbent: Incumbent) -> float:
        """Where rounding hides which side of a jump or of a domain's edge a point is on, ordinary
        floating point decides, as it does in Pyomo."""
        value = self.family.plain_value(point, member)
        self.family.offer(point[:, None], np.array([member]), np.array([value]), incumbent)
        return value - _PLAIN_ERROR * abs(value) if value < math.inf else value

    def _descend(self, regions: Regions, owners: Ints, incumbent: Incumbent, run: Run) -> None:
        """Search locally after a clear improvement, and otherwise ever more rarely."""
        family = self.family
        values = incumbent.values[family.parts]
        improved = np.flatnonzero(
            values < self.descended - _CLEAR_GAIN * incumbent.gap.allowed(incumbent.value)
        )
        due = self.count >= self.next_descent
        if not due and not len(improved):
            return
        self.descended = values  # so a descent that gains is taken up again
        points, members = np.empty((family.size, 0)), improved
        if incumbent.point is not None:
            points = incumbent.point[family.columns[:, improved]]
        if due:
            self.next_descent = self.count + min(self.count, _LONGEST_PAUSE)
            promise = np.where(np.isinf(regions.bound), 0.0, regions.bound)
            for _ in range(_STARTS):
                best = least_of_each(promise, owners)
                promise[best] = math.inf
                starts = _inner_points(regions.boxes[:, :, best], family)
                points, members = np.hstack([points, starts]), np.hstack([members, owners[best]])
        points, found = polish(family, points, members, run, rough=True)
        family.offer(points, members, found, incumbent)

    def _bound_singular(
        self, regions: Regions, owners: Ints, incumbent: Incumbent, run: Run
    ) -> None:
        more, falls = self.limits.singular(regions.boxes, owners, regions.doubt, run)
        regions.bound = np.maximum(regions.bound, more)
        self._note_pole(regions.boxes, owners, falls, incumbent)
        # A pole within rounding of a cut shows in neither box beside it: look across the cut.
        margin = _ACROSS * np.abs(regions.boxes) * ~self.family.integer
        small = (regions.boxes[1] - regions.boxes[0] < margin[1]).any(axis=0)
        if not falls.any() and (stuck := small & (regions.bound == -math.inf)).any():
            members, wider = owners[stuck], regions.boxes + np.array([-margin[0], margin[1]])
            wider = meet(wider[:, :, stuck], self.family.root[:, :, members])
            falls = self.limits.singular(wider, members, stuck[stuck], run)[1]
            self._note_pole(wider, members, falls, incumbent)

    def _bound_tails(self, boxes: Floats, members: Ints, incumbent: Incumbent, run: Run) -> Regions:
        family, count = self.family, len(members)
        points = _inner_points(boxes, family)
        values = family.values(points, members, family.at(points, members, order=1))
        family.offer(points, members, values, incumbent)
        on = family.enclose(boxes, members, order=1)
        bound = np.where(family.infeasible(on, members), math.inf, on.value[0, 0])
        if len(at := np.flatnonzero(bound < incumbent.cutoffs[family.parts[members]])):
            with suppress(Stopped), run.interruptible():
                more, falls = self.limits.tails(boxes[:, :, at], members[at], run)
                bound[at] = np.maximum(bound[at], more)
                self._note_pole(boxes[:, :, at], members[at], falls, incumbent)
        # Push back the nearest infinity, but every third time cut a finite side.
        width = boxes[1] - boxes[0]
        finite = 2 + np.minimum(width, _WIDEST) if self.count % 3 == 0 else 0.0
        weights = np.where(np.isinf(width), 1 / (1 + absolute(boxes)[0]), finite)
        never, atom = np.full(count, math.inf), np.zeros(count, bool)
        origin = np.arange(count)
        return Regions(boxes, origin, bound, on.value[1, 0], never, ~on.defined, atom, weights)

    def _require_progress(self, regions: Regions, owners: Ints) -> None:
        """Ask for a bound once a tail has been followed too far, or in too many boxes."""
        self.tails += len(owners)
        radius = np.where(np.isinf(regions.boxes).any(axis=0), absolute(regions.boxes)[0], -1.0)
        if self.pole or not len(owners):
            return
        if radius.max() > FARTHEST or self.tails > _MOST_TAILS * len(self.family.parts):
            j, k = np.unravel_index(radius.argmax(), radius.shape)
            side = "upper" if regions.boxes[1, j, k] == math.inf else "lower"
            name = self.family.names.variable(self.family.columns[j, owners[k]])
            raise Mismatch(
                f"{name} has no {side} bound, and intervals cannot rule out a better point far"
                " out that way: give it one"
            )

    def _note_pole(self, boxes: Floats, members: Ints, falls: Bools, incumbent: Incumbent) -> None:
        if not falls.any():
            return
        points, members = _inner_points(boxes[:, :, falls], self.family), members[falls]
        self.family.offer(points, members, np.full(len(members), -math.inf), incumbent)
        self.pole = int(members[0]), boxes[:, :, falls.argmax()]


def _inner_points(boxes: Floats, family: Family) -> Floats:
    """Return the centres, or on an infinite side the point nearest to 0."""
    nearest = np.clip(0.0, boxes[0], boxes[1])
    return centres(np.where(np.isinf(boxes).any(axis=0), nearest, boxes), family.integer)
