"""Arrays of floats or of fractions, so that one algorithm runs in either arithmetic."""

import math
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..core.tolerances import EPS

Numbers: TypeAlias = NDArray[Any]  # floats, or Fractions in which infinity is still a float

_TYPED_DIGITS = 12  # a number with no more digits was typed, and means its decimal
_LARGEST_DENOMINATOR = 10**6  # with larger ones, some fraction would fit any float by chance


def fraction(value: float) -> Fraction | float:
    """Return the number that was meant: 1/10 for 0.1, and a third for 1 / 3."""
    if math.isinf(value):
        return value
    if float(f"{value:.{_TYPED_DIGITS}g}") != value:
        simple = Fraction(value).limit_denominator(_LARGEST_DENOMINATOR)
        if abs(simple - value) <= 4 * EPS * abs(value):
            return simple
    return Fraction(repr(value))


def numbers(values: Any, exact: bool) -> Numbers:
    """Return a new array of the values, as fractions if `exact`."""
    floats = np.array(values, dtype=float)
    if not exact:
        return floats
    distinct, place = np.unique(floats.ravel(), return_inverse=True)
    fractions = np.array([fraction(value) for value in distinct.tolist()], dtype=object)
    return fractions[place].reshape(floats.shape)
