"""The standard form, made to meet Karmarkar's assumptions: bounded, with a point inside."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ...core.arrays import Bools, Floats, Ints
from ...intervals.arithmetic import TINY
from ...linear.standard import StandardForm, scales
from .dependent import without_dependent_rows
from .projection import Projection, Rows

_ROOM = 10.0  # how much larger than at the start the enclosed variables may grow, at first
_PASSES = 5  # of the search for bounded columns: one that is missed is merely enclosed
_HOLDS = 1e-9  # a row that is missed by more shows that the projection has lost digits
_START = 3  # times the size of the shortest solution, so that phase 1 starts well inside
ROUNDING = 1e-14  # relative: the rounding of a sum of some dozens of terms


@dataclass(frozen=True)
class Region:
    """The points v > 0 with rows @ v[:columns] = rhs.

    The columns are the standard form's, then the slack of the enclosing row, if there is one,
    then the artificial variable, if there is one. After them v holds the distance of each
    `boxed` column from its upper bound; the rows that say so are eliminated by hand.

    The enclosing row is the last. It caps the sum of the variables that nothing else is seen
    to bound, and is moved out whenever it gets in the way.
    """

    form: StandardForm
    rows: Rows
    rhs: Floats
    boxed: Ints
    unit: Floats  # a natural size for each column
    enclosed: bool = False
    artificial: bool = False
    on_simplex: bool = False  # Karmarkar's own form: homogeneous rows, and a sum of 1

    @property
    def columns(self) -> int:
        return len(self.unit)

    def completed(self, x: Floats) -> Floats:
        """Return v for the columns' values."""
        return np.concatenate([x, self.form.upper[self.boxed] - x[self.boxed]])

    def spread(self, move: Floats) -> Floats:
        """Return the move of v for a move of the columns."""
        return np.concatenate([move, -move[self.boxed]])

    def gathered(self, slope: Floats) -> Floats:
        """Return the slope along the columns for a slope along v."""
        result = slope[: self.columns].copy()
        result[self.boxed] -= slope[self.columns :]
        return result

    def slacks(self, reduced: Floats) -> Floats:
        """Return the dual slack of each entry of v: an upper bound takes a negative one."""
        slacks = np.concatenate([reduced, np.maximum(-reduced[self.boxed], 0.0)])
        slacks[self.boxed] = np.maximum(reduced[self.boxed], 0.0)
        return slacks

    def weights(self, d: Floats) -> Floats:
        """Return D^2 for the columns, once the upper bounds' rows are eliminated."""
        weights = d[: self.columns] ** 2
        own, other = weights[self.boxed], d[self.columns :] ** 2
        weights[self.boxed] = own * (other / np.maximum(own + other, TINY))
        return weights

    def projection(self, d: Floats) -> Projection:
        return Projection(self.rows, self.weights(d))

    def residual(self, v: Floats) -> Floats:
        residual: Floats = self.rhs - self.rows.matrix @ v[: self.columns]
        return residual

    def holds(self, v: Floats) -> bool:
        """Return whether v meets the rows about as well as rounding allows."""
        noise = ROUNDING * (self.rows.magnitudes @ v[: self.columns])
        return bool((np.abs(self.residual(v)) <= _HOLDS * (1 + np.abs(self.rhs)) + noise).all())

    def within_bounds(self, v: Floats) -> Floats:
        """Make a boxed column and its slack add up to the bound; the smaller has more digits."""
        x, room, width = v[self.boxed], v[self.columns :], self.form.upper[self.boxed]
        v = v.copy()
        v[self.boxed] = np.where(x <= room, x, width - room)
        v[self.columns :] = np.where(x <= room, width - x, room)
        return v

    def point(self, v: Floats) -> Floats:
        return self.form.point(v)

    def duals(self, y: Floats) -> Floats:
        return self.form.duals(y[: len(self.form.rows)])

    def padded(self, cost: Floats, artificial: float = 0.0) -> Floats:
        """Return a cost for every column, from those of the standard form and the artificial."""
        padded = np.zeros(self.columns)
        padded[: len(cost)] = cost
        if self.artificial:
            padded[-1] = artificial
        return padded

    def with_artificial(self, v: Floats) -> tuple["Region", Floats]:
        """Add the column that makes up what v misses, with the value 1."""
        column = self.residual(v)
        # Rounding in a row that holds would otherwise look like a conflict between rows.
        column[np.abs(column) <= ROUNDING * (self.rows.magnitudes @ v[: self.columns])] = 0.0
        rows = Rows(sparse.hstack([self.rows.sparse, sparse.csc_array(column[:, None])]))
        region = replace(self, rows=rows, unit=np.append(self.unit, 1.0), artificial=True)
        return region, np.insert(v, self.columns, 1.0)


def enclose(form: StandardForm) -> tuple[Region, Floats]:
    """Return a bounded region, and a positive v that may still miss the model's rows."""
    unit = scales(sparse.hstack([form.matrix, sparse.csc_array(form.rhs[:, None])]))[1][:-1]
    form = without_dependent_rows(form, unit)
    height, width = form.matrix.shape
    boxed = np.flatnonzero(form.upper < math.inf)
    region = Region(form, Rows(form.matrix), form.rhs, boxed, unit)
    if _is_karmarkar_form(form):
        return replace(region, on_simplex=True), np.full(width, 1 / width)
    # Start at the size of the shortest solution of the rows.
    shortest = Projection(region.rows, unit**2).move(0.0, form.rhs)[0] / unit
    unit = unit * (float(np.sqrt(np.mean(shortest**2))) * _START or 1.0)
    x = np.minimum(unit, form.upper / 2)
    loose = ~_evidently_bounded(form)
    if not loose.any():
        return replace(region, unit=unit), region.completed(x)
    # The halves of a free variable grow together to fill any room, and would drown the others.
    halves = np.zeros(width, dtype=bool)
    halves[: form.parts] = np.bincount(form.source)[form.source] == 2
    share = loose * np.where(halves, max(1.0, loose.sum() / (1 + halves.sum())), 1.0)
    cap = _ROOM * (share.sum() + 1)
    blocks = [[form.matrix, sparse.csc_array((height, 1))], [[share / unit], [[1.0]]]]
    rows = Rows(sparse.block_array([[sparse.csc_array(b) for b in line] for line in blocks]))
    region = Region(form, rows, np.append(form.rhs, cap), boxed, np.append(unit, cap), True)
    return region, region.completed(np.append(x, cap - share.sum()))


def _is_karmarkar_form(form: StandardForm) -> bool:
    sums = np.flatnonzero(form.rhs)
    return bool(
        len(sums) == 1
        and np.isinf(form.upper).all()
        and (form.matrix[sums].toarray() == form.rhs[sums]).all()
    )


def _evidently_bounded(form: StandardForm) -> Bools:
    """Find the columns with an upper bound, or in a row whose unbounded columns share a sign."""
    bounded = form.upper < math.inf
    positive, negative = (form.matrix > 0) * 1.0, (form.matrix < 0) * 1.0
    for _ in range(_PASSES):
        one_signed = (positive @ ~bounded == 0) | (negative @ ~bounded == 0)
        bounded = bounded | (one_signed @ positive + one_signed @ negative > 0)
    return bounded
