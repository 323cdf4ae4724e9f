"""Dominance: bound a variable where the objective wants no more of it and no row asks for more.

With `shipped >= demand` at a cost, nothing need ship more than the demand. Any feasible point can
be moved to within such bounds, one variable after the other, and gets no worse.
"""

import math

import numpy as np

from ..core.arrays import Bools, Floats, Sparse, entry_rows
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
    sides = np.array([model.row_lower - others[0], model.row_upper - others[1]])
    for _ in range(_MOST_ROUNDS):
        before = lower, upper
        caps = most_needed(terms.matrix, sides, lower, upper, model.integer)
        upper = np.where(movable & (least >= 0), caps, upper)
        floors = -most_needed(-terms.matrix, sides, -upper, -lower, model.integer) + 0.0
        lower = np.where(movable & (most <= 0), floors, lower)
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


@np.errstate(invalid="ignore")
def most_needed(
    matrix: Sparse, sides: Floats, lower: Floats, upper: Floats, integer: Bools
) -> Floats:
    """Return for each column a value down to which it can fall and break no row, or else `upper`.

    The rows are sides[0] <= matrix @ x <= sides[1], and the other columns are anywhere in the box.
    """
    rows, columns, count = entry_rows(matrix), matrix.indices, matrix.shape[0]
    caps = lower.copy()
    for weights, needs in ((matrix.data, sides[0]), (-matrix.data, -sides[1])):
        # For the row weights @ x >= need, take every other variable at its worst.
        worst = weights * np.where(weights > 0, lower[columns], upper[columns])
        endless = np.isinf(worst)
        worst[endless] = 0.0
        size = np.bincount(rows, np.abs(worst), count) + np.abs(needs)
        error = (np.diff(matrix.indptr) + 2) * EPS * size
        asks = (weights > 0) & (needs > -math.inf)[rows]
        lacking = (needs - np.bincount(rows, worst, count) + error)[rows] + worst
        lacking[np.bincount(rows, endless, count)[rows] > endless] = math.inf
        np.maximum.at(caps, columns[asks], lacking[asks] / weights[asks])
    caps = np.where(integer, np.ceil(caps), caps)
    return np.where(np.isfinite(caps), np.minimum(caps, upper), upper)
