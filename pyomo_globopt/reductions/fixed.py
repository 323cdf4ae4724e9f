"""Remove the variables that have one value: by their bounds, or pinned by a row.

A row pins its variables if it holds only with each of them at the bound that helps it most.
"""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Ints, entry_rows
from ..core.model import Model
from ..core.tolerances import EPS, FEASIBILITY
from .duals import reduced_costs
from .reduction import Reduction
from .rewriting import Undefined, selection, with_rows, with_variables

# A row pins a variable only if its rounding leaves that less than this share of its range.
_PINNED = 1e-9


@dataclass(frozen=True)
class Fixed(Reduction):
    kept_columns: Ints
    kept_rows: Ints
    values: Floats  # of the fixed columns; zero elsewhere
    pressed: Floats  # for each row: 1 if it pins at its upper side, -1 at its lower, else 0

    def forward(self, x: Floats) -> Floats:
        return x[self.kept_columns]

    def point(self, x: Floats) -> Floats:
        full = self.values.copy()
        full[self.kept_columns] = x
        return full

    def direction(self, ray: Floats) -> Floats:
        return self.point(ray) - self.values

    def duals(self, duals: Floats, x: Floats) -> Floats:
        """A pinning row gets the least dual that gives each reduced cost its bound's sign."""
        model, full = self.before, np.zeros(self.before.row_count)
        full[self.kept_rows] = duals
        rows = entry_rows(model.matrix)
        at = (self.pressed[rows] != 0) & (model.lower < model.upper)[model.matrix.indices]
        if at.any():
            rows, signs = rows[at], self.pressed[rows[at]]
            columns, places = np.unique(model.matrix.indices[at], return_inverse=True)
            needed = reduced_costs(model, x, full, columns)[places] / model.matrix.data[at]
            least = np.zeros(model.row_count)
            np.minimum.at(least, rows, signs * needed)
            full += self.pressed * least
        return full


def remove_fixed(model: Model) -> Fixed | None:
    fixed, values = model.lower == model.upper, model.lower.copy()
    pressed = np.zeros(model.row_count)
    matrix, rows = model.matrix, entry_rows(model.matrix)
    for sign, sides in ((1.0, model.row_upper), (-1.0, model.row_lower)) if matrix.nnz else ():
        lower, upper = model.lower[matrix.indices], model.upper[matrix.indices]
        ends = np.where(sign * matrix.data > 0, lower, upper)
        best = np.bincount(rows, matrix.data * ends, len(sides))
        noise = 4 * EPS * np.bincount(rows, np.abs(matrix.data * ends), len(sides))
        with np.errstate(invalid="ignore"):
            swing = np.abs(matrix.data) * np.minimum(upper - lower, np.maximum(1.0, np.abs(ends)))
            loose = (noise[rows] > _PINNED * swing) & (lower < upper)
            pins = (np.abs(best - sides) <= noise) & np.isfinite(best) & (pressed == 0)
        pins &= (np.bincount(rows, loose, len(sides)) == 0) & (np.diff(matrix.indptr) > 0)
        pressed[pins] = sign
        fixed[matrix.indices[pins[rows]]] = True
        values[matrix.indices[pins[rows]]] = ends[pins[rows]]
    if not fixed.any() or fixed.all():
        return None

    kept, values = np.flatnonzero(~fixed), np.where(fixed, values, 0.0)
    try:
        after = with_variables(model, kept, selection(len(fixed), kept), values)
    except Undefined:
        return None
    if after.is_linear and not model.is_linear:  # a solver that was named must still take it
        return None
    idle = np.diff(after.matrix.indptr) == 0
    idle[list(after.row_nodes)] = False
    missed = np.array([after.row_lower, -after.row_upper]) > FEASIBILITY / 2 * model.row_scales
    kept_rows = np.flatnonzero(~idle | missed.any(axis=0))
    names = model.names.some_variables(np.flatnonzero(fixed))
    note = f"Taken as constants, as only one value is possible: {names}"
    return Fixed(model, with_rows(after, kept_rows), note, kept, kept_rows, values, pressed)
