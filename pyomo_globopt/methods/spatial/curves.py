"""The curves of a problem in a search: their propagation, their cuts and their errors."""

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...intervals.curves import Curves
from ...intervals.envelopes import Envelopes, Probe
from ...tightening.products import uncrossed
from ...tightening.propagation import LARGEST_BOUND
from .problem import LiftedProblem
from .rows import Rows

# Envelopes are made anew once a range is under this share of the one that they were made for.
_STALE_FOR_BOUNDS = 0.5
_STALE_FOR_CUTS = 0.97
_LEAST_DEPTH = 2e-9  # of a cut: twice the LP's tolerance
_ROUNDING = 1e-12  # of a curve's value, added to that
_WORTH = 0.02  # of a curve's error: a cut that takes off less leaves it to branching
_FIRST_POINTS = (0.0, 0.25, 0.5, 0.75, 1.0)  # shares of a range, for the first tangents
_FIRST_REACH = 10.0  # times its end's size: the part of a longer range that they cover


class CurveTerms:
    """Rows are those of `Envelopes`: each curve from below, and then each from above."""

    def __init__(self, problem: LiftedProblem) -> None:
        self.results = np.array(list(problem.curves), np.intp)
        self.arguments = np.array([curve.argument for curve in problem.curves.values()], np.intp)
        shapes = [curve.shape for curve in problem.curves.values()]
        self._curves = Curves(problem.shapes, shapes, problem.integer[self.arguments])
        self._needed = np.concatenate([locks[self.results] for locks in problem.column_locks])
        self._signs = np.repeat([1.0, -1.0], len(shapes))
        self._ends = np.tile([self.results, self.arguments], 2)
        self._envelopes: Envelopes | None = None
        self._probed: tuple[bytes, Probe] | None = None

    def _envelopes_on(self, box: Floats, stale: float) -> Envelopes:
        ranges, known = box[:, self.arguments], self._envelopes
        if known is not None:
            old = known.ranges
            # An endless range has no width to compare, so any move of its end counts.
            moved = np.where(np.isinf(ranges[1] - ranges[0]), (ranges != old).any(axis=0), False)
            moved |= ranges[1] - ranges[0] < stale * (old[1] - old[0])
            if not (moved | (ranges[0] < old[0]) | (ranges[1] > old[1])).any():
                return known
        self._envelopes, self._probed = Envelopes(self._curves, ranges), None
        return self._envelopes

    def narrow(self, box: Floats) -> bool:
        """Propagate bounds through the curves, in place. Return whether anything is left."""
        if not self._within(box, self.arguments, self._curves.domain):
            return False
        envelopes = self._envelopes_on(box, _STALE_FOR_BOUNDS)
        arguments, values = envelopes.narrowed(box[:, self.arguments], box[:, self.results])
        if (arguments[0] > arguments[1]).any():
            return False
        return self._within(
            box, self._ends[:, : len(self.results)].ravel(), np.hstack([values, arguments])
        )

    @staticmethod
    def _within(box: Floats, columns: Ints, ranges: Floats) -> bool:
        lower = np.where(ranges[0] > -LARGEST_BOUND, np.minimum(ranges[0], LARGEST_BOUND), -np.inf)
        upper = np.where(ranges[1] < LARGEST_BOUND, np.maximum(ranges[1], -LARGEST_BOUND), np.inf)
        np.maximum.at(box[0], columns, lower)
        np.minimum.at(box[1], columns, upper)
        return uncrossed(box)

    def _probe(self, box: Floats, z: Floats) -> tuple[Envelopes, Probe]:
        envelopes = self._envelopes_on(box, _STALE_FOR_CUTS)
        points = np.clip(z[self.arguments], *envelopes.ranges)
        if self._probed is None or self._probed[0] != points.tobytes():
            self._probed = points.tobytes(), envelopes.probe(points)
        return envelopes, self._probed[1]

    def _errors(self, probe: Probe, z: Floats) -> Floats:
        """Return by how much z lies on the wrong side of each row. At a pole, by its own size."""
        heights = self._signs * z[self._ends[0]]
        errors = np.where(np.isfinite(probe.value), probe.value - heights, 1 + np.abs(heights))
        return np.asarray(np.clip(errors, 0.0, LARGEST_BOUND) * self._needed)

    def errors(self, box: Floats, z: Floats) -> tuple[Floats, Bools]:
        """Return how far z is from each curve, and whether tangents alone can mend that."""
        envelopes, probe = self._probe(box, z)
        errors = self._errors(probe, z).reshape(2, -1)
        convex = envelopes.is_convex.reshape(2, -1)
        return errors.max(axis=0), np.where(errors[0] > errors[1], *convex)

    def cuts(self, box: Floats, z: Floats) -> Rows | None:
        """Return lines that hold in the box and cut z off."""
        envelopes, probe = self._probe(box, z)
        errors, heights = self._errors(probe, z), self._signs * z[self._ends[0]]
        least = _LEAST_DEPTH + _ROUNDING * np.abs(heights)
        if not len(rows := np.flatnonzero(errors > least)):
            return None
        slopes, intercepts = envelopes.lines(rows, probe)
        depths = intercepts + slopes * z[self._ends[1, rows]] - heights[rows]
        worth = np.where(envelopes.is_convex[rows], 0.0, _WORTH * errors[rows])
        deep = depths > np.maximum(least[rows], np.minimum(worth, _WORTH * np.abs(heights[rows])))
        return self._as_rows(rows[deep], slopes[deep], intercepts[deep])

    def cuts_at(self, box: Floats, x: Floats) -> Rows | None:
        """Return the best line on each needed side of each curve at a point, violated or not."""
        envelopes, probe = self._probe(box, np.nan_to_num(x))
        rows = np.flatnonzero(self._needed)
        return self._as_rows(rows, *envelopes.lines(rows, probe))

    def first_points(self, box: Floats) -> list[Floats]:
        """Return points spread over the box, whose lines give an LP its first shape."""
        centre = np.clip(0.0, *box)
        reach = np.where(np.isinf(box), _FIRST_REACH * (1 + np.abs(centre)), np.inf)
        lower, upper = np.clip(box, centre - reach[0], centre + reach[1])
        return [lower + share * (upper - lower) for share in _FIRST_POINTS]

    def _as_rows(self, rows: Ints, slopes: Floats, intercepts: Floats) -> Rows | None:
        if not len(kept := np.flatnonzero(np.abs(intercepts) < LARGEST_BOUND)):
            return None
        rows = rows[kept]
        weights = np.column_stack([self._signs[rows], -slopes[kept]]).ravel()
        columns = self._ends[:, rows].T.ravel()
        return Rows.fixed(np.full(len(rows), 2), columns, weights, intercepts[kept])
