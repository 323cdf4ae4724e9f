"""LPs that always have an optimum, whose solutions are the certificates of another LP."""

import numpy as np
from scipy import sparse

from .data import LpData


def elastic_program(data: LpData) -> LpData:
    """Minimise the rows' total violation. If that is positive, the duals are a Farkas ray."""
    identity = sparse.eye_array(len(data.row_lower), format="csc")
    slacks = identity[:, np.isfinite(data.row_lower)], -identity[:, np.isfinite(data.row_upper)]
    count = slacks[0].shape[1] + slacks[1].shape[1]
    return LpData(
        np.append(np.zeros(len(data.cost)), np.ones(count)),
        sparse.hstack([data.matrix, *slacks], format="csr"),
        data.row_lower,
        data.row_upper,
        np.append(data.lower, np.zeros(count)),
        np.append(data.upper, np.full(count, np.inf)),
    )


def recession_program(data: LpData) -> LpData:
    """Minimise the cost over the directions in the unit box that no row or bound stops."""
    return LpData(
        data.cost,
        data.matrix,
        np.where(np.isinf(data.row_lower), -np.inf, 0.0),
        np.where(np.isinf(data.row_upper), np.inf, 0.0),
        np.where(np.isinf(data.lower), -1.0, 0.0),
        np.where(np.isinf(data.upper), 1.0, 0.0),
    )
