"""What is left of a model's rows and bounds once some variables are fixed.

An interior-point method needs an interior. With its integers fixed a model often has none: rows pin
variables to their bounds, and pairs of inequalities make equations. This finds those among the rows
that are affine in the free variables, and leaves out the rows that then say nothing.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..core.arrays import Bools, Floats, Sparse, entry_rows
from ..core.feasibility import TERM_ROUNDING
from ..core.model import Model
from ..core.run import Run
from ..tightening.propagation import Propagator, form_bounds
from .derivatives import Derivatives
from .problem import STRICT

_ROUNDS = 10  # each fixes what the last made linear; a longer chain is left to the solver
_PINNED = 1e-11  # relative: a narrower range is a point, up to the rounding of propagation
_PARALLEL = 1e-13  # relative: rows whose fingerprints are closer are multiples of each other


class Definition(NamedTuple):
    """A variable that is only in the objective and in one row, which it makes equal to `side`."""

    column: int
    row: int
    coefficient: float
    side: float
    cost: float


@dataclass(frozen=True)
class Presolved:
    """Pairs are the lower and the upper end. A row that is left out has no finite side."""

    box: Floats
    sides: Floats
    implied: Floats  # a box within `box` that holds every feasible point
    definitions: list[Definition]


def presolve(model: Model, functions: Derivatives, box: Floats, run: Run) -> Presolved | None:
    """Return the smaller problem, or None if it is infeasible or the run must stop.

    `functions` are the model's rows, then its objective.
    """
    sides = np.array([model.row_lower, model.row_upper])
    box = box.copy()
    for _ in range(_ROUNDS):
        if run.stop() or (box[0] > box[1]).any():
            return None
        free = box[0] < box[1]
        affine, matrix, constants = _affine_rows(functions, box[0], free, model.row_count)
        tolerance = STRICT / 2 * model.row_scales + _rounding(functions, box[0], free, len(affine))
        own = np.where(affine, sides - constants, [[-np.inf], [np.inf]])
        least, most = form_bounds(matrix, *box)
        if (least > own[1] + tolerance[1]).any() or (most < own[0] - tolerance[0]).any():
            return None
        implied = Propagator(matrix, own[0], own[1]).tighten(box[0].copy(), box[1].copy())
        if implied is None:
            return None
        redundant = (least >= own[0] - tolerance[0]) & (most <= own[1] + tolerance[1])
        done = affine & (redundant | (np.diff(matrix.indptr) == 1))
        _bound_by_singletons(matrix, own, ~redundant, box)
        sides[:, done] = [[-np.inf], [np.inf]]
        inner = np.clip(implied, box[0], box[1])
        if not _pin(box, inner, free):
            break
    _merge_parallel(matrix, constants, affine & ~done, sides)
    definitions = _definitions(model, box, sides)
    for definition in definitions:
        box[:, definition.column], sides[:, definition.row] = 0.0, (-np.inf, np.inf)
    return Presolved(box, sides, np.clip(inner, box[0], box[1]), definitions)


def _definitions(model: Model, box: Floats, sides: Floats) -> list[Definition]:
    """Find the variables that only carry a part of the objective, such as t in min t, f(x) <= t.

    With f in the objective, no step has to follow the row's curve.
    """
    terms = model.terms
    matrix, rows = terms.matrix, entry_rows(terms.matrix)
    kept = (np.isfinite(sides[0]) | np.isfinite(sides[1]))[rows]
    alone = np.bincount(matrix.indices, kept, model.column_count) == 1
    alone &= ~terms.in_nonlinear & (terms.cost != 0) & np.isinf(box).all(axis=0)
    found = {}
    for entry in np.flatnonzero(kept & alone[matrix.indices]).tolist():
        column, row, coefficient = matrix.indices[entry], rows[entry], matrix.data[entry]
        cost = terms.cost[column]
        if np.isfinite(side := sides[int(cost * coefficient < 0), row]):
            found[row] = Definition(column, row, coefficient, side, cost)
    return list(found.values())


def _affine_rows(
    functions: Derivatives, x: Floats, free: Bools, count: int
) -> tuple[Bools, Sparse, Floats]:
    """Return which rows are affine in the free variables, and their coefficients and constants."""
    origin = np.where(free, 0.0, x)
    constants, slopes = functions.values(origin), functions.jacobian(origin)
    rows, columns = functions.rows, functions.columns
    affine = functions.is_affine(origin, free) & np.isfinite(constants)
    affine[rows[free[columns] & ~np.isfinite(slopes)]] = False
    affine[count] = False
    kept = affine[rows] & free[columns] & (slopes != 0)
    starts = rows[kept].searchsorted(np.arange(count + 1))
    matrix = sparse.csr_array((slopes[kept], columns[kept], starts), (count, len(x)))
    return affine[:count], matrix, np.where(affine, constants, 0.0)[:count]


def _rounding(functions: Derivatives, x: Floats, free: Bools, count: int) -> Floats:
    """Return by how much the rounding of the fixed variables may move each row."""
    origin = np.where(free, 0.0, x)
    terms = np.nan_to_num(
        functions.jacobian(origin) * origin[functions.columns], posinf=0, neginf=0
    )
    return np.asarray(TERM_ROUNDING * np.bincount(functions.rows, np.abs(terms), count + 1)[:-1])


def _bound_by_singletons(matrix: Sparse, sides: Floats, among: Bools, box: Floats) -> None:
    rows = np.flatnonzero(among & (np.diff(matrix.indptr) == 1))
    entries = matrix.indptr[rows]
    ends = np.sort(sides[:, rows] / matrix.data[entries], axis=0)
    columns = matrix.indices[entries]
    ends = np.clip(ends, box[0, columns], box[1, columns])
    np.maximum.at(box[0], columns, ends[0])
    np.minimum.at(box[1], columns, ends[1])
    box[1] = np.maximum(box[0], box[1])  # if they cross by more than rounding, no point will pass


def _pin(box: Floats, inner: Floats, free: Bools) -> bool:
    """Fix the variables whose implied range is a point. Return whether there were any."""
    sizes = np.maximum(1.0, np.abs(inner).min(axis=0))
    pinned = free & (inner[1] - inner[0] <= _PINNED * sizes) & np.isfinite(sizes)
    low, high = inner[:, pinned]
    middle = np.where((low <= 0) & (high >= 0), 0.0, (low + high) / 2)
    at_end = np.where(high == box[1, pinned], high, middle)
    box[:, pinned] = np.where(low == box[0, pinned], low, at_end)
    return bool(pinned.any())


def _merge_parallel(matrix: Sparse, constants: Floats, among: Bools, sides: Floats) -> None:
    """Give one of each set of parallel rows the sides of all, and leave the others out."""
    rows = np.flatnonzero(among)
    if len(rows) < 2:
        return
    leading = matrix.data[matrix.indptr[rows]]
    # Two fingerprints: one of the coefficients, and one of the places, however small theirs are.
    marks = np.random.default_rng(0).uniform(1.0, 2.0, matrix.shape[1])
    prints = (matrix @ marks)[rows] / leading
    places = np.bincount(entry_rows(matrix), marks[matrix.indices], len(among))[rows]
    order = np.lexsort((prints, places))
    rows, leading, prints, places = rows[order], leading[order], prints[order], places[order]
    same = (np.diff(places) == 0) & (np.diff(prints) <= _PARALLEL * np.abs(prints[1:]))
    for k in np.flatnonzero(same).tolist():
        old, new = rows[k], rows[k + 1]
        ends = np.sort((sides[:, old] - constants[old]) * (leading[k + 1] / leading[k]))
        low, high = np.clip(ends + constants[new], *sides[:, new])
        narrow = high - low <= _PINNED * max(1.0, min(abs(low), abs(high)))
        sides[:, new] = low, low if narrow else high
        sides[:, old] = -np.inf, np.inf
