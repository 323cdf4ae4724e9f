"""Reduced costs: the gradient of the objective less the duals times the rows."""

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.model import Model
from ..core.terms import OBJECTIVE


def reduced_costs(model: Model, x: Floats, duals: Floats, columns: Ints | None = None) -> Floats:
    """Return the reduced costs of some columns, by default all, at the point `x`."""
    terms = model.terms
    columns = np.arange(model.column_count) if columns is None else columns
    reduced: Floats = (terms.cost - duals @ terms.matrix)[columns]
    curved = terms.in_nonlinear[columns]
    if curved.any():
        from ..intervals.functions import Functions

        lagrangian = model.graph.sum(
            (weight if row == OBJECTIVE else -duals[row] * weight, node)
            for row, parts in terms.nonlinear.items()
            for node, weight in parts.items()
        )
        functions = Functions(model.graph, [lagrangian], columns[curved].tolist())
        with np.errstate(invalid="ignore"):
            reduced[curved] += functions.at(x[:, None], order=1).gradient[:, 0, :, 0].mean(axis=0)
    return reduced
