"""Read a model as a function on a box, split into parts that share no variable."""

import heapq
import math
from collections.abc import Iterable

import numpy as np

from ...core.errors import Mismatch
from ...core.graph import Graph, Node
from ...core.model import Model
from ...core.names import counted
from .problem import BoxProblem, Part

_MOST_ENTRIES = 250_000  # of the Hessians of one part's objective and rows
Term = tuple[int, float, int]  # scale * weight * node, where the scale is a constant node


def detect(model: Model) -> BoxProblem:
    """Return the problem, or raise `Mismatch` for a linear program or a part that is too large."""
    if model.row_count:
        lengths = np.diff(model.matrix.indptr)
        if lengths.max() > (1 if model.is_linear else math.sqrt(_MOST_ENTRIES)):
            row = int(lengths.argmax() if not model.is_linear else (lengths > 1).argmax())
            why = "the model is linear" if model.is_linear else "too many for a search of boxes"
            raise Mismatch(f"row {model.names.row(row)} ties {lengths[row]:,} variables: {why}")
    lower, upper, used = model.lower, model.upper, np.diff(model.matrix.indptr).tolist()
    rows = [row for row, length in enumerate(used) if length or row in model.row_nodes]
    graph, objective = model.graph, model.objective_as_node()
    nodes = [model.row_as_node(row) for row in rows]
    sides = [(float(model.row_lower[row]), float(model.row_upper[row])) for row in rows]
    if model.column_count == 1:
        parts = [Part([0], objective, nodes, sides)]
    else:
        parts = _parts(graph, objective, nodes, sides)
    for part in parts:
        if (len(part.rows) + 1) * len(part.columns) ** 2 > _MOST_ENTRIES:
            raise Mismatch(
                f"{model.names.variable(part.columns[0])} is one of {len(part.columns):,} variables"
                f" that do not separate, with {counted(len(part.rows), 'row')}:"
                " too many for a search of boxes"
            )
    implies = rows and model.matrix.nnz and np.isinf([lower, upper]).any()
    integer = model.integer.tolist()
    return BoxProblem(graph, parts, lower, upper, integer, model.names, model if implies else None)


def _parts(
    graph: Graph, objective: int, rows: list[int], sides: list[tuple[float, float]]
) -> list[Part]:
    constant, terms = _terms(graph, objective)
    roots = [node for _, _, node in terms] + rows
    groups, leader = _components(graph, roots)
    if len(groups) <= 1:
        return [Part(groups[0] if groups else [0], objective, rows, sides)]
    # Whatever has no variable goes to the first part.
    owner = {column: k for k, group in enumerate(groups) for column in group} | {-1: 0}
    shares: list[list[Term]] = [[] for _ in groups]
    for term in terms:
        shares[owner[leader[term[2]]]].append(term)
    parts = [
        Part(group, _sum_of(graph, share, None if k else constant), [], [])
        for k, (group, share) in enumerate(zip(groups, shares, strict=True))
    ]
    for node, pair in zip(rows, sides, strict=True):
        part = parts[owner[leader[node]]]
        part.rows.append(node)
        part.sides.append(pair)
    return parts


def _terms(graph: Graph, root: int) -> tuple[int, list[Term]]:
    """Open sums and constant divisors without rounding: a scale that would round stays a node."""
    one = graph.constant(1.0)
    top = graph.add(Node("sum", (root,), 0.0, (1.0,)))
    shares, waiting = {top: [(1.0, one)]}, [-top]
    constants, terms = [], []
    while waiting:  # highest index first, so that a shared sum is opened once
        index = -heapq.heappop(waiting)
        op, args, value, weights = graph[index]
        scale = graph.sum(shares[index])
        if op == "div":
            divisor = args[1]
            scale, args, weights = graph.divide(scale, divisor), args[:1], (1.0,)
        constants.append((value, scale))
        for arg, weight in zip(args, weights, strict=True):
            inner = graph[arg]
            if inner.op in ("sum", "const") or (
                inner.op == "div" and _is_number(graph[inner.args[1]])
            ):
                if arg not in shares:
                    heapq.heappush(waiting, -arg)
                shares.setdefault(arg, []).append((weight, scale))
            else:
                terms.append((scale, weight, arg))
    return graph.sum(constants), terms


def _is_number(node: Node) -> bool:
    return node.op == "const" and node.value != 0 and math.isfinite(node.value)


def _components(graph: Graph, roots: list[int]) -> tuple[list[list[int]], dict[int, int]]:
    """Return the groups of columns that the roots tie, and a column of each node (or -1)."""
    leader: dict[int, int] = {}
    columns, ties = [], set[tuple[int, int]]()
    for index in graph.below(roots):
        op, args, value, _ = graph.nodes[index]
        if op == "var":
            columns.append(int(value))
            leader[index] = int(value)
            continue
        leader[index] = first = max([leader[arg] for arg in args], default=-1)
        if len(args) > 1:
            ties.update((first, leader[arg]) for arg in args if -1 < leader[arg] < first)
    columns.sort()
    last = max(columns, default=-1)
    if not ties:
        return [[column] for column in columns], leader
    if len({other for first, other in ties if first == last}) + 1 == len(columns):
        return [columns], leader  # one variable meets all the others
    import networkx as nx

    interactions = nx.Graph(list(ties))
    interactions.add_nodes_from(columns)
    return sorted(map(sorted, nx.connected_components(interactions))), leader


def _sum_of(graph: Graph, terms: Iterable[Term], constant: int | None) -> int:
    by_scale: dict[int, list[tuple[int, float]]] = {}
    for scale, weight, node in terms:
        by_scale.setdefault(scale, []).append((node, weight))
    summands = [] if constant is None else [constant]
    for scale, found in by_scale.items():
        args, weights = zip(*found, strict=True)
        summands.append(graph.multiply(scale, graph.add(Node("sum", args, 0.0, weights))))
    return summands[0] if len(summands) == 1 else graph.sum([(1.0, node) for node in summands])
