"""The best point so far, and the level above which a node is of no use."""

import math

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.tolerances import Gap

# Prune a little inside the gap, so that re-evaluating the point cannot reopen it.
_GAP_USED = 0.9


class Incumbent:
    """The best feasible point. Whoever offers a point has checked that it is feasible.

    An objective may be a sum of parts that share no variable: `owner[j]` is then the part of
    variable j. Each part has its own nodes and its own best value, and they share the gap.
    Offering -inf declares the problem unbounded; `offer_ray` says which way. With `keep_ties`,
    nodes that may hold another optimal point are not pruned, and the problem must end them itself.
    """

    def __init__(self, gap: Gap, owner: Ints | None = None, keep_ties: bool = False) -> None:
        self.gap = gap
        self.owner = owner
        self.keep_ties = keep_ties
        parts = 1 if owner is None else int(owner.max(initial=0)) + 1
        self.values = np.full(parts, math.inf)
        self.cutoffs = np.full(parts, math.inf)  # a node is pruned if its bound reaches this
        self.point: Floats | None = None  # with several parts, complete once `value` is finite
        self.ray: Floats | None = None  # from `point`, if the problem is unbounded
        self.changes = 0  # how often the cutoffs have moved
        self._bound = -math.inf

    @property
    def value(self) -> float:
        return math.inf if self.values.max() == math.inf else math.fsum(self.values.tolist())

    @property
    def cutoff(self) -> float:
        """The cutoff of a problem that has one part."""
        return float(self.cutoffs[0])

    def offer(self, value: float, x: Floats) -> bool:
        """Keep `x` if it is better, in a problem that has one part."""
        if not value < self.values[0]:
            return False
        self.values[0], self.point = value, np.array(x, dtype=float)
        self._set_cutoffs()
        return True

    def offer_parts(self, values: Floats, x: Floats) -> bool:
        """Keep each part of `x` that is better; +inf offers nothing for that part."""
        if self.owner is None:
            return self.offer(float(values[0]), x)
        better = values < self.values
        if not better.any():
            return False
        self.values[better] = values[better]
        self.point = np.where(better[self.owner], x, 0.0 if self.point is None else self.point)
        self._set_cutoffs()
        return True

    def offer_ray(self, x: Floats, ray: Floats | None, part: int = 0) -> None:
        """Declare that the objective falls without end from `x` along `ray`."""
        values = np.full(len(self.values), math.inf)
        values[part] = -math.inf
        if self.offer_parts(values, x):
            self.ray = ray

    def note_bound(self, bound: float) -> None:
        """Take a bound on the whole sum: a relative gap depends on how small that can get."""
        if bound > self._bound:
            self._bound = bound
            self._set_cutoffs()

    def _set_cutoffs(self) -> None:
        size = self.value
        if len(self.values) > 1:
            size = max(0.0, self._bound, -size) if math.isfinite(size) else 0.0
        share = _GAP_USED * self.gap.allowed(size) / len(self.values)
        if self.keep_ties:
            self.cutoffs = np.nextafter(self.values + share, math.inf)
        else:
            self.cutoffs = self.values - share
        self.changes += 1
