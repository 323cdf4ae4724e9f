"""Concave terms of several coordinates, and planes that lie under them on a box."""

import math
from functools import cache, cached_property

import numpy as np

from ..core.arrays import Bools, Floats
from ..core.graph import Graph
from ..intervals.functions import Functions
from .curves import ROUNDING
from .formula import Formula, pattern_of
from .term import Term

MOST_INPUTS = 14  # a box has 2**inputs corners


@cache
def _corners(count: int) -> Bools:
    """Return, for each input and corner, whether the input is at its upper end."""
    return np.arange(2**count) >> np.arange(count)[:, None] & 1 == 1


class Surface:
    """Any concave term. A plane that is under it at every corner of a box is under it inside."""

    def __init__(self, graph: Graph, term: Term) -> None:
        self._graph, self.term = graph, term
        self.columns = np.array(term.inputs, dtype=np.intp)
        pattern, numbers = pattern_of(graph, term)
        self._formula = Formula(pattern, [numbers], forgiving=True)

    def values(self, z: Floats) -> Floats:
        """Return the value at a point of all coordinates, or at each row of such points."""
        return self._formula(z[..., self.columns].T)

    def plane(self, lower: Floats, upper: Floats) -> tuple[Floats, float]:
        """Return slopes over `columns` and an intercept, which is -inf if there is no plane."""
        lower, upper, count = lower[self.columns], upper[self.columns], len(self.columns)
        if count > MOST_INPUTS:
            return self._floor(lower, upper)
        high = _corners(count)
        points = np.where(high, upper[:, None], lower[:, None])
        values = self._formula(points)
        if not np.isfinite(values).all():
            return self._floor(lower, upper)
        rises = (2.0 * high - 1) @ values / 2 ** (count - 1)  # the mean along each input's edges
        slopes = np.where(upper > lower, rises / (upper - lower), 0.0)
        margins = ROUNDING * (np.abs(values) + np.abs(slopes) @ np.abs(points))
        return slopes, float((values - slopes @ points - margins).min())

    def _floor(self, lower: Floats, upper: Floats) -> tuple[Floats, float]:
        """Return a level plane, by intervals, for a box with a corner outside the domain."""
        found = self._intervals.enclose(np.array([lower, upper])[:, :, None], order=0)
        return np.zeros(len(lower)), -math.inf if found.empty[0] else float(found.value[0, 0, 0])

    @cached_property
    def _intervals(self) -> Functions:
        return self.term.compiled(self._graph)

    def split(self, lower: Floats, upper: Floats, z: Floats, widths: Floats) -> tuple[int, float]:
        """Return where to cut the box: across the side that has kept most of its first width."""
        columns = self.columns
        shares = np.nan_to_num((upper[columns] - lower[columns]) / widths[columns])
        column = int(columns[shares.argmax()])
        return column, float(z[column] + lower[column] + upper[column]) / 3


class Choice(Surface):
    """The least of several affine pieces: row i of `slopes` @ z[columns] + `intercepts[i]`.

    Minimising it is choosing a piece. The integer coordinate `selector` ranges over the pieces
    that a box may still choose; once one is left, the term is linear.
    """

    def __init__(
        self, graph: Graph, term: Term, slopes: Floats, intercepts: Floats, selector: int
    ) -> None:
        super().__init__(graph, term)
        self.slopes, self.intercepts, self.selector = slopes, intercepts, selector

    def plane(self, lower: Floats, upper: Floats) -> tuple[Floats, float]:
        first, last = int(lower[self.selector]), int(upper[self.selector])
        box = np.array([lower[self.columns], upper[self.columns]])
        slopes, intercept = self.slopes[first], float(self.intercepts[first])
        for piece in range(first + 1, last + 1):
            # min(a, b) = a + min(0, d) for d = b - a, and min(0, d) lies over its chord.
            change, shift = self.slopes[piece] - slopes, self.intercepts[piece] - intercept
            ends = np.where(change == 0, 0.0, change * box)
            least, most = shift + ends.min(axis=0).sum(), shift + ends.max(axis=0).sum()
            if most <= 0:
                slopes, intercept = self.slopes[piece], float(self.intercepts[piece])
            elif math.isinf(most - least) and least < 0:
                return np.zeros(len(slopes)), -math.inf
            elif least < 0:
                share = least / (least - most)
                slopes = slopes + share * change
                intercept += share * (shift - most) - ROUNDING * (abs(shift) + np.abs(ends).sum())
        return slopes, intercept

    def split(self, lower: Floats, upper: Floats, z: Floats, widths: Floats) -> tuple[int, float]:
        return self.selector, float(lower[self.selector] + upper[self.selector]) // 2
