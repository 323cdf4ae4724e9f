"""The points that a linear method visits, kept for the plot of the feasible region."""

import numpy as np

from ..core.arrays import Floats
from ..core.run import Run

# These two keep a trace's path within 2 MB.
_MOST_VARIABLES = 50
_MOST_POINTS = 5000
_SAME = 1e-12  # a degenerate pivot moves the point by no more than rounding


def extend_path(run: Run, x: Floats) -> None:
    """Add a point in the model's columns to `trace.data["path"]`, unless it is the last again."""
    if run.trace is None or len(x) > _MOST_VARIABLES:
        return
    path = run.trace.data.get("path", np.empty((0, len(x))))
    if not len(path) or not np.allclose(path[-1], x, rtol=_SAME, atol=_SAME):
        run.trace.data["path"] = np.vstack([path[: _MOST_POINTS - 1], x])
