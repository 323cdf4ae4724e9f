"""The enclosure of each operation of a rewritten graph, other than sums and powers.

That of an elementary function follows from its entry in `core.elementary`: a monotone piece
takes its extremes at its ends.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from ..core.arrays import Bools, Floats
from ..core.elementary import EVERYWHERE, FUNCTIONS, Branches, Elementary, Monotony, Rate, Wave
from ..core.tolerances import EPS
from . import arithmetic as ia

# The least value of x * log(x) is -1/e = -0.36787944117144232..., at 1/e.
_UNDER_LEAST_X_LOG_X = -0.3678794411714424
_AROUND_ONE_OVER_E = 0.36787944, 0.36787945


@cache
def enclosure(op: str) -> Callable[..., Floats]:
    """Return the function that encloses an operation, given intervals for its arguments."""
    if op in _OTHERS:
        return _OTHERS[op]
    function = FUNCTIONS[op]
    if isinstance(function.monotony, Wave):
        return _of_wave(function, function.monotony)
    if isinstance(function.monotony, Branches):
        return _of_branches(function, function.monotony)
    return _of_monotone(function)


def _of_monotone(function: Elementary) -> Callable[[Floats], Floats]:
    least, most, _ = function.domain
    restricted = function.domain != EVERYWHERE
    falling = function.monotony is Monotony.FALLING
    valley = function.monotony is Monotony.VALLEY
    underflows = any(tail and tail.rate is Rate.VANISHING for tail in function.tails)

    def enclose(x: Floats) -> Floats:
        if restricted:
            x = np.minimum(np.maximum(x, least), most)
        if valley:
            x = ia.absolute(x)
        result = function.on_arrays(x[::-1] if falling else x)
        if underflows:
            result[1] += ia.TINY
        return ia.library_outward(result) if function.rounds else result

    return enclose


def _of_wave(function: Elementary, wave: Wave) -> Callable[[Floats], Floats]:
    phases = np.array(wave)

    def enclose(x: Floats) -> Floats:
        ends = function.on_arrays(x)
        result = np.empty(x.shape)
        np.minimum(ends[0], ends[1], out=result[0])
        np.maximum(ends[0], ends[1], out=result[1])
        passes = _passes(x, 2 * math.pi, phases)
        ia.library_outward(result)
        np.copyto(result[0], -1.0, where=passes[0] | (result[0] < -1))
        np.copyto(result[1], 1.0, where=passes[1] | (result[1] > 1))
        return result

    return enclose


def _of_branches(function: Elementary, branches: Branches) -> Callable[[Floats], Floats]:
    phases = np.array([branches.phase])

    def enclose(x: Floats) -> Floats:
        (holds_pole,) = _passes(x, branches.period, phases)
        return _unbounded_where(holds_pole, ia.library_outward(function.on_arrays(x)))

    return enclose


def _passes(x: Floats, period: float, phases: Floats) -> Bools:
    """Return for each phase whether x may hold period * (phase + a whole number)."""
    turns = x / period
    pad = 4 * EPS * (np.abs(turns) + 1)
    phases = phases.reshape(-1, *[1] * (x.ndim - 1))
    return np.asarray(np.floor(turns[1] + pad[1] - phases) >= turns[0] - pad[0] - phases)


def _unbounded_where(where: Bools, otherwise: Floats | float = 0.0) -> Floats:
    whole = np.array([-math.inf, math.inf]).reshape(2, *[1] * where.ndim)
    return np.where(where, whole, otherwise)


def _x_log_x(x: Floats) -> Floats:
    size = np.maximum(x, 0.0)
    ends = ia.multiply(np.array([size, size]), enclosure("log")(np.array([size, size])))
    result = ia.hull(ends[:, 0], ends[:, 1])
    holds_least = (size[0] < _AROUND_ONE_OVER_E[1]) & (size[1] > _AROUND_ONE_OVER_E[0])
    np.copyto(result[0], _UNDER_LEAST_X_LOG_X, where=holds_least)
    return result


def _sign(x: Floats) -> Floats:
    return np.array([np.where(x[0] > 0, 1.0, -1.0), np.where(x[1] < 0, -1.0, 1.0)])


def _whole(x: Floats) -> Floats:
    possible = ia.holds_integer(x)
    return np.array([possible & (x[0] == x[1]), possible]) - 1.0


def _choose(first: Bools, second: Bools, a: Floats, b: Floats) -> Floats:
    return np.where(first, a, np.where(second, b, ia.hull(a, b)))


_OTHERS: dict[str, Callable[..., Floats]] = {
    "mul": ia.multiply,
    "powv": ia.variable_power,
    "min": np.minimum,
    "max": np.maximum,
    "if_le": lambda d, a, b: _choose(d[1] <= 0, d[0] > 0, a, b),
    "if_lt": lambda d, a, b: _choose(d[1] < 0, d[0] >= 0, a, b),
    "if_eq": lambda d, a, b: _choose(ia.magnitude(d) == 0, ~ia.holds_zero(d), a, b),
    # The rest appear only in rewritten functions, their derivatives and their domains.
    "xlogx": _x_log_x,
    "sign": _sign,  # the slope of abs: both slopes count on touching 0
    "spike": lambda x: np.maximum(_unbounded_where(ia.holds_zero(x)), 0.0),  # the slope of sign
    "cliff": lambda x: _unbounded_where(ia.holds_zero(x)),  # the slope of a jump at 0
    "jump": lambda d, a, b: _unbounded_where(ia.holds_zero(d)),  # one whose height varies
    "stair": lambda x: _unbounded_where(ia.holds_integer(x)),  # one at each integer
    "side": lambda d, a, b: _choose(d[1] < 0, d[0] > 0, a, b),  # both count on touching 0
    "whole": _whole,  # 0 at an integer, -1 elsewhere
}
