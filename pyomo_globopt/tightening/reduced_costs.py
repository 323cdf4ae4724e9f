"""Reduced-cost tightening: how far a variable can leave its bound in a point that is no worse.

An LP's dual bound rests each column on the bound that its reduced cost r points to. At a distance
d from there, the objective is at least |r| * d over the dual bound. So if the best value known is
`room` over it, d <= room / |r|. The reduced costs must be those behind the bound.
"""

import numpy as np

from ..core.arrays import Floats
from ..core.tolerances import EPS

OUTWARD = 1 + 1e-9  # on a distance: far more than the rounding of `room` and of the division
_FARTHEST = 1e9  # a longer distance comes from a reduced cost that is noise, and would harm the LP


def by_reduced_costs(lower: Floats, upper: Floats, reduced: Floats, room: float) -> Floats:
    """Return the lower and upper bounds of the points within `room` of the dual bound."""
    return within_distances(lower, upper, reduced, distances(reduced, room))


@np.errstate(all="ignore")
def distances(reduced: Floats, room: float) -> Floats:
    """Return how far each column can move from its bound, which may be without limit."""
    found = OUTWARD * room / np.abs(reduced)
    return np.where(np.abs(found) < _FARTHEST, found, np.inf)


@np.errstate(invalid="ignore")
def within_distances(lower: Floats, upper: Floats, reduced: Floats, distance: Floats) -> Floats:
    """Return the bounds, with the far one of each column at most `distance` from the near one."""
    highest = lower + (distance + 4 * EPS * np.abs(lower))
    lowest = upper - (distance + 4 * EPS * np.abs(upper))
    return np.array(
        [
            np.where(reduced < 0, np.fmax(lower, lowest), lower),
            np.where(reduced > 0, np.fmin(upper, highest), upper),
        ]
    )
