"""Find the two blocks of a disjoint bilinear program."""

import networkx as nx
import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import minimum_spanning_tree

from ...core.arrays import Bools, Ints, entry_rows
from ...core.describe import describe
from ...core.errors import Mismatch
from ...core.model import Model
from ...core.quadratic import NotQuadratic, expand
from .polytope import Polytope
from .problem import Disjoint

_NAMED = 4  # rows in a message
_WHOLE = 1e-9  # a derived bound is rounded outward, by far less than this


def detect(model: Model) -> Disjoint:
    """Split the variables so that each row lies in one block and each product joins the two."""
    names = model.names
    if model.row_nodes:
        raise Mismatch(f"row {names.row(next(iter(model.row_nodes)))} is not linear")
    if model.objective_node is None:
        raise Mismatch(f"{names.objective} has no product of variables")
    try:
        objective = expand(model.graph, model.objective_node)
    except NotQuadratic as error:
        term = describe(model.graph, error.node, names)
        raise Mismatch(f"{names.objective} has the term {term}, which is not bilinear") from None

    whole = Polytope(model.matrix, model.row_lower, model.row_upper, model.lower, model.upper)
    pairs = np.array(list(objective.products), dtype=np.intp).reshape(-1, 2)
    in_y, row_in_y = _colour(whole, pairs, model)
    _check_integers(whole, model)

    i, j = np.flatnonzero(~in_y), np.flatnonzero(in_y)
    x_rows, y_rows = np.flatnonzero(~row_in_y), np.flatnonzero(row_in_y)
    columns, rows = np.concatenate([i, j]), np.concatenate([x_rows, y_rows])
    linear, halves = objective.arrays(model.column_count)
    return Disjoint(
        whole.take(i, x_rows),
        whole.take(j, y_rows),
        2 * halves[i][:, j],
        linear[i],
        linear[j],
        objective.constant,
        names.take(columns, rows),
        model.integer[columns],
        columns,
        rows,
    )


def _colour(whole: Polytope, pairs: Ints, model: Model) -> tuple[Bools, Bools]:
    """Two-colour the graph whose nodes are groups of variables tied by rows; products are edges."""
    group, row_group = whole.groups
    ends = group[pairs]
    in_y = np.zeros(whole.size + whole.row_count, bool)
    if not (ends[:, 0] == ends[:, 1]).any():
        # A spanning forest settles the colours, and is far smaller than a dense objective.
        edges = csr_array((np.ones(len(ends)), tuple(ends.T.astype(np.int32))), (len(in_y),) * 2)
        graph = nx.from_edgelist(np.transpose(minimum_spanning_tree(edges).nonzero()).tolist())
        for component in nx.connected_components(graph):
            for known, new in nx.bfs_edges(graph, min(component)):
                in_y[new] = not in_y[known]
        clashes = in_y[ends[:, 0]] == in_y[ends[:, 1]]
    else:
        clashes = ends[:, 0] == ends[:, 1]
    if clashes.any():
        a, b = pairs[clashes.argmax()]
        raise Mismatch(_clash(whole, a, b, model))
    return in_y[group], in_y[row_group]


def _clash(whole: Polytope, a: int, b: int, model: Model) -> str:
    """Say why variables a and b cannot be in different blocks."""
    names, (group, _) = model.names, whole.groups
    if a == b:
        return f"{names.objective} has the square of {names.variable(a)}"
    product = f"{names.objective} multiplies {names.variable(a)} by {names.variable(b)}"
    if group[a] != group[b]:
        return f"{product}, which its other products put in the same block"
    graph = nx.from_edgelist(
        zip(whole.matrix.indices.tolist(), (-1 - entry_rows(whole.matrix)).tolist(), strict=True)
    )
    ties = [names.row(-1 - node) for node in nx.shortest_path(graph, a, b)[1::2]]
    if len(ties) == 1:
        return f"{product}, and row {ties[0]} holds both"
    named = ties if len(ties) <= _NAMED else [*ties[:_NAMED], "..."]
    return f"{product}, and rows {', '.join(named)} tie the two"


def _check_integers(whole: Polytope, model: Model) -> None:
    """An optimum lies at a pair of vertices, so integrality is free where those are whole."""
    if not model.integer.any():
        return
    ends = np.where(whole.two_valued, whole.box, 0.5)
    fractional = (np.abs(ends - np.rint(ends)) > _WHOLE).any(axis=0) & model.integer
    if fractional.any():
        name = model.names.variable(int(fractional.argmax()))
        raise Mismatch(f"{name} is integer, and a vertex need not be")
