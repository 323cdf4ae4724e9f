"""The barrier problem of an interior-point method, and Newton's step on it.

The variables z are x and then slacks, each in one row. An inequality has a slack that carries its
sides, so that all rows are equations c(z) = 0. With `gaps` the distances of z from its finite
bounds, the problem is to minimise the objective less mu * sum(log(gaps)) subject to c(z) = 0.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Ints
from .kkt import DenseKkt, SparseKkt
from .scaled import ScaledProblem

_DAMPING = 1e-5  # times mu: a cost on a gap, or the barrier would push a one-sided variable away
_FIRST_SHIFT = 1e-4  # added to the Hessian's diagonal when it first proves not to be convex enough
_LEAST_SHIFT = 1e-12
_MOST_SHIFT = 1e30
_DUAL_SHIFT = 1e-8  # times mu ** (1 / 4), on the rows' diagonal, for dependent equations


class Point(NamedTuple):
    z: Floats
    gaps: Floats  # kept apart from z, in which a small gap from a large bound would round to zero
    residuals: Floats
    infeasibility: float  # their 1-norm
    objective: float
    logs: float  # what mu multiplies

    def merit(self, mu: float) -> float:
        return self.objective + mu * self.logs


class Step(NamedTuple):
    z: Floats
    gaps: Floats
    duals: Floats


@dataclass(frozen=True)
class Objective:
    """It is weight * f(x) + cost @ z + sum(pull * (z - anchor)**2) / 2."""

    weight: float
    cost: Floats
    pull: Floats
    anchor: Floats


class Barrier:
    """Slack k enters row `slack_rows[k]` times `signs[k]`. Without an objective, f is minimised."""

    def __init__(
        self,
        problem: ScaledProblem,
        kkt: DenseKkt | SparseKkt,
        slack_rows: Ints,
        signs: Floats,
        box: Floats,
        objective: Objective | None = None,
    ) -> None:
        self.problem, self.kkt, self.box, self._objective = problem, kkt, box, objective
        self.slack_rows, self.signs = slack_rows, signs
        self._targets = np.where(problem.sides[0] == problem.sides[1], problem.sides[0], 0.0)
        finite = np.isfinite(box)
        self.bounded, upper = np.nonzero(finite.T)
        self.inward, self._ends = 1.0 - 2.0 * upper, box[upper, self.bounded]
        self._damping = _DAMPING * ~(finite[0] & finite[1])[self.bounded]
        self._rows = np.concatenate([problem.rows, slack_rows])
        self._columns = np.concatenate([problem.columns, np.arange(problem.size, box.shape[1])])
        self.shift = self._last_shift = 0.0
        self._dependent = False
        self.evaluations = 0

    def gaps(self, z: Floats) -> Floats:
        return np.asarray(self.inward * (z[self.bounded] - self._ends))

    def point(self, z: Floats, gaps: Floats) -> Point:
        self.evaluations += 1
        size = self.problem.size
        z = np.minimum(np.maximum(z, self.box[0]), self.box[1])
        values = self.problem.values(z[:size])
        residuals = values[:-1] - self._targets
        residuals += np.bincount(self.slack_rows, self.signs * z[size:], len(residuals))
        value = values[-1]
        if (own := self._objective) is not None:
            value = own.weight * value + own.cost @ z + own.pull @ (z - own.anchor) ** 2 / 2
        logs = self._damping @ gaps - np.log(gaps).sum()
        return Point(z, gaps, residuals, float(np.abs(residuals).sum()), float(value), float(logs))

    def moved(self, point: Point, step: Step, length: float) -> Point:
        return self.point(point.z + length * step.z, point.gaps + length * step.gaps)

    def linearise(self, point: Point) -> None:
        """Take the first derivatives, which the methods below use."""
        size = self.problem.size
        gradient, self._slopes = self.problem.slopes(point.z[:size])
        self._entries = np.concatenate([self._slopes, self.signs])
        if (own := self._objective) is None:
            self.gradient = np.zeros(len(point.z))
            self.gradient[:size] = gradient
        else:
            self.gradient = own.cost + own.pull * (point.z - own.anchor)
            self.gradient[:size] += own.weight * gradient

    def row_forces(self, duals: Floats) -> Floats:
        """Return the Jacobian's transpose times the duals."""
        return _sums(self._columns, self._entries * duals[self._rows], len(self.gradient))

    def bound_forces(self, prices: Floats) -> Floats:
        return _sums(self.bounded, self.inward * prices, len(self.gradient))

    def merit_gradient(self, point: Point, mu: float) -> Floats:
        return self.gradient - self.bound_forces(mu / point.gaps - mu * self._damping)

    def term_sizes(self, point: Point) -> Floats:
        """Return about how large the terms of each row are, and so its rounding."""
        terms = np.abs(self._entries * point.z[self._columns])
        return _sums(self._rows, terms, len(point.residuals))

    def factorise(self, point: Point, duals: Floats, prices: Floats, mu: float) -> bool:
        """Factorise Newton's system, shifted until its step descends. Return whether it does."""
        size, own = self.problem.size, self._objective
        weight = 1.0 if own is None else own.weight
        self.kkt.load(self.problem.hessian(point.z[:size], duals, weight), self._slopes)
        diagonal = _sums(self.bounded, prices / point.gaps, len(point.z))
        if own is not None:
            diagonal += own.pull
        shift = 0.0
        while shift < _MOST_SHIFT:
            shifted = diagonal + shift
            self._give = 1 / shifted[size:]
            softness = _sums(self.slack_rows, self._give, len(duals))
            if self._dependent:
                softness += _DUAL_SHIFT * mu**0.25
            excess = self.kkt.factorise(shifted[:size], softness)
            if excess == 0:
                self.shift, self._last_shift = shift, shift or self._last_shift
                return True
            if excess < 0 and not self._dependent:
                self._dependent = True
            elif shift:
                shift *= 8.0 if self._last_shift else 100.0
            else:
                shift = (
                    max(_LEAST_SHIFT, self._last_shift / 3) if self._last_shift else _FIRST_SHIFT
                )
        return False

    def step(self, forces: Floats, residuals: Floats) -> Step:
        """Return the step that cancels a gradient of the Lagrangian and the rows' residuals."""
        size = self.problem.size
        drift = self._give * forces[size:]
        side = _sums(self.slack_rows, self.signs * drift, len(residuals)) - residuals
        dx, dy = self.kkt.solve(-forces[:size], side)
        dz = np.concatenate([dx, -drift - self._give * self.signs * dy[self.slack_rows]])
        return Step(dz, self.inward * dz[self.bounded], dy)


def _sums(places: Ints, values: Floats, size: int) -> Floats:
    return np.bincount(places, values, size).astype(float, copy=False)
