"""AL_PT4Cm, the primal method of D. Aaid's thesis (Constantine, 2017, 2.3.4, algorithm 3).

It minimises the sum of c x over the cells, with a total for each value of each index and
0 <= x <= d. The cells outside the basis are empty (the set H0) or full (Hd). D is what a unit
moved into or out of such a cell would save. When no D is positive, the potentials meet the
optimality conditions (lemma 3), which proves the flows optimal.

It departs from the printed algorithm where that can fail: the start respects the capacities and
is followed by a phase 1, the ratio test divides by the cycle's coefficients, the entering cell
may cross to its other bound, and Bland's rule takes over if a basis comes back.
"""

import math

import numpy as np

from ...core.arrays import Bools, Floats
from ...core.outcome import Status
from ...core.run import Run
from .basis import Basis
from .cells import smallest
from .problem import PIVOT, ROW_ROUNDING, Solution, Transport, checked, cost_tolerance
from .tableau import Narrator

_CHUNK = 20_000  # cells sorted at a time for the start, which seldom needs them all
_SAFE_PIVOT = 1e-6  # a cell that raises the rank by less would make the basis nearly singular
_DUST = 1e-10  # a row that lacks less is met: a tenth of what a flow may stray
_TIED = 1e-15  # relative: ratios this close differ by rounding
_SPARE_WIDENINGS = 10  # beyond one for each row, before rounding is given up on


def al_pt4cm(problem: Transport, run: Run) -> Solution:
    """Run the thesis's algorithm 3."""
    method = Primal(problem, run)

    # A first basic solution: fill the cells in order of cost, and make up what the rows lack.
    status = method.least_cost_start() or method.phase_one()
    if status is not None:
        return method.without_flow(status)
    status = method.complete_basis()

    # Improve it while some D is positive.
    while status is None:
        method.find_potentials()  # TRVD: u + v + w + t = c on each basic cell
        entering = method.entering_cell()  # the largest D
        if entering is None:
            return method.with_flow(Status.OPTIMAL)
        alpha = method.basis.cycle(entering)  # TRC: the coefficients of its cycle
        leaving, theta = method.ratio_test(entering, alpha)
        status = method.move(entering, alpha, leaving, theta)  # x + theta alpha, and a new basis
    return method.with_flow(status)


class Primal:
    """The steps of `al_pt4cm`. One that returns a status ends the method with it."""

    def __init__(self, problem: Transport, run: Run) -> None:
        self.problem, self.run = problem, run
        self.basis = Basis(problem)
        self.narrator = Narrator(self.basis, run)
        self.iterations = 0
        self.potentials = np.zeros(problem.cells.row_count)
        self.blands_rule = False
        self._phase = 1
        self._cost = self._reduced = np.zeros(len(self.basis.values))  # those of the phase
        self._dust = ROW_ROUNDING * problem.size + _DUST * np.minimum(1.0, problem.size)
        self._seen: set[int] = set()  # the bases since the flows last changed

    def without_flow(self, status: Status) -> Solution:
        """The potentials of a phase 1 that ends short are a Farkas certificate."""
        ray = self.potentials if status is Status.INFEASIBLE else None
        return Solution(status, ray=ray, iterations=self.iterations)

    def with_flow(self, status: Status) -> Solution:
        """Return the flows, with those that rounding has left beside a bound put on it."""
        basis = self.basis
        basis.refine()
        cells = basis.members[basis.members < len(basis.flow)]
        for end in (basis.upper, basis.lower):
            near = cells[np.abs(basis.flow[cells] - end[cells]) <= basis.tolerance[cells]]
            basis.flow[near] = end[near]
        flow = np.clip(basis.flow, 0.0, self.problem.capacity)
        solution = Solution(status, flow, self.potentials, iterations=self.iterations)
        return checked(self.problem, solution)

    def least_cost_start(self) -> Status | None:
        """Give each cell in order of cost all that its rows and its capacity allow."""
        problem, basis, cells = self.problem, self.basis, self.problem.cells
        needy = problem.need > 0
        targets = np.where(needy, problem.need, problem.limit)
        left = targets.tolist()
        dust = self._dust.tolist()
        waiting = (cells.spread(1.0 * needy) > 0) | (problem.cost < 0)
        waiting &= problem.capacity > 0
        filled: list[tuple[int, int | None]] = []
        while (waiting := waiting & (cells.spread(1.0 * np.less_equal(left, dust)) == 0)).any():
            chunk = np.flatnonzero(waiting)
            chunk = chunk[smallest(problem.cost[chunk], _CHUNK)]
            waiting[chunk] = False
            for cell, rows in zip(chunk.tolist(), cells.rows_of(chunk).T.tolist(), strict=True):
                if any(left[row] <= dust[row] for row in rows):
                    continue
                if (stop := self.run.stop()) is not None:
                    return stop
                tightest = min(rows, key=left.__getitem__)
                if left[tightest] < problem.capacity[cell]:
                    basis.flow[cell], basis.totals[tightest] = left[tightest], targets[tightest]
                    basis.exchange(tightest, cell, at_upper=not needy[tightest])
                    filled.append((cell, tightest))
                else:
                    basis.rest(cell, at_upper=True)
                    filled.append((cell, None))
                for row in rows:
                    left[row] -= float(basis.flow[cell])
            self.run.heartbeat()
        open_rows = basis.members[basis.members >= cells.count] - cells.count
        basis.totals[open_rows] = cells.totals(basis.flow)[open_rows]
        self.narrator.start(filled)
        return None

    def phase_one(self) -> Status | None:
        """Minimise what the rows still lack. A row that is met stays met."""
        problem, basis, count = self.problem, self.basis, self.problem.cells.count
        need, limit = problem.need.copy(), problem.limit.copy()
        widened = 0
        short = basis.totals < need - self._dust
        if short.any():
            self.narrator.phase_one(short)
            self._bound_totals(short, need, limit)
        while short.any():
            self._cost[count:] = -1.0 * short
            status = self._reduce_shortfall()
            if status is Status.OPTIMAL:
                shortfall = float((need - basis.totals)[short].sum())
                if shortfall > problem.forgiven(self.potentials):
                    return Status.INFEASIBLE
                if (widened := widened + 1) > _SPARE_WIDENINGS + len(need):
                    return Status.PRECISION_LIMIT
                self._widen_largest_row(shortfall, need, limit)
            elif status is not None:
                return status
            met = short & (basis.totals >= need - self._dust)
            short &= ~met
            self._bound_totals(short, need, limit)
            for row in np.flatnonzero(met & (basis.way[count:] != 0)).tolist():
                basis.rest(count + row, at_upper=False)
        return None

    def _reduce_shortfall(self) -> Status | None:
        """Take one step as in phase 2, at the costs of phase 1."""
        self.find_potentials()
        if (entering := self.entering_cell()) is None:
            return Status.OPTIMAL
        alpha = self.basis.cycle(entering)
        return self.move(entering, alpha, *self.ratio_test(entering, alpha))

    def _bound_totals(self, short: Bools, need: Floats, limit: Floats) -> None:
        """Let the total of a short row rise to its need, and keep the others in their ranges."""
        self.basis.lower[-len(need) :] = np.where(short, -np.inf, need)
        self.basis.upper[-len(need) :] = np.where(short, need, limit)

    def _widen_largest_row(self, shortfall: float, need: Floats, limit: Floats) -> None:
        """Make room for a shortfall that is only rounding, in the row where it matters least."""
        weights, basis = self.potentials, self.basis
        row = int(np.argmax(np.abs(weights) * self.problem.size))
        amount = shortfall / abs(weights[row]) + ROW_ROUNDING * self.problem.size[row]
        if weights[row] > 0:
            need[row] -= amount
        else:
            limit[row] += amount
        if (total := len(basis.flow) + row) not in basis.members:
            basis.way[total] = -np.sign(weights[row])

    def complete_basis(self) -> Status | None:
        """Under degeneracy, add the cheapest cells at a bound that raise the basis's rank.

        Phase 2 begins with that basis.
        """
        problem, basis, count = self.problem, self.basis, self.problem.cells.count
        fixed = basis.lower[basis.members] == basis.upper[basis.members]
        added = []
        for place in np.flatnonzero(fixed)[::-1]:
            if (stop := self.run.stop()) is not None:
                return stop
            self.run.heartbeat()
            raises_rank = np.abs(problem.cells.spread(basis.weights(place))) > _SAFE_PIVOT
            candidates = np.flatnonzero(raises_rank & (basis.way[:count] != 0))
            if len(candidates):
                added.append(int(candidates[problem.cost[candidates].argmin()]))
                basis.exchange(int(place), added[-1], at_upper=False)
        self.narrator.completion(added)
        self._phase, self.blands_rule = 2, False
        self._cost = np.concatenate([problem.cost, np.zeros(len(self.potentials))])
        self._seen.clear()
        return self.run.stop()

    def find_potentials(self) -> None:
        self.potentials = self.basis.potentials(self._cost)
        self._reduced = self.basis.reduced_costs(self._cost, self.potentials)

    def entering_cell(self) -> int | None:
        entering = self._steepest(self._reduced * self.basis.way)
        self.narrator.pricing(
            self._cost, self.potentials, self._reduced, entering, self._phase, self.blands_rule
        )
        return entering

    def move(
        self, entering: int, changes: Floats, place: int | None, amount: float
    ) -> Status | None:
        """Send `amount` round the cycle, and let the variable at `place` leave the basis."""
        basis = self.basis
        if math.isinf(amount):  # an unbounded problem does not get here
            return Status.PRECISION_LIMIT
        self.narrator.cycle(entering, changes, place, amount, self._reduced[entering], self._phase)
        basis.values[basis.members] += amount * changes
        if place is None:
            basis.rest(entering, at_upper=basis.way[entering] > 0)
        else:
            basis.values[entering] += amount * basis.way[entering]
            basis.exchange(place, entering, at_upper=changes[place] > 0)
        self.iterations += 1
        self._watch_for_cycling(amount)
        if self._phase == 2 and self.run.wants_progress():
            value = self.problem.offset + float(self.problem.cost @ basis.flow)
            self.run.progress(value=value, steps=self.iterations)
        self.run.heartbeat()
        return self.run.stop()

    def _steepest(self, slopes: Floats) -> int | None:
        """Return the variable of the steepest fall in cost (the thesis's largest D), if any."""
        tolerance = cost_tolerance(len(self.problem.cells.shape), self.potentials)
        tolerance = max(tolerance, PIVOT) if self._phase == 1 else tolerance
        best, count = int(slopes.argmin()), self.problem.cells.count
        if slopes[best] >= -tolerance:
            return None
        if self.blands_rule:
            return int((slopes < -tolerance).argmax())
        if self._phase == 1 and best < count:  # many tie, so take the cheapest
            tied = np.flatnonzero(slopes[:count] <= slopes[best] + tolerance / 2)
            return int(tied[self.problem.cost[tied].argmin()])
        return best

    def ratio_test(self, entering: int, changes: Floats) -> tuple[int | None, float]:
        """Return the place that leaves, or None if `entering` crosses over, and the step."""
        basis = self.basis
        places = np.flatnonzero(changes)
        members, rates = basis.members[places], changes[places]
        room = np.where(rates > 0, basis.upper[members], basis.lower[members])
        room = (room - basis.values[members]) * np.sign(rates)
        ratios = np.where(room > basis.tolerance[members] / 100, room, 0.0) / np.abs(rates)
        amount = float(ratios.min(initial=math.inf))
        far_end = (basis.upper if basis.way[entering] > 0 else basis.lower)[entering]
        width = float(abs(far_end - basis.values[entering]))
        if width <= amount:
            return None, width
        tied = np.flatnonzero(ratios <= amount * (1 + _TIED))
        chosen = members[tied].argmin() if self.blands_rule else np.abs(rates[tied]).argmax()
        return int(places[tied[chosen]]), amount

    def _watch_for_cycling(self, amount: float) -> None:
        """Once a basis comes back, use Bland's rule, which cannot cycle, until flow moves."""
        if amount > 0:
            self.blands_rule = False
            self._seen.clear()
            return
        key = hash(tuple(np.sort(self.basis.members).tolist()))
        self.blands_rule |= key in self._seen
        self._seen.add(key)
