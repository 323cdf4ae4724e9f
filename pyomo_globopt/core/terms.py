"""A model's rows and objective, each split into its linear part and its nonlinear terms."""

from dataclasses import dataclass

import numpy as np

from .arrays import Bools, Floats, Sparse
from .checkpoints import paced
from .graph import Graph

OBJECTIVE = -1  # stands where a row's index would


@dataclass(frozen=True)
class Terms:
    """Row i is constants[i] + matrix[i] @ x + the sum of weight * node over nonlinear[i].

    The objective is constants[OBJECTIVE] + cost @ x + the sum over nonlinear[OBJECTIVE].
    """

    cost: Floats
    matrix: Sparse
    constants: Floats
    nonlinear: dict[int, dict[int, float]]  # only for the rows that have such terms
    in_nonlinear: Bools  # the columns that some nonlinear term depends on


def split_node(graph: Graph, node: int) -> tuple[float, dict[int, float], dict[int, float]]:
    """Return a node's constant, its {column: weight} and its nonlinear {node: weight}."""
    constant, terms = graph.terms(node)
    linear, nonlinear = {}, {}
    for term, weight in terms.items():
        if graph[term].op == "var":
            linear[int(graph[term].value)] = weight
        else:
            nonlinear[term] = weight
    return constant, linear, nonlinear


def split_terms(
    cost: Floats, offset: float, matrix: Sparse, graph: Graph, nodes: dict[int, int]
) -> Terms:
    """Add to linear rows and a cost the linear parts of `nodes`, by row or OBJECTIVE."""
    constants = np.zeros(matrix.shape[0] + 1)
    constants[OBJECTIVE] = offset
    nonlinear, rows = {}, {}
    for row, node in nodes.items():
        constants[row], rows[row], nonlinear[row] = split_node(graph, node)
    if OBJECTIVE in rows:
        linear = rows.pop(OBJECTIVE)
        cost = np.zeros(len(cost))
        cost[list(linear)] = list(linear.values())
    in_nonlinear = np.zeros(len(cost), bool)
    in_nonlinear[graph.columns(*(term for terms in nonlinear.values() for term in terms))] = True
    return Terms(cost, plus_rows(matrix, rows), constants, nonlinear, in_nonlinear)


def plus_rows(matrix: Sparse, rows: dict[int, dict[int, float]]) -> Sparse:
    """Return the matrix with {column: weight} added to some rows."""
    entries = [(i, j, weight) for i, row in paced(rows.items()) for j, weight in row.items()]
    if not entries:
        return matrix
    from scipy.sparse import csr_array

    i, j, weights = zip(*entries, strict=True)
    return matrix + csr_array((weights, (i, j)), shape=matrix.shape)
