"""Put a proof of infeasibility in the user's words."""

import numpy as np

from ..core.arrays import Floats
from ..core.names import Names

_LISTED = 8


def conflicting_rows(ray: Floats, names: Names) -> str:
    """Name the rows that a Farkas certificate combines, the heaviest if there are many."""
    weight = np.abs(ray)
    used = np.flatnonzero(weight > 1e-9 * weight.max(initial=0.0))
    shown = np.sort(used[np.argsort(-weight[used], kind="stable")[:_LISTED]])
    listed = ", ".join(names.row(int(row)) for row in shown)
    if len(used) == 1:
        return f"row {listed} cannot hold within the bounds of its variables"
    more = f" and {len(used) - _LISTED} more" if len(used) > _LISTED else ""
    return f"these rows cannot all hold within the variables' bounds: {listed}{more}"
