"""Polynomials in binaries. As b * b = b, a monomial is a set of columns.

Any integer with two values counts as a binary: it stands for its distance from its lower bound.
"""

from collections.abc import Iterable
from typing import TypeVar

import numpy as np

from .arrays import Bools
from .checkpoints import checkpoint
from .model import Model
from .tolerances import EPS

Key = TypeVar("Key")
Polynomial = dict[frozenset[int], float]
ONE = frozenset[int]()
HIGHEST_POWER = 16  # that is multiplied out
_ROUNDINGS = 8  # that a coefficient and its share of a sum go through, as a rule


def binaries(model: Model) -> Bools:
    return np.asarray(model.integer & (model.upper - model.lower == 1))


def combination(parts: Iterable[tuple[float, dict[Key, float]]]) -> dict[Key, float]:
    """Return the sum of weight * part, without the terms that cancel."""
    total: dict[Key, float] = {}
    for weight, part in parts:
        checkpoint(len(part))
        for key, value in part.items():
            total[key] = total.get(key, 0.0) + weight * value
    return {key: value for key, value in total.items() if value}


def product(left: Polynomial, right: Polynomial) -> Polynomial:
    total: Polynomial = {}
    for first, a in left.items():
        checkpoint(len(right))
        for second, b in right.items():
            monomial = first | second
            total[monomial] = total.get(monomial, 0.0) + a * b
    return {monomial: value for monomial, value in total.items() if value}


def degree(polynomial: Polynomial) -> int:
    return max(map(len, polynomial), default=0)


def cancellation(polynomial: Polynomial) -> float:
    """Return about how far off a value may be where terms of opposite signs cancel.

    (a * b1 + c * b2 - d)**2 is zero where it should be. Multiplied out, it is off by EPS * d**2.
    """
    weights = np.array(list(polynomial.values()))
    over, under = float(weights[weights > 0].sum()), -float(weights[weights < 0].sum())
    if over + under < 1 / EPS and not (weights % 1).any():
        return 0.0
    return _ROUNDINGS * EPS * min(over, under)
