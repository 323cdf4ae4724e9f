"""One iteration of the projective method.

With D = diag(v), the map T(x) = (x / v, 1) / sum(x / v, 1) sends v to the centre of a simplex,
the rows to [A D, -b] y = 0, and a cost that aims at the value z to (D c, -z). The step goes from
the centre against the projection p of that cost, and comes back by the inverse of T.

The null space of [A D, -b] is that of A D and one more direction, (r, 1), where r = e - P e
and P projects on the null space of A D. So p is (P D c + t r, t) less its mean, for a t that
depends on z, and one factorisation gives p for every z and a line of dual estimates besides.
In Karmarkar's own form the simplex has no extra coordinate, and the last t is left out.
"""

import math
from dataclasses import replace

import numpy as np

from ...core.arrays import Floats
from ...intervals.arithmetic import TINY
from .region import ROUNDING, Region

LONG_STEP = 0.95  # of the way to the simplex's boundary
_BISECTIONS = 20  # find the step's length to six digits
_VALUE_ROUNDING = 1e-15  # of the cost's terms: a few units in the last place
_DOMINATES = 10  # times the gap: a share of the cost that the remaining steps cannot remove


def potential(above_optimum: float, size: int, logs: float) -> float:
    """Return Karmarkar's potential on a simplex of this size, given the sum of log(v)."""
    return size * math.log(above_optimum) - logs if 0 < above_optimum < math.inf else math.nan


class Descent:
    """A point inside a region, on its way down a linear cost, and a bound from below."""

    def __init__(self, region: Region, cost: Floats, v: Floats, offset: float = 0.0) -> None:
        self.region, self.cost, self.v, self.offset = region, cost, v, offset
        self.size = len(v) + (not region.on_simplex)  # the simplex's coordinates
        self.steps = 0
        self.duals = np.zeros(len(region.rhs))  # the best feasible ones so far
        self.gap = math.inf  # between them and v
        self.bound_is_new = False
        self.estimate = self.duals  # the least-squares duals at v

    @property
    def value(self) -> float:
        return float(self.cost @ self.v[: self.region.columns]) + self.offset

    @property
    def bound(self) -> float:
        return self.value - self.gap

    @property
    def noise(self) -> float:
        """The gap that rounding hides."""
        return _VALUE_ROUNDING * float(np.abs(self.cost) @ self.v[: self.region.columns])

    def _gap_to(self, duals: Floats) -> float:
        return float(self.v @ np.maximum(self.region.slacks(self.reduced(duals)), 0.0))

    def _changed(self) -> None:
        if self.gap < math.inf:
            self.gap = self._gap_to(self.duals)

    def reduced(self, duals: Floats) -> Floats:
        reduced: Floats = self.cost - self.region.rows.transposed @ duals
        return reduced

    def project(self) -> None:
        """Factorise at v, find P D c and r, and raise the bound if the duals allow."""
        region, v = self.region, self.v
        self.projection = region.projection(v)
        # The reduced cost projects as the cost does, with less to cancel.
        move, change = self.projection.move(self.reduced(self.estimate))
        self.estimate = self.estimate + change
        self.pdc = region.spread(move) / v
        move, slope = self.projection.move(region.gathered(1 / v))
        self.r = 1 - region.spread(move) / v

        duals = self.estimate - self._best_shift(slope) * slope
        gap = self._gap_to(duals)
        self.bound_is_new = gap < self.gap
        if self.bound_is_new:
            self.gap, self.duals = gap, duals

    def _best_shift(self, slope: Floats) -> float:
        """Return the t for which estimate - t * slope proves most, or NaN if none is feasible."""
        region, v = self.region, self.v
        start, rate = self.reduced(self.estimate), region.rows.transposed @ slope
        # A cost that is constant over the region leaves only rounding, of either sign.
        terms = np.abs(self.cost) + region.rows.magnitudes_transposed @ np.abs(self.estimate)
        start += ROUNDING * (terms + (terms * region.unit).mean() / region.unit)
        zeros = -start / np.where(rate == 0, math.nan, rate)
        free = np.ones(region.columns, dtype=bool)
        free[region.boxed] = False
        least = zeros[free & (rate > 0)].max(initial=-math.inf)
        most = zeros[free & (rate < 0)].min(initial=math.inf)
        if least > most or (start[free & (rate == 0)] < 0).any():
            return math.nan
        # The gap is convex in t, with a kink where a boxed column's reduced cost changes sign.
        kinks = region.boxed[rate[region.boxed] != 0]
        kinks = kinks[np.argsort(zeros[kinks])]
        width = region.form.upper[kinks]
        first = v[: region.columns] @ rate - width @ np.maximum(rate[kinks], 0.0)
        slopes = first + np.cumsum(np.append(0.0, width * np.abs(rate[kinks])))
        best = np.concatenate([[-math.inf], zeros[kinks], [math.inf]])[(slopes < 0).sum()]
        shift = float(np.clip(best, least, most))
        return shift if math.isfinite(shift) else 0.0

    def _projected(self, target: float) -> Floats:
        extra = self.size - len(self.v)
        t = (self.value - target - self.pdc.sum()) / (extra + self.r @ self.r)
        p: Floats = np.append(self.pdc + t * self.r, t)
        return p - (self.value - target) / self.size

    def direction(self, target: float) -> Floats:
        """Return the projected cost p when aiming at `target`."""
        return self._projected(target)[: self.size]

    def length(self, p: Floats, target: float, step: float | None) -> float:
        """Return how far to go against p, with the centre at e rather than e / n."""
        if step is not None:  # this part of the radius of the largest ball in the simplex
            return step * math.sqrt(len(p) / (len(p) - 1) / (p @ p))
        low, high = 0.0, LONG_STEP / float(p.max())
        gap, fall = self.value - target, float(p @ p)
        if gap <= high * fall:
            return high
        for _ in range(_BISECTIONS):  # for the least potential on the way
            middle = (low + high) / 2
            rising = (p / (1 - middle * p)).sum() > len(p) * fall / (gap - middle * fall)
            low, high = (low, middle) if rising else (middle, high)
        return high

    def stepped(self, target: float, length: float) -> Floats:
        """Return the point that a step on the simplex maps back to."""
        y = 1 - length * self._projected(target)
        stepped: Floats = self.v * y[:-1] / y[-1]
        return stepped

    def shortened(self, target: float, length: float, part: float) -> float:
        """Return the length that takes v only this part of the way: T bends distances."""
        last = float(self._projected(target)[-1])
        return part * length / (1 - (1 - part) * length * last)

    def move(self, target: float, length: float) -> None:
        """Take the step, and undo what rounding has done to the rows."""
        region, v = self.region, self.stepped(target, length)
        self.steps += 1
        repair = region.spread(self.projection.move(0.0, region.residual(v))[0])
        shrinks = float((-repair / np.maximum(v, TINY)).max())
        # No coordinate may lose more than half of itself to the repair.
        v = region.within_bounds(v + repair * min(1.0, 0.5 / max(shrinks, 0.5)))
        if region.rows.careful or region.holds(v):
            self.v = v
            self._changed()
        else:  # the step is taken again
            region.rows.careful = True

    def enclosure_binds(self) -> bool:
        """Return whether the enclosing row accounts for far more than the gap that is left."""
        if not self.region.enclosed:
            return False
        return bool(-self.duals[-1] * self.region.rhs[-1] > _DOMINATES * (self.gap + self.noise))

    def price_is_low(self) -> bool:
        """Return whether the artificial variable accounts for far more than that gap."""
        last = self.region.columns - 1
        share = self.cost[last] * self.v[last]
        return self.region.artificial and bool(share > _DOMINATES * (self.gap + self.noise))

    def raise_price(self, factor: float) -> None:
        self.cost[-1] *= factor
        self._changed()

    def widen(self, factor: float) -> None:
        """Move the enclosing row out."""
        rhs = self.region.rhs.copy()
        more = rhs[-1] * (factor - 1)
        rhs[-1] += more
        self.v[len(self.region.form.cost)] += more
        self.region = replace(self.region, rhs=rhs)
        self._changed()
