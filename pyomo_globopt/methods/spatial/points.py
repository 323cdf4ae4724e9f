"""The check that a point passes before it may become the incumbent."""

import math

import numpy as np

from ...core.arrays import Floats
from ...core.model import Model
from ...core.tolerances import FEASIBILITY
from ...search.incumbent import Incumbent
from .derivatives import Derivatives
from .problem import QuadraticProblem

STRICT = 1e-9  # far inside the tolerance, so that no value is gained by leaning on it
LENIENT = FEASIBILITY / 2
_NEGLIGIBLE = 1e-9  # of a direction's largest entry


def tidied(model: Model, x: Floats) -> Floats:
    """Return x with 4.999999999999996 as 5, if the model finds that point as good."""
    nearby = np.round(np.clip(x, -1e15, 1e15), 6) + 0.0
    tidy = np.where(np.abs(nearby - x) <= 1e-11 * np.maximum(1.0, np.abs(x)), nearby, x)
    value = model.objective_value(x)
    as_good = model.objective_value(tidy) <= value + 1e-12 * max(1.0, abs(value))
    return tidy if as_good and model.violation(tidy) <= max(model.violation(x), 1e-12) else x


class Points:
    """Completes, measures and offers points of x."""

    def __init__(self, problem: QuadraticProblem) -> None:
        self.problem = problem
        self.derivatives = derivatives = Derivatives(problem)
        self._magnitudes = abs(problem.matrix)
        sides = np.array([problem.row_lower, problem.row_upper])
        nearest = np.abs(sides).min(axis=0)
        self._scales = np.where(np.isfinite(nearest), np.maximum(1.0, nearest), 1.0)
        # The k-th added row defines the k-th auxiliary variable, from earlier variables only.
        self._columns, self._rows = problem.model.column_count, problem.model.row_count
        added = derivatives.columns - self._columns
        defined = (added >= 0) & (added < len(problem.auxiliary))
        self._pivots = np.flatnonzero(defined & (derivatives.rows - self._rows == added))

    def completed(self, x: Floats) -> Floats:
        """Return x within its domain, with each auxiliary variable equal to its formula."""
        problem = self.problem
        x = np.clip(np.where(problem.integer, np.rint(x), x), problem.lower, problem.upper) + 0.0
        defining = slice(self._rows, self._rows + len(problem.auxiliary))
        for _ in problem.auxiliary:
            excess = self.derivatives.values(x)[defining] - problem.row_lower[defining]
            slopes = self.derivatives.jacobian(x)[self._pivots]
            step = np.divide(excess, slopes, out=np.zeros(len(excess)), where=slopes != 0)
            defined = x[self._columns : self._columns + len(step)]
            defined -= step
            if not (np.abs(step) > 1e-12 * (1 + np.abs(defined))).any():
                break
        return np.asarray(x)

    def measure(self, x: Floats) -> tuple[float, float]:
        """Return the objective, and the worst relative violation that rounding does not explain."""
        problem, z = self.problem, self.problem.with_products(x)
        values = problem.matrix @ z
        excess = np.maximum(problem.row_lower - values, values - problem.row_upper)
        excess -= 1e-13 * (self._magnitudes @ np.abs(z))
        worst = float((excess / self._scales).max(initial=0.0))
        return float(problem.cost @ z) + problem.offset, worst

    def offer(self, x: Floats, incumbent: Incumbent, tolerance: float = STRICT) -> float:
        """Offer x if the model itself accepts it. Return its value, or +inf if it is infeasible."""
        x, model = self.completed(x), self.problem.model
        value, violation = self.measure(x)
        if not violation <= tolerance or not math.isfinite(value):
            return math.inf
        if value < incumbent.value - 1e-12 * abs(value):
            own = x[: self._columns]
            value = model.objective_value(own)
            if not math.isfinite(value) or model.violation(own) > LENIENT:
                return math.inf
            incumbent.offer(value, x)
        return value

    def offer_rays(self, x: Floats, directions: Floats, incumbent: Incumbent) -> None:
        """Offer a direction from a feasible x, or its opposite, if the objective falls for ever."""
        for direction in (sign * d for d in directions for sign in (1, -1)):
            largest = np.abs(direction).max()
            direction = np.where(np.abs(direction) > _NEGLIGIBLE * largest, direction, 0.0)
            if self._escapes(x, direction):
                incumbent.offer_ray(x, direction)

    def _escapes(self, x: Floats, d: Floats) -> bool:
        problem = self.problem
        if problem.denominators:
            return False
        if np.isfinite(np.where(d > 0, problem.upper, problem.lower))[d != 0].any():
            return False
        i, j = problem.left, problem.right
        rising, falling = np.zeros(len(problem.row_lower), bool), False
        for terms in (np.append(d, x[i] * d[j] + d[i] * x[j]), np.append(0 * d, d[i] * d[j])):
            rate = problem.table @ terms  # of t, and then of t**2
            clear = np.abs(rate) > 1e-13 * (abs(problem.table) @ np.abs(terms))
            leaves = (rate[:-1] > 0) & np.isfinite(problem.row_upper)
            leaves |= (rate[:-1] < 0) & np.isfinite(problem.row_lower)
            rising = np.where(clear[:-1], leaves, rising)
            falling = rate[-1] < 0 if clear[-1] else falling
        return bool(falling and not rising.any())
