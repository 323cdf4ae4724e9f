"""A basic solution of the primal method, with the two linear systems that it solves.

Each row's total is a variable too, numbered after the cells, and its column is minus the row's
unit vector. That serves three ends: it is the slack of a row with a range, the artificial
variable of a row that is still short, and it stays basic in each row that the others imply, whose
potential is then 0.
"""

import numpy as np

from ...core.arrays import Floats, Ints
from .problem import PIVOT, ROW_ROUNDING, Transport, flow_tolerance
from .systems import System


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
        self.way: Floats = np.concatenate([problem.capacity > 0, np.zeros(rows)])
        self.members = np.arange(cells, cells + rows)
        self._forgiven = np.zeros(rows)
        self._system = System(rows, len(problem.cells.shape))
        size = np.minimum(problem.cells.spread(problem.size, np.minimum), problem.capacity)
        self.tolerance = flow_tolerance(np.concatenate([size, problem.size]))

    def potentials(self, cost: Floats) -> Floats:
        """TRVD: solve for the potentials that add up to the cost of each basic cell."""
        system, basic = self._system, cost[self.members]
        potentials = system.solve(basic, transposed=True)
        sums = (potentials[system.rows] * system.signs).sum(axis=0, dtype=np.longdouble)
        return potentials + system.solve((basic - sums).astype(float), transposed=True)

    def reduced_costs(self, cost: Floats, potentials: Floats) -> Floats:
        reduced = np.concatenate([self.problem.cells.spread(potentials), -potentials])
        np.subtract(cost, reduced, out=reduced)
        return reduced

    def cycle(self, entering: int) -> Floats:
        """TRC: solve for the change in each basic variable when `entering` moves one unit."""
        column = np.bincount(*self._column(entering), len(self.members))
        changes = self._system.solve(-self.way[entering] * column)
        changes[np.abs(changes) <= PIVOT] = 0.0
        return changes

    def weights(self, place: int) -> Floats:
        """Return the weighted sum of rows that isolates the basic variable at `place`."""
        return self._system.solve(1.0 * (np.arange(len(self.members)) == place), transposed=True)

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
        self._system.replace(place, *self._column(entering))

    def refine(self) -> None:
        """Correct the basic values for the drift of many steps."""
        missing = self.totals + self._forgiven - self.problem.cells.totals(self.flow)
        missing *= np.abs(missing) > ROW_ROUNDING * np.abs(self.totals)
        self.values[self.members] += self._system.solve(missing)

    def _column(self, variable: int) -> tuple[Ints, Floats]:
        """Return a variable's rows and its coefficients in them, one of each per axis."""
        cells = self.problem.cells
        axes = len(cells.shape)
        if variable < cells.count:
            return cells.rows_of(np.array([variable]))[:, 0], np.ones(axes)
        return np.full(axes, variable - cells.count), -np.eye(axes)[0]
