"""Finish exactly: guess which variables are going to zero, and project on the face that is left.

After Mehrotra and Ye, "Finding an interior point in the optimal face of linear programs". The
results are only candidates, which the caller checks.
"""

from collections.abc import Iterator

import numpy as np

from ...core.arrays import Bools, Floats
from .descent import Descent
from .projection import Projection

_GROWS = 0.01  # of itself, as the enclosing row doubles: a variable that gains less stays behind
_CANCELLED = 1e-9  # of an entry before its repair: what is left of it then is rounding


def faces(descent: Descent) -> Iterator[tuple[Floats, Floats]]:
    """Yield a point and duals that are complementary, for each likely face."""
    region, v = descent.region, descent.v
    # Two signs of a variable that stays: the rows hold it up, or its dual slack is the smaller.
    held = descent.r > 0.5
    yield _projected(descent, held)
    unit = np.concatenate([region.unit, region.unit[region.boxed]])
    slacks = np.abs(region.slacks(descent.reduced(descent.estimate))) * unit
    typical = np.abs(descent.cost * region.unit)[: len(region.form.cost)].mean() or 1.0
    larger = v / unit > slacks / typical
    if (larger != held).any():
        yield _projected(descent, larger)


def _projected(descent: Descent, stays: Bools) -> tuple[Floats, Floats]:
    region = descent.region
    v = np.where(stays, descent.v, 0.0)
    # On a face many rows are dependent, and careful factors would only magnify their rounding.
    projection = Projection(region.rows, region.weights(v), careful=False)
    v = region.within_bounds(v)
    v = v + region.spread(projection.move(0.0, region.residual(v))[0])
    near, short = descent.duals, 0 * descent.duals
    for _ in range(2):
        near, short = (y + projection.move(descent.reduced(y))[1] for y in (near, short))
    # Where the region has no inside the duals can be as large as the artificial variable's
    # price, and lose digits. So go towards the shortest ones while the signs stay right.
    side = (~stays[: region.columns]).astype(float)
    side[region.boxed] -= ~stays[region.columns :]
    here, there = side * descent.reduced(near), side * descent.reduced(short)
    turns = (there < 0) & (here > 0)
    back = (there[turns] / (there - here)[turns]).max(initial=0.0)
    return v, short + min(1.0, 2 * back) * (near - short)


def ray(descent: Descent) -> Floats:
    """Return the direction in which the point would follow the enclosing row outwards."""
    region, v = descent.region, descent.v[: descent.region.columns]
    outwards = np.zeros(len(region.rhs))
    outwards[-1] = region.rhs[-1]
    move = descent.projection.move(0.0, outwards)[0]
    grows = move > _GROWS * v
    grows[region.boxed] = grows[len(region.form.cost) :] = False
    move = np.where(grows, move, 0.0)
    outwards[-1] = (region.rows.matrix @ move)[-1]
    change = outwards - region.rows.matrix @ move
    repaired = move + Projection(region.rows, move**2, careful=False).move(0.0, change)[0]
    return region.form.direction(without_cancelled(repaired, move))


def without_cancelled(repaired: Floats, move: Floats) -> Floats:
    """Return a repaired ray with exact zeros where the repair has undone the move."""
    return np.where(repaired > _CANCELLED * move, repaired, 0.0)
