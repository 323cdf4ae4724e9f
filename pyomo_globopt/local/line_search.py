"""The filter line search of Wächter and Biegler, with their constants where no reason is given.

A step is taken if it lowers the residuals or the barrier objective, the merit, against the current
point and every pair in the filter. Near the equations, a step that promises descent must give it.
"""

import math
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats
from ..core.tolerances import EPS
from .barrier import Barrier, Point, Step

_NEAR = 1e-4  # residuals under which the merit alone decides
_FAR = 1e4  # times the first violation: residuals that no point may have
_MARGIN = 1e-5  # of the residuals: the least gain that the filter accepts
_ARMIJO = 1e-8
_CORRECTIONS = 2
_HALVINGS = 12
_TO_BOUND = 0.99  # the share of a gap that a step may take, until mu is smaller than the rest
_LEAST_REST = 1e-8  # of a gap: less would be lost in the rounding of the step
_UPHILL = 10.0  # times what the duals say the residuals are worth: a higher rise only cycles
_LONGEST = 100.0  # times a variable's size: no model of the functions holds further
_BENT = 5.0  # times the step to the nearest bound; far from feasible, that one is very short
_BENT_SHARE = 0.9  # of a gap: a bent step meets many bounds, and must jam at none
_NEGLIGIBLE = 1e-13  # relative: a descent that the merit's rounding hides


class Move(NamedTuple):
    point: Point
    step: Step
    length: float
    negligible: bool = False


def longest(positive: Floats, change: Floats, mu: float) -> float:
    """Return the longest step, up to 1, that keeps a share of each positive number."""
    share = max(_TO_BOUND, 1 - max(mu, _LEAST_REST))
    return share / max(share, -float((change / positive).min(initial=0.0)))


class LineSearch:
    """For one barrier problem: a change of mu or of the penalties needs a new one."""

    def __init__(self, barrier: Barrier, mu: float, violation: float) -> None:
        self._barrier, self._mu, self._far = barrier, mu, _FAR * max(1.0, violation)
        self._filter: list[tuple[float, float]] = []

    def move(self, point: Point, duals: Floats, row_forces: Floats) -> Move | None:
        """Backtrack along Newton's step, whose system must have been factorised."""
        barrier, mu = self._barrier, self._mu
        gradient = barrier.merit_gradient(point, mu)
        forces = gradient + row_forces
        step = barrier.step(forces, point.residuals)
        self._point, self._slope = point, float(gradient @ step.z)
        if not math.isfinite(self._slope):
            return None
        self._worth = _UPHILL * float(np.abs(duals + step.duals) @ np.abs(point.residuals))
        size = barrier.problem.size
        allowed = _LONGEST / max(_LONGEST, (np.abs(step.z[:size]) / barrier.sizes[:size]).max())
        length = min(allowed, longest(point.gaps, step.gaps, mu))
        if length < allowed / 2 and (move := self._bent(step, length, allowed)):
            return move
        trial = barrier.moved(point, step, length)
        level = abs(self._slope) <= _NEGLIGIBLE * max(1.0, abs(point.merit(mu)))
        if level and trial.infeasibility <= _NEAR**2 and math.isfinite(trial.objective):
            return Move(trial, step, length, negligible=True)
        if self._accepts(trial, length):
            return Move(trial, step, length)
        strays = trial.infeasibility > point.infeasibility
        if strays and (move := self._corrected(trial, forces, length)):
            return move
        for _ in range(_HALVINGS):
            length /= 2
            trial = barrier.moved(point, step, length)
            if self._accepts(trial, length):
                return Move(trial, step, length)
        return None

    def _bent(self, step: Step, length: float, allowed: float) -> Move | None:
        """Try a longer step than the bounds allow, in which the variables that near one stop."""
        barrier, point, mu = self._barrier, self._point, self._mu
        longer = min(allowed, _BENT * length)
        taken = -longer * step.gaps / point.gaps
        shares = np.ones(len(point.z))
        np.minimum.at(shares, barrier.bounded, _BENT_SHARE / np.maximum(_BENT_SHARE, taken))
        dz = step.z * shares
        bent = Step(dz, barrier.inward * dz[barrier.bounded], step.duals)
        trial = barrier.moved(point, bent, longer)
        better = trial.merit(mu) < point.merit(mu) + length * self._slope
        near = trial.infeasibility <= 2 * point.infeasibility + 1
        return (
            Move(trial, step, longer) if better and near and self._accepts(trial, length) else None
        )

    def _corrected(self, trial: Point, forces: Floats, length: float) -> Move | None:
        """Try second-order corrections, which follow the curve of the rows."""
        barrier, point = self._barrier, self._point
        residuals, reach = point.residuals, length
        for _ in range(_CORRECTIONS):
            residuals, before = reach * residuals + trial.residuals, trial.infeasibility
            step = barrier.step(forces, residuals)
            reach = longest(point.gaps, step.gaps, self._mu)
            trial = barrier.moved(point, step, reach)
            if self._accepts(trial, length):
                return Move(trial, step, reach)
            if not trial.infeasibility < 0.99 * before:
                break
        return None

    def _accepts(self, trial: Point, length: float) -> bool:
        """Return whether a trial is good enough, and if so update the filter."""
        residuals, merit = trial.infeasibility, trial.merit(self._mu)
        if not (residuals <= self._far and math.isfinite(merit)):
            return False
        if any(residuals >= worst and merit >= highest for worst, highest in self._filter):
            return False
        before, old_merit = self._point.infeasibility, self._point.merit(self._mu)
        rise, slope = merit - old_merit - 10 * EPS * abs(old_merit), self._slope
        promising = slope < 0 and length * min(-slope, 1e100) ** 2.3 > before**1.1
        descends = rise <= _ARMIJO * length * slope
        if promising and before <= _NEAR:
            return descends
        if residuals > (1 - _MARGIN) * before and rise > -_ARMIJO * before:
            return False
        if rise > self._worth:
            return False
        if not (promising and descends):
            self._filter.append(((1 - _MARGIN) * before, old_merit - _ARMIJO * before))
        return True
