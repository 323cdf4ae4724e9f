"""The check that a point passes before it may become the incumbent."""

import math

import numpy as np

from ...core.arrays import Floats
from ...core.feasibility import TERM_ROUNDING
from ...core.tolerances import FEASIBILITY
from ...local.problem import STRICT, SmoothProblem
from ...search.incumbent import Incumbent
from .problem import LiftedProblem

LENIENT = FEASIBILITY / 2  # for a point that cannot be improved: the verifier still accepts it
_NEGLIGIBLE = 1e-9  # of a direction's largest entry: the LP's tolerance
_ROUNDING = 1e-12  # relative: a smaller change in a value is none
_STEPS_OUT = 10.0 ** np.array([0, 1, 2, 4, 8, 16, 32])  # at which a ray is tried
_BOTTOMLESS = 1e20  # a fall after which the verifier is asked to prove that it has no end


class Points:
    """Offers points in the model's own columns."""

    def __init__(self, problem: LiftedProblem, functions: SmoothProblem) -> None:
        self.problem, self.functions = problem, functions

    def completed(self, x: Floats) -> Floats:
        """Return the model's part of x, within its bounds and with its integers rounded."""
        model = self.problem.model
        x = x[: model.column_count]
        x = np.where(model.integer, np.rint(x), x)
        return np.minimum(np.maximum(x, model.lower), model.upper) + 0.0

    def offer(self, x: Floats, incumbent: Incumbent, tolerance: float = STRICT) -> float:
        """Offer x if the model itself accepts it. Return its value, or +inf if it is infeasible."""
        x, model = self.completed(x), self.problem.model
        value, violation = self.functions.measure(x)
        if not violation <= tolerance or not math.isfinite(value):
            return math.inf
        if value < incumbent.value - _ROUNDING * abs(value):
            value = model.objective_value(x)
            if not math.isfinite(value) or model.violation(x) > LENIENT:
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
        if np.isfinite(np.where(d > 0, problem.model.upper, problem.model.lower))[d != 0].any():
            return False
        if problem.auxiliary:
            return self._keeps_falling(x, d)
        i, j = problem.left, problem.right
        leaving, falling = np.zeros(len(problem.row_lower), bool), False
        for terms in (np.append(d, x[i] * d[j] + d[i] * x[j]), np.append(0 * d, d[i] * d[j])):
            rate = problem.table @ terms  # of t, and then of t**2
            clear = np.abs(rate) > TERM_ROUNDING * (abs(problem.table) @ np.abs(terms))
            leaves = (rate[:-1] > 0) & np.isfinite(problem.row_upper)
            leaves |= (rate[:-1] < 0) & np.isfinite(problem.row_lower)
            leaving = np.where(clear[:-1], leaves, leaving)
            falling = rate[-1] < 0 if clear[-1] else falling
        return bool(falling and not leaving.any())

    def _keeps_falling(self, x: Floats, d: Floats) -> bool:
        """Try ever longer steps. This only picks the ray that the verifier is to judge."""
        first = last = self.functions.measure(x)[0]
        for step in _STEPS_OUT:
            value, violation = self.functions.measure(x + step * d)
            if not (value < last and violation <= STRICT):
                return False
            if (last := value) < first - _BOTTOMLESS:
                return True
        return False
