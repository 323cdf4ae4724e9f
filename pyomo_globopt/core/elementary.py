"""All that is known of each elementary function, in one entry of `FUNCTIONS`.

An entry states facts, and the rest of the package draws the conclusions: `intervals` encloses a
function from its monotony and domain and differentiates it by its slope, `curvature` composes
its curvature, and `concave` evaluates it over arrays and follows its tails.
"""

import enum
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .arrays import Floats


class Monotony(enum.Enum):
    RISING = enum.auto()
    FALLING = enum.auto()
    VALLEY = enum.auto()  # even, and rising from zero


class Wave(NamedTuple):
    """Of period 2 pi, and monotone between -1 at `trough` and 1 at `crest`, given in periods."""

    trough: float
    crest: float


class Branches(NamedTuple):
    """Rising between poles at period * (phase + k), where the function `denominator` is zero."""

    period: float
    phase: float
    denominator: str


class Curvature(enum.Flag):
    UNKNOWN = 0
    CONVEX = 1
    CONCAVE = 2


class Domain(NamedTuple):
    """An interval. An open one has a pole at each finite end."""

    least: float = -math.inf
    most: float = math.inf
    closed: bool = True


EVERYWHERE = Domain()


class Rate(enum.Enum):
    """How a function behaves as |u| grows."""

    VANISHING = enum.auto()  # positive, and at most exp(-|u|)
    CONSTANT = enum.auto()  # tends to the tail's factor
    LOGARITHMIC = enum.auto()  # like factor * log|u|
    EXPONENTIAL = enum.auto()  # has the sign of the factor, and at least the size of sinh|u|


class Tail(NamedTuple):
    rate: Rate
    factor: float = 1.0


@dataclass(frozen=True)
class Elementary:
    """A function of one argument. Pairs are for the left of zero, then for the right.

    `slope` is a formula in u, made of +, -, *, ** and `u.apply(name)`. `on_arrays` must be as
    accurate as docs/intervals.md assumes. A fact that is left out only weakens what is proved,
    but `domain`, `smooth`, `continuous` and a vanishing tail must be given where they apply.
    """

    value: Callable[[float], float]
    on_arrays: Callable[[Floats], Floats]
    slope: Callable[[Any], Any]
    monotony: Monotony | Wave | Branches
    curvature: tuple[Curvature, Curvature] = (Curvature.UNKNOWN, Curvature.UNKNOWN)
    domain: Domain = EVERYWHERE
    exact_point: tuple[int, int] | None = None  # an argument and its value
    tails: tuple[Tail | None, Tail | None] = (None, None)
    rounds: bool = True  # false if floating point gives every value exactly
    smooth: bool = True
    continuous: bool = True

    def __call__(self, argument: float) -> float:
        return self.value(argument)


# The same curvature on both sides must hold across zero too.
CONVEX = Curvature.CONVEX, Curvature.CONVEX
CONCAVE = Curvature.CONCAVE, Curvature.CONCAVE
CONVEX_THEN_CONCAVE = Curvature.CONVEX, Curvature.CONCAVE
CONCAVE_THEN_CONVEX = Curvature.CONCAVE, Curvature.CONVEX


def _odd_tails(rate: Rate, factor: float = 1.0) -> tuple[Tail, Tail]:
    return Tail(rate, -factor), Tail(rate, factor)


FUNCTIONS: dict[str, Elementary] = {
    "abs": Elementary(
        abs,
        np.abs,
        slope=lambda u: u.apply("sign"),
        monotony=Monotony.VALLEY,
        curvature=CONVEX,
        rounds=False,
        smooth=False,
    ),
    "exp": Elementary(
        math.exp,
        np.exp,
        slope=lambda u: u.apply("exp"),
        monotony=Monotony.RISING,
        curvature=CONVEX,
        exact_point=(0, 1),
        tails=(Tail(Rate.VANISHING), Tail(Rate.EXPONENTIAL)),
    ),
    "log": Elementary(
        math.log,
        np.log,
        slope=lambda u: u**-1,
        monotony=Monotony.RISING,
        curvature=CONCAVE,
        domain=Domain(0.0, closed=False),
        exact_point=(1, 0),
        tails=(None, Tail(Rate.LOGARITHMIC)),
    ),
    "log10": Elementary(
        math.log10,
        np.log10,
        slope=lambda u: u**-1 * u.constant(10).apply("log") ** -1,
        monotony=Monotony.RISING,
        curvature=CONCAVE,
        domain=Domain(0.0, closed=False),
        exact_point=(1, 0),
        tails=(None, Tail(Rate.LOGARITHMIC, 1 / math.log(10))),
    ),
    "sqrt": Elementary(
        math.sqrt,
        np.sqrt,
        slope=lambda u: 0.5 * u**-0.5,
        monotony=Monotony.RISING,
        curvature=CONCAVE,
        domain=Domain(0.0),
    ),
    "floor": Elementary(
        math.floor,
        np.floor,
        slope=lambda u: u.apply("stair"),
        monotony=Monotony.RISING,
        rounds=False,
        smooth=False,
        continuous=False,
    ),
    "ceil": Elementary(
        math.ceil,
        np.ceil,
        slope=lambda u: u.apply("stair"),
        monotony=Monotony.RISING,
        rounds=False,
        smooth=False,
        continuous=False,
    ),
    "sin": Elementary(
        math.sin,
        np.sin,
        slope=lambda u: u.apply("cos"),
        monotony=Wave(trough=0.75, crest=0.25),
        exact_point=(0, 0),
    ),
    "cos": Elementary(
        math.cos,
        np.cos,
        slope=lambda u: -u.apply("sin"),
        monotony=Wave(trough=0.5, crest=0.0),
        exact_point=(0, 1),
    ),
    "tan": Elementary(
        math.tan,
        np.tan,
        slope=lambda u: 1 + u.apply("tan") ** 2,
        monotony=Branches(period=math.pi, phase=0.5, denominator="cos"),
        exact_point=(0, 0),
    ),
    "asin": Elementary(
        math.asin,
        np.arcsin,
        slope=lambda u: (1 - u**2) ** -0.5,
        monotony=Monotony.RISING,
        curvature=CONCAVE_THEN_CONVEX,
        domain=Domain(-1.0, 1.0),
        exact_point=(0, 0),
    ),
    "acos": Elementary(
        math.acos,
        np.arccos,
        slope=lambda u: -((1 - u**2) ** -0.5),
        monotony=Monotony.FALLING,
        curvature=CONVEX_THEN_CONCAVE,
        domain=Domain(-1.0, 1.0),
    ),
    "atan": Elementary(
        math.atan,
        np.arctan,
        slope=lambda u: (1 + u**2) ** -1,
        monotony=Monotony.RISING,
        curvature=CONVEX_THEN_CONCAVE,
        exact_point=(0, 0),
        tails=_odd_tails(Rate.CONSTANT, math.pi / 2),
    ),
    "sinh": Elementary(
        math.sinh,
        np.sinh,
        slope=lambda u: u.apply("cosh"),
        monotony=Monotony.RISING,
        curvature=CONCAVE_THEN_CONVEX,
        exact_point=(0, 0),
        tails=_odd_tails(Rate.EXPONENTIAL),
    ),
    "cosh": Elementary(
        math.cosh,
        np.cosh,
        slope=lambda u: u.apply("sinh"),
        monotony=Monotony.VALLEY,
        curvature=CONVEX,
        exact_point=(0, 1),
        tails=(Tail(Rate.EXPONENTIAL), Tail(Rate.EXPONENTIAL)),
    ),
    "tanh": Elementary(
        math.tanh,
        np.tanh,
        slope=lambda u: u.apply("cosh") ** -2,
        monotony=Monotony.RISING,
        curvature=CONVEX_THEN_CONCAVE,
        exact_point=(0, 0),
        tails=_odd_tails(Rate.CONSTANT),
    ),
    "asinh": Elementary(
        math.asinh,
        np.arcsinh,
        slope=lambda u: (1 + u**2) ** -0.5,
        monotony=Monotony.RISING,
        curvature=CONVEX_THEN_CONCAVE,
        exact_point=(0, 0),
        tails=_odd_tails(Rate.LOGARITHMIC),
    ),
    "acosh": Elementary(
        math.acosh,
        np.arccosh,
        slope=lambda u: (u**2 - 1) ** -0.5,
        monotony=Monotony.RISING,
        curvature=CONCAVE,
        domain=Domain(1.0),
        tails=(None, Tail(Rate.LOGARITHMIC)),
    ),
    "atanh": Elementary(
        math.atanh,
        np.arctanh,
        slope=lambda u: (1 - u**2) ** -1,
        monotony=Monotony.RISING,
        curvature=CONCAVE_THEN_CONVEX,
        domain=Domain(-1.0, 1.0, closed=False),
        exact_point=(0, 0),
    ),
}
