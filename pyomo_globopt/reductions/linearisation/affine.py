"""Affine forms as {column: weight}, with the constant under CONSTANT."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

from ...core.multilinear import combination
from ...core.tolerances import EPS

CONSTANT = -1
Affine = dict[int, float]
UNIT: Affine = {CONSTANT: 1.0}

_SHORT = 2.0**20  # sums and products of moderate multiples of 1 / this are exact
_LARGEST_DENOMINATOR = 10_000  # with more, a step of 1 would be near a solver's tolerance
_WHOLE = 1e-12  # of a number: this near to a fraction, it is that fraction, rounded
_SIDE_ROUNDING = 16 * EPS  # of a large side: more may be the user's own epsilon


class Box(NamedTuple):
    lower: list[float]
    upper: list[float]


def negated(form: Affine) -> Affine:
    return {column: -weight for column, weight in form.items()}


def minus(left: Affine, right: Affine) -> Affine:
    return combination([(1.0, left), (-1.0, right)])


def value(form: Affine, x: Sequence[float]) -> float:
    return math.fsum(w if j == CONSTANT else w * x[j] for j, w in form.items())


def highest(form: Affine, box: Box) -> float:
    """Return the most that a form can be on a box, with room for rounding if there is any."""
    terms = [
        w if j == CONSTANT else w * (box.upper if w > 0 else box.lower)[j] for j, w in form.items()
    ]
    if not all(map(math.isfinite, terms)):
        return math.inf
    total = math.fsum(terms)
    return total if are_short(terms) else total + 4 * EPS * sum(map(abs, terms))


def span(form: Affine, box: Box) -> tuple[float, float]:
    return -highest(negated(form), box) + 0.0, highest(form, box)


def are_short(numbers: Iterable[float]) -> bool:
    """Return whether the numbers add up exactly, in any order."""
    return all(abs(number) < _SHORT**1.5 and (number * _SHORT).is_integer() for number in numbers)


def in_whole_numbers(form: Affine, strict: bool) -> Affine | None:
    """For `form` <= 0 (or < 0) on integers, return an equivalent <= 0 with whole coefficients.

    Return None if the weights have no moderate common measure.
    """
    weights = {j: w for j, w in form.items() if j != CONSTANT}
    least, scale = min(map(abs, weights.values()), default=1.0), 1
    for weight in weights.values():
        ratio = Fraction(weight / least).limit_denominator(_LARGEST_DENOMINATOR)
        scale = math.lcm(scale, ratio.denominator)
        if scale > _LARGEST_DENOMINATOR or abs(ratio - weight / least) > _WHOLE * abs(ratio):
            return None
    side = -form.get(CONSTANT, 0.0) * scale / least
    if abs(side - round(side)) <= max(_WHOLE, _SIDE_ROUNDING * abs(side)):
        side = round(side)
    whole = {j: float(round(w * scale / least)) for j, w in weights.items()}
    return minus(whole, {CONSTANT: float(math.ceil(side) - 1 if strict else math.floor(side))})
