"""Bounds from supporting hyperplanes at the vertices of a box.

After J.-L. Lagouanelle and F. Messine, "Algorithme d'encadrement de l'optimum global d'une
fonction différentiable". The plane at a vertex has the value of f there, and in each variable the
end of the gradient's enclosure that keeps it under f. Well chosen, n + 1 planes meet under f.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...intervals.arithmetic import down

# Returns lower ends of f at vertices of shape (variables, n + 1, boxes).
Values = Callable[[Floats], Floats]


class Corner(NamedTuple):
    """The vertex S with the gentlest plane (Proposition 4), and its opposite."""

    start: Floats
    end: Floats
    width: Floats
    fall: Floats  # how fast the plane at S falls along each edge: 0 if f is monotone there
    back: Floats  # and how fast the plane at the edge's other end falls towards S

    @property
    def share(self) -> Floats:
        """|g_S| / w(G), which decides whether a simplex is admissible."""
        return np.where(self.fall > 0, self.fall / (self.fall + self.back), 0.0)


def corner(boxes: Floats, gradient: Floats) -> Corner:
    falls = np.maximum([-gradient[0], gradient[1]], 0.0)
    start, end = np.where(falls[0] <= falls[1], boxes, boxes[::-1])
    width = boxes[1] - boxes[0]
    fall, back = np.where(width > 0, np.sort(falls, axis=0), 0.0)
    return Corner(start, end, width, fall, back)


def right_simplex(at: Corner, values: Values) -> Floats:
    """Meet the planes at S and at its n neighbours (section 3.4.2)."""
    n = len(at.start)
    moved = np.eye(n, n + 1, 1, dtype=bool)[:, :, None]
    f = values(np.where(moved, at.end[:, None], at.start[:, None]))
    drops = _drops(at, f[0] - f[1:])
    bound = f[0] - drops.sum(axis=0)
    repairs = (_boundary, _relaxed_gradient, _elimination)
    repaired = f[0] - np.fmin.reduce([repair(at, drops, f) for repair in repairs])
    return _rounded(np.where(at.share.sum(axis=0) <= 1, bound, repaired), at, f)


def _drops(at: Corner, differences: Floats) -> Floats:
    """Return how far the plane at S falls in each variable before it meets the next: 4.6, 4.7."""
    return np.where(at.fall > 0, at.share * (differences + at.back * at.width), 0.0)


def _boundary(at: Corner, drops: Floats, f: Floats) -> Floats:
    """Meet the plane at S with one neighbour's, and follow it to the boundary in the rest."""
    whole = at.fall * at.width
    return np.asarray(whole.sum(axis=0) - (whole - drops).max(axis=0))


def _relaxed_gradient(at: Corner, drops: Floats, f: Floats) -> Floats:
    """Widen the gradient's enclosure until no share exceeds 1 / n."""
    relaxed = at._replace(back=np.maximum(at.back, ((at.fall > 0).sum(axis=0) - 1) * at.fall))
    return np.asarray(_drops(relaxed, f[0] - f[1:]).sum(axis=0))


def _elimination(at: Corner, drops: Floats, f: Floats) -> Floats:
    """Follow the variables with the largest shares to the boundary, until the rest fit in 1."""
    order = at.share.argsort(axis=0)
    fits = np.take_along_axis(at.share, order, axis=0).cumsum(axis=0) <= 1
    kept = np.take_along_axis(fits, order.argsort(axis=0), axis=0)
    return np.asarray(np.where(kept, drops, at.fall * at.width).sum(axis=0))


def admissible_simplex(at: Corner, values: Values) -> Floats:
    """Meet the planes on a path from S to its opposite, largest share first (Theorem 4)."""
    n = len(at.start)
    turn = np.argsort(-at.share, axis=0, kind="stable").argsort(axis=0)
    moved = (turn[:, None] < np.arange(n + 1)[:, None]) & (at.fall > 0)[:, None]
    f = values(np.where(moved, at.end[:, None], at.start[:, None]))
    differences = np.take_along_axis(f[:-1] - f[1:], turn, axis=0)
    return _rounded(f[0] - _drops(at, differences).sum(axis=0), at, f)


def _rounded(bound: Floats, at: Corner, f: Floats) -> Floats:
    slopes = np.where(at.fall > 0, (at.fall + at.back) * at.width, 0.0)
    return down(bound, 4 * (len(f) + 2) * (np.abs(f).sum(axis=0) + slopes.sum(axis=0)))
