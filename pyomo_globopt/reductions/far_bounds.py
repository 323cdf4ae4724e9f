"""Drop the bounds that are there only to be safe, such as 1e10 beside rows in the hundreds.

Every rounding error in a proof is multiplied by such a bound. Without them the model is a
relaxation, and the pipeline puts them back if its optimum turns out to need them.
"""

import math
from dataclasses import replace

import numpy as np

from ..core.model import Model
from .reduction import Reduction
from .sizes import FAR, is_ordinary, suggested_lengths


def drop_far_bounds(model: Model) -> Reduction | None:
    if is_ordinary(model):
        return None
    centre, suggested = np.clip(0.0, model.lower, model.upper), suggested_lengths(model)
    suggested = np.where(model.integer, np.maximum(suggested, 1.0), suggested)
    distances = np.array([centre - model.lower, model.upper - centre])
    far = (distances > FAR * suggested) & (distances < math.inf)
    if not far.any():
        return None
    lower, upper = np.where(far, [[-math.inf], [math.inf]], [model.lower, model.upper])
    columns = np.flatnonzero(far.any(axis=0))
    names = model.names.some_variables(columns)
    note = f"Left out for now, as they are far beyond the other numbers: bounds of {names}"
    return Reduction(model, replace(model, lower=lower, upper=upper), note, relaxes=True)
