"""Clean the last digits of an optimal point, so that the user reads 36 for 36 + 1e-13.

The cleaner point is taken only if the model finds it as good.
"""

import numpy as np

from ..core.arrays import Floats, power_of_two
from ..core.model import Model
from ..core.run import Run
from ..core.tolerances import FEASIBILITY
from ..tightening.optimisation import region

_DECIMALS = 6  # a number with more does not look round
_NOISE = 1e-11  # relative: what an LP or Newton's method leaves in a coordinate
_ROUNDING = 1e-12  # relative, of the objective or a row: no difference at all
_WHOLE_FROM = 1e15  # a larger float has no decimals, and rounding it could overflow
_COST_SIZE = 128.0  # of an LP's largest cost, well clear of the solver's absolute tolerances


def rounded_off(model: Model, x: Floats) -> Floats:
    """Return x with each coordinate that is a short decimal but for noise made that decimal."""
    short = np.round(np.clip(x, -_WHOLE_FROM, _WHOLE_FROM), _DECIMALS) + 0.0
    clean = np.where(np.abs(short - x) <= _NOISE * np.maximum(1.0, np.abs(x)), short, x)
    return _if_as_good(model, clean, x, max(model.violation(x), _ROUNDING))


def purified(model: Model, x: Floats, slopes: Floats, run: Run) -> Floats:
    """Return the vertex of the model's own rows that x stands for, given the gradient there.

    Derived bounds are rounded outward, and the LP that gave x may have rested on one.
    """
    held = model.integer | (x == model.lower) | (x == model.upper)
    lp = region(model, np.where(held, x, model.lower), np.where(held, x, model.upper))
    lp.set_cost(slopes * (_COST_SIZE / power_of_two(np.abs(slopes).max())))
    vertex = lp.solve(run).x
    return x if vertex is None else _if_as_good(model, vertex + 0.0, x, FEASIBILITY / 10)


def _if_as_good(model: Model, clean: Floats, x: Floats, violation: float) -> Floats:
    value = model.objective_value(x)
    as_good = model.objective_value(clean) <= value + _ROUNDING * max(1.0, abs(value))
    return clean if as_good and model.violation(clean) <= violation else x
