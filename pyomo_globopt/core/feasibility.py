"""The feasibility tolerance: by how much a point may miss a row or a bound.

A row may be missed by FEASIBILITY times its scale, which is max(1, |side|). Three kinds of row
have a smaller scale, as that much would take away what they say: a row in tiny units, a row whose
side holds a big M, and a row of integers with whole coefficients.
"""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from .arrays import Bools, Floats, entry_rows
from .tolerances import FEASIBILITY

if TYPE_CHECKING:
    from .model import Model

# A row whose side and terms are all under 1 / this is in tiny units.
_TINY_UNITS = 1e3
# A binary's coefficient is a big M if it leaves less than 1 / this of itself in the side.
_BIG_M = 1e3
# Of a row's continuous terms: no floating-point x need come closer to a side than this.
TERM_ROUNDING = 1e-13


def row_scales(model: "Model") -> Floats:
    """Return the scale of each row's lower side and of its upper side, as two rows."""
    terms = model.terms
    matrix, count = terms.matrix, model.row_count
    written = np.array([model.row_lower, model.row_upper])
    sides = np.where(np.isinf(written), 0.0, np.abs(written))
    scales: Floats = np.maximum(1.0, sides)
    rows, columns, weights = entry_rows(matrix), matrix.indices, np.abs(matrix.data)

    reach = np.maximum(np.abs(model.lower), np.abs(model.upper))
    largest = np.abs(terms.constants[:count])
    sizes = weights * np.where((reach > 0) & (reach < 1), reach, 1.0)[columns]
    np.maximum.at(largest, rows, sizes * ~beside_continuous(model))
    for row in model.row_nodes:
        largest[row] = max([largest[row], *map(abs, terms.nonlinear[row].values())])
    tiny = _TINY_UNITS * np.maximum(sides, largest)
    scales = np.where((tiny < 1) & (largest > 0), tiny, scales)
    if not model.integer.any():
        return scales

    binary = model.integer & (model.upper - model.lower <= 1)
    switch = np.ones(count)
    np.maximum.at(switch, rows, weights * binary[columns])
    left = np.maximum(1.0, np.abs(sides - np.rint(sides / switch) * switch))
    big_m = (switch > _BIG_M * left) & (model.row_lower < model.row_upper)
    scales = np.where(big_m, np.minimum(scales, left), scales)

    whole = np.bincount(rows, ~model.integer[columns] | (weights % 1 != 0), count) == 0
    whole[list(model.row_nodes)] = False
    return np.where(whole & (sides % 1 == 0), np.minimum(scales, 1.0), scales)


def beside_continuous(model: "Model") -> Bools:
    """Return which linear terms are an integer's, in a row that has a continuous one too.

    Such a term says nothing of the row's units: x / 1e9 <= on is about x.
    """
    matrix = model.terms.matrix
    rows, integer = entry_rows(matrix), model.integer[matrix.indices]
    return np.asarray(integer & (np.bincount(rows, ~integer, model.row_count) > 0)[rows])


def bound_tolerances(model: "Model") -> Floats:
    """Return by how much each lower and upper bound may be missed: zero and integers are exact."""
    ends = np.abs([model.lower, model.upper])
    return np.where(np.isinf(ends) | model.integer, 0.0, FEASIBILITY * ends)


def widened(model: "Model", rows: float, bounds: float) -> "Model":
    """Return the model with its rows and bounds moved out by these shares of their tolerance.

    An equation with a variable of its own stays an equation, and so can still define it: that
    variable's bounds take the room, which allows the others just the same values.
    """
    room, margin = rows * FEASIBILITY * model.row_scales, bounds * bound_tolerances(model)
    matrix, owners = model.terms.matrix, entry_rows(model.terms.matrix)
    alone = np.bincount(matrix.indices, minlength=model.column_count) == 1
    alone &= ~model.integer & ~model.terms.in_nonlinear & (model.terms.cost != 0)
    at = np.flatnonzero(alone[matrix.indices] & (model.row_lower == model.row_upper)[owners])
    equations, first = np.unique(owners[at], return_index=True)
    margin[:, matrix.indices[at[first]]] += room[0, equations] / np.abs(matrix.data[at[first]])
    room[:, equations] = 0.0
    return replace(
        model,
        row_lower=model.row_lower - room[0],
        row_upper=model.row_upper + room[1],
        lower=model.lower - margin[0],
        upper=model.upper + margin[1],
    )
