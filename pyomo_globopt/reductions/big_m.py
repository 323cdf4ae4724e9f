"""Shrink each big M to what the bounds imply (coefficient tightening).

If a row can exceed its side by at most e, then any integer whose coefficient is over e satisfies
it by one step from its worst value. A coefficient of e does so too, and allows the same points.
"""

from dataclasses import replace

import numpy as np

from ..core.arrays import Bools, Floats, Sparse, entry_rows
from ..core.model import Model
from ..core.tolerances import EPS, FEASIBILITY
from ..tightening.dominance import undominated_bounds
from ..tightening.nonlinear import implied_bounds, nonlinear_ranges
from .reduction import Reduction
from .rewriting import with_nodes
from .sizes import is_ordinary

# A coefficient that is less than this many times too large does no harm, and stays as written.
_HARMFUL = 100.0
_MARGIN = 1e5  # of a shrunk coefficient over the row's rounding and tolerance


def shrink_big_m(model: Model) -> Reduction | None:
    if not model.integer.any() or not model.row_count or is_ordinary(model):
        return None
    if (implied := implied_bounds(model)) is None:
        return None
    lower, upper = undominated_bounds(model, *implied)
    if (implied := implied_bounds(replace(model, lower=lower, upper=upper))) is not None:
        lower, upper = implied

    terms, count = model.terms, model.row_count
    matrix, rows = terms.matrix, entry_rows(terms.matrix)
    # Each one-sided row is read as weights @ x + others <= side.
    signs = np.isfinite(model.row_upper) * 1.0 - np.isfinite(model.row_lower)
    sides = np.where(signs > 0, model.row_upper, -model.row_lower)
    least, most = nonlinear_ranges(model, list(range(count)), lower, upper)
    others = np.where(signs > 0, most, -least)
    weights = signs[rows] * matrix.data
    ends = np.where(weights > 0, upper[matrix.indices], lower[matrix.indices])
    size = np.bincount(rows, np.abs(weights * ends), count) + np.abs(sides) + np.abs(others)
    error = (np.diff(matrix.indptr) + 2) * EPS * size
    excess = np.bincount(rows, weights * ends, count) + others - sides + error
    # A coefficient near the rounding or the tolerance would leave the switch to chance.
    tolerance = FEASIBILITY * np.minimum(model.row_scales.min(axis=0), 1.0)
    enough = np.maximum(excess, _MARGIN * (error + tolerance))
    big = model.integer[matrix.indices] & (np.abs(weights) > _HARMFUL * enough[rows])
    big &= (lower < upper)[matrix.indices] & (signs != 0)[rows]
    changed = np.bincount(rows, big, count) > 0
    if not changed.any():
        return None

    shrunk = matrix.copy()
    shrunk.data[big] = np.sign(matrix.data[big]) * enough[rows[big]]
    moved = [np.bincount(rows[big], (m.data * ends)[big], count) for m in (matrix, shrunk)]
    written = np.array([model.row_lower, model.row_upper])
    new_sides = np.where(changed, written - terms.constants[:-1] - moved[0] + moved[1], written)
    after = _with_linear_terms(model, shrunk, new_sides, changed)

    # The rows now mean the same only within the bounds that were used.
    used = terms.in_nonlinear & bool(model.row_nodes)
    used[matrix.indices[changed[rows]]] = True
    lower, upper = np.where(used, [lower, upper], [model.lower, model.upper])
    names = model.names.some_rows(np.flatnonzero(changed))
    note = f"Cut down to what the bounds and the objective imply: {names}"
    return Reduction(model, replace(after, lower=lower, upper=upper), note)


def _with_linear_terms(model: Model, matrix: Sparse, sides: Floats, changed: Bools) -> Model:
    """Return the model with new linear terms, and no constant, in the rows that have changed."""
    graph, nodes = model.graph, model.nodes.copy()
    linear = replace(model, matrix=matrix, row_lower=sides[0], row_upper=sides[1], row_nodes={})
    for row in model.row_nodes:
        if changed[row]:
            curved = [(weight, node) for node, weight in model.terms.nonlinear[row].items()]
            nodes[row] = graph.sum([(1.0, linear.row_as_node(row)), *curved])
    return with_nodes(linear, graph, nodes)
