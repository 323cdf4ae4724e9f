"""The value and the first two derivatives of each kind of node, over arrays of arguments.

At a kink the first derivatives are a subgradient, and at a jump those of the side that is taken.
A kink may be rounded over a width w, by taking sqrt(u**2 + w**2) for |u|.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..core.arrays import Floats
from ..core.elementary import FUNCTIONS
from ..core.graph import TESTS

KINKS = ("abs", "min", "max")
_Partials: TypeAlias = tuple[Sequence[Any], Sequence[Any]]


class Operation(NamedTuple):
    """Both functions take the arguments, one to a row, and the nodes' parameters (see `Group`).

    `partials` also takes the values. It returns the first derivative by each argument, and the
    second by each pair of arguments in `curved`.
    """

    value: Callable[[Floats, Floats], Any]
    partials: Callable[[Floats, Floats, Floats], _Partials]
    curved: tuple[tuple[int, int], ...] = ()


class _Dual:
    """A value and its derivative: the formula of a slope, run on this, gives the curvature too."""

    def __init__(self, value: Any, slope: Any = 0.0) -> None:
        self.value, self.slope = value, slope

    def constant(self, value: float) -> "_Dual":
        return _Dual(np.float64(value))

    def apply(self, name: str) -> "_Dual":
        if name == "stair":
            return _Dual(0.0)
        function = FUNCTIONS[name]
        slope = function.slope(_Plain(self.value)).value
        return _Dual(function.on_arrays(self.value), slope * self.slope)

    def __add__(self, other: "_Dual | float") -> "_Dual":
        if isinstance(other, _Dual):
            return _Dual(self.value + other.value, self.slope + other.slope)
        return _Dual(self.value + other, self.slope)

    def __mul__(self, other: "_Dual | float") -> "_Dual":
        if isinstance(other, _Dual):
            slope = self.slope * other.value + self.value * other.slope
            return _Dual(self.value * other.value, slope)
        return _Dual(self.value * other, self.slope * other)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "_Dual":
        return self * -1.0

    def __sub__(self, other: "_Dual | float") -> "_Dual":
        return self + -other

    def __rsub__(self, other: float) -> "_Dual":
        return -self + other

    def __pow__(self, exponent: float) -> "_Dual":
        return _Dual(self.value**exponent, exponent * self.slope * self.value ** (exponent - 1))


class _Plain(_Dual):
    """Only its value counts, which ends the recursion of slopes of slopes."""

    def apply(self, name: str) -> _Dual:
        return _Dual(FUNCTIONS[name].on_arrays(self.value))


def _elementary(name: str) -> Operation:
    function = FUNCTIONS[name]

    def partials(u: Floats, _: Floats, value: Floats) -> _Partials:
        slope = function.slope(_Dual(u[0], 1.0))
        return [slope.value], [slope.slope] if function.smooth else []

    curved = ((0, 0),) if function.smooth else ()
    return Operation(lambda u, _: function.on_arrays(u[0]), partials, curved)


def _test(name: str) -> Operation:
    holds: Callable[[Any], Any] = TESTS[name]
    return Operation(
        lambda u, _: np.where(holds(u[0]), u[1], u[2]) + 0.0 * u[0],  # an undefined test is NaN
        lambda u, _, value: ([0.0, holds(u[0]), ~holds(u[0])], []),
    )


def _absolute(u: Floats, width: Floats, value: Floats) -> _Partials:
    size = np.where(value == 0, 1.0, value)
    return [u[0] / size], [(width / size) ** 2 / size]


def _extreme(sign: float) -> Operation:
    """The greater of two for a sign of 1, and the lesser for -1: their mean and half their gap."""

    def value(u: Floats, width: Floats) -> Any:
        gap = u[0] - u[1]
        return sign * ((sign * u).max(axis=0) + (np.hypot(gap, width) - np.abs(gap)) / 2)

    def partials(u: Floats, width: Floats, _: Floats) -> _Partials:
        gap = u[:1] - u[1:]
        (slope,), (curvature,) = _absolute(gap, width, np.hypot(gap[0], width))
        slope, curvature = sign * slope / 2, sign * curvature / 2
        return [0.5 + slope, 0.5 - slope], [curvature, -curvature, curvature]

    return Operation(value, partials, ((0, 0), (0, 1), (1, 1)))


def _quotient(u: Floats, _: Floats, value: Floats) -> _Partials:
    inverse = 1 / u[1]
    by_divisor = -value * inverse
    return [inverse, by_divisor], [-inverse * inverse, -2 * by_divisor * inverse]


def _power(u: Floats, p: Floats, _: Floats) -> _Partials:
    return [p * u[0] ** (p - 1)], [p * (p - 1) * u[0] ** (p - 2)]


def _variable_power(u: Floats, _: Floats, value: Floats) -> _Partials:
    base, p = u
    log, lowered = np.log(np.where(base == 0, 1.0, base)), base ** (p - 1)
    second = [p * (p - 1) * base ** (p - 2), lowered * (1 + p * log), value * log * log]
    return [p * lowered, value * log], second


_OPERATIONS = {
    "mul": Operation(lambda u, _: u[0] * u[1], lambda u, *_: ([u[1], u[0]], [1.0]), ((0, 1),)),
    "square": Operation(lambda u, _: u[0] * u[0], lambda u, *_: ([2 * u[0]], [2.0]), ((0, 0),)),
    "div": Operation(lambda u, _: u[0] / u[1], _quotient, ((0, 1), (1, 1))),
    "pow": Operation(lambda u, p: u[0] ** p, _power, ((0, 0),)),
    # 1**NaN and NaN**0 are 1 in floating point.
    "powv": Operation(
        lambda u, _: u[0] ** u[1] + 0.0 * u[0] * u[1], _variable_power, ((0, 0), (0, 1), (1, 1))
    ),
    "abs": Operation(lambda u, width: np.hypot(u[0], width), _absolute, ((0, 0),)),
    "min": _extreme(-1.0),
    "max": _extreme(1.0),
    **{name: _test(name) for name in TESTS},
}


def operation(kind: str) -> Operation:
    """Return the operation of a node's `op`, or of "square"."""
    if kind not in _OPERATIONS:
        _OPERATIONS[kind] = _elementary(kind)
    return _OPERATIONS[kind]
