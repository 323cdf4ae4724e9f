"""Find the rows that are second-order cones, which look nonconvex term by term.

A sum of squares s under t**2, or under y * z, with t, y and z never negative, is also
sqrt(s) <= t, or sqrt(s) <= sqrt(y * z). There a norm is convex and a geometric mean concave, so
tangents make the row exact.
"""

import math
from collections.abc import Iterator

from ...core.arrays import Floats
from ...core.graph import Graph
from ...core.model import Model
from ...core.tolerances import EPS
from ...curvature.rules import shape


def cones(model: Model, box: Floats) -> Iterator[int]:
    """Yield, for each such row, a node that is at most zero where the row holds."""
    graph, terms = model.graph, model.terms
    for row, parts in terms.nonlinear.items():
        if row < 0 or terms.matrix.indptr[row] < terms.matrix.indptr[row + 1]:
            continue
        for sign, side in ((1.0, model.row_upper[row]), (-1.0, model.row_lower[row])):
            constant = float(sign * (terms.constants[row] - side))
            squares = [(sign * w, term) for term, w in parts.items() if sign * w > 0]
            others = [(-sign * w, term) for term, w in parts.items() if sign * w < 0]
            if not (constant >= 0 and squares and len(others) == 1):
                continue
            ((weight, term),) = others
            if not all(_is_square(graph, square, box) for _, square in squares):
                continue
            if (root := _root(graph, term, box)) is not None:
                norm = graph.apply("sqrt", graph.sum(squares, constant))
                yield graph.sum([(1.0, norm), (-math.sqrt(weight) * (1 + 4 * EPS), root)])


def _is_square(graph: Graph, term: int, box: Floats) -> bool:
    op, args, value, _ = graph[term]
    return op == "pow" and value == 2 and shape(graph, args[0], *box).affine


def _root(graph: Graph, term: int, box: Floats) -> int | None:
    """Return the root of a square or a product, if its factors are affine and not negative."""
    op, args, value, _ = graph[term]
    if op != "mul" and (op, value) != ("pow", 2):
        return None
    if not all(
        found.affine and found.least >= 0 for found in (shape(graph, a, *box) for a in args)
    ):
        return None
    return args[0] if op == "pow" else graph.apply("sqrt", term)
