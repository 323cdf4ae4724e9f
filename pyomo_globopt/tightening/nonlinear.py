"""Bound propagation on any model: the nonlinear terms of a row count as one interval.

It gives what a box says of the rows, and what the rows say of the box. All is rounded outward.
"""

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from ..core.arrays import Floats, Ints
from ..core.model import Model
from ..core.terms import OBJECTIVE
from ..core.tolerances import EPS
from .propagation import Propagator, form_bounds

_MOST_SHAVED = 1000  # bounds: each takes one evaluation of the whole objective


def nonlinear_ranges(model: Model, rows: list[int], lower: Floats, upper: Floats) -> Floats:
    """Return the least and the most that some rows, or OBJECTIVE, have besides linear terms."""
    terms = model.terms
    ranges = np.array([terms.constants[rows]] * 2)
    curved = [k for k, row in enumerate(rows) if row in terms.nonlinear]
    if curved:
        from ..intervals.functions import Functions

        graph = model.graph
        roots = [
            graph.sum(((w, node) for node, w in terms.nonlinear[rows[k]].items()), ranges[0, k])
            for k in curved
        ]
        box = np.array([lower, upper])[:, :, None]
        ranges[:, curved] = Functions(graph, roots, []).enclose(box).value[:, :, 0]
    return ranges


def row_ranges(model: Model, rows: Ints, lower: Floats, upper: Floats) -> Floats:
    """Return the least and the most value of some rows over a box."""
    linear = form_bounds(model.terms.matrix[rows], lower, upper)
    return np.asarray(linear + nonlinear_ranges(model, rows.tolist(), lower, upper))


def implied_bounds(model: Model, cutoff: float = math.inf) -> tuple[Floats, Floats] | None:
    """Return bounds on the points no worse than `cutoff`, or None if there are no such points.

    This is bound propagation on the linear terms, with each row's other terms as an interval.
    """
    terms, bounds = model.terms, (model.lower.copy(), model.upper.copy())
    matrix, rows = terms.matrix, list(range(model.row_count))
    sides = np.array([model.row_lower, model.row_upper])
    if cutoff < math.inf:
        matrix = sparse.vstack([matrix, sparse.csr_array(terms.cost[None])], format="csr")
        rows, sides = [*rows, OBJECTIVE], np.column_stack([sides, [-math.inf, cutoff]])
    if not matrix.nnz:
        return bounds
    others = nonlinear_ranges(model, rows, *bounds)[::-1]
    sides = sides - others
    sides += np.array([[-EPS], [EPS]]) * np.where(others != 0, np.abs(sides), 0.0)
    return Propagator(matrix, sides[0], sides[1], model.integer).tighten(*bounds)


def shaved(model: Model, box: Floats, cutoff: float) -> Model:
    """Return the model with each bound of `box` beyond which the objective is over `cutoff`."""
    ends = np.array([model.lower, model.upper])
    sides, columns = np.nonzero((box != ends) & model.terms.in_nonlinear)
    if model.objective_node is None or not 0 < len(columns) <= _MOST_SHAVED:
        return model
    from ..intervals.functions import Functions

    beyond = np.repeat(ends[:, :, None], len(columns), axis=2)
    beyond[1 - sides, columns, np.arange(len(columns))] = box[sides, columns]
    worse = Functions(model.graph, [model.objective_node], []).enclose(beyond).value[0, 0] > cutoff
    ends[sides[worse], columns[worse]] = box[sides[worse], columns[worse]]
    return replace(model, lower=ends[0], upper=ends[1])
