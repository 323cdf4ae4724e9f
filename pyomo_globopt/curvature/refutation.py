"""Turn down a large quadratic that is plainly not concave, before any exact arithmetic.

A block of more than `MOST_INPUTS` variables is never helped by other terms, so one positive
eigenvalue ends the proof. Floating point is enough to see it: a refusal claims nothing.
"""

import numpy as np
from scipy import sparse

from ..core.graph import Graph
from .hessian import MOST_INPUTS
from .term import Term

_FEWEST_NODES = 500  # the proof itself takes a few milliseconds on a smaller graph
_PLAIN = 1e-8  # of the size of a block's terms: rounding leaves eigenvalues of about 1e-14
_MOST_DENSE = (
    1000  # variables: a larger block's eigenvalues take over 0.1 s, so its diagonal serves
)
_NAMED = 40  # products: more than a message shows


def plainly_not_concave(graph: Graph, root: int, sign: float) -> Term | None:
    """Return the first products of such a block in sign * root. None decides nothing.

    Only a quadratic whose factors each have one variable is looked at.
    """
    if len(graph.nodes) < _FEWEST_NODES:
        return None
    terms, factors = graph.terms(root)[1], dict[int, tuple[int, float]]()
    nodes, entries = [], []
    for node, weight in terms.items():
        op, args, value, _ = graph[node]
        if op != "mul" and (op, value) != ("pow", 2):
            continue
        for arg in args:
            if arg not in factors:
                if (factor := _as_multiple(graph, arg)) is None:
                    return None
                factors[arg] = factor
        (i, a), (j, b) = factors[args[0]], factors[args[-1]]
        nodes.append(node)
        entries.append((i, j, sign * weight * a * b))
    if not entries or not np.isfinite(table := np.array(entries)).all():
        return None

    from scipy.sparse.csgraph import connected_components

    rows, columns = table[:, :2].T.astype(np.intp)
    half = sparse.csr_array((table[:, 2] / 2, (rows, columns)), (1 + int(table[:, :2].max()),) * 2)
    matrix = half + half.T
    labels = connected_components(matrix != 0, directed=False)[1]
    sizes = np.bincount(labels[rows], np.abs(table[:, 2]), labels.max() + 1)
    for label in np.flatnonzero(np.bincount(labels) > MOST_INPUTS):
        inputs = np.flatnonzero(labels == label)
        block = matrix[inputs][:, inputs]
        rises = block.diagonal()
        if len(inputs) <= _MOST_DENSE and rises.max() <= _PLAIN * sizes[label]:
            rises = np.linalg.eigvalsh(block.toarray())
        if rises.max() > _PLAIN * sizes[label]:
            first = [nodes[k] for k in np.flatnonzero(labels[rows] == label)[:_NAMED]]
            return Term(root, tuple(inputs.tolist()), [(terms[node], node) for node in first])
    return None


def _as_multiple(graph: Graph, node: int) -> tuple[int, float] | None:
    """Return j and a if the node is a * x[j] plus a constant."""
    terms = graph.terms(node)[1]
    if len(terms) != 1:
        return None
    ((term, weight),) = terms.items()
    return (int(graph[term].value), weight) if graph[term].op == "var" else None
