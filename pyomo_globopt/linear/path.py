"""The points that a linear method visits, kept for the plot of the feasible region."""

import numpy as np

from ..core.arrays import Floats
from ..core.run import Run

_MOST_VARIABLES, _MOST_POINTS = 50, 5000


def extend_path(run: Run, x: Floats) -> None:
    """Add a point in the model's columns to `trace.data["path"]`, unless it is the last again."""
    if run.trace is None or len(x) > _MOST_VARIABLES:
        return
    path = run.trace.data.get("path", np.empty((0, len(x))))
    if not len(path) or not np.allclose(path[-1], x, rtol=1e-12, atol=1e-12):
        run.trace.data["path"] = np.vstack([path[: _MOST_POINTS - 1], x])
