"""Rows and binaries that hold a special ordered set, given finite limits on its members.

A window is `level` neighbours. In general each window gets a binary, and a member is zero unless
one of its windows is chosen. A set of level 2 without negative members needs only the logarithm of
that many binaries, in a Gray code (Vielma and Nemhauser), and its relaxation is tighter.
"""

import math
from collections.abc import Sequence

import numpy as np

from ..core.alternatives import SpecialSet
from ..core.arrays import Floats
from ..core.checkpoints import paced
from ..core.model import Model
from .linearisation.affine import CONSTANT, Affine


def set_rows(
    model: Model, each: SpecialSet, limits: Floats, in_all: float, first: int
) -> tuple[list[Affine], int]:
    """Return rows form <= 0, and how many new binaries they use, numbered from `first`.

    `limits` says how far under zero, and how far over it, each member can be. `in_all` is the
    set's entry in `limits_on_sums`.
    """
    members, (lower, upper) = each.columns.tolist(), limits
    is_positive = bool((model.lower[members] >= 0).all())
    if (
        each.level == 1
        and is_positive
        and (model.integer[members] & (model.upper[members] <= 1)).all()
    ):
        return [{**dict.fromkeys(members, 1.0), CONSTANT: -1.0}], 0
    if each.level == 2 and is_positive:
        total = min(float((upper[1:] + upper[:-1]).max()), in_all)
        return _in_gray_code(members, total, first)
    count = len(members) - each.level + 1
    rows = [{**dict.fromkeys(range(first, first + count), 1.0), CONSTANT: -1.0}]
    for place, column in enumerate(members):
        windows = range(first + max(0, place - each.level + 1), first + min(place + 1, count))
        for sign, limit, own in ((1.0, upper, model.upper), (-1.0, lower, model.lower)):
            if sign * own[column] > 0:
                big_m = float(limit[place])
                rows.append({column: sign, **dict.fromkeys(windows if big_m else (), -big_m)})
    return rows, count


def _in_gray_code(members: list[int], total: float, first: int) -> tuple[list[Affine], int]:
    """A member is zero if both of its windows differ from the chosen code in the same digit."""
    codes = [window ^ (window >> 1) for window in range(len(members) - 1)]
    sides = list(zip(members, [codes[0], *codes], [*codes, codes[-1]], strict=True))
    digits, rows = (len(codes) - 1).bit_length(), list[Affine]()
    for digit in range(digits):
        ones = [column for column, left, right in sides if (left & right) >> digit & 1]
        zeros = [column for column, left, right in sides if not (left | right) >> digit & 1]
        rows.append({**dict.fromkeys(ones, 1.0), first + digit: -total})
        rows.append({**dict.fromkeys(zeros, 1.0), first + digit: total, CONSTANT: -total})
    return rows, digits


def limits_on_sums(model: Model, sets: Sequence[SpecialSet]) -> list[float]:
    """Return the limit on each set's sum that a row of just its members gives, as in `Piecewise`.

    It holds if no member is negative.
    """
    keys = [frozenset(each.columns.tolist()) for each in sets]
    matrix, most = model.matrix, dict.fromkeys(keys, math.inf)
    rows = np.flatnonzero(np.isin(np.diff(matrix.indptr), list(map(len, keys))))
    for row in paced(rows.tolist()):
        span = slice(*matrix.indptr[row : row + 2])
        if (key := frozenset(matrix.indices[span].tolist())) in most:
            weights = matrix.data[span]
            if weights.min() > 0:
                most[key] = min(most[key], model.row_upper[row] / weights.min())
            elif weights.max() < 0:
                most[key] = min(most[key], model.row_lower[row] / weights.max())
    return [max(float(most[key]), 0.0) for key in keys]
