"""Cuts that are found from the LP's point. Each holds throughout the box it was made in."""

import numpy as np
from scipy import sparse

from ...core.arrays import Floats, Ints
from ...core.tolerances import EPS
from .problem import LiftedProblem
from .rows import Rows

_MOST_VERTICES = 300  # the shortest paths take time and memory by the square of this
_MOST_CYCLES = 400  # in one round: more slow the LP and overlap
_MOST_TRIED = 500_000  # pairs of a vertex and an edge, which are held in one array
_STEP_COST = 1e-3  # added to each edge, so that short cycles are preferred
_LEAST_VIOLATION = 1e-3  # of a cycle's side of 1: a shallower cut is not worth a row
_NARROW = 1e-3  # of a variable's size: a range too short to be scaled to [0, 1] safely
_NARROWEST = 1e-6  # a range too short for that at any size
_DROPPED = 1e-9  # the LP solver drops a smaller coefficient, so the tangent is taken at zero


def tangents(problem: LiftedProblem, squares: Ints, points: Floats) -> Rows:
    """Return (x - s) * (x - t) >= 0 with s = t = the point, or the integers either side of it."""
    columns = problem.left[squares]
    whole = problem.integer[columns]
    s = np.where(whole, np.floor(points), np.where(np.abs(points) < _DROPPED, 0.0, points))
    t = s + whole
    return Rows.fixed(
        np.full(len(squares), 2),
        np.column_stack([problem.size + squares, columns]).ravel(),
        np.column_stack([np.ones(len(squares)), -(s + t)]).ravel(),
        -s * t - 2 * EPS * np.abs(s * t),
    )


def odd_cycles(problem: LiftedProblem, box: Floats, z: Floats) -> Rows | None:
    """Return violated cycle inequalities of the Boolean quadric polytope.

    Scale each variable to y in [0, 1], and let d = y[i] + y[j] - 2 y[i] y[j] on each product.
    At a corner of the box, d says whether the two ends differ, which happens an even number of
    times round a cycle. So for an odd set F of a cycle's edges, the sum of 1 - d over F and of d
    over the rest is at least 1; being multilinear, it is so inside the box too. The least such
    sum is a shortest path between the two copies of a vertex in a doubled graph.
    """
    size = problem.size
    lower, width = box[0, :size], box[1, :size] - box[0, :size]
    usable = np.isfinite(width) & (width > _NARROW * np.abs(lower) + _NARROWEST)
    edges = np.flatnonzero(
        (problem.left != problem.right) & usable[problem.left] & usable[problem.right]
    )
    i, j = problem.left[edges], problem.right[edges]
    vertices, ends = np.unique(np.concatenate([i, j]), return_inverse=True)
    if len(edges) < 3 or len(vertices) > _MOST_VERTICES:
        return None
    # d = slopes @ (w, x[i], x[j]) + constant
    scale = 2 / (width[i] * width[j])
    columns = np.column_stack([size + edges, i, j])
    slopes = np.column_stack(
        [-scale, 1 / width[i] + scale * lower[j], 1 / width[j] + scale * lower[i]]
    )
    constant = -lower[i] / width[i] - lower[j] / width[j] - scale * lower[i] * lower[j]
    d = np.clip((slopes * z[columns]).sum(axis=1) + constant, 0.0, 1.0)
    cycles = _short_odd_cycles(ends[: len(i)], ends[len(i) :], d, len(vertices))
    if not cycles:
        return None

    counts = np.array([len(cycle) for cycle in cycles])
    owner = np.arange(len(cycles)).repeat(counts)
    edge, in_f = np.array([step for cycle in cycles for step in cycle]).T
    sign = 1.0 - 2.0 * in_f
    reach = np.abs(box[:, :size]).max(axis=0)
    # Each edge adds a few dozen roundings, of terms no larger than this.
    noise = 64 * EPS * (1 + scale * reach[i] * reach[j])
    sides = 1 - np.bincount(owner, in_f + sign * constant[edge] + noise[edge]).astype(float)
    return Rows.fixed(
        3 * counts, columns[edge].ravel(), (sign[:, None] * slopes[edge]).ravel(), sides
    )


def _short_odd_cycles(i: Ints, j: Ints, d: Floats, order: int) -> list[list[tuple[int, int]]]:
    """Return cycles of length under 1, at most one per edge, as steps (edge, whether in F)."""
    from scipy.sparse.csgraph import dijkstra

    # Vertex v has the copies v and order + v; an edge in F leads from one layer to the other.
    tails = np.concatenate([i, i + order, i, i + order])
    heads = np.concatenate([j, j + order, j + order, j])
    lengths = np.concatenate([d, d, 1 - d, 1 - d]) + _STEP_COST
    ends = tails.astype(np.int32), heads.astype(np.int32)  # scipy before 1.15 takes no other
    graph = sparse.csr_array((lengths, ends), (2 * order, 2 * order))
    # Go out from a vertex to both ends of an edge, and close the cycle with that edge.
    sources = np.arange(0, order, 1 + order * len(d) // _MOST_TRIED)
    distance, before = dijkstra(graph, False, sources, True, limit=1.0)
    edge_of = np.zeros((order, order), np.intp)
    edge_of[i, j] = edge_of[j, i] = np.arange(len(d))
    totals = np.array(
        [
            distance[:, i] + distance[:, j + order] + d,
            distance[:, i] + distance[:, j] + 1 - d,
            distance[:, i + order] + distance[:, j] + d,
            distance[:, i + order] + distance[:, j + order] + 1 - d,
        ]
    ).reshape(4 * len(sources), -1)
    best, least = totals.argmin(axis=0), totals.min(axis=0)
    chosen = np.argsort(least, kind="stable")[: (least < 1 - _LEAST_VIOLATION).sum()]
    found: dict[frozenset[tuple[int, int]], list[tuple[int, int]]] = {}
    edges, parents = edge_of.tolist(), before.tolist()
    for edge in chosen.tolist():
        case, source = divmod(int(best[edge]), len(sources))
        cycle = [(edge, case % 2)]
        for vertex in (int(i[edge]) + order * (case >= 2), int(j[edge]) + order * (case in (0, 3))):
            while (parent := parents[source][vertex]) >= 0:
                crosses = int((parent < order) != (vertex < order))
                cycle.append((edges[parent % order][vertex % order], crosses))
                vertex = parent
        if len({step[0] for step in cycle}) == len(cycle):
            found[frozenset(cycle)] = cycle
        if len(found) == _MOST_CYCLES:
            break
    return list(found.values())
