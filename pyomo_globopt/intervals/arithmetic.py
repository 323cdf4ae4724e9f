"""Interval arithmetic on arrays, rounded outward.

An array of intervals has shape (2, ...): lower ends, then upper ends. Ends may be infinite, but a
lower end is never +inf, an upper end never -inf, and neither is NaN. An operation encloses its
values at the points where it is defined, and returns some interval if there is none.

Rounding is relative, so an exact zero stays zero and 1 / (x * y) is positive on [0, 1] x [0, 1].
Call these under `np.errstate(all="ignore")`. docs/intervals.md states what is assumed of numpy.
"""

import math
from collections.abc import Callable

import numpy as np

from ..core.arrays import Bools, Floats
from ..core.tolerances import EPS

HUGE = 1e300  # an inner end stops here, so that adding such ends cannot overflow
TINY = 1e-300  # stands for whatever underflowed
LIBRARY_ERROR = 8 * EPS  # relative, of numpy's elementary functions


def outward(x: Floats, error: float | Floats = EPS) -> Floats:
    """Widen `x` in place by a positive relative error; the default covers one rounding."""
    low, high = x[0], x[1]
    np.minimum(low, HUGE, out=low)
    np.maximum(high, -HUGE, out=high)
    pad = np.abs(x)
    pad *= error
    low -= pad[0]
    high += pad[1]
    return x


def library_outward(x: Floats, error: float | Floats = LIBRARY_ERROR) -> Floats:
    """Widen the result of one of numpy's elementary functions, in place."""
    pad = np.minimum(np.abs(x), TINY)  # a subnormal result has no relative accuracy
    x[0] -= pad[0]
    x[1] += pad[1]
    return outward(x, error)


def down(value: Floats, size: Floats | float = 0.0) -> Floats:
    """Round down a result of plain arithmetic whose errors add up to at most EPS * size.

    A NaN, from infinities that met, gives -inf.
    """
    return np.fmax(value - (EPS * (np.abs(value) + size) + TINY), -math.inf)


def _products(a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """Return a * b twice, to be rounded down and up; the two differ where it underflows."""
    try:
        with np.errstate(under="raise", invalid="raise"):
            product = a * b
        return product, product
    except FloatingPointError:
        product = a * b
        small = ~(np.abs(product) >= TINY)  # 0 * inf too, which is 0 for sets of real numbers
        edge = TINY * np.sign(a) * np.sign(b)
        return (
            np.where(small, np.minimum(edge, 0.0), product),
            np.where(small, np.maximum(edge, 0.0), product),
        )


def weighted_sum(ends: Floats, weights: Floats, term_error: Floats, sum_error: Floats) -> Floats:
    """Add along axis 1. The two ends of a term with a negative weight come already swapped."""
    terms, high = _products(ends, weights)
    if high is not terms:
        terms[1] = high[1]
    return outward(np.add.reduce(outward(terms, term_error), axis=1), sum_error)


def add(a: Floats, b: Floats) -> Floats:
    return outward(a + b)


def total(x: Floats, axis: int) -> Floats:
    """Add up along an axis other than the first."""
    return outward(outward(x.copy(), x.shape[axis] * EPS).sum(axis=axis))


def negate(x: Floats) -> Floats:
    return -x[::-1]


def multiply(a: Floats, b: Floats) -> Floats:
    low, high = _products(a[:, None], b)
    result = np.empty(low.shape[1:])
    np.minimum.reduce(low, axis=(0, 1), out=result[0])
    np.maximum.reduce(high, axis=(0, 1), out=result[1])
    return outward(result)


def hull(a: Floats, b: Floats) -> Floats:
    return np.array([np.minimum(a[0], b[0]), np.maximum(a[1], b[1])])


def meet(a: Floats, b: Floats) -> Floats:
    """Intersect two enclosures of the same thing; a NaN in one says nothing."""
    return np.array([np.fmax(a[0], b[0]), np.fmin(a[1], b[1])])


def magnitude(x: Floats) -> Floats:
    return np.asarray(np.maximum(-x[0], x[1]))


def holds_zero(x: Floats) -> Bools:
    inside: Bools = (x[0] <= 0) & (x[1] >= 0)
    return inside


def absolute(x: Floats) -> Floats:
    result = np.maximum(x, -x[::-1])
    np.maximum(result[0], 0.0, out=result[0])
    return result


def reciprocal(x: Floats) -> Floats:
    result = 1 / x[::-1]
    if (zero := holds_zero(x)).any():
        np.copyto(result[0], -math.inf, where=zero & ((x[0] < 0) | (x[1] == 0)))
        np.copyto(result[1], math.inf, where=zero & ((x[1] > 0) | (x[0] == 0)))
    return library_outward(result, EPS)


def _positive_result(result: Floats, base: Floats, error: float | Floats) -> Floats:
    result[1] += TINY * (base[1] > 0)
    return library_outward(result, error)


def square(x: Floats) -> Floats:
    size = absolute(x)
    return _positive_result(size * size, size, EPS)


def even_power(x: Floats, exponent: Floats | float) -> Floats:
    size = absolute(x)
    return _positive_result(size**exponent, size, LIBRARY_ERROR)


def odd_power(x: Floats, exponent: Floats | float) -> Floats:
    result = np.copysign(np.abs(x) ** exponent, x)
    result[0] -= TINY * (x[0] < 0)
    return _positive_result(result, x, LIBRARY_ERROR)


def fractional_power(x: Floats, exponent: Floats | float) -> Floats:
    base = np.maximum(x, 0.0) + 0.0
    return _positive_result(base**exponent, base, LIBRARY_ERROR)


def _negative_fractional_power(x: Floats, exponent: Floats | float) -> Floats:
    # Differentiating x**0.1 rounds the exponent, which moves the power by |log x| times as much.
    base = np.maximum(x[::-1], 0.0) + 0.0
    return _positive_result(base**exponent, base, 2000 * EPS * (1 - exponent))


Power = Callable[[Floats, Floats | float], Floats]
POWERS: dict[str, Power] = {
    "square": lambda x, _: square(x),
    "even": even_power,
    "odd": odd_power,
    "fraction": fractional_power,
    "reciprocal": lambda x, _: reciprocal(x),
    "-even": lambda x, exponent: reciprocal(even_power(x, -exponent)),
    "-odd": lambda x, exponent: reciprocal(odd_power(x, -exponent)),
    "-fraction": _negative_fractional_power,
}


def power_kind(exponent: float) -> str:
    """Return the key of `POWERS` for a nonzero exponent."""
    if exponent in (2, -1):
        return "square" if exponent == 2 else "reciprocal"
    kind = "even" if exponent % 2 == 0 else "odd" if exponent % 2 == 1 else "fraction"
    return kind if exponent > 0 else "-" + kind


def power(x: Floats, exponent: float) -> Floats:
    return POWERS[power_kind(exponent)](x, exponent)


def variable_power(base: Floats, exponent: Floats) -> Floats:
    """Enclose base ** exponent, which a negative base allows only with a whole exponent."""

    def of_size(size: Floats) -> Floats:
        corners = (np.maximum(size, 0.0) + 0.0)[:, None] ** exponent
        ends = np.array([corners.min(axis=(0, 1)), corners.max(axis=(0, 1))])
        return _positive_result(ends, size, LIBRARY_ERROR)

    result = of_size(base)
    negative = (base[0] < 0) & holds_integer(exponent)
    if not negative.any():
        return result
    size = of_size(negate(base))
    parity = np.where(np.ceil(exponent[0]) == np.floor(exponent[1]), np.ceil(exponent[0]) % 2, 2)
    signed = np.where(parity == 0, size, np.where(parity == 1, negate(size), _either_sign(size)))
    return np.where(negative, np.where(base[1] < 0, signed, hull(signed, result)), result)


def _either_sign(x: Floats) -> Floats:
    return hull(x, negate(x))


def holds_integer(x: Floats) -> Bools:
    return np.asarray(np.floor(x[1]) >= x[0])
