"""Round an optimal point to a vertex that is no worse (purification)."""

import math

import numpy as np
from scipy import sparse

from ...core.arrays import Floats
from ...core.model import Model
from ...core.run import Run
from ...linear.standard import scaled, scales

_SMALL = 1e-9  # of the largest rate: a smaller one is taken for a rounded 0
_TIE = 1e-11  # a variable may pass its bound by this, for the sake of a larger pivot
_MOST_ROWS = 5000  # the inverse of the basis is dense


def round_to_vertex(model: Model, x: Floats, run: Run) -> tuple[Floats, str]:
    """Return the vertex, or a point and the reason why it is none.

    The rows' values are the first basis. Each variable between its bounds moves, downhill if
    there is a slope, until it meets a bound or takes the place of a basic variable that does.
    """
    height, width = model.matrix.shape
    if height > _MOST_ROWS:
        return x, f"the point is not rounded to a vertex, as there are over {_MOST_ROWS:,} rows"
    row, column = scales(model.matrix)
    matrix = scaled(sparse.csc_array(model.matrix), row, column)
    unit = np.concatenate([column, 1 / row])
    values = np.concatenate([x, model.matrix @ x]) / unit
    lower = np.concatenate([model.lower, model.row_lower]) / unit
    upper = np.concatenate([model.upper, model.row_upper]) / unit
    cost = np.concatenate([model.cost * column, np.zeros(height)])
    basis, inverse = width + np.arange(height), np.eye(height)
    remark = ""
    for j in np.flatnonzero((model.lower < x) & (x < model.upper)):
        if run.stop() is not None:
            remark = "the time ran out before the point was rounded to a vertex"
            break
        span = slice(*matrix.indptr[j : j + 2])
        rate = inverse[:, matrix.indices[span]] @ matrix.data[span]
        rows = np.flatnonzero(np.abs(rate) > _SMALL * np.abs(rate).max(initial=1.0))
        moving, rates = np.append(basis[rows], j), np.append(rate[rows], 1.0)
        downhill = -1.0 if cost[moving] @ rates > 0 else 1.0
        for sense in (downhill, -downhill):  # an optimum has no endless way that is not level
            ends = np.where(sense * rates > 0, upper[moving], lower[moving])
            steps = np.maximum((ends - values[moving]) / (sense * rates), 0.0)
            if steps.min() < math.inf:
                break
        else:
            remark = "the region holds a whole line, and so has no vertex"
            continue
        ties = np.flatnonzero(steps <= (steps + _TIE / np.abs(rates)).min())
        k = ties[np.abs(rates[ties]).argmax()]
        values[moving] += sense * steps[k] * rates
        values[moving[k]] = ends[k]
        if k < len(rows):
            pivot_row = inverse[rows[k]] / rates[k]
            inverse[rows] -= np.outer(rate[rows], pivot_row)
            inverse[rows[k]], basis[rows[k]] = -pivot_row, j
    return np.clip(values[:width] * column, model.lower, model.upper) + 0.0, remark
