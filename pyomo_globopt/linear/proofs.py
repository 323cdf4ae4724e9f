"""Check what a linear method claims against the model that it was given.

The verifier has the last word on a verdict. These checks come earlier, so that a method can go on
until it has a proof. Their validity is that of the certificates in `lp`.
"""

import math
from dataclasses import replace

import numpy as np

from ..core.arrays import Floats
from ..core.model import Model
from ..core.run import Run
from ..core.tolerances import FEASIBILITY, Gap, rounding
from ..lp.bounds import Certifier, LpData
from ..lp.rays import checked_ray, proves_unbounded

_ROW_TOLERANCE = FEASIBILITY / 10  # leaves the verifier room for undoing the reductions
_LISTED = 6  # variables of a ray that a message names


class CertificateChecker:
    """Accepts a point, a bound or a ray only on evidence that it recomputes."""

    def __init__(self, model: Model, run: Run | None = None) -> None:
        self.model, self._run = model, run
        self._data = LpData.of(model)
        self._certifier = Certifier(self._data)

    def restrict(self, lower: Floats, upper: Floats) -> None:
        """Check bounds and infeasibility within this box from now on."""
        self._data.lower, self._data.upper = lower, upper

    def is_feasible(self, x: Floats) -> bool:
        return self.model.violation(x) <= _ROW_TOLERANCE

    def bound(self, duals: Floats, cost: Floats | None = None) -> tuple[float, Floats]:
        """Return a valid lower bound from any duals, and the reduced costs behind it."""
        bound, reduced = self._certifier.bound(duals, cost, self._run)
        return bound + self.model.offset, reduced

    def shortfall(self, multipliers: Floats) -> float:
        """Return by how much this combination of rows must miss its side: above 0 is a proof."""
        return self._certifier.bound(multipliers, 0 * self.model.cost, self._run)[0]

    def proves_infeasible(self, multipliers: Floats) -> bool:
        return self._certifier.proves_infeasible(multipliers, self._run)

    def is_ray(self, direction: Floats) -> bool:
        """Return whether the cost falls without end along an exact ray near `direction`."""
        return proves_unbounded(self._data, direction, self._run)

    def endless_ray(self, direction: Floats) -> Floats | None:
        """Return a ray near `direction` that no row or bound stops, whatever its cost."""
        return checked_ray(replace(self._data, cost=-direction), direction, self._run)


def closes(gap: Gap, value: float, bound: float) -> bool:
    """Return whether `bound` proves `value` optimal, as far as rounding lets anything."""
    return gap.closed(value, bound) or (math.isfinite(value) and bound >= value - rounding(value))


def ray_in_words(ray: Floats, model: Model) -> str:
    """Say which variables move along a ray, and at what rates."""
    moving = np.flatnonzero(ray)
    rates = ray / np.abs(ray).max()
    listed = [f"{model.names.variable(j)} by {rates[j]:+.6g}" for j in moving[:_LISTED]]
    more = f" and {len(moving) - _LISTED} more" if len(moving) > _LISTED else ""
    return f"{model.names.objective} improves without end on moving {', '.join(listed)}{more}"


def indivisible_row(model: Model) -> str | None:
    """Name a row that no integers satisfy, like 2x - 2y = 1, on which a search may never end."""
    matrix = model.matrix
    for i in np.flatnonzero(np.isfinite(model.row_upper - model.row_lower)):
        span = slice(*matrix.indptr[i : i + 2])
        weights = matrix.data[span]
        if len(weights) and model.integer[matrix.indices[span]].all() and not (weights % 1).any():
            divisor = math.gcd(*map(int, weights))
            low, high = model.row_lower[i], model.row_upper[i]
            slack = FEASIBILITY * max(1.0, abs(low), abs(high))
            if math.ceil((low - slack) / divisor) * divisor > high + slack:
                name = model.names.row(int(i))
                return f"in integers row {name} is a multiple of {divisor}, and none fits its sides"
    return None
