"""Functions that lie under f on a piece [a, b] of one variable, and their least values.

After D. Aaid, "Étude et mise en œuvre d'algorithmes d'optimisation pour résoudre certaines
classes de problèmes pratiques", section 3.3. Every bound is rounded down.
`left` and `right` are lower ends of f(a) and f(b).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.tolerances import EPS
from ...intervals.arithmetic import down
from .cut import Cut
from .family import Family

_NEWTON_STEPS = 12  # the bound is valid after any number of them
_SETTLED = 1e-9  # a tangent that falls by less over its piece is as good as level


class Under(NamedTuple):
    """The underestimator on each piece."""

    k: Floats  # K, or alpha
    least: Floats
    where: Floats  # x*


class Underestimator(NamedTuple):
    """A function top(x) - k (x - a)(b - x) / 2 under f, and how a trace shows it."""

    minimise: Callable[[Family, Cut], Under]
    title: str
    symbol: str = "p"
    parameter: str = "K"  # the name of k
    on_chord: bool = True  # whether top is the chord of f, or else f itself
    effort: int = 1  # evaluations of f for each piece, roughly
    in_pieces: bool = True  # whether an interval is first cut into the option `pieces`


def _from_chord(family: Family, pieces: Cut) -> Under:
    a, b = pieces.a, pieces.b
    k = np.maximum(pieces.on.hessian[1, 0, 0, 0], 0.0)
    least, t = kbb(b - a, *pieces.both_ends(pieces.at.value[0, 0]), k)
    return Under(k, least, np.minimum(a + t, b))


def _convexified(family: Family, pieces: Cut) -> Under:
    alpha = np.maximum(-pieces.on.hessian[0, 0, 0, 0], 0.0)
    return Under(alpha, *alpha_bb(family, pieces.a, pieces.b, alpha, pieces.members))


# By the name of the `method` of kbbm_bb.
UNDERESTIMATORS = {
    "kbbm": Underestimator(_from_chord, "KBBm"),
    "kbb": Underestimator(_from_chord, "KBB", in_pieces=False),
    "alpha_bb": Underestimator(
        _convexified, "Alpha-BB", "L", "alpha", on_chord=False, effort=8, in_pieces=False
    ),
}


def parabola(slope: Floats, curvature: Floats, length: Floats) -> tuple[Floats, Floats]:
    """Minimise slope * t + curvature * t**2 / 2 on [0, length]: return a bound, and t."""
    vertex = np.fmin(np.fmax(-slope / curvature, 0.0), length)
    t = np.where(curvature > 0, vertex, length)
    first, second = slope * t, 0.5 * curvature * t * t
    least = down(first + second, 8 * (np.abs(first) + np.abs(second)))
    return np.where(length > 0, np.minimum(least, 0.0), 0.0), np.where(least < 0, t, 0.0)


def kbb(width: Floats, left: Floats, right: Floats, k: Floats) -> tuple[Floats, Floats]:
    """Minimise the chord minus K (x - a)(b - x) / 2, for K >= max(0, f''): equation 3.10.

    Return the bound, and x* - a.
    """
    chord, sag = (right - left) / width, 0.5 * k * width
    slope = chord - sag - 4 * EPS * (np.abs(chord) + sag)
    dip, t = parabola(slope, k, width)
    return down(left + dip), t


def alpha_bb(
    family: Family, a: Floats, b: Floats, alpha: Floats, members: Ints
) -> tuple[Floats, Floats]:
    """Minimise the convex L = f - alpha (x - a)(b - x) / 2, for alpha >= max(0, -f'').

    Newton's method, kept in a bracket, finds x*; the tangent to L there gives the bound.
    """
    low, high, x = a, b, 0.5 * a + 0.5 * b
    bound = np.full(len(a), -np.inf)
    for _ in range(_NEWTON_STEPS):
        found = family.at(x[None], members, order=2)
        sag, tilt = 0.5 * alpha * (x - a) * (b - x), 0.5 * alpha * ((x - a) - (b - x))
        slope = found.gradient[:, 0, 0] + tilt
        drop = np.minimum(slope[1] * (a - x), slope[0] * (b - x))
        size = 8 * (np.abs(found.value[0, 0]) + np.abs(drop) + alpha * (b - a) ** 2)
        bound = np.maximum(bound, down(found.value[0, 0] - sag + drop, size))
        if not (drop < -_SETTLED * (1 + sag)).any():
            break
        middle = slope.mean(axis=0)
        low, high = np.where(middle < 0, x, low), np.where(middle > 0, x, high)
        newton = np.clip(x - middle / (found.hessian[0, 0, 0, 0] + alpha), a, b)
        x = np.where((low <= newton) & (newton <= high), newton, 0.5 * low + 0.5 * high)
    return bound, x
