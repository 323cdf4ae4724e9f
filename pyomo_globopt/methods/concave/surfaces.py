"""Concave terms of several coordinates, and planes that lie under them on a box."""

import math
from functools import cache, cached_property

import numpy as np

from ...core.arrays import Bools, Floats
from ...core.graph import Graph
from ...curvature.term import Term
from ...intervals.functions import Functions
from .curves import ROUNDING, Curves
from .formula import Formula, pattern_of

MOST_INPUTS = 14  # a box has 2**inputs corners


@cache
def _corners(count: int) -> Bools:
    """Return, for each input and corner, whether the input is at its upper end."""
    return np.asarray(np.arange(2**count) >> np.arange(count)[:, None] & 1, dtype=bool)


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

    def aim_at(self, z: Floats) -> None:
        """Hear of a new best point, near which later planes might be made tightest."""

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


class Norm(Surface):
    """weight * u**exponent, or weight * log(u) for exponent 0, where u = constant - sum(parts).

    The weight is negative and the parts are concave, as in minus a norm or a log-sum-exp. Chords
    put u under an affine function, and a tangent does the same for its root or logarithm.
    """

    def __init__(
        self,
        graph: Graph,
        term: Term,
        weight: float,
        exponent: float,
        constant: float,
        parts: Curves,
    ) -> None:
        super().__init__(graph, term)
        self._weight, self._exponent, self._constant = weight, exponent, constant
        self._parts, self._order = parts, np.argsort(parts.columns)
        self._best = math.inf

    def aim_at(self, z: Floats) -> None:
        self._best = self._inside(z)

    def _inside(self, z: Floats) -> float:
        return self._constant - float(self._parts.values(z[self._parts.columns]).sum())

    def plane(self, lower: Floats, upper: Floats) -> tuple[Floats, float]:
        columns, exponent = self._parts.columns, self._exponent
        ends = np.array([lower[columns], upper[columns]])
        slopes, intercepts = self._parts.chords(*ends)
        constant = self._constant - intercepts.sum()
        # Touch where the best point has u, if this box allows: such points decide the pruning.
        rises = slopes * ends
        u = np.clip(
            self._best, constant - rises.max(axis=0).sum(), constant - rises.min(axis=0).sum()
        )
        if not 0 < u < math.inf:
            return self._floor(lower[self.columns], upper[self.columns])
        value = self._weight * (u**exponent if exponent else math.log(u))
        rate = self._weight * (exponent or 1.0) * u ** (exponent - 1)
        margin = ROUNDING * (abs(value) - rate * (abs(constant) + u + np.abs(rises).sum()))
        return -rate * slopes[self._order], float(value + rate * (constant - u) - margin)

    def split(self, lower: Floats, upper: Floats, z: Floats, widths: Floats) -> tuple[int, float]:
        """Cut the part that its chord misses most, unless the tangent is more to blame."""
        columns = self._parts.columns
        slopes, intercepts = self._parts.chords(lower[columns], upper[columns])
        errors = self._parts.values(z[columns]) - slopes * z[columns] - intercepts
        u = self._inside(z)
        if not errors.sum() * abs(u) > (u - min(self._best, 2 * u)) ** 2 / 8:
            return super().split(lower, upper, z, widths)
        column = int(columns[errors.argmax()])
        return column, float(2 * z[column] + lower[column] + upper[column]) / 4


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
