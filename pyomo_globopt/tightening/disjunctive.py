"""Bounds on the variables of special ordered sets and of disjuncts, from which each big M follows.

The rows that always hold are propagated. Where a bound is still missing, each disjunction gives
the smallest box around the boxes of its disjuncts, and LPs try for the rest.
"""

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np

from ..core.alternatives import Alternatives
from ..core.arrays import Floats
from ..core.checkpoints import checkpoint
from ..core.model import Model
from ..core.run import Run
from .nonlinear import implied_bounds, nonlinear_ranges
from .optimisation import column_ranges
from .propagation import Propagator

_FAR = 1e6  # a wider range would give a big M that does harm
_MOST_ROUNDS = 3  # one disjunction's bounds may give another's


def box_for_alternatives(
    model: Model, base: Model, alternatives: Alternatives, run: Run, cutoff: float
) -> Floats:
    """Return a box around the points no worse than `cutoff`. `base` has the rows that hold."""
    rows = [each.row for each in alternatives.conditions]
    curved = [model.row_nodes[row] for row in rows if row in model.row_nodes]
    parts = [each.columns for each in alternatives.sets]
    parts += [model.matrix[rows].indices, np.array(model.graph.columns(*curved), np.intp)]
    wanted = np.unique(np.concatenate(parts))

    def propagated(box: Floats) -> Floats:
        found = implied_bounds(replace(base, lower=box[0], upper=box[1]), cutoff)
        return box if found is None else np.array(found)  # the solve will prove it empty

    box = propagated(np.array([model.lower, model.upper]))
    for _ in range(_MOST_ROUNDS if rows else 0):
        if (box[1] - box[0])[wanted].max(initial=0.0) <= _FAR:
            break
        box = propagated(_around_disjuncts(model, base, alternatives, box))
    if base.matrix.nnz and np.isinf(box[:, wanted]).any():
        found = column_ranges(replace(base, lower=box[0], upper=box[1]), run, wanted)
        if (found.lower <= found.upper).all():
            box = np.array([found.lower, found.upper])
    return box


def _around_disjuncts(model: Model, base: Model, alternatives: Alternatives, box: Floats) -> Floats:
    """A disjunction is a row that asks for at least one of some binaries."""
    rows_of = defaultdict[int, list[int]](list)
    for each in alternatives.conditions:
        if len(each.binaries) == 1:
            rows_of[int(each.binaries[0])].append(each.row)
    others = nonlinear_ranges(model, list(range(model.row_count)), *box)[::-1]
    sides = np.array([model.row_lower, model.row_upper]) - others
    least, most = np.where(others != 0, np.nextafter(sides, [[-math.inf], [math.inf]]), sides)
    for row in np.flatnonzero((base.row_lower > 0) & (np.diff(base.matrix.indptr) > 0)).tolist():
        binaries = base.matrix.indices[slice(*base.matrix.indptr[row : row + 2])].tolist()
        if not all(binary in rows_of for binary in binaries):
            continue
        checkpoint()
        boxes = [
            Propagator(model.terms.matrix[rows], least[rows], most[rows]).tighten(*box)
            for rows in map(rows_of.__getitem__, binaries)
        ]
        if len(ends := np.array([found for found in boxes if found is not None])):
            box = np.array([ends[:, 0].min(axis=0), ends[:, 1].max(axis=0)])
    return box
