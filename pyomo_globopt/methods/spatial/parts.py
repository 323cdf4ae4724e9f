"""Split a model into parts that share no variable, in its rows or in a term of its objective."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ...core.arrays import Ints, entry_rows
from ...core.model import Model
from ...core.terms import OBJECTIVE

_MOST_PARTS = 100  # each has a root of its own, which takes some hundredths of a second


def independent_parts(model: Model) -> list[tuple[Ints, Model]]:
    """Return the columns and the model of each part. What is linear goes with the first."""
    graph, terms, size = model.graph, model.terms, model.column_count
    of_objective = terms.nonlinear.get(OBJECTIVE, {})
    # Ties are numbered after the columns: first the rows, then the objective's terms.
    nodes = {**model.row_nodes, **dict(enumerate(of_objective, model.row_count))}
    pairs = [(tie, j) for tie, node in nodes.items() for j in graph.columns(node)]
    linear = [entry_rows(model.matrix), model.matrix.indices]
    ties, columns = np.hstack([np.array(pairs, np.intp).reshape(-1, 2).T, linear]).astype(np.int32)
    order = size + model.row_count + len(of_objective)
    links = sparse.csr_array((np.ones(len(ties), bool), (size + ties, columns)), (order, order))
    count, labels = connected_components(links, directed=False)
    curved = np.unique(labels[:size][terms.in_nonlinear])
    if len(curved) < 2:
        return [(np.arange(size), model)]
    numbers = np.zeros(count, np.intp)
    numbers[curved] = np.arange(len(curved)) % _MOST_PARTS
    of_columns, of_rows, of_terms = np.split(numbers[labels], [size, size + model.row_count])
    shares: list[list[tuple[float, int]]] = [[] for _ in range(numbers.max() + 1)]
    for part, (term, weight) in zip(of_terms.tolist(), of_objective.items(), strict=True):
        shares[part].append((weight, term))
    parts = []
    for part, share in enumerate(shares):
        own, rows = np.flatnonzero(of_columns == part), np.flatnonzero(of_rows == part)
        constant = 0.0 if part else float(terms.constants[OBJECTIVE])
        parts.append((own, _restricted(model, own, rows, share, constant)))
    return parts


def _restricted(
    model: Model, columns: Ints, rows: Ints, share: list[tuple[float, int]], constant: float
) -> Model:
    graph, cost = model.graph, model.terms.cost[columns]
    nodes = {k: model.row_nodes[i] for k, i in enumerate(rows.tolist()) if i in model.row_nodes}
    if share:
        linear = zip(cost.tolist(), map(graph.variable, columns.tolist()), strict=True)
        nodes[OBJECTIVE] = graph.sum([*share, *linear], constant)
        cost, constant = np.zeros(len(columns)), 0.0
    own, roots = graph.rebuilt(list(nodes.values()), {j: k for k, j in enumerate(columns.tolist())})
    nodes = dict(zip(nodes, roots, strict=True))
    return Model(
        cost,
        constant,
        model.matrix[rows][:, columns].sorted_indices(),
        model.row_lower[rows],
        model.row_upper[rows],
        model.lower[columns],
        model.upper[columns],
        model.integer[columns],
        model.names.take(columns.tolist(), rows.tolist()),
        model.maximize,
        own,
        nodes.pop(OBJECTIVE, None),
        nodes,
    )
