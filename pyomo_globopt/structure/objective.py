"""Substitute out a variable that only stands for the objective (`objvar`, an epigraph)."""

import math
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from ..core.arrays import Floats, Sparse
from ..core.graph import Graph, Node
from ..core.model import Model

_MOST = 64  # each substitution copies the model


@dataclass(frozen=True)
class Substitution:
    """In `original`, `row` reads weight * z + rest, and sets z = (side - rest) / weight."""

    original: Model
    column: int
    row: int
    weight: float
    side: float
    cost: float  # of z
    equality: bool

    def describe(self) -> str:
        names = self.original.names
        return f"{names.variable(self.column)} is substituted out: {names.row(self.row)} defines it"

    def point(self, x: Floats) -> Floats:
        """Return the original's point for a point without z."""
        model, j = self.original, self.column
        full = np.insert(x, j, 0.0)
        z = (self.side - model.row_values(full)[self.row]) / self.weight + 0.0
        if not self.equality:  # an epigraph variable may rest on its own bound
            z = max(z, model.lower[j]) if self.cost > 0 else min(z, model.upper[j])
        full[j] = z
        return full

    def duals(self, duals: Floats) -> Floats:
        dual = self.cost / self.weight
        if len(duals) < self.original.row_count:
            return np.insert(duals, self.row, dual)
        return np.where(np.arange(len(duals)) == self.row, duals + dual, duals)


def substitute(model: Model, keep_bounds: bool) -> tuple[Model, list[Substitution]]:
    """Return the model without such variables, and the steps to undo, last first.

    Without `keep_bounds` their bounds are dropped: the result is then a relaxation, which is
    exact whenever its optimum respects them, and keeps the model's structure.
    """
    steps: list[Substitution] = []
    while len(steps) < _MOST and (step := _find(model)) is not None:
        model = _apply(step, keep_bounds)
        steps.insert(0, step)
    return model, steps


def _linear_columns(graph: Graph, node: int) -> tuple[dict[int, float], list[int]]:
    """Return the weights of the columns that appear linearly, and the columns of the rest."""
    terms = graph.terms(node)[1]
    linear = {int(graph[t].value): w for t, w in terms.items() if graph[t].op == "var"}
    return linear, graph.columns(*(t for t in terms if graph[t].op != "var"))


def _find(model: Model) -> Substitution | None:
    if not model.row_count or model.column_count == 1:
        return None
    cost, blocked = model.cost, model.integer.copy()
    if model.objective_node is not None:
        linear, nonlinear = _linear_columns(model.graph, model.objective_node)
        cost = np.zeros(model.column_count)
        cost[list(linear)] = list(linear.values())
        blocked[nonlinear] = True
    # A bounded variable among others in the objective is a decision, not a definition.
    alone = model.objective_node is None and np.count_nonzero(cost) == 1
    free = np.isinf(model.lower) & np.isinf(model.upper)
    candidates = (cost != 0) & ~blocked & (free | alone)
    if not candidates.any():
        return None

    matrix, uses = model.matrix, Counter[int]()
    place: dict[int, tuple[int, float]] = {}
    for at in np.flatnonzero(candidates[matrix.indices]).tolist():
        column = int(matrix.indices[at])
        uses[column] += 1
        place[column] = int(np.searchsorted(matrix.indptr, at, "right")) - 1, matrix.data[at]
    for row, node in model.row_nodes.items():
        linear, nonlinear = _linear_columns(model.graph, node)
        candidates[nonlinear] = False
        uses.update(linear.keys())
        place.update({column: (row, weight) for column, weight in linear.items()})
    for column in np.flatnonzero(candidates).tolist():
        if uses[column] != 1:
            continue
        row, weight = place[column]
        lower, upper = model.row_lower[row], model.row_upper[row]
        side, other = (lower, upper) if cost[column] * weight > 0 else (upper, lower)
        if math.isfinite(side) and (side == other or math.isinf(other)):
            figures = float(weight), float(side), float(cost[column])
            return Substitution(model, column, row, *figures, bool(side == other))
    return None


def _apply(step: Substitution, keep_bounds: bool) -> Model:
    model, j, i = step.original, step.column, step.row
    graph, nodes = model.graph, dict(model.row_nodes)
    least, most = model.lower[j], model.upper[j]
    # An epigraph variable's bound on the side it is pushed to caps the objective, not the row.
    floor = least if step.cost > 0 else most
    capped = keep_bounds and not step.equality and math.isfinite(floor)
    if not step.equality:
        least, most = (-math.inf, most) if step.cost > 0 else (least, math.inf)
    keep_row = keep_bounds and (math.isfinite(least) or math.isfinite(most))
    row_lower, row_upper = model.row_lower.copy(), model.row_upper.copy()
    row_lower[i], row_upper[i] = sorted(step.side - step.weight * z for z in (least, most))

    cost, offset, objective = np.zeros(model.column_count), 0.0, None
    if model.objective_node is None and i not in nodes and not capped:
        ratio = step.cost / step.weight
        cost = model.cost - ratio * model.matrix[[i]].toarray()[0]
        offset = model.offset + ratio * step.side
    else:
        rest = _without(graph, model.row_as_node(i), j)
        z = graph.divide(graph.sum([(-1.0, rest)], step.side), graph.constant(step.weight))
        if capped:
            z = graph.apply("max" if step.cost > 0 else "min", z, graph.constant(floor))
        others = _without(graph, model.objective_as_node(), j)
        objective = graph.sum([(step.cost, z), (1.0, others)])
        if i in nodes:
            nodes[i] = rest

    columns = np.delete(np.arange(model.column_count), j)
    rows = np.arange(model.row_count)
    if not keep_row:
        rows = np.delete(rows, i)
        nodes = {row - (row > i): node for row, node in nodes.items() if row != i}
    roots = [*nodes.values(), *([] if objective is None else [objective])]
    graph, roots = graph.rebuilt(roots, {c: c - (c > j) for c in graph.columns(*roots)})
    return replace(
        model,
        cost=cost[columns],
        offset=offset,
        matrix=_submatrix(model.matrix, j, None if keep_row else i),
        row_lower=row_lower[rows],
        row_upper=row_upper[rows],
        lower=model.lower[columns],
        upper=model.upper[columns],
        integer=model.integer[columns],
        names=model.names.take(columns.tolist(), rows.tolist()),
        graph=graph,
        objective_node=None if objective is None else roots[-1],
        row_nodes=dict(zip(nodes, roots, strict=False)),
    )


def _submatrix(matrix: Sparse, column: int, row: int | None) -> Sparse:
    """Drop a column and perhaps a row; scipy's indexing would cost a tenth of a small solve."""
    kept, starts = matrix.indices != column, matrix.indptr
    if row is not None:
        kept[starts[row] : starts[row + 1]] = False
        starts = np.delete(starts, row)
    starts = np.concatenate([[0], np.cumsum(kept)])[starts]
    indices = matrix.indices[kept]
    shape = len(starts) - 1, matrix.shape[1] - 1
    return csr_array((matrix.data[kept], indices - (indices > column), starts), shape=shape)


def _without(graph: Graph, root: int, column: int) -> int:
    """Return the node with the variable set to zero, and the rest exactly as written."""
    changed = {graph.variable(column): graph.constant(0.0)}
    for index in graph.below([root]):
        op, args, value, weights = graph[index]
        if any(arg in changed for arg in args):
            args = tuple(changed.get(arg, arg) for arg in args)
            changed[index] = (
                graph.sum(zip(weights, args, strict=True), value)
                if op == "sum"
                else graph.add(Node(op, args, value))
            )
    return changed.get(root, root)
