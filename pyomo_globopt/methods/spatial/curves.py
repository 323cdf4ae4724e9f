"""The curves of a problem in a batch of boxes: their propagation, their cuts and their errors."""

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...intervals.curves import Curves
from ...intervals.envelopes import Envelopes, Probe
from ...tightening.products import Meet
from ...tightening.propagation import LARGEST_BOUND
from .problem import LiftedProblem
from .rows import Rows

# Envelopes are made anew when, in more than a share of the boxes, a range is under a share of what
# it was. Propagation is content with older ones than the cuts are.
_STALE_FOR_BOUNDS = 0.5, 0.5
_STALE_FOR_CUTS = 0.0, 0.97
_LEAST_DEPTH = 2e-9  # of a cut: twice the LP's tolerance
_ROUNDING = 1e-12  # of a curve's value, added to that
_WORTH = 0.02  # of a curve's error: a cut that takes off less leaves it to branching
_FIRST_POINTS = (0.0, 0.25, 0.5, 0.75, 1.0)  # shares of a range, for the first tangents
_FIRST_REACH = 10.0  # times its end's size: the part that they cover of an endless range


class CurveTerms:
    """The rows of `Envelopes` run over the two sides, then the curves, then the boxes."""

    def __init__(self, problem: LiftedProblem) -> None:
        self.results = np.array(list(problem.curves), np.intp)
        self.arguments = np.array([curve.argument for curve in problem.curves.values()], np.intp)
        shapes = [curve.shape for curve in problem.curves.values()]
        self._curves = Curves(problem.shapes, shapes, problem.integer[self.arguments])
        self._needed = np.array([locks[self.results, None] for locks in problem.column_locks])
        self._meet = Meet(np.append(self.results, self.arguments))
        self._domain = self._curves.domain[:, None]
        self._meet_domain = Meet(self.arguments)
        self._envelopes: Envelopes | None = None
        self._probed: tuple[bytes, Probe] | None = None

    def _envelopes_on(self, boxes: Floats, stale: tuple[float, float]) -> Envelopes:
        ranges, known = _flat(boxes, self.arguments), self._envelopes
        if known is not None and known.ranges.shape == ranges.shape:
            old, widths = known.ranges, ranges[1] - ranges[0]
            # An endless range has no width to compare, so any move of its end counts.
            moved = np.where(np.isinf(widths), (ranges != old).any(axis=0), False)
            moved |= widths < stale[1] * (old[1] - old[0])
            outside = (ranges[0] < old[0]) | (ranges[1] > old[1])
            share = moved.reshape(-1, boxes.shape[1]).any(axis=0).mean()
            if not outside.any() and share <= stale[0]:
                return known
        self._envelopes, self._probed = Envelopes(self._curves, ranges), None
        return self._envelopes

    def narrow(self, boxes: Floats) -> Bools:
        """Propagate bounds through the curves, in place. Return which boxes have a point left."""
        self._meet_domain(boxes, self._domain)
        envelopes, count = self._envelopes_on(boxes, _STALE_FOR_BOUNDS), boxes.shape[1]
        found = envelopes.narrowed(_flat(boxes, self.arguments), _flat(boxes, self.results))
        arguments, values = (ranges.reshape(2, -1, count).transpose(0, 2, 1) for ranges in found)
        self._meet(boxes, np.concatenate([values, arguments], axis=2))
        return np.asarray((arguments[0] <= arguments[1]).all(axis=1))

    def _probe(self, boxes: Floats, z: Floats) -> tuple[Envelopes, Probe]:
        envelopes = self._envelopes_on(boxes, _STALE_FOR_CUTS)
        points = np.clip(_flat(z, self.arguments), *envelopes.ranges)
        if self._probed is None or self._probed[0] != points.tobytes():
            self._probed = points.tobytes(), envelopes.probe(points)
        return envelopes, self._probed[1]

    def _errors(self, probe: Probe, z: Floats) -> tuple[Floats, Floats]:
        """Return z's height in each row, and how far that is too low. At a pole, its own size."""
        heights = np.outer([1.0, -1.0], _flat(z, self.results)).ravel()
        errors = np.where(np.isfinite(probe.value), probe.value - heights, 1 + np.abs(heights))
        errors = np.clip(errors, 0.0, LARGEST_BOUND).reshape(2, -1, len(z))
        return heights, errors * self._needed

    def errors(self, boxes: Floats, z: Floats) -> tuple[Floats, Bools]:
        """Return how far each point is from each curve, and whether tangents can mend that."""
        envelopes, probe = self._probe(boxes, z)
        under, over = errors = self._errors(probe, z)[1]
        convex = envelopes.is_convex.reshape(errors.shape)
        return np.maximum(under, over).T, np.where(under > over, *convex).T

    def cuts(self, boxes: Floats, z: Floats, wanted: Bools) -> Rows:
        """Return lines that hold in each box and cut its point off."""
        envelopes, probe = self._probe(boxes, z)
        heights, errors = self._errors(probe, z)
        errors = (errors * wanted).ravel()
        least = _LEAST_DEPTH + _ROUNDING * np.abs(heights)
        if not len(rows := np.flatnonzero(errors > least)):
            return Rows.joined()
        slopes, intercepts = envelopes.lines(rows, probe)
        depths = (
            intercepts + slopes * _flat(z, self.arguments)[rows % envelopes.count] - heights[rows]
        )
        worth = (
            _WORTH * np.minimum(errors[rows], np.abs(heights[rows])) * ~envelopes.is_convex[rows]
        )
        deep = depths > np.maximum(least[rows], worth)
        return self._as_rows(rows[deep], slopes[deep], intercepts[deep], len(z))

    def cuts_at(self, boxes: Floats, z: Floats, wanted: Bools) -> Rows:
        """Return the best line on each needed side of each curve at a point, violated or not."""
        if not len(rows := np.flatnonzero(self._needed & wanted)):
            return Rows.joined()
        envelopes, probe = self._probe(boxes, np.nan_to_num(z))
        return self._as_rows(rows, *envelopes.lines(rows, probe), len(z))

    def first_points(self, boxes: Floats) -> list[Floats]:
        """Return points spread over each box, whose lines give an LP its first shape."""
        centre = np.clip(0.0, *boxes)
        reach = np.where(np.isinf(boxes), _FIRST_REACH * (1 + np.abs(centre)), np.inf)
        lower, upper = np.clip(boxes, centre - reach[0], centre + reach[1])
        return [lower + share * (upper - lower) for share in _FIRST_POINTS]

    def _as_rows(self, rows: Ints, slopes: Floats, intercepts: Floats, count: int) -> Rows:
        kept = np.flatnonzero(np.abs(intercepts) < LARGEST_BOUND)
        sides, curves, nodes = np.unravel_index(rows[kept], (2, len(self.results), count))
        weights = np.column_stack([1.0 - 2 * sides, -slopes[kept]]).ravel()
        columns = np.column_stack([self.results[curves], self.arguments[curves]]).ravel()
        found = Rows.fixed(np.full(len(kept), 2), columns, weights, intercepts[kept])
        found.owners = nodes
        return found


def _flat(array: Floats, columns: Ints) -> Floats:
    """Return some columns of points or boxes, with all nodes of one column side by side."""
    return array[..., columns].swapaxes(-1, -2).reshape(*array.shape[:-2], -1)
