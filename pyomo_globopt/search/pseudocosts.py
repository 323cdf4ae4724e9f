"""Pseudocost branching: choose the variable whose past branchings raised the bound most.

A branch moves the relaxation's point by some distance, such as a fraction that is rounded away.
A variable's pseudocost, down or up, is the mean rise of the bound per unit of that distance. The
score is the product of the two rises that it predicts, which favours a gain in both children.
"""

import math

import numpy as np

from ..core.arrays import Floats, Ints

# Each mean starts from the average of all variables, which counts as this much of a branching:
# enough to keep a score above zero, and little enough for the first real one to decide.
_PRIOR = 0.1


class Pseudocosts:
    """Side 0 is the branch down, and side 1 the branch up."""

    def __init__(self, count: int) -> None:
        self._sums, self._weights = np.zeros((2, 2, count))

    def record(
        self, side: int, column: int, rise: float, distance: float, weight: float = 1.0
    ) -> None:
        """Note by how much the bound rose in one child. `weight` is its share in the mean."""
        if distance > 0 and math.isfinite(rise):
            self._sums[side, column] += max(rise, 0.0) * (weight / distance)
            self._weights[side, column] += weight

    def best(self, columns: Ints, distances: Floats, prior: Floats | float = _PRIOR) -> int:
        """Return the best of these columns, given each one's distance down and up."""
        sums, weights = self._sums, self._weights
        average = sums.sum() / weights.sum() if sums.any() else 1.0
        rates = (sums[:, columns] + prior * average) / (weights[:, columns] + prior)
        return int(columns[(rates * distances).prod(axis=0).argmax()])

    def best_to_round(self, columns: Ints, x: Floats) -> int:
        """Return the best of these integer columns, which are fractional in x."""
        down = x[columns] % 1
        return self.best(columns, np.array([down, 1 - down]))
