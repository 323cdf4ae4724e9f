"""Konno's cut: remove the corner of a polytope in which no point can beat the incumbent.

phi(x), the least value over y, is concave. If it is at least `level` at a vertex and at one point
on each edge from there, it is so on the simplex that they span, and that can be cut off.
Without this, a search spends most of its time closing the last millionth around the optimum.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import qr

from ...core.arrays import Floats
from ...lp.program import LpResult
from ...semidefinite.affine import Affine
from ...semidefinite.reduced_space import ReducedSpace
from .problem import with_one

_ACTIVE = 1e-8  # a smaller slack is tight: the LPs hold their rows to a tenth of this
_NEWTON_STEPS = 12  # along one edge; phi is piecewise linear, and a few usually reach its level
_FARTHEST = 20.0  # along an edge, in radii of the space: the cut is then nearly parallel to it
_SHORTEST = 1e-5  # a cut with a shorter edge would remove next to nothing
_WORST_CONDITION = 1e7  # of the cone: the edges are then right to about 1e-9
_SHORT_OF_LEVEL = 0.999  # of a Newton step, so that a bound less its rounding reaches the level
_DEPTH = 0.9999  # of the simplex that is cut off: the rest covers the error in the edges


def konno_cut(
    space: ReducedSpace,
    vertex: Floats,
    cost: Floats,
    response: Callable[[Floats], LpResult],
    level: float,
) -> Floats | None:
    """Return c such that c @ (x, 1) >= 0 wherever phi(x) < level, or None if there is none here.

    The objective is (x, 1) @ cost @ (y, 1), and `response(x)` minimises it over y.
    """
    dimension, basis = space.dimension, space.variables.matrix
    slacks = space.slacks.widened()
    slacks = slacks[slacks @ (space.coordinates.matrix @ with_one(vertex)) < _ACTIVE]
    if not 0 < dimension <= len(slacks):
        return None
    # At a degenerate vertex any independent sides will do: their cone holds the polytope.
    slacks = slacks[qr(slacks[:, :-1].T, mode="r", pivoting=True)[1][:dimension]]
    if np.linalg.cond(slacks[:, :-1]) > _WORST_CONDITION:
        return None
    edges = np.linalg.inv(slacks[:, :-1])
    apex = basis @ with_one(-edges @ slacks[:, -1])
    if response(apex[:-1]).bound < level:
        return None

    lengths = _FARTHEST * np.sqrt(space.radius2) / np.linalg.norm(edges, axis=0)
    known = np.empty((0, cost.shape[0]))  # the objective in (x, 1) at each y met so far
    for k, edge in enumerate((basis[:, :-1] @ edges).T):
        for _ in range(_NEWTON_STEPS):
            # Each of those lies over phi, so the edge must end before any falls to the level.
            room, fall = known @ apex - level, -(known @ edge)
            lengths[k] = (_SHORT_OF_LEVEL * room[fall > 0] / fall[fall > 0]).min(initial=lengths[k])
            found = response((apex + lengths[k] * edge)[:-1])
            if found.bound >= level or found.x is None or lengths[k] < _SHORTEST:
                break
            known = np.vstack([known, cost @ with_one(found.x)])
        if found.bound < level or lengths[k] < _SHORTEST:
            return None
    cut = (slacks / lengths[:, None]).sum(axis=0)
    cut[-1] -= _DEPTH
    deep: Floats = (
        Affine.exact(cut[None], space.variables.extent).after(space.coordinates).widened()[0]
    )
    return deep
