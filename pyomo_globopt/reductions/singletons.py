"""A linear row of one variable becomes a bound."""

from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.model import Model
from ..core.names import counted
from ..core.tolerances import EPS, FEASIBILITY
from .duals import reduced_costs
from .reduction import Reduction
from .rewriting import with_rows

_CROSSING = 4 * EPS  # bounds that cross by less owe it to the division
_STEP = 1e-3  # of an integer: the most that the tolerance may add, however large the side


@dataclass(frozen=True)
class Singletons(Reduction):
    kept_rows: Ints
    sources: Ints  # the row behind each lower and each upper bound, or -1

    def duals(self, duals: Floats, x: Floats) -> Floats:
        """A row takes over the reduced cost of a variable that rests on it."""
        model, full = self.before, np.zeros(self.before.row_count)
        full[self.kept_rows] = duals
        columns = np.flatnonzero((self.sources >= 0).any(axis=0))
        reduced = reduced_costs(model, x, full, columns)
        rows = np.where(reduced > 0, self.sources[0, columns], self.sources[1, columns])
        reduced, rows = reduced[rows >= 0], rows[rows >= 0]
        full[rows] = reduced / model.matrix.data[model.matrix.indptr[rows]]
        return full


def singletons_as_bounds(model: Model) -> Singletons | None:
    matrix = model.matrix
    rows = np.flatnonzero(np.diff(matrix.indptr) == 1)
    if not len(rows):
        return None
    columns, weights = matrix.indices[matrix.indptr[rows]], matrix.data[matrix.indptr[rows]]
    sides, integer = np.array([model.row_lower, model.row_upper])[:, rows], model.integer[columns]
    if integer.any():  # 0.1 * n <= 0.3 allows 3, and 1e9 * n >= 0.25 does not allow 0
        room = np.minimum(FEASIBILITY / 2 * model.row_scales[:, rows], _STEP * np.abs(weights))
        sides = sides + integer * room * np.array([[-1.0], [1.0]])
    ends = np.where(weights > 0, sides, sides[::-1]) / weights
    ends = np.where(integer, [np.ceil(ends[0]), np.floor(ends[1])], ends) + 0.0
    lower, upper = model.lower.copy(), model.upper.copy()
    np.maximum.at(lower, columns, ends[0])
    np.minimum.at(upper, columns, ends[1])

    sources = np.full((2, model.column_count), -1)
    for side, (old, new) in enumerate(((model.lower, lower), (model.upper, upper))):
        binds = (ends[side] == new[columns]) & (new != old)[columns]
        sources[side, columns[binds]] = rows[binds]
    # Rows that conflict stay rows, so that the reason for infeasibility can name them.
    conflict = lower - upper > _CROSSING * np.abs(lower)
    sources[:, conflict] = -1
    lower = np.where(conflict, model.lower, np.minimum(lower, upper))
    upper = np.where(conflict, model.upper, upper)
    rows = rows[~conflict[columns]]
    if not len(rows):
        return None
    kept = np.delete(np.arange(model.row_count), rows)
    after = replace(with_rows(model, kept), lower=lower, upper=upper)
    note = f"Taken as bounds: {counted(len(rows), 'row')} of one variable"
    return Singletons(model, after, note, kept, sources)
