"""Bound tightening by first-order conditions, on the variables that no row holds.

At a minimum each such variable minimises the objective along its own axis. Where that is concave,
an end of the axis will do, so the variable is `two_valued`. Where it is convex, the variable is at
the turning point, which the ranges of the others confine.
"""

import numpy as np

from ...core.arrays import Floats
from .problem import LiftedProblem

_ROUNDS = 5  # one variable's new range narrows the slopes of others; later nodes carry on
_PROGRESS = 0.1  # of some variable's width, to be worth another round
_ROUNDING = 1e-12  # of a slope's terms: covers sums of thousands of them


class Stationarity:
    """The conditions of one problem, for any of its boxes."""

    def __init__(self, problem: LiftedProblem, width: int) -> None:
        """Boxes have `width` columns, of which the problem's are the first."""
        size = problem.size
        held = np.bincount(problem.matrix.indices, minlength=len(problem.cost)) > 0
        held[problem.left[held[size:]]] = held[problem.right[held[size:]]] = True
        self._ends = np.array([problem.lower, problem.upper])
        free = ~held[:size] & problem.in_product
        # These conditions describe a minimiser, so one has to exist.
        free &= not (problem.curves or problem.surfaces)
        free &= np.isfinite(self._ends[:, np.append(problem.left, problem.right)]).all()
        self._columns = np.flatnonzero(free)
        self.two_valued = np.zeros(width, bool)
        if not len(self._columns):
            return
        hessian = problem.hessian(problem.cost[size:])
        self._curvature = hessian.diagonal()[self._columns]
        self.two_valued[self._columns] = self._curvature <= 0
        hessian.setdiag(0.0)
        self._coupling = hessian[self._columns]
        self._magnitudes = abs(self._coupling)
        self._slope = problem.cost[self._columns]
        self._ends, self._integer = self._ends[:, self._columns], problem.integer[self._columns]
        self._partners = problem.in_product

    def tighten(self, box: Floats) -> bool:
        """Shrink a box of x in place, and return whether anything is left of it."""
        if not len(self._columns):
            return True
        (first, last), curvature = self._ends, self._curvature
        concave = curvature <= 0
        for _ in range(_ROUNDS):
            known = np.where(self._partners, box[:, : len(self._partners)], 0.0)
            middle = self._slope + self._coupling @ known.mean(axis=0)
            radius = self._magnitudes @ (
                (known[1] - known[0]) / 2 + _ROUNDING * np.abs(known).max(axis=0)
            )
            radius += _ROUNDING * (np.abs(middle) + np.abs(curvature * self._ends).sum(axis=0))
            # The slope along the axis at x = 0 lies in middle +- radius.
            least, most = middle - radius, middle + radius
            tilt = curvature * (first + last) / 2
            old = box[:, self._columns]
            divisor = np.where(concave, 1.0, curvature)
            turn = np.array([-most, -least]) / divisor
            turn = np.where(self._integer, [np.floor(turn[0]), np.ceil(turn[1])], turn)
            lower = np.where((most + tilt < 0) | (old[0] > first), last, first)
            upper = np.where((least + tilt > 0) | (old[1] < last), first, last)
            new = np.where(concave, [lower, upper], np.clip(turn, first, last))
            new = np.array([np.maximum(new[0], old[0]), np.minimum(new[1], old[1])])
            if (new[0] > new[1]).any():
                return False
            box[:, self._columns] = new
            if (new[1] - new[0] >= (1 - _PROGRESS) * (old[1] - old[0])).all():
                break
        return True
