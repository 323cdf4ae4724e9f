"""Polynomials in binaries. As b * b = b, a monomial is a set of columns.

Any integer with two values counts as a binary: it stands for its distance from its lower bound.
"""

from collections.abc import Iterable
from typing import TypeVar

import numpy as np

from .arrays import Bools
from .checkpoints import checkpoint
from .model import Model

Key = TypeVar("Key")
Polynomial = dict[frozenset[int], float]
ONE = frozenset[int]()
HIGHEST_POWER = 16  # that is multiplied out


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
