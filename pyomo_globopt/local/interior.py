"""A primal-dual interior-point method on an exact penalty function.

Newton's method solves the problems of `barrier.py` for a falling mu, much as in Wächter and Biegler
(Mathematical Programming 106, 2006). As every row is elastic there is no restoration phase: when
the line search fails, the rows' excess and shortfall take up the residuals. A penalty is raised
when a barrier problem is solved with its row still violated. Kinks are rounded over a width of mu.
"""

import enum
import math
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats
from ..core.run import Run
from .barrier import Barrier
from .kkt import Kkt
from .line_search import LineSearch, longest
from .scaled import ScaledProblem

_USUAL_DUAL = 100.0  # larger duals round more, and errors are measured against them
_CENTRED = 10.0  # times mu: the error at which a barrier problem counts as solved
_FALL = 0.2  # of mu, and faster once it is small
_SLOW_FALL = 0.3  # where the problem is not convex: with a small mu, steps crawl along the bounds
_FINE_MU = 1e-4  # from here on the point moves little, so scales taken at it will last
_LAST_MU = 1e-9  # or less, if the duality gap needs it
_LEAST_MU = 1e-13  # under this, gaps are lost in rounding
_DUALITY_GAP = 1e-8  # relative: what the barrier may cost the objective, far under a search's gap
_STATIONARY = 1e-7  # a slope of the Lagrangian that is small enough whatever mu is
_MOST_IDLE = 2  # steps running that change nothing: rounding hides the rest of the way
_PRICE_SPREAD = 1e10  # how far a price may stray from mu / gap
_GROWTH = 10.0  # of a penalty
_AT_LIMIT = 0.9  # of its penalty: a dual this large is held back by it
_GAIN = 0.7  # the share of the violation that higher penalties may leave, to count as a gain
_IN_VAIN = 1e4  # a growth of the penalties that leaves the violation as it was: there is no way on
_MOST_FAILURES = 8  # of the line search
_DIVERGED = 1e20


class End(enum.Enum):
    CONVERGED = enum.auto()
    STALLED = enum.auto()
    DIVERGED = enum.auto()
    TOO_FLAT = enum.auto()  # the functions need new scales
    STOPPED = enum.auto()


class Opening(NamedTuple):
    mu: float
    push: float  # relative: how far within its bounds a variable starts
    penalty: float


class InteriorPoint:
    """One solve, from a point strictly within the bounds where the functions have values.

    `best` is the best feasible iterate so far, with its objective.
    """

    def __init__(self, problem: ScaledProblem, kkt: Kkt, x: Floats, opening: Opening) -> None:
        problem.functions.round_kinks(opening.mu)
        self.barrier = barrier = Barrier(problem, kkt, opening.penalty)
        self._mu, self._point = opening.mu, barrier.start(x, opening.mu, opening.push)
        self._duals, self._prices = np.zeros(problem.row_count), np.ones(len(self._point.gaps))
        barrier.elastic(self._prices)[:] = barrier.penalties
        self._worst = max(_GROWTH, float(np.abs(barrier.violations(self._point)).sum()))
        self._progress = math.inf, 0.0  # the last violation that was a gain, and the penalty then
        self._failures = self.iterations = 0
        self.best: tuple[float, Floats | None] = math.inf, None
        self._begin_anew()

    @property
    def x(self) -> Floats:
        return self._point.z[: self.barrier.problem.size]

    def solve(self, run: Run, limit: int) -> End:
        try:
            while self.iterations < limit and not run.stop():
                self.iterations += 1
                if (end := self._iterate(run)) is not None:
                    return end
            return End.STOPPED
        finally:
            self.barrier.problem.functions.round_kinks(0.0)

    def _begin_anew(self) -> None:
        self._search = LineSearch(self.barrier, self._mu, self._worst)
        self._idle = 0

    def _iterate(self, run: Run) -> End | None:
        barrier, point = self.barrier, self._point
        barrier.linearise(point)
        violations = np.abs(barrier.violations(point))
        feasible = bool((violations <= barrier.tolerances(point)).all())
        if feasible and point.objective < self.best[0]:
            self.best = point.objective, self.x
        if barrier.sizes.max() > _DIVERGED:
            return End.DIVERGED
        row_forces, violation = barrier.row_forces(self._duals), float(violations.sum())
        mu = self._next_mu(row_forces)
        if violation > _GROWTH * self._worst:
            # The objective gains more than the penalties cost, perhaps without end.
            self._worst = violation
            self._raise_penalties(_GROWTH * barrier.penalties)
        elif mu < self._mu and not feasible and self._pays_penalty(violations):
            if self._is_trapped(violation):
                return End.STALLED
            self._raise_penalties(np.maximum(barrier.penalties, _GROWTH * np.abs(self._duals)))
        elif mu < min(self._mu, _FINE_MU) and barrier.problem.is_too_flat(self.x):
            return End.TOO_FLAT
        elif mu == 0:
            return End.CONVERGED
        elif mu < self._mu:
            self._mu = mu
            self._begin_anew()
            if barrier.problem.functions.has_kinks:
                barrier.problem.functions.round_kinks(mu)
                self._point = barrier.point(point.z, point.gaps)
                barrier.linearise(self._point)
                row_forces = barrier.row_forces(self._duals)
        return self._step(row_forces, run)

    def _next_mu(self, row_forces: Floats) -> float:
        """Return the mu that the point calls for: zero if it solves the last problem."""
        barrier, point, prices, mu = self.barrier, self._point, self._prices, self._mu
        errors = np.abs(barrier.gradient + row_forces - barrier.bound_forces(prices))
        # Where the problem is not convex, a small slope may lead far.
        dual = (errors * barrier.sizes if barrier.shift else errors).max()
        count = max(1, len(prices))
        scale = max(1.0, (prices.sum() + np.abs(self._duals).sum()) / (_USUAL_DUAL * count))
        error = max(dual / scale, np.abs(point.residuals).max(initial=0.0))
        products = prices * point.gaps
        unit = max(barrier.problem.scales[-1], abs(point.objective))
        least = min(_LAST_MU, max(_LEAST_MU, _DUALITY_GAP * unit / count))
        highest = products.max(initial=0.0) / (1 + _CENTRED * scale)
        idle = self._idle >= _MOST_IDLE
        while idle or (error <= max(_CENTRED * mu, _STATIONARY) and highest <= mu):
            if mu <= 2 * least:
                return 0.0 if mu == self._mu else mu
            if barrier.shift or idle or barrier.problem.functions.has_kinks:
                return max(least, _SLOW_FALL * mu)
            mu = max(least, min(_FALL * mu, mu**1.5))
        return mu

    def _pays_penalty(self, violations: Floats) -> bool:
        """Return whether a row is violated by more than the barrier explains."""
        penalties = self.barrier.penalties
        at_limit = np.abs(self._duals) > _AT_LIMIT * penalties
        return bool((at_limit & (violations * penalties > _CENTRED / 2 * self._mu)).any())

    def _is_trapped(self, violation: float) -> bool:
        penalty = float(self.barrier.penalties.max())
        if violation < _GAIN * self._progress[0]:
            self._progress = violation, penalty
        return penalty > _IN_VAIN * self._progress[1]

    def _raise_penalties(self, penalties: Floats) -> None:
        barrier = self.barrier
        prices = barrier.elastic(self._prices)
        # The price of a p or n that is in use is near zero, and stays there.
        prices += (penalties - barrier.penalties) * (prices > (1 - _AT_LIMIT) * barrier.penalties)
        barrier.penalties = penalties
        self._point = barrier.point(self._point.z, self._point.gaps)
        barrier.linearise(self._point)
        self._begin_anew()

    def _step(self, row_forces: Floats, run: Run) -> End | None:
        barrier, point, mu, prices = self.barrier, self._point, self._mu, self._prices
        if not barrier.factorise(point, self._duals, prices, run):
            return End.STOPPED if run.stop() else End.STALLED
        move = self._search.move(point, self._duals, row_forces)
        if move is None:
            return self._recover()
        self._point, self._idle = move.point, self._idle + 1 if move.negligible else 0
        change = (mu - prices * move.step.gaps) / point.gaps - prices
        length = longest(prices, change, mu)
        self._duals = self._duals + move.length * move.step.duals
        central = mu / move.point.gaps
        prices = np.maximum(prices + length * change, central / _PRICE_SPREAD)
        self._prices = np.minimum(prices, central * _PRICE_SPREAD)
        return None

    def _recover(self) -> End | None:
        """Start again at the same x without residuals, as the line search has failed."""
        barrier, penalties = self.barrier, self.barrier.penalties
        self._failures += 1
        if self._failures > _MOST_FAILURES or self._mu <= _LAST_MU:
            return End.STALLED
        self._point = barrier.absorbed(self._point, self._mu)
        central = self._mu / barrier.elastic(self._point.z)
        barrier.elastic(self._prices)[:] = np.minimum(central, 2 * penalties)
        self._duals = np.clip(self._duals, -penalties, penalties)
        self._begin_anew()
        return None
