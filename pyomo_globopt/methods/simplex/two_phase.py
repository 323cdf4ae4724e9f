"""The primal and the dual simplex method."""

import math

import numpy as np

from ...core.arrays import Floats
from ...core.outcome import Status
from ...core.run import Run
from .narration import Narrator
from .rules import Degeneracy, Rules, choose, long_step, ratio_test, variable_rank
from .tableau import Tableau

_REFACTOR_EVERY = 100  # pivots, or as many as there are rows
_DOUBTFUL_PIVOT = 1e-6  # of the largest entry beside it: it may be only rounding
_PERTURBATION = 1e-6
_ROUNDS = 8


class Simplex:
    """Pivots on one tableau. After UNBOUNDED or INFEASIBLE, `certificate` holds the reason."""

    def __init__(
        self, tableau: Tableau, rules: Rules, run: Run, narrator: Narrator | None = None
    ) -> None:
        self.tableau, self.rules, self.run, self.narrator = tableau, rules, run, narrator
        self.pivots = 0
        self.reports = True  # whether its own progress is that of the whole solve
        self.certificate: Floats = np.zeros(0)

    def primal(self) -> Status:
        """From a feasible basis, pivot until no variable improves the cost."""
        t, degeneracy = self.tableau, Degeneracy()
        while len(candidates := t.improving()):
            if (stop := self._interruption()) is not None:
                return stop
            bland = self.rules.bland or degeneracy.cycling
            merit = np.abs(t.reduced[candidates]) / t.unit[candidates]
            rank = variable_rank(t, candidates, t.at_upper[candidates])
            column = int(candidates[choose(t, merit, rank, bland)])

            # The basic variables fall at these rates as the entering one leaves its bound.
            sense = -1 if t.at_upper[column] else 1
            rate = sense * t.body[:, column]
            rows = np.flatnonzero(np.abs(rate) > t.smallest_pivot)
            rising, basic = rate[rows] < 0, t.basis[rows]
            ends = np.where(rising, t.upper[basic], t.lower[basic])
            room = np.maximum((ends - t.values[basic]) * np.where(rising, 1, -1), 0)
            row, step, to_upper = -1, math.inf, False
            if (room < math.inf).any():
                rank = variable_rank(t, basic, rising) if bland else rows
                ties = rank if bland or self.rules.by_hand else None
                k = ratio_test(room, np.abs(rate[rows]), t.value_tolerance[basic], ties)
                row, step, to_upper = int(rows[k]), room[k] / abs(rate[rows[k]]), bool(rising[k])

            span = t.upper[column] - t.lower[column]
            if span + t.value_tolerance[column] < step:  # it reaches its own other bound first
                self._count(column, column, sense > 0, dual=False)
                t.flip(np.array([column]))
                degeneracy.reset()
            elif self._doubts(rate, row):
                continue
            elif row < 0:
                self.certificate = t.edge(column)
                if self.narrator is not None:
                    self.narrator.unbounded(column)
                return Status.UNBOUNDED
            elif self._may_pivot(degeneracy, step <= t.value_tolerance[column], dual=False):
                leaving = int(t.basis[row])
                self._count(column, leaving, to_upper, dual=False)
                t.move(column, sense * step)
                t.pivot(row, column)
                t.rest(leaving, to_upper)
        return Status.OPTIMAL

    def dual(self) -> Status:
        """From a basis where no variable improves the cost, pivot until it is feasible."""
        t, degeneracy = self.tableau, Degeneracy()
        while len(rows := t.infeasible_rows()):
            if (stop := self._interruption()) is not None:
                return stop
            bland = self.rules.bland or degeneracy.cycling
            basic = t.basis[rows]
            above = t.values[basic] > t.upper[basic]
            excess = t.excess()[rows]
            rank = variable_rank(t, basic, above) if bland else rows
            k = choose(t, excess * t.unit[basic], rank, bland)
            row, leaving, to_upper = int(rows[k]), int(basic[k]), bool(above[k])

            # The leaving variable nears its bound at these rates as the others leave theirs.
            rate = np.where(t.at_upper == to_upper, -t.body[row], t.body[row])
            rate[leaving] = 0
            columns = np.flatnonzero((rate > t.smallest_pivot) & t.may_enter)
            column, degenerate, flips = -1, False, columns[:0]
            if len(columns):
                room, ties = np.maximum(-t.gains()[columns], 0), None
                if bland or self.rules.by_hand:
                    ties = variable_rank(t, columns, t.at_upper[columns])
                else:
                    span = t.upper[columns] - t.lower[columns]
                    passed, rest = long_step(room, rate[columns], span, excess[k])
                    flips, columns, room = columns[passed], columns[rest], room[rest]
                j = ratio_test(room, rate[columns], t.cost_tolerance[columns], ties)
                column = int(columns[j])
                degenerate = room[j] <= t.cost_tolerance[column]

            if self._doubts(rate, column):
                continue
            if column < 0:
                self.certificate = t.row_multipliers(row) * (1 if to_upper else -1)
                if self.narrator is not None:
                    self.narrator.infeasible_row(leaving, to_upper)
                return Status.INFEASIBLE
            if self._may_pivot(degeneracy, degenerate, dual=True):
                self._count(column, leaving, to_upper, dual=True)
                t.flip(flips)
                end = (t.upper if to_upper else t.lower)[leaving]
                t.move(column, (t.values[leaving] - end) / t.body[row, column])
                t.pivot(row, column)
                t.rest(leaving, to_upper)
        return Status.OPTIMAL

    def optimize(self) -> Status:
        """From any basis: the dual method until it is feasible, then the primal one.

        Usually one of them has nothing to do. A further round mends what rounding or a
        perturbation has left.
        """
        t = self.tableau
        cost, lower, upper = t.cost, t.lower, t.upper
        for _ in range(_ROUNDS):
            if len(t.infeasible_rows()):
                self._hide_improving_columns()
                status = self.dual()
            elif len(t.improving()):
                status = self.primal()
            else:
                return Status.OPTIMAL
            cost_was_changed = t.cost is not cost
            t.cost, t.lower, t.upper = cost, lower, upper
            t.recompute()
            if status is not Status.OPTIMAL:
                return status
            if cost_was_changed and self.narrator is not None:
                self.narrator.say("phase", "The basis is feasible, and the true costs return.")
        return Status.PRECISION_LIMIT

    def _hide_improving_columns(self) -> None:
        """Change the costs so that the dual method can start."""
        t = self.tableau
        if len(columns := t.improving()):
            t.cost = t.cost.copy()
            t.cost[columns] -= t.reduced[columns]
            t.reduced[columns] = 0
            if self.narrator is not None:
                self.narrator.hidden(columns)

    def _interruption(self) -> Status | None:
        if self.pivots >= self.rules.iteration_limit:
            return Status.ITERATION_LIMIT
        if self.reports and self.run.wants_progress():
            t = self.tableau
            known = t.cost is t.objective and not len(t.infeasible_rows())
            self.run.progress(value=float(t.value) if known else math.inf, pivots=self.pivots)
        self.run.heartbeat()
        return self.run.stop()

    def _doubts(self, rate: np.ndarray, chosen: int) -> bool:
        """Clear the tableau of rounding if it is old, or if the pivot may be made of it."""
        t = self.tableau
        if not t.age:
            return False
        if t.age < max(_REFACTOR_EVERY, len(t.basis)):
            if chosen < 0 and t.age < _REFACTOR_EVERY:  # the certificate will be checked
                return False
            if chosen >= 0 and abs(rate[chosen]) > _DOUBTFUL_PIVOT * np.abs(rate).max(initial=1):
                return False
        t.refactor()
        t.recompute()
        return True

    def _may_pivot(self, degeneracy: Degeneracy, degenerate: bool, dual: bool) -> bool:
        """Return False if a guard against cycling has stepped in: the choice is made again."""
        if not degenerate:
            degeneracy.reset()
        elif degeneracy.stalled and not self.rules.by_hand:
            self._perturb(dual)
            degeneracy.reset()
            return False
        elif not self.rules.bland and degeneracy.begins_to_cycle(self.tableau):
            if self.narrator is not None:
                self.narrator.cycling()
            return False
        return True

    def _perturb(self, dual: bool) -> None:
        """Break ties by moving the costs or the basic bounds a little; `optimize` undoes it."""
        t = self.tableau
        shift = _PERTURBATION * np.random.default_rng(self.pivots).uniform(0.5, 1, len(t.unit))
        if dual:
            sizes = np.abs(t.cost)
            shift *= sizes + (np.median(sizes[sizes > 0]) if sizes.any() else 1.0)
            shift[t.basis] = 0.0
            shift[t.at_upper] *= -1
            t.cost, t.reduced = t.cost + shift, t.reduced + shift
        else:
            widening = np.zeros_like(shift)
            widening[t.basis] = shift[t.basis] * (1 + np.abs(t.values[t.basis]))
            t.lower, t.upper = t.lower - widening, t.upper + widening

    def _count(self, entering: int, leaving: int, to_upper: bool, dual: bool) -> None:
        self.pivots += 1
        if self.narrator is not None:
            self.narrator.pivot(entering, leaving, to_upper, dual)
