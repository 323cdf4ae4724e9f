"""The tolerances that more than one solver relies on."""

import math
from dataclasses import dataclass

FEASIBILITY = 1e-6  # of a row or bound, relative to max(1, |side|)
INTEGRALITY = 1e-6
EPS = 2.0**-52


def rounding(value: float) -> float:
    """Return the gap that counts as none: a bound that allows for rounding cannot come closer."""
    return 1e-11 * max(1.0, abs(value))


@dataclass(frozen=True)
class Gap:
    """Every decision on whether a bound is close enough to a value, in a minimisation."""

    relative: float = 1e-6
    absolute: float = 1e-6

    def allowed(self, value: float) -> float:
        """Return how far under `value` a bound may lie and still prove it optimal."""
        if not math.isfinite(value):
            return 0.0
        if not self.absolute and not self.relative:
            return rounding(value)
        return max(self.absolute, self.relative * abs(value))

    def closed(self, value: float, bound: float) -> bool:
        """Return whether `bound` proves `value` optimal."""
        return math.isfinite(value) and bound >= value - self.allowed(value)
