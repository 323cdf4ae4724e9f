"""Bounds from 1e20 are no bounds, as in most solvers. This says what the model means."""

import math
from dataclasses import replace

import numpy as np

from ..core.arrays import entry_rows
from ..core.model import Model

INFINITE = 1e20
# A side that a row can reach with variables under this is meant as a number, however large.
_REACHABLE = 1e15


def without_infinite_bounds(model: Model) -> Model:
    """Return the model with such bounds, and such sides of linear rows, made infinite."""
    lower, upper = model.lower, model.upper
    if ((lower <= -INFINITE) & (lower > -math.inf)).any():
        model = replace(model, lower=np.where(lower <= -INFINITE, -math.inf, lower))
    if ((upper >= INFINITE) & (upper < math.inf)).any():
        model = replace(model, upper=np.where(upper >= INFINITE, math.inf, upper))
    outward = np.array([-model.row_lower, model.row_upper])
    huge = (outward >= INFINITE) & (outward < math.inf)
    if not huge.any():
        return model
    largest = np.zeros(model.row_count)
    np.maximum.at(largest, entry_rows(model.matrix), np.abs(model.matrix.data))
    largest[list(model.row_nodes)] = math.inf
    outward[huge & (outward >= _REACHABLE * largest)] = math.inf
    return replace(model, row_lower=-outward[0], row_upper=outward[1])
