"""A `Model` as the smooth problem that successive LPs and Newton's method take."""

import math

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.feasibility import TERM_ROUNDING
from ..core.model import Model
from .derivatives import Derivatives
from .problem import STRICT, SmoothProblem


class SmoothModel(SmoothProblem):
    def __init__(self, model: Model, functions: Derivatives) -> None:
        """`functions` are the rows, and last the objective without the model's `offset`."""
        nonlinear = np.zeros(model.row_count, bool)
        nonlinear[list(model.row_nodes)] = True
        box, sides = (model.lower, model.upper, model.integer), (model.row_lower, model.row_upper)
        super().__init__(*box, *sides, nonlinear, functions.rows, functions.columns)
        self._functions, self._offset = functions, model.offset
        self._scales = model.row_scales

    def values(self, x: Floats) -> Floats:
        return self._functions.values(x)

    def jacobian(self, x: Floats) -> Floats:
        return self._functions.jacobian(x)

    def hessian(self, x: Floats, multipliers: Floats) -> tuple[Ints, Ints, Floats]:
        return self._functions.hessian(x, multipliers)

    def measure(self, x: Floats) -> tuple[float, float]:
        """What rounding explains does not count as a violation."""
        values = self.values(x)
        if not np.isfinite(values).all():
            return math.inf, math.inf
        excess = np.array([self.row_lower - values[:-1], values[:-1] - self.row_upper])
        if (excess > STRICT * self._scales).any():
            terms = np.nan_to_num(np.abs(self.jacobian(x) * x[self.columns]), posinf=0.0)
            excess -= TERM_ROUNDING * np.bincount(self.rows, terms, len(values))[:-1]
        return float(values[-1]) + self._offset, float((excess / self._scales).max(initial=0.0))
