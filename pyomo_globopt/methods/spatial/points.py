"""The check that a point passes before it may become the incumbent."""

import math

import numpy as np

from ...core.arrays import Floats
from ...core.tolerances import FEASIBILITY
from ...local.problem import STRICT
from ...search.incumbent import Incumbent
from .derivatives import NOISE, Functions
from .problem import QuadraticProblem

LENIENT = FEASIBILITY / 2  # for a point that cannot be improved: the verifier still accepts it
_NEGLIGIBLE = 1e-9  # of a direction's largest entry: the LP's tolerance
_ROUNDING = 1e-12  # relative: a smaller change in a value is none


class Points:
    """Completes and offers points of x."""

    def __init__(self, problem: QuadraticProblem) -> None:
        self.problem = problem
        self.functions = functions = Functions(problem)
        # The k-th added row defines the k-th auxiliary variable, from earlier variables only.
        self._columns, self._rows = problem.model.column_count, problem.model.row_count
        added = functions.columns - self._columns
        defined = (added >= 0) & (added < len(problem.auxiliary))
        self._pivots = np.flatnonzero(defined & (functions.rows - self._rows == added))

    def completed(self, x: Floats) -> Floats:
        """Return x within its domain, with each auxiliary variable equal to its formula."""
        problem = self.problem
        x = np.clip(np.where(problem.integer, np.rint(x), x), problem.lower, problem.upper) + 0.0
        defining = slice(self._rows, self._rows + len(problem.auxiliary))
        for _ in problem.auxiliary:
            excess = self.functions.values(x)[defining] - problem.row_lower[defining]
            slopes = self.functions.jacobian(x)[self._pivots]
            step = np.divide(excess, slopes, out=np.zeros(len(excess)), where=slopes != 0)
            defined = x[self._columns : self._columns + len(step)]
            defined -= step
            if not (np.abs(step) > _ROUNDING * (1 + np.abs(defined))).any():
                break
        return np.asarray(x)

    def offer(self, x: Floats, incumbent: Incumbent, tolerance: float = STRICT) -> float:
        """Offer x if the model itself accepts it. Return its value, or +inf if it is infeasible."""
        x, model = self.completed(x), self.problem.model
        value, violation = self.functions.measure(x)
        if not violation <= tolerance or not math.isfinite(value):
            return math.inf
        if value < incumbent.value - _ROUNDING * abs(value):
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
        """Return whether x + t * d stays feasible, and the objective falls, as t grows."""
        problem = self.problem
        if problem.denominators:
            return False
        if np.isfinite(np.where(d > 0, problem.upper, problem.lower))[d != 0].any():
            return False
        i, j = problem.left, problem.right
        leaving, falling = np.zeros(len(problem.row_lower), bool), False
        for terms in (np.append(d, x[i] * d[j] + d[i] * x[j]), np.append(0 * d, d[i] * d[j])):
            rate = problem.table @ terms  # of t, and then of t**2
            clear = np.abs(rate) > NOISE * (abs(problem.table) @ np.abs(terms))
            leaves = (rate[:-1] > 0) & np.isfinite(problem.row_upper)
            leaves |= (rate[:-1] < 0) & np.isfinite(problem.row_lower)
            leaving = np.where(clear[:-1], leaves, leaving)
            falling = rate[-1] < 0 if clear[-1] else falling
        return bool(falling and not leaving.any())
