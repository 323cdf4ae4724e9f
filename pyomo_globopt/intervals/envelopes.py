"""Polygons under and over functions of one variable, and the lines and ranges that follow.

On a cell [a, b] where f'' <= K, f lies over its chord less K (x - a)(b - x) / 2, which is KBBm's
underestimator; the tangents at its ends meet K (b - a)**2 / 4 under the chord's middle. Where f''
has no bound, the least slope from a, the greatest from b, or the least value gives the polygon.
So each cell has three vertices, and a line under all of them is under f.

What lies over f is found as what lies under -f: row k of an array is for curve k, and row
count + k for its negative. Call these under `np.errstate(all="ignore")`.
"""

import math
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.tolerances import EPS
from .arithmetic import TINY
from .curves import Cells, Curves

_ROUNDING = 8 * EPS  # of the terms of a vertex or an intercept: each takes under eight operations
_TALL = 1e100  # stands for a vertex that cannot touch any line, and keeps differences finite
_INSIDE = 1e-7  # of a range: lines are sought this far from its ends, where slopes may be infinite
_STEEPEST = 1e8  # a steeper line would spoil the LP
_FLATTEST = 2e-9  # and the LP solver would drop a smaller slope
_HULL_STEPS = 3  # each about halves the vertices between a line's two supports


def _under(ends: Floats) -> Floats:
    """Return the lower ends of an enclosure of f, and then those of -f."""
    return np.concatenate([ends[0], -ends[1]])


def _over(ends: Floats) -> Floats:
    return np.concatenate([ends[1], -ends[0]])


def _twice(array: np.ndarray) -> np.ndarray:
    return np.concatenate([array, array])


class Probe(NamedTuple):
    """The curves at one point each. Tangents touch at `inside`, a little way from any end."""

    value: Floats  # the lower ends, as in every array of rows
    inside: Floats
    height: Floats
    slope: Floats  # both ends


class Envelopes:
    """Valid on the `ranges` for which they were made, and so on any ranges inside those."""

    def __init__(self, curves: Curves, ranges: Floats) -> None:
        self.curves, self.ranges, self.count = curves, ranges.copy(), ranges.shape[1]
        cells = curves.cells(ranges)
        knots, defined, self._empty = _twice(cells.knots), _twice(cells.defined), cells.empty
        self._endless = np.tile(cells.endless, 2)
        self._x = np.array([knots[:, :-1], (knots[:, :-1] + knots[:, 1:]) / 2, knots[:, 1:]])
        self._least_slope = np.where(defined, _under(cells.slope), -math.inf)
        self._most_slope = np.where(defined, _over(cells.slope), math.inf)
        self._convex = defined & (_under(cells.bend) >= 0)
        self._y, self._least = self._polygon(cells, defined)
        self._slope_limits = np.full((2, 2 * self.count), [[-math.inf], [math.inf]])
        if cells.endless.any():
            self._add_rays(_under(cells.at_knots))

    @property
    def is_convex(self) -> np.ndarray:
        """Whether tangents alone make each row exact. The slivers at the ends do not count."""
        return np.asarray(self._convex[:, 1:-1].all(axis=1))

    def _polygon(self, cells: Cells, defined: np.ndarray) -> tuple[Floats, Floats]:
        """Return the heights of each cell's vertices, and the least value on it."""
        at_knots, width = _under(cells.at_knots), self._x[2] - self._x[0]
        left, right, floor = at_knots[:, :-1], at_knots[:, 1:], _under(cells.value)
        rising, falling = self._least_slope >= 0, self._most_slope <= 0
        rising[:, 0] &= ~self._endless[0]
        falling[:, -1] &= ~self._endless[1]
        floor = np.maximum(floor, np.where(rising, left, np.where(falling, right, -math.inf)))
        sag = np.where(defined, np.maximum(_over(cells.bend), 0.0) * width * width / 4, math.inf)
        if cells.whole.any():
            sag[_twice(cells.whole)[:, None] & (width <= 1)] = 0.0
        rise, fall = self._least_slope * width, self._most_slope * width
        choices = np.array(
            [
                [left, (left + right) / 2 - sag, right],
                [left, left + rise / 2, left + rise],
                [right - fall, right - fall / 2, right],
                [floor, floor, floor],
            ]
        )
        areas = np.fmax(choices.sum(axis=1) + choices[:, 1], -math.inf)
        best = areas.argmax(axis=0)
        y = np.fmax(np.take_along_axis(choices, best[None, None], axis=0)[0], -math.inf)
        error = _ROUNDING * np.abs(y).sum(axis=0)
        y[1] -= error + TINY
        # A vertex that is a value at a knot has been rounded already, and may be an exact zero.
        y[0] -= np.where(best == 2, error, 0.0)
        y[2] -= np.where(best == 1, error, 0.0)
        least = np.maximum(floor, y.min(axis=0))
        for side, cell in enumerate((0, -1)):
            np.copyto(least[:, cell], floor[:, cell], where=self._endless[side])
        return np.where(_twice(cells.empty), _TALL, np.minimum(y, _TALL)), least

    def _add_rays(self, at_knots: Floats) -> None:
        """A line is under f on a ray if it is so at the start, and rises no faster than f."""
        outward = (-self._most_slope[:, 0], self._least_slope[:, -1])
        for side, (cell, sign) in enumerate(((0, -1.0), (-1, 1.0))):
            ray = self._endless[side] & ~_twice(self._empty[:, cell])
            level = (outward[side] < 0) & (self._least[:, cell] > -math.inf)
            height = np.where(level, self._least[:, cell], at_knots[:, cell])
            self._y[:, ray, cell] = np.minimum(height, _TALL)[ray]
            self._slope_limits[side, ray] = sign * np.where(level, 0.0, outward[side])[ray]
            self._convex[ray, cell] = False  # no tangent is trusted that far

    def narrowed(self, arguments: Floats, values: Floats) -> tuple[Floats, Floats]:
        """Return the ranges of the points of each curve within a box; crossed if it has none."""
        count, y = self.count, self._y
        x = self._x[:, :count]
        ceiling = np.concatenate([values[1], -values[0]])[:, None]
        alive = (self._least <= ceiling).reshape(2, count, -1).all(axis=0) & ~self._empty
        # On each half of a cell, the share of the way at which the polygon crosses the ceiling.
        start, end = y[:2] - ceiling, y[1:] - ceiling
        crossing = start / (start - end)
        first = np.where(start > 0, np.fmax(crossing, 0.0), 0.0)
        last = np.where(end > 0, np.fmin(crossing, 1.0), 1.0)
        first[(start > 0) & (end > 0)] = math.inf
        first = first.reshape(2, 2, count, -1).max(axis=1)
        last = last.reshape(2, 2, count, -1).min(axis=1)
        width = x[1:] - x[:2]
        error = _ROUNDING * np.abs(x[::2]).sum(axis=0)
        lower = np.maximum(x[:2] + first * width - error, x[0])
        upper = np.minimum(x[:2] + last * width + error, x[2])
        lower[first == math.inf] = math.inf
        for side, cell in enumerate((0, -1)):
            if (ray := self._endless[side, :count]).any():
                lower[:, ray, cell] = x[0, ray, cell] if side else -math.inf
                upper[:, ray, cell] = math.inf if side else x[2, ray, cell]
        lower = np.maximum(lower, arguments[0, :, None])
        upper = np.minimum(upper, arguments[1, :, None])
        kept = alive & (lower <= upper)
        least = self._least.min(axis=1, where=_twice(kept.any(axis=0)), initial=math.inf)
        left = lower.min(axis=(0, 2), where=kept, initial=math.inf)
        right = upper.max(axis=(0, 2), where=kept, initial=-math.inf)
        return np.array([left, right]), np.array([least[:count], -least[count:]])

    def probe(self, points: Floats) -> Probe:
        lower, upper = self._x[0, : self.count, 0], self._x[2, : self.count, -1]
        room = _INSIDE * np.minimum(upper - lower, 1 + np.abs(points))
        inside = np.minimum(np.maximum(points, lower + room), upper - room)
        value, slope = self.curves.at(np.column_stack([points, inside]))
        value, slope = _under(value), np.array([_under(slope), _over(slope)])
        return Probe(value[:, 0], _twice(inside), value[:, 1], slope[:, :, 1])

    def lines(self, rows: Ints, probe: Probe) -> tuple[Floats, Floats]:
        """Return the slopes and intercepts of lines under some rows, each high at its point.

        The intercept is -inf where there is no such line.
        """
        x, y, points = self._x[:, rows], self._y[:, rows], probe.inside[rows]
        cell = (x[2, :, :-1] < points[:, None]).sum(axis=1)
        guess = (self._least_slope[rows, cell] + self._most_slope[rows, cell]) / 2
        slopes = self._usable(rows, _hull_slopes(x, y, points, guess))
        intercepts = _intercepts(x, y, slopes).min(axis=1)
        if self._convex[rows, cell].any():
            tangent_slopes, tangent_intercepts = self._tangents(rows, probe, cell)
            higher = tangent_intercepts + tangent_slopes * points > intercepts + slopes * points
            higher |= np.isnan(slopes)
            slopes = np.where(higher, tangent_slopes, slopes)
            intercepts = np.where(higher, tangent_intercepts, intercepts)
        return slopes, np.where(intercepts < _TALL / 2, intercepts, -math.inf)

    def _usable(self, rows: Ints, slopes: Floats) -> Floats:
        """Return slopes that suit an LP and the rays, or NaN."""
        least, most = self._slope_limits[:, rows]
        slopes = np.clip(slopes, np.maximum(least, -_STEEPEST), np.minimum(most, _STEEPEST))
        slopes[np.abs(slopes) < _FLATTEST] = 0.0
        valid = (least <= slopes) & (slopes <= most) & (np.abs(slopes) <= _STEEPEST)
        return np.where(valid, slopes, math.nan)

    def _tangents(self, rows: Ints, probe: Probe, cell: Ints) -> tuple[Floats, Floats]:
        """A tangent is under f on the run of convex cells around its point."""
        points, height, (least, most) = probe.inside[rows], probe.height[rows], probe.slope[:, rows]
        slopes = self._usable(rows, (least + most) / 2)
        doubt = np.maximum(np.abs(least - slopes), np.abs(most - slopes))

        x, convex = self._x[:, rows], self._convex[rows]
        distance = np.abs(x[::2] - points[:, None]).max(axis=0)
        touching = height - slopes * points
        touching -= _ROUNDING * (np.abs(height) + np.abs(slopes * points))
        on_cells = touching[:, None] - (1 + _ROUNDING) * doubt[:, None] * distance
        runs = (~convex).cumsum(axis=1)
        each = np.arange(len(rows))
        trusted = convex & convex[each, cell, None] & (runs == runs[each, cell, None])
        by_polygon = _intercepts(x, self._y[:, rows], slopes)
        return slopes, np.where(trusted, np.fmax(on_cells, by_polygon), by_polygon).min(axis=1)


def _intercepts(x: Floats, y: Floats, slopes: Floats) -> Floats:
    """Return, for each cell, the intercept of the highest line under its vertices."""
    along = slopes[:, None] * x
    return np.asarray((y - along - _ROUNDING * (np.abs(y) + np.abs(along))).min(axis=0))


def _hull_slopes(x: Floats, y: Floats, points: Floats, guess: Floats) -> Floats:
    """Return about the slope of the vertices' lower hull at each point.

    From a guess, take the lowest vertex on each side of the point, and the line through the two.
    """
    x, y = (array.transpose(1, 0, 2).reshape(len(points), -1) for array in (x, y))
    on_left, each = x <= points[:, None], np.arange(len(points))
    sides = np.array([np.where(on_left, y, math.inf), np.where(on_left, math.inf, y)])
    slopes = np.where(np.isfinite(guess), guess, 0.0)
    for _ in range(_HULL_STEPS):
        supports = (sides - slopes[:, None] * x).argmin(axis=2)
        (left, right), (first, second) = x[each, supports], y[each, supports]
        found = (second - first) / (right - left)
        slopes = np.where(np.abs(found) < _TALL / _STEEPEST**4, found, slopes)
    return slopes
