"""Write special ordered sets and the rows of disjuncts as plain rows, with a derived big M.

One for which no M can be derived, or whose row may have no value while it is off, is left out.
The model is then a relaxation, and `pipeline.alternatives` branches on what is `left`.
"""

import math
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from ..core.alternatives import Alternatives, Condition, SpecialSet
from ..core.arrays import Floats, Ints
from ..core.checkpoints import checkpoint, paced
from ..core.model import Model
from ..core.multilinear import combination
from ..core.names import Names
from ..core.run import Run
from ..tightening.disjunctive import Disjunctions, box_for_alternatives
from ..tightening.nonlinear import row_ranges
from .limits import as_big_m
from .linearisation.affine import CONSTANT, UNIT, Affine
from .linearisation.formulation import with_new_rows
from .rewriting import with_rows
from .sizes import lengths
from .special_sets import limits_on_sums, set_rows

# An M may be this many times a row's terms. Beyond that, branching is safer.
_LARGEST = 1e6
_LARGEST_CURVED = 1e8  # the size of a curved row is known only by its linear terms


@dataclass(frozen=True)
class Plain:
    """`model` has the columns that it was made from, and then new binaries."""

    model: Model
    left: Alternatives


def rows_in_force(model: Model, alternatives: Alternatives, x: Floats) -> Model:
    """Return the model without the rows that some binary, being under 1 in `x`, switches off."""
    off = [each.row for each in alternatives.conditions if (x[each.binaries] < 1).any()]
    return with_rows(model, np.delete(np.arange(model.row_count), off))


def as_plain_model(
    model: Model, alternatives: Alternatives, run: Run, cutoff: float = math.inf
) -> Plain:
    """Return a model with the same points, or with those no worse than `cutoff` at least."""
    base = rows_in_force(model, alternatives, model.lower)
    conditions = [
        each
        for each in alternatives.conditions
        if model.upper[each.binaries].all() and not model.lower[each.binaries].all()
    ]
    sets = [each for each in alternatives.sets if _is_undecided(model, each)]
    box = box_for_alternatives(model, base, Alternatives(sets, conditions), run, cutoff)
    units = lengths(model, model.lower, model.upper)
    rows, size, left_sets = list[tuple[Affine, object]](), model.column_count, []
    for each, in_all in zip(sets, limits_on_sums(base, sets), strict=True):
        checkpoint(len(each.columns))
        members = zip(box.T[each.columns].tolist(), units[each.columns].tolist(), strict=True)
        limits = [
            [as_big_m(max(end, 0.0), unit, _LARGEST) for end in (-least, most)]
            for (least, most), unit in members
        ]
        if np.isfinite(limits).all():
            forms, count = set_rows(base, each, np.transpose(limits), in_all, size)
            rows += [(form, each.name) for form in forms]
            size += count
        else:
            left_sets.append(each)
    plain = with_new_rows(_with_binaries(base, size), rows)
    ranges = _ranges_when_off(model, base, conditions, box)
    plain, left = _with_conditions(plain, model, conditions, ranges, units)
    return Plain(plain, Alternatives(left_sets, left))


def _is_undecided(model: Model, each: SpecialSet) -> bool:
    free = np.flatnonzero((model.lower[each.columns] != 0) | (model.upper[each.columns] != 0))
    return bool(len(free) and free[-1] - free[0] >= each.level)


def _with_binaries(model: Model, size: int) -> Model:
    count, matrix, names = size - model.column_count, model.matrix.copy(), model.names
    matrix.resize((model.row_count, size))
    labels = [*names.variables, *(f"sos#{k}" for k in range(1, count + 1))]
    return replace(
        model,
        cost=np.append(model.cost, np.zeros(count)),
        matrix=matrix,
        lower=np.append(model.lower, np.zeros(count)),
        upper=np.append(model.upper, np.ones(count)),
        integer=np.append(model.integer, np.ones(count, bool)),
        names=Names(labels, names.rows, names.objective),
    )


def _ranges_when_off(model: Model, base: Model, conditions: list[Condition], box: Floats) -> Floats:
    """Return the range of each switched row while it is off: infinite, if it may have no value."""
    ranges = np.repeat([[-math.inf], [math.inf]], model.row_count, axis=1)
    if not conditions:
        return ranges
    everywhere = [each.row for each in conditions], box
    for some, within in chain([everywhere], Disjunctions(model, base, conditions).when_off(box)):
        checkpoint()
        if len(rows := _defined(model, some, within)):
            least, most = row_ranges(model, rows, *within)
            ranges[:, rows] = np.maximum(ranges[0, rows], least), np.minimum(ranges[1, rows], most)
    return ranges


def _with_conditions(
    plain: Model, model: Model, conditions: list[Condition], ranges: Floats, units: Floats
) -> tuple[Model, list[Condition]]:
    """Add sign * (row - side) <= M * (the number of binaries at 0), for each side of each row."""
    if not conditions:
        return plain, []
    sizes, graph = abs(model.terms.matrix) @ units, model.graph
    added, nodes, left = list[tuple[Affine, object]](), {}, {}
    for each in paced(conditions):
        least, most = ranges[:, each.row].tolist()
        row, node = each.row, model.row_nodes.get(each.row)
        for sign, side, end in ((-1, model.row_lower[row], least), (1, model.row_upper[row], most)):
            if math.isinf(side):
                continue
            excess = max(float(sign * (end - side)), 0.0)
            if node is None:
                big_m = as_big_m(excess, sizes[row] or excess, _LARGEST)
            else:
                big_m = as_big_m(excess, max(sizes[row], min(1.0, excess)), _LARGEST_CURVED)
            if big_m == math.inf:
                left[row] = each
                continue
            switches = dict.fromkeys(each.binaries.tolist(), big_m)
            relief, form = -big_m * len(each.binaries), {CONSTANT: -sign * side}
            if node is None:
                parts = [(sign, _row(model, row)), (1.0, switches), (1.0, form), (relief, UNIT)]
                form = combination(parts)
            else:  # M stays inside, so that the tolerance is the row's own
                terms = [(big_m, graph.variable(j)) for j in each.binaries.tolist()]
                nodes[plain.row_count + len(added)] = graph.sum([(sign, node), *terms], relief)
            added.append((form, model.names.rows[row]))
    plain = replace(with_new_rows(plain, added), row_nodes=plain.row_nodes | nodes)
    return plain, list(left.values())


def _row(model: Model, row: int) -> Affine:
    matrix, span = model.matrix, slice(*model.matrix.indptr[row : row + 2])
    return dict(zip(matrix.indices[span].tolist(), matrix.data[span].tolist(), strict=True))


def _defined(model: Model, rows: list[int], box: Floats) -> Ints:
    """Return those of the rows that have a value all over the box."""
    from ..intervals.functions import Functions

    def are_defined(some: list[int]) -> bool:
        functions = Functions(model.graph, [model.row_nodes[row] for row in some], [])
        return bool(functions.enclose(box[:, :, None]).defined[0])

    curved = [row for row in rows if row in model.row_nodes]
    if curved and not are_defined(curved):
        rows = [row for row in rows if row not in model.row_nodes or are_defined([row])]
    return np.array(rows, np.intp)
