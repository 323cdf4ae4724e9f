"""Make a derived limit fit to be a big M, or say that it is not."""

import math

from ..core.tolerances import EPS

_NOISE = 64 * EPS  # of its terms: what outward rounding may have added to a limit
_SMALLEST = 2.0**-10  # of its terms: a smaller M would mislead the scaling, and HiGHS may drop it
_GRID = 2.0**-20  # of an M: rounded up to this, it adds to a moderate side exactly


def as_big_m(limit: float, size: float, largest: float) -> float:
    """Return an M that is no smaller but for rounding, for a row whose terms move by `size`.

    Over `largest` times that size it is inf: such an M would swallow the row's own numbers.
    """
    if not abs(limit) <= largest * size:
        return math.inf if not limit < 0 else 0.0
    if abs(limit) < _SMALLEST * size:
        return 0.0 if limit <= _NOISE * size else 2.0 ** math.frexp(_SMALLEST * size)[1]
    grid = _GRID * 2.0 ** math.frexp(limit)[1]
    return math.ceil((limit - _NOISE * size) / grid) * grid
