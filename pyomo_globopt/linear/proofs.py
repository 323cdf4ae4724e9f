"""Check what a linear method claims against the model as it was read."""

import math

import numpy as np

from ..core.arrays import Floats
from ..core.model import Model
from ..core.tolerances import FEASIBILITY, Gap
from ..lp.bounds import Certifier, LpData

_CANCELLATION = 1e-10  # of the terms of a sum: a smaller total counts as zero
_ROUNDING = Gap(1e-11, 1e-11)  # what no option can ask to close
_LISTED = 6


class Judge:
    """Accepts a point, a bound or a ray only on evidence that it recomputes."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self._data = LpData(
            model.cost, model.matrix, model.row_lower, model.row_upper, model.lower, model.upper
        )
        self._certifier = Certifier(self._data)
        self._columns = model.matrix.T

    def restrict(self, lower: Floats, upper: Floats) -> None:
        """Judge bounds and infeasibility within this box from now on."""
        self._data.lower, self._data.upper = lower, upper

    def is_feasible(self, x: Floats) -> bool:
        return self.model.violation(x) <= FEASIBILITY / 10

    def bound(self, duals: Floats, cost: Floats | None = None) -> tuple[float, Floats]:
        """Return a valid lower bound from any duals, and the reduced costs behind it."""
        bound, reduced = self._certifier.bound(duals, cost)
        return bound + self.model.offset, reduced

    def wary_bound(self, duals: Floats, cost: Floats, reach: Floats) -> float:
        """Return the bound for duals that may be far larger than they need be.

        Where a variable has no bound, `bound` overlooks a reduced cost that is tiny beside the
        duals. Here it is paid for, over the distance `reach`, and may cost next to nothing.
        """
        model = self.model
        bound, counted = self.bound(duals, cost)
        if bound == -math.inf:
            return bound
        duals = np.where(np.isinf(np.where(duals > 0, model.row_lower, model.row_upper)), 0, duals)
        overlooked = np.where(counted == 0, cost - self._columns @ duals, 0.0)
        charge = float(np.abs(overlooked) @ reach)
        return bound - charge if 100 * charge <= Gap().allowed(bound) else -math.inf

    def proves_infeasible(self, multipliers: Floats) -> bool:
        return self._certifier.proves_infeasible(multipliers)

    def is_ray(self, ray: Floats, cost: Floats) -> bool:
        """Return whether the cost falls without end along `ray`."""
        falls = cost @ ray < -_CANCELLATION * (np.abs(cost) @ np.abs(ray))
        return bool(falls) and self.is_endless(ray)

    def is_endless(self, ray: Floats) -> bool:
        """Return whether no row or bound ever stops a move along `ray`."""
        model = self.model
        change = model.matrix @ ray
        change[np.abs(change) <= _CANCELLATION * (abs(model.matrix) @ np.abs(ray))] = 0.0
        within_bounds = _never_stopped(ray, model.lower, model.upper)
        return within_bounds and _never_stopped(change, model.row_lower, model.row_upper)


def _never_stopped(change: Floats, lower: Floats, upper: Floats) -> bool:
    return bool(np.isinf(upper[change > 0]).all() and np.isinf(lower[change < 0]).all())


def closes(gap: Gap, value: float, bound: float) -> bool:
    """Return whether `bound` proves `value` optimal, as far as rounding lets anything."""
    return gap.closed(value, bound) or _ROUNDING.closed(value, bound)


def ray_in_words(ray: Floats, model: Model) -> str:
    """Say which variables move along a ray, and at what rates."""
    moving = np.flatnonzero(ray)
    rates = ray / np.abs(ray).max()
    listed = [f"{model.names.variable(j)} by {rates[j]:+.6g}" for j in moving[:_LISTED]]
    more = f" and {len(moving) - _LISTED} more" * (len(moving) > _LISTED)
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
