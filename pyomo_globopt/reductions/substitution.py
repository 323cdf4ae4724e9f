"""Substitute out variables that one row defines: `objvar`, an epigraph, a residual, a total.

A row weight * z + rest = side gives z = (side - rest) / weight. An inequality does too, if z is
in no other row and the objective pushes it against that side. The row stays, as a range on
`rest`, only where it has to stand for the bounds of z.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from ..core.arrays import Bools, Floats, Ints, entry_rows
from ..core.evaluation import exact_rows
from ..core.graph import PIECEWISE, Graph, Node
from ..core.model import Model
from ..core.outcome import Outcome
from ..core.terms import OBJECTIVE
from ..tightening.nonlinear import row_ranges
from .duals import reduced_costs
from .reduction import Reduction
from .rewriting import Undefined, selection, with_rows, with_variables

# A substitution may write this many entries for each one that it removes.
_MOST_FILL = 10
_FEW = 8  # variables, which an interval search can cope with


@dataclass(frozen=True)
class Definitions:
    """rows[k] defines columns[k], which it has with weights[k], by being at sides[k].

    No row holds the column of another.
    """

    rows: Ints
    columns: Ints
    weights: Floats
    sides: Floats


@dataclass(frozen=True)
class Substitution(Reduction):
    definitions: Definitions
    kept_columns: Ints
    kept_rows: Ints
    is_straight: bool  # whether every definition is linear

    def forward(self, x: Floats) -> Floats:
        return x[self.kept_columns]

    def point(self, x: Floats) -> Floats:
        model, defined = self.before, self.definitions
        full = self._padded(x)
        z = (defined.sides - exact_rows(model, full)[defined.rows]) / defined.weights + 0.0
        # An epigraph variable may rest on its own bound.
        least, most = _floors(model, defined)
        full[defined.columns] = np.minimum(np.maximum(z, least), most)
        return full

    def direction(self, ray: Floats) -> Floats | None:
        if not self.is_straight:
            return None
        full, defined = self._padded(ray), self.definitions
        full[defined.columns] = -(self.before.matrix @ full)[defined.rows] / defined.weights
        return full

    def duals(self, duals: Floats, x: Floats) -> Floats:
        """A defining row takes over the reduced cost of its variable."""
        model, defined = self.before, self.definitions
        full = np.zeros(model.row_count)
        full[self.kept_rows] = duals
        of_bounds, full[defined.rows] = full[defined.rows], 0.0
        reduced = reduced_costs(model, x, full, defined.columns)
        full[defined.rows] = of_bounds + reduced / defined.weights
        return full

    def restore(self, outcome: Outcome) -> Outcome:
        outcome, model = super().restore(outcome), self.before
        if not self.relaxes or model.objective_node is not None:
            return outcome
        # Where the objective is one variable, that variable's bound is one on the optimum.
        j = int(self.definitions.columns[0])
        ends = model.lower[j], model.upper[j]
        floor = model.offset + float(min(model.cost[j] * end for end in ends))
        if np.count_nonzero(model.cost) > 1 or floor <= outcome.bound:
            return outcome
        duals = None if outcome.duals is None else np.zeros(model.row_count)
        return replace(outcome, bound=floor, duals=duals)

    def _padded(self, x: Floats) -> Floats:
        full = np.zeros(self.before.column_count)
        full[self.kept_columns] = x
        return full


def substitute_objective(model: Model, relax: bool) -> Substitution | None:
    """Substitute the variables that only carry the objective.

    With `relax` their bounds are dropped, which keeps the structure of the rest.
    """
    if not model.row_count or model.column_count == 1:
        return None
    terms = model.terms
    # A bounded variable among others in the objective is a decision, not a definition.
    alone = model.objective_node is None and np.count_nonzero(terms.cost) == 1
    wanted = (terms.cost != 0) & (_free(model) | alone) & ~model.integer & ~terms.in_nonlinear
    if not wanted.any():
        return None
    rows, columns, weights = _entries(model, wanted & (_uses(model) == 1))
    lower, upper = model.row_lower[rows], model.row_upper[rows]
    sides = np.where(terms.cost[columns] * weights > 0, lower, upper)
    defines = np.isfinite(sides) & ((lower == upper) | np.isinf(upper - lower))
    found = _independent(model, *(part[defines] for part in (rows, columns, weights, sides)))
    return substitute(model, found, relax)


def substitute_helpers(model: Model, every: bool) -> Substitution | None:
    """Substitute variables that an equation defines.

    Without `every`, only where that cannot spoil a nonlinear model's structure: a free variable
    that is in one other row, or one that the objective only squares.
    """
    equations = model.row_lower == model.row_upper
    if not equations.any() or (model.is_linear and not every):
        return None
    terms, uses, free = model.terms, _uses(model), _free(model)
    curved = np.zeros(model.row_count, bool)
    curved[list(model.row_nodes)] = True
    rows, columns, weights = _entries(model, ~model.integer)
    # All that can be revealed is a model with linear rows, or one of a few variables.
    if every and (equations[curved].all() or model.column_count - equations.sum() <= _FEW):
        lengths = np.diff(terms.matrix.indptr)[rows]
        positive = np.bincount(entry_rows(terms.matrix), terms.matrix.data > 0, len(curved))[rows]
        is_total = (np.where(weights > 0, positive, lengths - positive) == 1) & (lengths > 1)
        sparse = lengths * uses[columns] <= _MOST_FILL * (lengths + uses[columns])
        wanted = (curved[rows] | free[columns] | is_total) & sparse
    else:
        passed_on = (uses == 2) & (terms.cost == 0) & ~terms.in_nonlinear
        residual = _only_squared(model)[columns] & (uses[columns] == 1) & ~curved[rows]
        wanted = free[columns] & (passed_on[columns] | residual)
    # Without another use, the formula would vanish, and with it the domain of its terms.
    used = ((uses > 1) | (terms.cost != 0) | terms.in_nonlinear)[columns]
    wanted &= equations[rows] & (used | ~curved[rows])
    rows, columns, weights = rows[wanted], columns[wanted], weights[wanted]
    order = np.lexsort((uses[columns], ~free[columns], ~curved[rows]))
    rows, columns, weights = rows[order], columns[order], weights[order]
    found = _independent(model, rows, columns, weights, model.row_lower[rows])
    return substitute(model, found, relax=False)


def substitute_piecewise(model: Model) -> Substitution | None:
    """Substitute z in z == abs(x) and the like. The equation would hide which way z is pushed."""
    graph, terms = model.graph, model.terms
    kinked = np.zeros(model.row_count, bool)
    for row in model.row_nodes:
        kinked[row] = any(graph[term].op in PIECEWISE for term in terms.nonlinear[row])
    uses = _uses(model)
    used = (uses > 1) | (terms.cost != 0)
    rows, columns, weights = _entries(model, used & ~model.integer & ~terms.in_nonlinear)
    alone = np.diff(terms.matrix.indptr)[rows] == 1
    wanted = alone & kinked[rows] & (model.row_lower == model.row_upper)[rows]
    rows, columns, weights = rows[wanted], columns[wanted], weights[wanted]
    found = _independent(model, rows, columns, weights, model.row_lower[rows])
    return substitute(model, found, relax=False)


def substitute_pivot(model: Model, row: int, column: int) -> Substitution | None:
    """Substitute the variable in `column` by the linear equation in `row`."""
    rows, columns = np.array([row]), np.array([column])
    weights = model.matrix[rows].toarray()[0, columns]
    return substitute(model, Definitions(rows, columns, weights, model.row_lower[rows]), False)


def substitute(model: Model, defined: Definitions, relax: bool) -> Substitution | None:
    """Return the model without the defined variables, or None if there are none."""
    rows, columns = defined.rows, defined.columns
    if not 0 < len(rows) < model.column_count:
        return None
    least, most = _floors(model, defined)
    capped = (np.isfinite(least) | np.isfinite(most)) & (not relax)
    curved = np.isin(rows, list(model.row_nodes)) | capped
    formulas, row_nodes = {}, dict(model.row_nodes)
    for k in np.flatnonzero(curved).tolist():
        row, column, graph = int(rows[k]), int(columns[k]), model.graph
        rest = _without(graph, model.row_as_node(row), column)
        top, bottom = graph.sum([(-1.0, rest)], defined.sides[k]), defined.weights[k]
        formulas[column] = graph.divide(top, graph.constant(bottom))
        if capped[k]:
            op, end = ("max", least[k]) if math.isfinite(least[k]) else ("min", most[k])
            formulas[column] = graph.apply(op, formulas[column], graph.constant(end))
        if row in row_nodes:
            row_nodes[row] = rest

    rests = _without_pivots(replace(model, row_nodes=row_nodes), defined)
    sides = _sides_for_bounds(rests, defined, relax)
    rests.row_lower[rows], rests.row_upper[rows] = sides
    kept_rows = np.delete(np.arange(model.row_count), rows[np.isinf(sides).all(axis=0)])
    kept = np.delete(np.arange(model.column_count), columns)

    size, straight = model.column_count, ~curved
    shift, transform = np.zeros(size), selection(size, kept)
    if straight.any():
        shift[columns[straight]] = (defined.sides / defined.weights)[straight]
        entries = -1 / defined.weights[straight], (columns[straight], rows[straight])
        transform += csr_array(entries, shape=(size, model.row_count)) @ rests.matrix @ transform
    try:
        after = with_variables(with_rows(rests, kept_rows), kept, transform, shift, formulas)
    except Undefined:
        return None

    variables = model.names.some_variables(columns)
    defining = model.names.some_rows(rows)
    if len(rows) == 1:
        note = f"{variables} is substituted out: {defining} defines it"
    else:
        note = f"{variables} are substituted out: {defining} define them"
    relaxes = relax and not _free(model)[columns].all()
    return Substitution(
        model, after, note, defined, kept, kept_rows, not curved.any(), relaxes=relaxes
    )


def _free(model: Model) -> Bools:
    return np.asarray(np.isinf(model.lower) & np.isinf(model.upper))


def _uses(model: Model) -> Ints:
    """Return in how many rows each column has a linear term."""
    return np.bincount(model.terms.matrix.indices, minlength=model.column_count)


def _entries(model: Model, wanted: Bools) -> tuple[Ints, Ints, Floats]:
    """Return the row, column and weight of each linear term in the wanted columns."""
    matrix = model.terms.matrix
    at = np.flatnonzero(wanted[matrix.indices])
    rows = np.searchsorted(matrix.indptr, at, "right") - 1
    return rows, matrix.indices[at].astype(np.intp), matrix.data[at]


def _only_squared(model: Model) -> Bools:
    """Return the columns whose one nonlinear term is their square in the objective."""
    graph, squared, others = model.graph, np.zeros(model.column_count, bool), []
    for row, terms in model.terms.nonlinear.items():
        for term, weight in terms.items():
            op, args, value, _ = graph[term]
            is_square = (op, value) == ("pow", 2) and graph[args[0]].op == "var"
            if is_square and row == OBJECTIVE and weight > 0:
                squared[int(graph[args[0]].value)] = True
            else:
                others.append(term)
    squared[graph.columns(*others)] = False
    return squared


def _independent(
    model: Model, rows: Ints, columns: Ints, weights: Floats, sides: Floats
) -> Definitions:
    """Take definitions in turn, leaving those that would depend on one already taken."""
    matrix, nonlinear = model.terms.matrix, model.terms.nonlinear
    defined, mentioned = np.zeros((2, model.column_count), bool)
    taken, used_rows = [], set()
    for k, (row, column) in enumerate(zip(rows.tolist(), columns.tolist(), strict=True)):
        if row in used_rows or mentioned[column]:
            continue
        linear = matrix.indices[matrix.indptr[row] : matrix.indptr[row + 1]]
        inside = model.graph.columns(*nonlinear.get(row, ()))
        if defined[linear].any() or defined[inside].any():
            used_rows.add(row)
        elif column not in inside:
            defined[column] = mentioned[linear] = mentioned[inside] = True
            taken.append(k)
            used_rows.add(row)
    return Definitions(rows[taken], columns[taken], weights[taken], sides[taken])


def _floors(model: Model, defined: Definitions) -> tuple[Floats, Floats]:
    """Return the bound that each epigraph variable is pushed towards; the rest is infinite."""
    columns = defined.columns
    is_epigraph = (model.row_lower < model.row_upper)[defined.rows]
    push = model.terms.cost[columns] * is_epigraph
    least = np.where(push > 0, model.lower[columns], -math.inf)
    return least, np.where(push < 0, model.upper[columns], math.inf)


def _without_pivots(model: Model, defined: Definitions) -> Model:
    """Return a copy in which the linear defining rows lack the variables that they define."""
    matrix, pivots = model.matrix.copy(), np.full(model.row_count, -1)
    pivots[defined.rows] = defined.columns
    matrix.data[matrix.indices == pivots.repeat(np.diff(matrix.indptr))] = 0.0
    matrix.eliminate_zeros()
    sides = model.row_lower.copy(), model.row_upper.copy()
    return replace(model, matrix=matrix, row_lower=sides[0], row_upper=sides[1])


def _sides_for_bounds(rests: Model, defined: Definitions, relax: bool) -> Floats:
    """Return the range of each `rest` that keeps its variable within bounds, where it can leave."""
    sides = np.repeat([[-math.inf], [math.inf]], len(defined.rows), axis=1)
    ends = np.array([rests.lower, rests.upper])[:, defined.columns]
    if relax or np.isinf(ends).all():
        return sides
    ends = np.where(np.isfinite(_floors(rests, defined)), sides, ends)
    needed = np.sort(defined.sides - defined.weights * ends, axis=0)
    least, most = row_ranges(rests, defined.rows, rests.lower, rests.upper)
    return np.where([least >= needed[0], most <= needed[1]], sides, needed)


def _without(graph: Graph, root: int, column: int) -> int:
    """Return the node with the variable set to zero, and the rest exactly as written."""
    changed = {graph.variable(column): graph.constant(0.0)}
    for index in graph.below([root]):
        op, args, value, weights = graph[index]
        if any(arg in changed for arg in args):
            args = tuple(changed.get(arg, arg) for arg in args)
            if op == "sum":
                changed[index] = graph.sum(zip(weights, args, strict=True), value)
            else:
                changed[index] = graph.add(Node(op, args, value))
    return changed.get(root, root)
