"""The penalty-barrier problem of an interior-point method, and Newton's step on it.

Each row is an equation g(x) - s - p + n = 0. The slack s carries the row's sides, and is a constant
if they are equal. The excess p and the shortfall n are positive, and cost the row's penalty. With
z = (x, s, p, n), and `gaps` the distances of z from its finite bounds, the problem is

    minimise  f(x) + penalties @ (p + n) - mu * sum(log(gaps))  subject to those equations.

It has an interior and independent rows whatever the model is, and its duals lie within the
penalties. Once those exceed the model's own duals, p and n vanish with mu.
"""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.run import Run
from .kkt import Kkt
from .scaled import ScaledProblem
from .starts import pushed_inside

_DAMPING = 1e-5  # times mu: a cost on a gap, or the barrier would push a one-sided variable away
_FIRST_SHIFT = 1e-4  # added to the Hessian's diagonal when it first proves not to be convex enough
_FIRST_SHIFT_RISES = 100.0  # these factors are Wächter and Biegler's
_SHIFT_RISES = 8.0
_SHIFT_FALLS = 3.0
_LEAST_SHIFT = 1e-12
_MOST_SHIFT = 1e30


class Point(NamedTuple):
    z: Floats
    gaps: Floats  # kept apart from z, in which a small gap from a large bound would round to zero
    residuals: Floats
    infeasibility: float  # their 1-norm
    objective: float  # f(x)
    penalised: float
    logs: float  # what mu multiplies

    def merit(self, mu: float) -> float:
        return self.penalised + mu * self.logs


class Step(NamedTuple):
    z: Floats
    gaps: Floats
    duals: Floats


class Barrier:
    """Gap k belongs to z[`bounded[k]`], and grows in the direction `inward[k]`.

    The multiplier of a gap is called its price, and that of a row its dual.
    """

    def __init__(self, problem: ScaledProblem, kkt: Kkt, penalty: float) -> None:
        self.problem, self._kkt = problem, kkt
        count, sides = problem.row_count, problem.sides
        self.penalties = np.full(count, penalty)
        self._ranged = ranged = np.flatnonzero(sides[0] < sides[1])
        self._slack_rows = np.concatenate([ranged, np.arange(count), np.arange(count)])
        self._signs = np.repeat([-1.0, 1.0], [len(ranged) + count, count])
        positive = np.repeat([[0.0], [np.inf]], 2 * count, axis=1)
        self._box = box = np.concatenate([problem.box, sides[:, ranged], positive], axis=1)
        self._first_elastic = problem.size + len(ranged)
        self._targets = np.where(sides[0] == sides[1], sides[0], 0.0)
        finite = np.isfinite(box)
        self.bounded, upper = np.nonzero(finite.T)
        self.inward, self._ends = 1.0 - 2.0 * upper, box[upper, self.bounded]
        self._damping = _DAMPING * ~(finite[0] & finite[1])[self.bounded]
        self._rows = np.concatenate([problem.rows, self._slack_rows])
        self._columns = np.concatenate([problem.columns, np.arange(problem.size, box.shape[1])])
        self.shift = self._last_shift = 0.0

    def start(self, x: Floats, mu: float, push: float) -> Point:
        slacks = pushed_inside(self.problem.values(x)[:-1], self.problem.sides, push)[self._ranged]
        z = np.concatenate([x, slacks, np.ones(2 * len(self.penalties))])
        return self.absorbed(self.point(z, self.inward * (z[self.bounded] - self._ends)), mu)

    def point(self, z: Floats, gaps: Floats) -> Point:
        size = self.problem.size
        z = np.minimum(np.maximum(z, self._box[0]), self._box[1])
        values = self.problem.values(z[:size])
        residuals = values[:-1] - self._targets
        residuals += np.bincount(self._slack_rows, self._signs * z[size:], len(residuals))
        excess, shortfall = self.elastic(z)
        objective, infeasibility = float(values[-1]), float(np.abs(residuals).sum())
        penalised = objective + float(self.penalties @ (excess + shortfall))
        logs = float(self._damping @ gaps - np.log(gaps).sum())
        return Point(z, gaps, residuals, infeasibility, objective, penalised, logs)

    def moved(self, point: Point, step: Step, length: float) -> Point:
        return self.point(point.z + length * step.z, point.gaps + length * step.gaps)

    def elastic(self, entries: Floats) -> Floats:
        """Return a view of what belongs to p and to n, of an array by variable or by gap."""
        count = len(self.penalties)
        return entries[len(entries) - 2 * count :].reshape(2, count)

    def violations(self, point: Point) -> Floats:
        """Return g(x) - s."""
        excess, shortfall = self.elastic(point.z)
        return np.asarray(point.residuals + excess - shortfall)

    def absorbed(self, point: Point, mu: float) -> Point:
        """Return the point with the best p and n that leave no residual."""
        violations, penalties = self.violations(point), self.penalties
        costs = penalties * np.abs(violations)
        common = (mu + mu * mu / (np.hypot(mu, costs) + costs)) / (2 * penalties)
        z, gaps = point.z.copy(), point.gaps.copy()
        self.elastic(z)[:] = self.elastic(gaps)[:] = (
            np.maximum([violations, -violations], 0) + common
        )
        return self.point(z, gaps)

    def linearise(self, point: Point) -> None:
        """Take the first derivatives, which the methods below use."""
        gradient, self._slopes = self.problem.slopes(point.z[: self.problem.size])
        self._entries = np.concatenate([self._slopes, self._signs])
        self.gradient = np.zeros(len(point.z))
        self.gradient[: len(gradient)], self.elastic(self.gradient)[:] = gradient, self.penalties
        self.sizes = np.maximum(1.0, np.abs(point.z))

    def row_forces(self, duals: Floats) -> Floats:
        """Return the Jacobian's transpose times the duals."""
        return _sums(self._columns, self._entries * duals[self._rows], len(self.gradient))

    def bound_forces(self, prices: Floats) -> Floats:
        return _sums(self.bounded, self.inward * prices, len(self.gradient))

    def merit_gradient(self, point: Point, mu: float) -> Floats:
        return self.gradient - self.bound_forces(mu / point.gaps - mu * self._damping)

    def tolerances(self, point: Point) -> Floats:
        return self.problem.tolerances(point.z, self._slopes)

    def factorise(self, point: Point, duals: Floats, prices: Floats, run: Run) -> bool:
        """Factorise Newton's system, shifted until its step descends. Return whether it does.

        The shift holds back each variable's move relative to its size.
        """
        size = self.problem.size
        self._kkt.load(self.problem.hessian(point.z[:size], duals, 1.0), self._slopes)
        shifted = diagonal = _sums(self.bounded, prices / point.gaps, len(point.z))
        shift, last = 0.0, self._last_shift
        while shift < _MOST_SHIFT and not run.stop():
            self._give = 1 / shifted[size:]
            if self._kkt.factorise(shifted[:size], _sums(self._slack_rows, self._give, len(duals))):
                self.shift, self._last_shift = shift, shift or last
                return True
            if shift:
                shift *= _SHIFT_RISES if last else _FIRST_SHIFT_RISES
            else:
                shift = max(_LEAST_SHIFT, last / _SHIFT_FALLS) if last else _FIRST_SHIFT
            shifted = diagonal + shift / (self.sizes * self.sizes)
        return False

    def step(self, forces: Floats, residuals: Floats) -> Step:
        """Return the step that cancels a gradient of the Lagrangian and the rows' residuals."""
        size = self.problem.size
        drift = self._give * forces[size:]
        side = _sums(self._slack_rows, self._signs * drift, len(residuals)) - residuals
        dx, dy = self._kkt.solve(-forces[:size], side)
        dz = np.concatenate([dx, -drift - self._give * self._signs * dy[self._slack_rows]])
        return Step(dz, self.inward * dz[self.bounded], dy)


def _sums(places: Ints, values: Floats, size: int) -> Floats:
    return np.bincount(places, values, size).astype(float, copy=False)
