"""Bound a variable where the objective does not want more of it and no row asks for more.

With `shipped >= demand` at a cost, nothing need ship more than the demand. Any feasible point can
be moved to within such bounds, one variable after the other, and gets no worse.
"""

import math

import numpy as np

from ..core.arrays import Bools, Floats, entry_rows
from ..core.model import Model
from ..core.terms import OBJECTIVE
from ..core.tolerances import EPS
from .nonlinear import nonlinear_ranges

_MOST_ROUNDS = 5  # a bound found in one round may give another in the next


def undominated_bounds(model: Model, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Return a smaller box that holds an optimum, if the given one does."""
    terms = model.terms
    least, most = _slopes(model, lower, upper)
    movable = np.ones(model.column_count, bool)
    movable[model.graph.columns(*(t for i in model.row_nodes for t in terms.nonlinear[i]))] = False
    others = nonlinear_ranges(model, list(range(model.row_count)), lower, upper)
    for _ in range(_MOST_ROUNDS):
        before = lower, upper
        upper = _capped(model, 1.0, movable & (least >= 0), others, lower, upper)
        lower = -_capped(model, -1.0, movable & (most <= 0), others, -upper, -lower) + 0.0
        if np.array_equal(before, (lower, upper)):
            break
    return lower, upper


def _slopes(model: Model, lower: Floats, upper: Floats) -> Floats:
    """Enclose the objective's gradient over a box; NaN where its domain is in the way."""
    slopes = np.array([model.terms.cost] * 2)
    if model.objective_node is not None:
        from ..intervals.functions import Functions

        columns = model.graph.columns(*model.terms.nonlinear[OBJECTIVE])
        functions = Functions(model.graph, [model.objective_node], columns)
        found = functions.enclose(np.array([lower, upper])[:, :, None], order=1)
        slopes[:, columns] = found.gradient[:, 0, :, 0] if found.defined[0] else math.nan
    return slopes


def _capped(
    model: Model, sign: float, unwanted: Bools, others: Floats, lower: Floats, upper: Floats
) -> Floats:
    """Return upper bounds on sign * x, which lies between `lower` and `upper`."""
    matrix, count = model.terms.matrix, model.row_count
    rows, columns = entry_rows(matrix), matrix.indices
    caps = lower.copy()
    for turn, needs in ((1.0, model.row_lower - others[0]), (-1.0, others[1] - model.row_upper)):
        # For the row weights @ x >= need, take every other variable at its worst.
        weights = turn * sign * matrix.data
        worst = weights * np.where(weights > 0, lower[columns], upper[columns])
        endless = np.isinf(worst)
        worst[endless] = 0.0
        size = np.bincount(rows, np.abs(worst), count) + np.abs(needs)
        error = (np.diff(matrix.indptr) + 2) * EPS * size
        asks = (weights > 0) & (needs > -math.inf)[rows]
        with np.errstate(invalid="ignore"):
            lacking = (needs - np.bincount(rows, worst, count) + error)[rows] + worst
        lacking[np.bincount(rows, endless, count)[rows] > endless] = math.inf
        np.maximum.at(caps, columns[asks], (lacking / weights)[asks])
    caps = np.where(model.integer, np.ceil(caps), caps)
    return np.where(unwanted & np.isfinite(caps), np.minimum(caps, upper), upper)
