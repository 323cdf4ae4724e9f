"""A simplex tableau, in floats or in fractions.

An upper bound takes no row here: a variable outside the basis rests at either of its bounds. The
pivots are those of the tableau with a row for each bound, which is what `narration` shows.

Floats are scaled by powers of two, which changes no digit. That only gives the tolerances a
meaning: the rules compare variables in the model's own units.
"""

import math
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg.blas import dger

from ...core.arrays import Bools, Floats, Ints
from ...linear.numbers import Numbers, numbers
from ...linear.standard import StandardForm, scaled, scales

_DENSE_CELLS = 50_000  # up to here a dense product is faster than a sparse one
_VALUE_TOLERANCE = 1e-9  # in scaled units: far inside the feasibility tolerance
_LARGE_UNIT = 10  # a column scaled by more gets a tighter tolerance, to hold in the model's units
_COST_TOLERANCE = 1e-11  # of the terms that cancel in a reduced cost
_NOISE = 1e-14  # relative: the rounding of a sum of some dozens of terms
_SMALLEST_PIVOT = 1e-9  # of a scaled entry: a smaller one is taken for a rounded 0
_STEADY_PIVOT = 1e6  # times that: a change of basis with a smaller pivot inverts afresh instead
_FEW = 8  # to touch under one row in this many is quicker than to treat them all at once


class SingularBasis(Exception):
    """Rounding has led to a basis that cannot be inverted."""


class Tableau:
    """`body` is B^-1 A, `values` the basic solution and `reduced` its reduced costs.

    The columns are those of the standard form, then the artificial variables. With `feasible`
    the first basis has no negative value; without, only equalities get an artificial variable.
    """

    def __init__(self, form: StandardForm, feasible: bool) -> None:
        self.form, self.exact = form, form.exact
        height, self.real_columns = form.matrix.shape
        self.row_sign, self.start = _first_basis(form, feasible)
        self.artificial_rows = np.flatnonzero(self.start < 0)
        count = len(self.artificial_rows)
        self.start[self.artificial_rows] = self.real_columns + np.arange(count)
        artificials = sparse.csc_array(
            (self.row_sign[self.artificial_rows], self.artificial_rows, np.arange(count + 1)),
            shape=(height, count),
        )
        matrix = sparse.hstack([form.matrix, artificials], format="csc")
        row, column = (np.ones(height), np.ones(matrix.shape[1])) if self.exact else scales(matrix)
        column[self.start] = 1 / row  # so that the first basis stays the identity
        matrix = scaled(matrix, row * self.row_sign, column)

        self.body = numbers(matrix.toarray(order="C"), self.exact)
        self._matrix = self.body.copy() if self.body.size <= _DENSE_CELLS or self.exact else matrix
        self._magnitudes = abs(self._matrix)
        self._row_scale = numbers(row * self.row_sign, self.exact)
        self._rhs = form.rhs * self._row_scale
        self.unit = numbers(column, self.exact)  # of each column, in the standard form's units
        zeros = numbers(np.zeros(count), self.exact)
        self.objective = np.concatenate([form.cost, zeros]) * self.unit
        self.cost = self.objective  # what is being minimised for now
        self.lower = self.unit * 0
        self.upper = np.concatenate([form.upper, zeros]) / self.unit
        self.values, self.reduced = self.unit * 0, self.unit * 0
        self.basis = self.start.copy()
        self.at_upper: Bools = np.zeros(len(column), dtype=bool)
        self.may_enter: Bools = np.arange(len(column)) < self.real_columns
        self.age = 0  # pivots since `body` was computed from the data
        self.smallest_pivot = 0 if self.exact else _SMALLEST_PIVOT
        self.value_tolerance, self.cost_tolerance = self.unit * 0, self.unit * 0
        self.recompute()

    @property
    def value(self) -> Any:
        """The model's objective at the basic solution."""
        return self.objective @ self.values + self.form.offset

    def point(self) -> Floats:
        return self.form.point(self.values * self.unit)

    def duals(self) -> Floats:
        """Return the multipliers of the model's rows: they stand under the first basis."""
        return self.form.duals((self.cost - self.reduced)[self.start] * self._row_scale)

    def row_multipliers(self, row: int) -> Floats:
        """Return the combination of the model's rows that gives a row of the tableau."""
        return self.form.duals(self._without_noise(self.body[row, self.start]) * self._row_scale)

    def edge(self, column: int) -> Floats:
        """Return how the model's variables move as a column outside the basis rises."""
        move = self.unit * 0
        move[self.basis], move[column] = -self._without_noise(self.body[:, column]), 1
        return self.form.direction(move * self.unit).astype(float)

    def _without_noise(self, entries: Numbers) -> Numbers:
        if self.exact:
            return entries
        return np.where(np.abs(entries) > 10 * _NOISE * np.abs(entries).max(initial=1), entries, 0)

    def gains(self) -> Numbers:
        """Return how fast the cost falls as each variable leaves the bound that it rests at."""
        return np.where(self.at_upper, self.reduced, -self.reduced)

    def improving(self) -> Ints:
        return np.flatnonzero((self.gains() > self.cost_tolerance) & self.may_enter)

    def excess(self) -> Numbers:
        """Return by how much each basic variable misses its bounds."""
        values = self.values[self.basis]
        excess: Numbers = np.maximum(
            self.lower[self.basis] - values, values - self.upper[self.basis]
        )
        return excess

    def infeasible_rows(self) -> Ints:
        return np.flatnonzero(self.excess() > self.value_tolerance[self.basis])

    def flip(self, columns: Ints) -> None:
        """Move variables outside the basis to their other bound."""
        if len(columns):
            self.at_upper[columns] ^= True
            ends = np.where(self.at_upper[columns], self.upper[columns], self.lower[columns])
            self.values[self.basis] -= self.body[:, columns] @ (ends - self.values[columns])
            self.values[columns] = ends

    def exchange(self, row: int, column: int, change: Any, to_upper: bool) -> None:
        """Move a column's variable by `change` and pivot it in; the row's then rests at a bound."""
        leaving = self.basis[row]
        self.values[self.basis] -= change * self.body[:, column]
        self.values[column] += change
        self.pivot(row, column)
        self.at_upper[leaving] = to_upper
        self.values[leaving] = (self.upper if to_upper else self.lower)[leaving]

    def pivot(self, row: int, column: int) -> None:
        """Bring a column into the basis by Gauss-Jordan elimination."""
        body = self.body
        pivot_row = body[row] / body[row, column]
        factors = body[:, column].copy()
        rows = np.flatnonzero(factors)
        if self.exact:
            used = np.flatnonzero(pivot_row)
            body[np.ix_(rows, used)] -= np.outer(factors[rows], pivot_row[used])
        elif _FEW * len(rows) < len(factors):
            body[rows] -= np.outer(factors[rows], pivot_row)
        else:
            dger(-1.0, pivot_row, factors, a=body.T, overwrite_a=True)
        body[row] = pivot_row
        self.reduced -= self.reduced[column] * pivot_row
        self.basis[row], self.at_upper[column] = column, False
        self.age += not self.exact

    def set_basis(self, basis: Ints, at_upper: Bools) -> None:
        """Go to another basis. Call `recompute` afterwards."""
        wanted = np.zeros(len(self.unit), dtype=bool)
        wanted[basis] = True
        missing = wanted.copy()
        missing[self.basis] = False
        if self.exact or missing.sum() <= len(basis) // _FEW:
            for column in np.flatnonzero(missing):
                rows = np.flatnonzero(~wanted[self.basis])
                sizes = np.abs(self.body[rows, column])
                if sizes.max() <= _STEADY_PIVOT * self.smallest_pivot:
                    break
                self.pivot(int(rows[sizes.argmax()]), int(column))
        if wanted[self.basis].all():
            order = np.argsort(self.basis)
            self.body = self.body[order[np.searchsorted(self.basis, basis, sorter=order)]]
            self.basis = basis.copy()
        else:
            self.basis = basis.copy()
            self.refactor()
        self.at_upper = at_upper.copy()

    def refactor(self) -> None:
        """Compute `body` from the data again, which clears the rounding of past pivots."""
        columns: Any = self._matrix[:, self.basis]
        self.age = 0
        try:
            inverse = np.linalg.inv(columns.toarray() if sparse.issparse(columns) else columns)
        except np.linalg.LinAlgError:
            self.basis, self.body = self.start.copy(), sparse.csr_array(self._matrix).toarray()
            raise SingularBasis from None
        self.body = np.ascontiguousarray(inverse @ self._matrix)
        self.body[:, self.basis] = np.eye(len(self.basis))

    def recompute(self) -> None:
        """Compute the values and the reduced costs, after a change of bounds or of cost."""
        basis, inverse = self.basis, self.body[:, self.start]
        self.at_upper &= self.upper < math.inf
        self.values = np.where(self.at_upper, self.upper, self.lower)
        self.values[basis] = 0
        self.reduced, duals = self.cost, self._rhs * 0
        for _ in range(1 if self.exact else 2):  # the second pass corrects the first's rounding
            self.values[basis] += inverse @ (self._rhs - self._matrix @ self.values)
            duals = duals + self.reduced[basis] @ inverse
            self.reduced = self.cost - duals @ self._matrix
        self.reduced[basis] = 0
        if not self.exact:
            terms = np.abs(self.cost) + np.abs(duals) @ self._magnitudes
            self.cost_tolerance = _COST_TOLERANCE * terms + _NOISE * terms[basis].max(initial=0.0)
            self.value_tolerance = _VALUE_TOLERANCE * np.minimum(1.0, _LARGE_UNIT / self.unit)
            terms = self._magnitudes @ np.abs(self.values)
            self.value_tolerance[basis] += _NOISE / 10 * (np.abs(inverse) @ terms)

    def absorb_artificials(self, columns: Ints) -> None:
        """Take what is left of these artificial variables off the right-hand side."""
        self._rhs[self.artificial_rows[columns - self.real_columns]] -= self.values[columns]
        self.recompute()


def _first_basis(form: StandardForm, feasible: bool) -> tuple[Floats, Ints]:
    """Return a sign for each row, and its basic column, or -1 if it needs an artificial one."""
    matrix, rhs = form.matrix, form.rhs
    sign = np.where(rhs < 0, -1.0, 1.0)
    start = np.full(len(rhs), -1)
    # An equality may already have a variable that serves as its slack: the last is taken.
    alone = np.flatnonzero(np.diff(matrix.indptr)[: form.parts] == 1)
    rows, entries = matrix.indices[matrix.indptr[alone]], matrix.data[matrix.indptr[alone]]
    serves = (entries == sign[rows]) & (np.abs(rhs[rows]) <= form.upper[alone])
    np.maximum.at(start, rows[serves], alone[serves])

    rows, slacks = form.slack_rows, np.arange(form.parts, matrix.shape[1])
    entries = matrix.data[matrix.indptr[slacks]]
    serves = (rhs[rows] * entries.astype(int) >= 0) | (not feasible)
    start[rows] = np.where(serves, slacks, -1)
    sign[rows[serves]] = entries[serves]
    return sign, start
