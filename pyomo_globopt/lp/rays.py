"""Prove that an LP has a ray: a direction that nothing stops and along which the cost falls.

Such a direction is a Farkas certificate of the dual LP, with one multiplier for each variable. So
it is repaired and checked as duals are. The LP is unbounded if it also has a point.
"""

import math

import numpy as np
from scipy import sparse

from ..core.arrays import Floats
from ..core.run import Run
from .bounds import exact_bound, usable_duals
from .data import Entries, LpData
from .repair import repaired

_NEAR = 1e-6  # of its largest entry: a direction that must change by more was not that ray


def proves_unbounded(data: LpData, direction: Floats, run: Run | None = None) -> bool:
    """Return whether an exact ray lies near this direction."""
    return checked_ray(data, direction, run) is not None


@np.errstate(all="ignore")
def checked_ray(data: LpData, direction: Floats, run: Run | None = None) -> Floats | None:
    """Return an exact ray near this direction, rounded to floats, if one is found."""
    dual = LpData(
        np.zeros(len(data.row_lower)),
        sparse.csr_array(data.matrix.T),
        np.where(data.upper == math.inf, -data.cost, -math.inf),
        np.where(data.lower == -math.inf, -data.cost, math.inf),
        np.where(data.row_lower == -math.inf, 0.0, -math.inf),
        np.where(data.row_upper == math.inf, 0.0, math.inf),
    )
    start = usable_duals(dual, direction)[0]
    found = repaired(dual, Entries(dual.matrix), start, run)
    if found is None or not exact_bound(dual, found) > 0:
        return None
    ray = found.duals.middle
    return ray if np.abs(ray - direction).max() <= _NEAR * np.abs(direction).max() else None
