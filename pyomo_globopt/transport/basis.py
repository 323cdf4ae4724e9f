"""A basic solution of the primal method, with the two linear systems that it solves.

Each row's total is a variable too, numbered after the cells, and its column is minus the row's
unit vector. That serves three ends: it is the slack of a row with a range, the artificial
variable of a row that is still short, and it stays basic in each row that the others imply, whose
potential is then 0.
"""

from typing import Any

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

from ..core.arrays import Floats, Ints
from .problem import PIVOT, ROW_ROUNDING, Transport, flow_tolerance


class Basis:
    """At first every cell is empty, and the rows' totals are the basic variables."""

    def __init__(self, problem: Transport) -> None:
        self.problem = problem
        cells, rows = problem.cells.count, problem.cells.row_count
        self.values = np.zeros(cells + rows)
        self.flow, self.totals = self.values[:cells], self.values[cells:]
        self.lower = np.concatenate([np.zeros(cells), problem.need])
        self.upper = np.concatenate([problem.capacity, problem.limit])
        # A variable can rise (1, the thesis's H0), fall (-1, its Hd), or is basic or fixed (0).
        self.way = np.concatenate([problem.capacity > 0, np.zeros(rows)])
        self.members = np.arange(cells, cells + rows)
        self._forgiven = np.zeros(rows)
        self._factors: Any = None

    def tolerance(self, variables: Ints) -> Floats:
        problem, count = self.problem, len(self.flow)
        cells = np.minimum(variables, count - 1)
        size = problem.size[problem.cells.rows_of(cells)].min(axis=0)
        size = np.minimum(size, problem.capacity[cells])
        own = problem.size[np.maximum(variables - count, 0)]
        return flow_tolerance(np.where(variables < count, size, own))

    def potentials(self, cost: Floats) -> Floats:
        """TRVD: solve for the potentials that add up to the cost of each basic cell."""
        basic = cost[self.members]
        potentials = self._solve(basic, "T")
        rows, signs = self._columns(self.members)
        error = basic - (potentials[rows] * signs).sum(axis=0, dtype=np.longdouble)
        return potentials + self._solve(error.astype(float), "T")

    def reduced_costs(self, cost: Floats, potentials: Floats) -> Floats:
        return cost - np.concatenate([self.problem.cells.spread(potentials), -potentials])

    def cycle(self, entering: int) -> Floats:
        """TRC: solve for the change in each basic variable when `entering` moves one unit."""
        rows, signs = self._columns(np.array([entering]))
        column = np.bincount(rows[:, 0], signs[:, 0], len(self.members))
        changes = -self.way[entering] * self._solve(column)
        return np.where(np.abs(changes) > PIVOT, changes, 0.0)

    def weights(self, place: int) -> Floats:
        """Return the weighted sum of rows that isolates the basic variable at `place`."""
        return self._solve(1.0 * (np.arange(len(self.members)) == place), "T")

    def rest(self, variable: int, at_upper: bool) -> None:
        """Leave a variable that is not basic at one of its ends."""
        self.values[variable] = (self.upper if at_upper else self.lower)[variable]
        free = self.lower[variable] < self.upper[variable]
        self.way[variable] = (-1 if at_upper else 1) * free

    def exchange(self, place: int, entering: int, at_upper: bool) -> None:
        leaving = self.members[place]
        before = self.values[leaving]
        self.rest(leaving, at_upper)
        if leaving >= len(self.flow):  # a row keeps its own rounding
            self._forgiven[leaving - len(self.flow)] += before - self.values[leaving]
        self.members[place], self.way[entering] = entering, 0
        self._factors = None

    def refine(self) -> None:
        """Correct the basic values for the drift of many steps."""
        missing = self.totals + self._forgiven - self.problem.cells.totals(self.flow)
        missing *= np.abs(missing) > ROW_ROUNDING * np.abs(self.totals)
        self.values[self.members] += self._solve(missing)

    def _columns(self, variables: Ints) -> tuple[Ints, Floats]:
        """Return the rows and the coefficients of some variables, each of shape (axes, count)."""
        count = len(self.flow)
        is_cell = variables < count
        rows = self.problem.cells.rows_of(variables * is_cell)
        signs = np.tile(1.0 * is_cell, (len(rows), 1))
        rows[0, ~is_cell], signs[0, ~is_cell] = variables[~is_cell] - count, -1.0
        return rows, signs

    def _solve(self, right: Floats, transposed: str = "N") -> Floats:
        if self._factors is None:
            rows, signs = self._columns(self.members)
            used = (signs != 0).T
            starts = np.concatenate([[0], used.sum(axis=1).cumsum()])
            entries = signs.T[used], rows.T[used].astype(np.intc), starts.astype(np.intc)
            self._factors = splu(csc_array(entries, shape=(len(right),) * 2))
        solution: Floats = self._factors.solve(right, transposed)
        return solution
