"""Successive linear programming: descend to a local optimum of a smooth problem.

Each step solves the LP of first derivatives in a trust region, in which a nonlinear row may be
violated at a price. The LPs find which rows and bounds are active, and Newton's method finishes
on them. Every point goes to the caller's `offer`, which decides whether it is feasible.
"""

import math
from collections import Counter
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy import sparse

from ..core.arrays import Floats
from ..core.outcome import Status
from ..core.run import Run
from ..lp.data import LpData
from ..lp.program import LpResult
from ..lp.work import Work, new_program
from .newton import newton
from .problem import STRICT, SmoothProblem

Offer: TypeAlias = Callable[[Floats], float]  # returns the point's value, or +inf if infeasible

STEPS = 30  # a descent that needs more is zigzagging, and a new start is worth more
_MOST_INFEASIBLE = 4  # steps running whose LP cannot meet the rows: the start is a bad one
_PENALTY = 1e3  # on violating a linearised row, against the objective's steepest slope
_FLATTEST_ROW = 1e-4  # a row with smaller slopes gets no higher penalty, to keep the LP scaled
_STEEPEST = 1e15  # the LP solver takes no larger coefficient
_NO_GAIN = 1e-9  # relative: a step that promises less is within the LP's tolerance
_SHRINK = 0.4  # the radius of a variable that turns back, as it has overshot
_GROW = 1.3  # that of one which keeps going; the product is under 1, so that zigzags die out
_NEWTON_EVERY = 4  # visits to one active set, from the second on: Newton's method costs a few LPs
_DUAL_RADIUS = 1e-3  # relative: wide enough for a variable that can gain to show a reduced cost
_ON_BOUND = 1e-8  # a variable this near to a bound may have a reduced cost
_STATIONARY = 1e-7  # of the steepest slope: the largest reduced cost that any other may have


class SuccessiveLps:
    """Keeps one LP and its basis for all descents on a problem. `work` counts the solves."""

    def __init__(self, problem: SmoothProblem, work: Work) -> None:
        self.problem, self._work = problem, work
        self._lp = new_program()
        self._basis: object = None
        self._gradient: Floats = np.zeros(0)  # of the objective, at the latest linearisation
        # The LP's columns are x, then a shortfall and an excess for each nonlinear row.
        self._elastic = elastic = np.flatnonzero(problem.nonlinear_rows)
        self._in_rows = problem.rows < len(problem.row_lower)
        rows = np.concatenate([problem.rows[self._in_rows], elastic, elastic])
        slacks = len(problem.lower) + np.arange(2 * len(elastic))
        columns = np.append(problem.columns[self._in_rows], slacks)
        self._order = np.lexsort((columns, rows))
        starts = rows[self._order].searchsorted(np.arange(len(problem.row_lower) + 1))
        self._pattern = columns[self._order].astype(np.int32), starts.astype(np.int32)

    def __getstate__(self) -> dict[str, object]:
        return {**self.__dict__, "_basis": None}

    def descend(
        self, x: Floats, radius: Floats, offer: Offer, run: Run, steps: int = STEPS
    ) -> Floats | None:
        """Descend from x, each variable by at most its radius at a step.

        Return the last point if the steps ran out, and None if there is no more to be done.
        """
        problem, size = self.problem, len(x)
        last, widest, best = np.zeros(size), radius, math.inf
        infeasible, visits = 0, Counter[bytes]()
        for _ in range(steps):
            result = self.linearised(x, radius, run)
            if result.x is None or result.duals is None:
                return None
            step = result.x[:size] - x
            value, violation = problem.measure(x)
            if abs(self._gradient @ step) <= _NO_GAIN * (1 + abs(value)) and violation <= STRICT:
                offer(x)
                return None
            infeasible = infeasible + 1 if result.x[size:].max(initial=0.0) > STRICT else 0
            if infeasible == _MOST_INFEASIBLE:
                return None
            x = x + step
            best = min(best, offer(x))

            on_bounds = (x <= problem.lower) | (x >= problem.upper)
            active = np.append(result.duals != 0, on_bounds).tobytes()
            visits[active] += 1
            if visits[active] % _NEWTON_EVERY == 2 and not infeasible:
                polished = newton(problem, x, result.duals, run)
                if polished is not None and (value := offer(polished)) < best:
                    x, best = polished, value

            turn, last = step * last, step
            change = np.where(turn < 0, _SHRINK, np.where(turn > 0, _GROW, 1.0))
            radius = np.minimum(widest, radius * change)
        return x

    def duals(self, x: Floats, run: Run) -> Floats | None:
        """Return multipliers that show x to be stationary, or None if there are none."""
        problem = self.problem
        result = self.linearised(x, _DUAL_RADIUS * (1 + np.abs(x)), run)
        if result.x is None or result.duals is None:
            return None
        reduced = self._gradient - (result.duals @ self._lp.data.matrix)[: len(x)]
        slack = np.where(reduced > 0, x - problem.lower, problem.upper - x)
        worst = np.abs(reduced[(slack > _ON_BOUND) & ~problem.integer]).max(initial=0.0)
        return result.duals if worst <= _STATIONARY * (1 + np.abs(self._gradient).max()) else None

    def linearised(self, x: Floats, radius: Floats, run: Run) -> LpResult:
        """Solve the LP of first derivatives at x. Its solution starts with the new point."""
        problem, elastic, in_rows = self.problem, self._elastic, self._in_rows
        size, count, slacks = len(x), len(problem.row_lower), 2 * len(elastic)
        slopes, rows, columns = problem.jacobian(x), problem.rows, problem.columns
        if not np.abs(slopes).max(initial=0.0) < _STEEPEST:
            return LpResult(Status.ERROR)
        self._gradient = np.bincount(columns[~in_rows], slopes[~in_rows], size).astype(float)
        shift = np.zeros(count)
        linear_parts = np.bincount(rows, slopes * x[columns], count + 1)
        shift[elastic] = (linear_parts - problem.values(x))[elastic]
        entries = np.append(slopes[in_rows], np.repeat([1.0, -1.0], len(elastic)))[self._order]
        norms = np.bincount(rows, np.abs(slopes), count + 1)[elastic]
        price = _PENALTY * (1 + np.abs(self._gradient).max()) / np.clip(norms, _FLATTEST_ROW, 1.0)
        radius = np.where(problem.integer, 0.0, radius)
        x = np.clip(x, problem.lower, problem.upper)
        data = LpData(
            np.concatenate([self._gradient, price, price]),
            sparse.csr_array((entries, *self._pattern), (count, size + slacks)),
            problem.row_lower + shift,
            problem.row_upper + shift,
            np.append(np.maximum(problem.lower, x - radius), np.zeros(slacks)),
            np.append(np.minimum(problem.upper, x + radius), np.full(slacks, np.inf)),
        )
        self._lp.load(data, self._basis)
        result = self._work.solve(self._lp, run, floor=math.inf)
        self._basis = self._lp.basis() if result.x is not None else None
        return result
