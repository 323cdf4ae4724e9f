"""Bound propagation on linear rows, also known as feasibility-based bound tightening.

In a row a @ x <= b, the term a[j] * x[j] is at most b less the least that the other terms can be
within the bounds. Each such limit is loosened by all that rounding can have cost.
"""

import copy
import math

import numpy as np

from ..core.arrays import Bools, Floats, Sparse, entry_rows
from ..core.model import Model
from ..core.tolerances import EPS, FEASIBILITY, INTEGRALITY

_PROGRESS = 1e-3  # of a range: a round that gains less on every variable is the last
LARGEST_BOUND = 1e15  # a derived bound beyond this would only harm the LPs that receive it


class Propagator:
    """Tightens bounds row by row, all rows at once. Make one per matrix and keep it."""

    def __init__(
        self, matrix: Sparse, row_lower: Floats, row_upper: Floats, integer: Bools | None = None
    ) -> None:
        # Each finite side becomes an inequality: sum(weights * x[columns]) <= side.
        count = len(row_lower)
        rows = entry_rows(matrix)
        rows = np.concatenate([rows, rows + count])
        weights = np.concatenate([matrix.data, -matrix.data])
        sides = np.concatenate([row_upper, -row_lower])
        kept = np.isfinite(sides)[rows] & (weights != 0)
        self._rows, self._weights = rows[kept], weights[kept]
        self._columns = np.tile(matrix.indices, 2)[kept].astype(np.intp)
        self._sides = sides[self._rows]
        self._positive = self._weights > 0
        self._ulps = (self._row_sums(np.ones(len(self._rows))) + 4) * EPS
        self._whole = (self._weights % 1 == 0) & (self._sides % 1 == 0)
        self._integer = integer if integer is not None and integer.any() else None

    def _row_sums(self, values: Floats | Bools) -> Floats:
        """Return, for each entry, the sum over its row."""
        return np.asarray(np.bincount(self._rows, values)[self._rows], dtype=float)

    def tighten(
        self, lower: Floats, upper: Floats, rounds: int = 10
    ) -> tuple[Floats, Floats] | None:
        """Return bounds at least as tight, or None if no point within them meets the rows."""
        for _ in range(rounds if len(self._rows) else 0):
            with np.errstate(over="ignore", invalid="ignore"):
                least, most = self.one_round(lower, upper)
                if (least > most).any():
                    # Rows may hold to a tolerance only; then the LP has the last word.
                    scale = np.maximum(1.0, np.minimum(np.abs(least), np.abs(most)))
                    return None if (least - most > FEASIBILITY * scale).any() else (lower, upper)
                step = _PROGRESS * np.where(np.isinf(most - least), 1.0, most - least)
                gained = ((least - lower > step) | (upper - most > step)).any()
            lower, upper = least, most
            if not gained:
                break
        return lower, upper

    def repeated(self, count: int, width: int) -> "Propagator":
        """Return one for several boxes of `width` columns, laid end to end. None is integer."""
        wide, shifts = copy.copy(self), np.arange(count)[:, None]
        vars(wide).update((k, np.tile(v, count)) for k, v in vars(self).items() if v is not None)
        wide._rows = (self._rows + shifts * (1 + self._rows.max(initial=0))).ravel()
        wide._columns = (self._columns + shifts * width).ravel()
        return wide

    def one_round(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """Return the bounds after one pass through the rows. They may have crossed."""
        columns, weights, positive = self._columns, self._weights, self._positive
        ends = np.where(positive, lower[columns], upper[columns])
        missing = np.isinf(ends)
        ends[missing] = 0.0
        terms = weights * ends
        room = self._sides - (self._row_sums(terms) - terms)
        size = self._row_sums(np.abs(terms)) + np.abs(self._sides)
        # Whole numbers add exactly, and "x >= 0" must not come out as "x >= -1e-16".
        exact = (self._row_sums(~self._whole | (ends != np.floor(ends))) == 0) & (size < 2.0**52)
        exact &= np.rint(room / weights) * weights == room
        limits = np.where(exact, room, room + self._ulps * size) / weights
        usable = np.abs(limits) < LARGEST_BOUND
        if missing.any():
            usable &= self._row_sums(missing) == missing
        least, most = lower.copy(), upper.copy()
        np.minimum.at(most, columns[usable & positive], limits[usable & positive])
        np.maximum.at(least, columns[usable & ~positive], limits[usable & ~positive] + 0.0)
        if self._integer is not None:
            round_inward(least, most, self._integer)
        return least, most


def round_inward(lower: Floats, upper: Floats, integer: Bools) -> None:
    """Make the bounds of integer variables whole, in place."""
    lower[..., integer] = np.ceil(lower[..., integer] - INTEGRALITY) + 0.0
    upper[..., integer] = np.floor(upper[..., integer] + INTEGRALITY)


def propagated(model: Model) -> tuple[Floats, Floats] | None:
    """Return the bounds that a model's linear rows imply at sight.

    None means that no point meets them, even to the feasibility tolerance.
    """
    row_lower, row_upper = linear_sides(model)
    for tolerance in (0.0, FEASIBILITY):
        sides = _loosened(row_lower, -tolerance), _loosened(row_upper, tolerance)
        propagator = Propagator(model.matrix, *sides, model.integer)
        if (box := propagator.tighten(model.lower.copy(), model.upper.copy())) is not None:
            return box
    return None


def _loosened(sides: Floats, tolerance: float) -> Floats:
    return sides + tolerance * np.maximum(1.0, np.abs(sides)) if tolerance else sides


def linear_sides(model: Model) -> tuple[Floats, Floats]:
    """Return the sides of the rows, with none for a nonlinear row."""
    row_lower, row_upper = model.row_lower.copy(), model.row_upper.copy()
    row_lower[list(model.row_nodes)], row_upper[list(model.row_nodes)] = -math.inf, math.inf
    return row_lower, row_upper


def form_bounds(forms: Sparse, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Return bounds on each row of `forms @ x` over a box. `forms` holds no zeros."""
    count, lengths = forms.shape[0], np.diff(forms.indptr)
    rows = np.repeat(np.arange(count), lengths)
    ends = forms.data * lower[forms.indices], forms.data * upper[forms.indices]
    bounds = []
    for terms, outward in ((np.minimum(*ends), -1.0), (np.maximum(*ends), 1.0)):
        error = (lengths + 1) * EPS * np.bincount(rows, np.abs(terms), count)
        bounds.append(np.bincount(rows, terms, count) + outward * error + 0.0)
    return bounds[0], bounds[1]
