"""The simplex method in two phases, and the dual simplex method (Aaid, section 2.3.2).

Minimise c x with A x = b and 0 <= x <= u. A basis B gives the tableau B^-1 A, the values B^-1 b and
the reduced costs c - c_B B^-1 A. It is optimal when every value is within its bounds and no reduced
cost improves. A primal pivot keeps the first and works towards the second; a dual pivot does the
reverse. `two_phases` is the whole method, and `rules` says how each pivot is chosen.
"""

import math

import numpy as np

from ...core.arrays import Floats
from ...core.outcome import Status
from ...core.run import Run
from ...linear.numbers import numbers
from .narration import Narrator
from .rules import (
    Degeneracy,
    Rules,
    dual_ratio_test,
    entering_column,
    leaving_row,
    primal_ratio_test,
)
from .tableau import Tableau

_REFACTOR_EVERY = 100  # pivots, or as many as there are rows
_DOUBTFUL_PIVOT = 1e-6  # of the largest entry beside it: it may be only rounding
_PERTURBATION = 1e-6  # well over the tableau's tolerances, and soon undone by a few pivots
_ROUNDS = 8  # of dual and primal pivots in turn: if more are needed, rounding is winning
_DATA_NOISE = 1e-13  # of the largest right-hand side: what its own rounding may leave over
_DRIVING_PIVOT = 1000  # times the smallest pivot: a lesser entry may be a dependent row's rounding


def two_phases(simplex: "Simplex") -> Status:
    """Find a feasible basis, then an optimal one."""
    t, narrator = simplex.tableau, simplex.narrator
    # The first basis has an artificial variable for each row that no slack can serve.
    has_artificials = len(t.artificial_rows) > 0
    if narrator is not None:
        narrator.introduce(phase_one=has_artificials)

    # Phase 1: minimise their sum w. The rows can hold only if it comes to 0.
    if has_artificials:
        status = _phase_one(simplex)
        if status is not Status.OPTIMAL:
            return status
        if narrator is not None:
            narrator.phase_two()

    # Phase 2: from that basis, minimise the model's cost by `Simplex.primal`.
    return simplex.optimize()


def _phase_one(simplex: "Simplex") -> Status:
    """Minimise the sum of the artificial variables; OPTIMAL means that it has reached zero."""
    t = simplex.tableau
    artificial = np.arange(len(t.unit)) >= t.real_columns
    bounds = t.upper
    t.cost = numbers(artificial, t.exact) * (t.unit if simplex.rules.by_hand else 1)
    t.upper = np.where(artificial, math.inf, bounds)
    t.recompute()
    status = simplex.optimize()
    if status is Status.OPTIMAL:
        left = np.flatnonzero(artificial & (t.values > t.value_tolerance))
        noise = _DATA_NOISE * np.abs(t.form.rhs).max() if t.exact else 0
        if (t.values[left] > noise).any():
            simplex.certificate, status = t.duals(), Status.INFEASIBLE
        else:
            t.absorb_artificials(np.flatnonzero(artificial))
        if simplex.narrator is not None:
            simplex.narrator.end_phase_one(status is Status.OPTIMAL)
    if status is Status.OPTIMAL and simplex.rules.by_hand:
        _drive_out_artificials(simplex)
    t.cost, t.upper = t.objective, bounds
    t.recompute()
    return Status.PRECISION_LIMIT if status is Status.UNBOUNDED else status


def _drive_out_artificials(simplex: "Simplex") -> None:
    """Swap each artificial variable that is still basic, at zero, for a real one."""
    t, narrator = simplex.tableau, simplex.narrator
    for row in np.flatnonzero(t.basis >= t.real_columns).tolist():
        usable = np.abs(t.body[row]) > _DRIVING_PIVOT * t.smallest_pivot
        columns = np.flatnonzero(usable & t.may_enter)
        if narrator is not None:
            narrator.drive_out(int(t.basis[row]), int(columns[0]) if len(columns) else None)
        if len(columns):
            t.pivot(row, columns[0])
            simplex.pivots += 1


def dual_first(simplex: "Simplex") -> Status:
    """Start from the slack basis, feasible or not, with dual pivots in place of a phase 1."""
    t = simplex.tableau
    if not simplex.rules.by_hand:  # at its upper bound, such a variable no longer improves
        t.at_upper[t.improving()] = True
        t.recompute()
    if simplex.narrator is not None:
        simplex.narrator.introduce(phase_one=False)
    return simplex.optimize()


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
        # 1. If no reduced cost improves, the basis is optimal.
        while len(candidates := t.improving()):
            if (stop := self._interruption()) is not None:
                return stop
            bland = self.rules.bland or degeneracy.cycling

            # 2. Choose the entering variable. The basic ones fall at `rate` as it leaves its bound.
            column = entering_column(t, candidates, bland)
            sense = -1 if t.at_upper[column] else 1
            rate = sense * t.body[:, column]

            # 3. The ratio test: the basic variable that reaches a bound first is to leave.
            row, step, to_upper = primal_ratio_test(t, rate, bland, self.rules.by_hand)
            if t.upper[column] - t.lower[column] + t.value_tolerance[column] < step:
                # The entering variable reaches its own other bound sooner, so the basis stays.
                self._count(column, column, sense > 0, dual=False)
                t.flip(np.array([column]))
                degeneracy.reset()
                continue
            if self._refactored(rate, row):
                continue

            # 4. If nothing stops the entering variable, the cost falls without end.
            if row is None:
                self.certificate = t.edge(column)
                if self.narrator is not None:
                    self.narrator.unbounded(column)
                return Status.UNBOUNDED

            # 5. Pivot.
            if self._may_pivot(degeneracy, step <= t.value_tolerance[column], dual=False):
                self._count(column, int(t.basis[row]), to_upper, dual=False)
                t.exchange(row, column, sense * step, to_upper)
        return Status.OPTIMAL

    def dual(self) -> Status:
        """From a basis where no variable improves the cost, pivot until it is feasible."""
        t, degeneracy = self.tableau, Degeneracy()
        # 1. If every basic variable is within its bounds, the basis is optimal.
        while len(candidates := t.infeasible_rows()):
            if (stop := self._interruption()) is not None:
                return stop
            bland = self.rules.bland or degeneracy.cycling

            # 2. Choose the leaving variable. It nears its bound at `rate` as others leave theirs.
            row, excess, to_upper = leaving_row(t, candidates, bland)
            leaving = int(t.basis[row])
            rate = np.where(t.at_upper == to_upper, -t.body[row], t.body[row])
            rate[leaving] = 0

            # 3. The ratio test: the variable whose reduced cost reaches 0 first is to enter.
            column, flips, degenerate = dual_ratio_test(t, rate, excess, bland, self.rules.by_hand)
            if self._refactored(rate, column):
                continue

            # 4. If no variable can mend the row, it proves the model infeasible.
            if column is None:
                self.certificate = t.row_multipliers(row) * (1 if to_upper else -1)
                if self.narrator is not None:
                    self.narrator.infeasible_row(leaving, to_upper)
                return Status.INFEASIBLE

            # 5. Pivot.
            if self._may_pivot(degeneracy, degenerate, dual=True):
                self._count(column, leaving, to_upper, dual=True)
                t.flip(flips)
                end = (t.upper if to_upper else t.lower)[leaving]
                t.exchange(row, column, (t.values[leaving] - end) / t.body[row, column], to_upper)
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

    def _refactored(self, rate: np.ndarray, chosen: int | None) -> bool:
        """Clear the tableau of rounding if it is old, or if the pivot may be made of it.

        Return whether that was done, in which case the pivot must be chosen again.
        """
        t = self.tableau
        if not t.age:
            return False
        if chosen is None:
            if t.age < _REFACTOR_EVERY:  # the certificate will be checked
                return False
        elif t.age < max(_REFACTOR_EVERY, len(t.basis)) and (
            abs(rate[chosen]) > _DOUBTFUL_PIVOT * np.abs(rate).max(initial=1)
        ):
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
