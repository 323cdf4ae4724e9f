"""The curvature and range of a function, and how they pass through a function of one argument.

The composition rules are those of Boyd and Vandenberghe, "Convex Optimization", section 3.2.4.
Ranges are rounded outward, and only where they are inexact, so a sign that they show is certain.
Call these under `np.errstate(all="ignore")`.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..core.elementary import FUNCTIONS, Curvature, Monotony
from ..intervals import arithmetic as ia
from ..intervals.operations import enclosure
from .exact import Number, rounded_down, rounded_up, times

_MOST_EXACT_EXPONENT = 16  # a higher whole power makes long fractions for little gain


class Shape(NamedTuple):
    """What is known of a function where it is defined. A curvature implies a convex domain."""

    convex: bool = False
    concave: bool = False
    least: float = -math.inf
    most: float = math.inf

    @property
    def affine(self) -> bool:
        return self.convex and self.concave

    def curved(self, convex: bool, concave: bool) -> "Shape":
        """Return the same range with another curvature."""
        return Shape(convex, concave, self.least, self.most)

    def scaled(self, weight: Number) -> "Shape":
        if weight == 0:
            return Shape(True, True, 0.0, 0.0)
        low, high = times(weight, self.least), times(weight, self.most)
        if weight > 0:
            return Shape(self.convex, self.concave, rounded_down(low), rounded_up(high))
        return Shape(self.concave, self.convex, rounded_down(high), rounded_up(low))


def of_function(name: str, inner: Shape) -> Shape:
    """Return the shape of an elementary function of something."""
    function = FUNCTIONS[name]
    if function.monotony is Monotony.VALLEY:
        inner = absolute(inner)
    inner = _within(inner, function.domain.least, function.domain.most)
    least, most = enclosure(name)(np.array([[inner.least], [inner.most]])).ravel().tolist()
    if not isinstance(function.monotony, Monotony):
        return Shape(False, False, least, most)

    rising = function.monotony is not Monotony.FALLING
    if function.exact_point is not None:
        argument, value = function.exact_point
        if argument == (inner.least if rising else inner.most):
            least = float(value)
        if argument == (inner.most if rising else inner.least):
            most = float(value)
    left, right = function.curvature
    if inner.least >= 0:
        curvature = right
    elif inner.most <= 0:
        curvature = left
    else:
        curvature = left & right
    outer = Shape(Curvature.CONVEX in curvature, Curvature.CONCAVE in curvature, least, most)
    return _composed(outer, rising, inner)


def absolute(inner: Shape) -> Shape:
    if inner.least >= 0:
        return inner
    if inner.most <= 0:
        return inner.scaled(-1.0)
    return Shape(inner.affine, False, 0.0, max(-inner.least, inner.most))


def power(base: Shape, exponent: float) -> Shape:
    if exponent % 1 == 0 and base.least < 0:
        odd = exponent % 2 == 1
        if base.most <= 0:
            return power(base.scaled(-1.0), exponent).scaled(-1.0 if odd else 1.0)
        if exponent < 0:
            return Shape()
        if odd:
            below, above = (_raised(end, exponent)[1] for end in (-base.least, base.most))
            return Shape(False, False, -below, above)
        base = absolute(base)
    base = _within(base, 0.0, math.inf)
    if exponent < 0 and base.least == base.most:
        return Shape()
    first, last = _raised(base.least, exponent), _raised(base.most, exponent)
    concave = 0 < exponent < 1
    outer = Shape(not concave, concave, min(first[0], last[0]), max(first[1], last[1]))
    return _composed(outer, exponent > 0, base)


def exponential(base: float, exponent: Shape) -> Shape:
    """Return the shape of a positive constant to the power of something."""
    ends = np.array([[exponent.least], [exponent.most]])
    least, most = ia.variable_power(np.full((2, 1), base), ends).ravel().tolist()
    return _composed(Shape(True, False, least, most), base >= 1, exponent)


def product(left: Shape, right: Shape) -> Shape:
    """Return the range of a product, whose curvature needs rules of its own."""
    corners = [times(a, b) for a in (left.least, left.most) for b in (right.least, right.most)]
    return Shape(False, False, rounded_down(min(corners)), rounded_up(max(corners)))


def _composed(outer: Shape, rising: bool, inner: Shape) -> Shape:
    """Return the shape of f(g), from that of a monotone f on the range of g."""
    if rising:
        return outer.curved(outer.convex and inner.convex, outer.concave and inner.concave)
    return outer.curved(outer.convex and inner.concave, outer.concave and inner.convex)


def _within(inner: Shape, least: float, most: float) -> Shape:
    """Restrict a function to where it lies between two levels, which must be a convex set."""
    convex_set = (inner.least >= least or inner.concave) and (inner.most <= most or inner.convex)
    low, high = (min(max(end, least), most) + 0.0 for end in (inner.least, inner.most))
    return Shape(inner.convex and convex_set, inner.concave and convex_set, low, high)


def _raised(base: float, exponent: float) -> tuple[float, float]:
    """Enclose a power of a number that is not negative."""
    if base in (0, 1, math.inf):
        value = float(np.power(base, exponent))
        return value, value
    if exponent % 1 == 0 and abs(exponent) <= _MOST_EXACT_EXPONENT:
        exact = Fraction(base) ** int(exponent)
        return rounded_down(exact), rounded_up(exact)
    least, most = ia.fractional_power(np.full((2, 1), base), exponent).ravel().tolist()
    return least, most
