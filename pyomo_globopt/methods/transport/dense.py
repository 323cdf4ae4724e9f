"""A bounded dual simplex method on a dense inverse, for up to a few hundred rows.

It starts from any potentials: each row has an artificial column, fixed at 0, whose cost is the
row's potential. Every other column has two ends and sits at the one its reduced cost prefers, so
every basis is dual feasible. The leaving row is chosen by steepest edge (Forrest and Goldfarb),
and the ratio test flips columns to their other end for as long as that pays.
"""

import math
from collections.abc import Callable

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.outcome import Status
from ...core.run import Run
from .problem import PIVOT, ROW_ROUNDING, Transport, cost_tolerance, flow_tolerance
from .restricted import Columns

# Ties are broken by raising each cost a little, at random. If that changed the optimum, less.
_PERTURBATIONS = (1e-8, 1e-10, 1e-12, 1e-13, 0.0)
_REFRESH_EVERY = 100  # pivots: the updates drift by less than the tolerances in so many
_DRIFT = 1e-10  # an inverse that errs by more is worked out anew
_CRASH_PIVOT = 1e-3  # a smaller pivot would spoil the first inverse

# Told the leaving and the entering column, how far out the former was, and the number of flips.
Watcher = Callable[[int, int, float, int], None]


class DenseSimplex:
    """A `Restricted` problem. Its watcher sees the artificial column of row i as i - rows."""

    def __init__(
        self, problem: Transport, sides: Floats, potentials: Floats, watch: Watcher | None
    ) -> None:
        count = self._count = len(sides)
        self.iterations = 0
        self.potentials = potentials
        self.ray: Floats | None = None
        self.excess = 0.0
        self.x = np.zeros(0)
        # Behind a ray: its place and sign, the columns that fell short, and the step past them.
        self._stuck = 0, 0.0, np.zeros(0, dtype=np.intp), 0.0
        self._watch = watch
        self._random = np.random.default_rng(0)
        self._sides = sides.copy()
        self._rows = np.full((len(problem.cells.shape), count), count)
        self._rows[0] = np.arange(count)
        self._cost = potentials.copy()
        self._tolerance = flow_tolerance(problem.size)
        self._lower, self._upper, self._width, self._jitter = np.zeros((4, count))
        self._values, self._reduced, self._perturbed = np.zeros((3, count))
        self._way = np.zeros(count)  # a column can rise (1) or fall (-1), or is basic or fixed
        self._basis = np.arange(count)
        self._inverse = np.eye(count, count + 1)  # the last column answers for "no row"

    def add(self, columns: Columns, load: Floats) -> None:
        size = np.abs(columns.cost)
        size += np.median(size[size > 0]) if size.any() else 1.0
        # A slack is minus its row's total, so either sign favours less flow.
        jitter = np.copysign(size * (1 + self._random.random(len(size))), columns.lower)
        self._sides += load
        self._rows = np.concatenate([self._rows, columns.rows], axis=1)
        self._cost = np.concatenate([self._cost, columns.cost])
        self._lower = np.concatenate([self._lower, columns.lower])
        self._upper = np.concatenate([self._upper, columns.upper])
        self._width = self._upper - self._lower
        self._tolerance = np.concatenate([self._tolerance, columns.tolerance])
        self._jitter = np.concatenate([self._jitter, jitter])
        self._values = np.concatenate([self._values, columns.lower])
        self._way = np.concatenate([self._way, np.ones(len(size))])

    def forgive(self, row: int, amount: float) -> None:
        """Finish the pivot that left the ray, with the row's artificial column entering.

        While that is basic, the row is in no other ray, so rounding is not passed to and fro.
        """
        place, sign, helpful, step = self._stuck
        self._values[self._basis] -= self._inverse @ self._flip(helpful)
        self._sides[row] += amount
        self._values[self._basis] += amount * self._inverse[:, row]
        step += 100 * _PERTURBATIONS[0] * np.abs(self._jitter).max()  # so that they stay flipped
        self._cost[row] = self.potentials[row] + step * sign * self._inverse[place, row]
        self._rest(self._basis[place], sign > 0)
        self._exchange(place, row, self._cycle(row))

    def crash(self, first: int) -> None:
        """Make basic those of the `first` columns that the potentials price at zero.

        They are the slacks of idle rows and, in a warm start, the cells of the earlier basis.
        """
        reduced = self._cost - self._spread(np.append(self.potentials, 0.0))
        level = np.abs(reduced) <= cost_tolerance(len(self._rows), self.potentials)
        for column in self._count + np.flatnonzero(level[self._count :][:first])[: 2 * self._count]:
            cycle = self._cycle(column)
            weights = np.abs(cycle) * (self._basis < self._count)
            if weights.max() > _CRASH_PIVOT:
                self._exchange(int(weights.argmax()), column, cycle)

    def solve(self, run: Run) -> Status:
        for strength in _PERTURBATIONS:
            self._perturbed = self._cost + strength * self._jitter
            status = self._iterate(run)
            if status is Status.OPTIMAL and self._release_artificials():
                status = self._iterate(run)
            self._price(self._cost)
            if status not in (Status.OPTIMAL, Status.ITERATION_LIMIT):
                return status
            tolerance = cost_tolerance(len(self._rows), self.potentials)
            if status is Status.OPTIMAL and (self._reduced * self._way).min() >= -tolerance:
                break
        x = self._values
        for end in (self._upper, self._lower):
            x = np.where(np.abs(x - end) <= self._tolerance, end, x)
        self.x = x[self._count :]
        return status if status is Status.OPTIMAL else Status.PRECISION_LIMIT

    def _iterate(self, run: Run) -> Status:
        """Pivot until the basic flows lie within their bounds. Only fresh figures end it."""
        for _ in range(20 + self._count + len(self._cost) // _REFRESH_EVERY):
            self._refresh()
            run.heartbeat()
            for step in range(_REFRESH_EVERY):
                if (stop := run.stop()) is not None:
                    return stop
                place, excess = self._leaving()
                if excess and self._pivot(place, math.copysign(1.0, excess), abs(excess)):
                    continue
                if step:
                    break
                return Status.INFEASIBLE if excess else Status.OPTIMAL
        return Status.ITERATION_LIMIT

    def _leaving(self) -> tuple[int, float]:
        """Return the place in the basis whose edge is steepest, and how far out its flow is."""
        basis, inverse = self._basis, self._inverse
        flows = self._values[basis]
        excess = flows - np.minimum(np.maximum(flows, self._lower[basis]), self._upper[basis])
        excess *= np.abs(excess) > self._tolerance[basis]
        place = int((excess * excess / np.vecdot(inverse, inverse)).argmax())
        return place, float(excess[place])

    def _pivot(self, place: int, sign: float, excess: float, longest: float = math.inf) -> bool:
        """Move the potentials along a row of the inverse until a column can take up `excess`.

        Return False, and leave a ray, if none can within a step of `longest`.
        """
        direction = sign * self._inverse[place]
        slopes = self._spread(direction)
        helpful = (slopes * self._way > PIVOT).nonzero()[0]
        steep = slopes[helpful]
        ratios = self._reduced[helpful] / steep
        order = ratios.argsort()
        helpful = helpful[order]
        relief = (np.abs(steep[order]) * self._width[helpful]).cumsum()
        leaving = self._basis[place]
        flips = int(relief.searchsorted(excess - self._tolerance[leaving] / 2))
        if flips == len(helpful) or ratios[order[flips]] > longest:
            self.ray = direction[:-1]
            self._stuck = place, sign, helpful, float(ratios.max(initial=0.0))
            self.excess = excess - (relief[-1] if flips else 0.0)
            return False
        entering = helpful[flips]
        self._reduced -= max(ratios[order[flips]], 0.0) * slopes
        if flips:
            self._values[self._basis] -= self._inverse @ self._flip(helpful[:flips])
        end = self._upper[leaving] if sign > 0 else self._lower[leaving]
        cycle = self._cycle(entering)
        amount = (self._values[leaving] - end) / cycle[place]
        self._values[self._basis] -= amount * cycle
        self._values[entering] += amount
        self._rest(leaving, sign > 0)
        self._exchange(place, entering, cycle)
        self.iterations += 1
        if self._watch is not None:
            self._watch(leaving - self._count, entering - self._count, sign * excess, flips)
        return True

    def _release_artificials(self) -> bool:
        """Bring to 0 the costs of artificial columns still basic, for potentials at a vertex."""
        places = np.flatnonzero((self._basis < self._count) & (self._cost[self._basis] != 0))
        for place in places.tolist():
            column = self._basis[place]
            cost = self._cost[column]
            self._cost[column] = self._perturbed[column] = 0.0
            if not self._pivot(place, -math.copysign(1.0, cost), 0.0, abs(cost)):
                self._reduced += cost * self._spread(self._inverse[place])
        return bool(len(places))

    def _rest(self, column: int, at_upper: bool) -> None:
        self._values[column] = self._upper[column] if at_upper else self._lower[column]
        self._way[column] = 0.0 if column < self._count else -1.0 if at_upper else 1.0

    def _exchange(self, place: int, entering: int, cycle: Floats) -> None:
        row = self._inverse[place] / cycle[place]
        self._inverse -= np.einsum("i,j->ij", cycle, row)
        self._inverse[place] = row
        self._basis[place] = entering
        self._way[entering] = 0.0

    def _flip(self, columns: Ints) -> Floats:
        """Send columns to their other end, and return the change in each row's total."""
        way = self._way[columns]
        self._values[columns] = np.where(way > 0, self._upper[columns], self._lower[columns])
        self._way[columns] = -way
        return self._totals(self._rows.take(columns, axis=1), way * self._width[columns])

    def _refresh(self) -> None:
        """Work out the potentials and the basic flows anew, against the drift of the updates."""
        probe = np.cos(np.arange(self._count))
        image = self._totals(self._rows[:, self._basis], probe)
        if np.abs(self._inverse @ image - probe).max() > _DRIFT:
            matrix = np.zeros((self._count + 1, self._count))
            matrix[self._rows[:, self._basis], np.arange(self._count)] = 1.0
            self._inverse[:, :-1] = np.linalg.inv(matrix[:-1])
        self._price(self._perturbed)
        tolerance = cost_tolerance(len(self._rows), self.potentials)
        self._flip(np.flatnonzero(self._reduced * self._way < -tolerance))
        for _ in range(3):
            used = np.flatnonzero(self._values != 0)
            rows, values = self._rows.take(used, axis=1), self._values[used]
            missing = self._sides - self._totals(rows, values)[:-1]
            # Passing on the rounding of a large row would swamp the flows of a small one.
            missing *= np.abs(missing) > ROW_ROUNDING * self._totals(rows, np.abs(values))[:-1]
            if not missing.any():
                break
            self._values[self._basis] += self._inverse[:, :-1] @ missing

    def _price(self, cost: Floats) -> None:
        basic, rows = cost[self._basis], self._rows[:, self._basis]
        potentials = basic @ self._inverse
        error = basic - potentials[rows].sum(axis=0, dtype=np.longdouble)
        potentials += error.astype(float) @ self._inverse
        self.potentials, self._reduced = potentials[:-1], cost - self._spread(potentials)

    def _cycle(self, column: int) -> Floats:
        cycle: Floats = np.add.reduce(self._inverse.take(self._rows[:, column], axis=1), axis=1)
        return cycle

    def _spread(self, values: Floats) -> Floats:
        sums: Floats = np.add.reduce(values.take(self._rows))
        return sums

    def _totals(self, rows: Ints, values: Floats) -> Floats:
        weights = np.concatenate([values] * len(rows))
        return np.bincount(rows.ravel(), weights, self._count + 1).astype(float, copy=False)
