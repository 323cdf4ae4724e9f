"""Write special ordered sets and the rows of disjuncts as plain rows, with a derived big M.

One for which no M can be derived, or whose row may have no value while it is off, is left out.
The model is then a relaxation, and `pipeline.alternatives` branches on what is `left`.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..core.alternatives import Alternatives, Condition, SpecialSet
from ..core.arrays import Floats, Ints
from ..core.checkpoints import checkpoint, paced
from ..core.model import Model
from ..core.names import Names
from ..core.run import Run
from ..tightening.disjunctive import box_for_alternatives
from ..tightening.nonlinear import row_ranges
from .linearisation.affine import CONSTANT, Affine, tidy_limit
from .linearisation.formulation import with_new_rows
from .rewriting import with_rows
from .special_sets import set_rows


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
    rows, size, left_sets = list[tuple[Affine, object]](), model.column_count, []
    for each in sets:
        checkpoint(len(each.columns))
        if np.isfinite(box[:, each.columns]).all():
            forms, count = set_rows(base, each, box, size)
            rows, size = rows + [(form, each.name) for form in forms], size + count
        else:
            left_sets.append(each)
    plain = with_new_rows(_with_binaries(base, size), rows)
    plain, left = _with_conditions(plain, model, conditions, box)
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


def _with_conditions(
    plain: Model, model: Model, conditions: list[Condition], box: Floats
) -> tuple[Model, list[Condition]]:
    """Add sign * (row - side) <= M * (the number of binaries at 0), for each side of each row."""
    if not conditions:
        return plain, []
    rows = np.array([each.row for each in conditions])
    ranges, sides = row_ranges(model, rows, *box), np.array([model.row_lower, model.row_upper])
    undefined, sizes = _undefined(model, rows, box), _term_sizes(model, box)
    added, nodes, left = list[tuple[Affine, object]](), {}, []
    for each, ends in paced(zip(conditions, ranges.T.tolist(), strict=True)):
        row, pairs = each.row, zip((-1.0, 1.0), sides[:, each.row].tolist(), ends, strict=True)
        if row in undefined:
            left.append(each)
            continue
        limits = [
            (sign, side, sign * (end - side)) for sign, side, end in pairs if math.isfinite(side)
        ]
        if not all(excess < math.inf for _, _, excess in limits):
            left.append(each)
        for sign, side, excess in limits:
            if not excess < math.inf:
                continue
            big_m = tidy_limit(max(excess, 0.0), sizes[row] + abs(side))
            form = dict.fromkeys(each.binaries.tolist(), big_m)
            if row in model.row_nodes:  # M stays inside, so that the tolerance is the row's own
                graph = model.graph
                terms = [(sign, model.row_nodes[row]), *((big_m, graph.variable(j)) for j in form)]
                nodes[plain.row_count + len(added)] = graph.sum(terms, -big_m * len(form))
                form = {CONSTANT: -sign * side}
            else:
                form[CONSTANT] = -sign * side - big_m * len(form)
                span = slice(*model.matrix.indptr[row : row + 2])
                for j, w in zip(
                    model.matrix.indices[span].tolist(), model.matrix.data[span], strict=True
                ):
                    form[j] = form.get(j, 0.0) + sign * w
            added.append((form, model.names.rows[row]))
    return replace(with_new_rows(plain, added), row_nodes=plain.row_nodes | nodes), left


def _term_sizes(model: Model, box: Floats) -> list[float]:
    reach = np.where(np.isfinite(box), np.abs(box), 0.0).max(axis=0)
    return list((abs(model.terms.matrix) @ reach).tolist())


def _undefined(model: Model, rows: Ints, box: Floats) -> set[int]:
    """Return the rows that may have no value somewhere in the box."""
    from ..intervals.functions import Functions

    def are_defined(some: list[int]) -> bool:
        functions = Functions(model.graph, [model.row_nodes[row] for row in some], [])
        return bool(functions.enclose(box[:, :, None]).defined[0])

    curved = [row for row in rows.tolist() if row in model.row_nodes]
    if not curved or are_defined(curved):
        return set()
    return {row for row in curved if not are_defined([row])}
