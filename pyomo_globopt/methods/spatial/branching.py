"""Choose the variable to branch on, and where."""

import math
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Bools, Floats
from ...lp.program import LpResult
from .relaxation import Relaxation

_NARROWEST = 1e-9  # relative: a range that is not worth splitting
_FRACTIONAL = 1e-7


@dataclass(frozen=True)
class Split:
    """One child has x[column] <= below, the other x[column] >= above."""

    column: int
    below: float
    above: float
    errors: tuple[float, float] = (0.0, 0.0)  # what each child is to remove
    fractional: bool = False


class Brancher:
    """Branches on a fractional integer, or else on a factor of the products that the LP misses.

    A variable's error is its fraction, or its products' violations at their dual prices. That is
    weighted by a pseudo-cost: how far the bound has risen per unit of that variable's error.
    """

    def __init__(self, two_valued: Bools) -> None:
        self.two_valued = two_valued
        self.root_widths = np.full(len(two_valued), np.inf)
        # By whether the variable was fractional, the side, and the variable.
        self._gains, self._counts = np.zeros((2, 2, 2, len(two_valued)))

    def learn(self, split: Split, side: int, gain: float) -> None:
        """Note by how much the bound rose in one child."""
        if split.errors[side] > 0 and math.isfinite(gain):
            at = int(split.fractional), side, split.column
            self._gains[at] += max(gain, 0.0) / (split.errors[side] if split.fractional else 1)
            self._counts[at] += 1 if split.fractional else split.errors[side]

    def choose(self, relaxation: Relaxation, result: LpResult) -> Split | None:
        """Return a split of the relaxation's box, or None if it is too small to split."""
        problem, size = relaxation.problem, relaxation.problem.size
        box = relaxation.box[:, :size]
        width, magnitude = box[1] - box[0], 1 + np.abs(np.clip(0.0, *box))
        splittable = (width > _NARROWEST * magnitude) & (problem.in_product | problem.integer)
        if not splittable.any():
            return None
        whole = np.where(np.isinf(self.root_widths), width + magnitude, self.root_widths + 1e-300)
        share = np.where(np.isinf(width), 1 + 1 / magnitude, width / whole) * splittable
        if result.x is None:
            column = int((share * (1 + 2 * problem.in_product)).argmax())
            return self._split(box, column, problem.integer, None)

        x = np.clip(result.x[:size], *box)
        fractions = np.array([x % 1, 1 - x % 1])
        fractional = problem.integer & (fractions.min(axis=0) > _FRACTIONAL)
        if fractional.any():
            column = int(np.where(fractional, self._scores(fractions, True), -1.0).argmax())
            below = float(np.floor(x[column]))
            return Split(column, below, below + 1, tuple(fractions[:, column]), True)

        prices = relaxation.prices(result)
        costs = problem.misses(result.x) * (prices + 0.1 * prices.sum() / (1 + len(prices)) + 1e-9)
        errors = np.bincount(problem.left, costs, size) + np.bincount(problem.right, costs, size)
        errors = errors * np.sqrt(share) * np.where(problem.branchable, 1.0, 1e-3)
        if not errors.max() > 0:
            return self._split(box, int(share.argmax()), problem.integer, None)
        scores = self._scores(np.array([errors, errors]), False)
        column = int(np.where(errors > 0, scores, -1.0).argmax())
        return self._split(box, column, problem.integer, float(x[column]), float(errors[column]))

    def _scores(self, errors: Floats, fractional: bool) -> Floats:
        gains, counts = self._gains[int(fractional)], self._counts[int(fractional)]
        usual = gains.sum() / counts.sum() if gains.any() else 1.0
        prior = 0.5 if fractional else errors + 1e-300  # as if one more branching had been usual
        estimates = errors * (gains + usual * prior) / (counts + prior)
        return np.asarray(estimates[0] * estimates[1])

    def _split(
        self, box: Floats, column: int, integer: Bools, x: float | None, error: float = 0.0
    ) -> Split:
        lower, upper = map(float, box[:, column])
        if self.two_valued[column]:
            return Split(column, lower, upper, (error, error))
        resting = min(max(0.0, lower), upper)
        if upper - lower < 1e4 * (1 + abs(resting)):
            middle = (lower + upper) / 2
            point = middle if x is None else (x + middle) / 2
        elif lower < -1 and upper > 1:
            point = 0.0
        else:  # a huge or endless range is cut down by orders of magnitude
            outward = 1.0 if upper - resting > resting - lower else -1.0
            least = 4 * (1 + abs(resting))
            distance = least if x is None else min(max(2 * abs(x - resting), least), 250 * least)
            point = resting + outward * distance
        if integer[column]:
            below = float(np.floor(point))
            return Split(column, below, below + 1, (error, error))
        return Split(column, point, point, (error, error))
