"""Evaluate a model at a point, in arithmetic that cancellation cannot fool.

A linear row is added up in floats with a bound on the error, and exactly if that leaves a doubt.
In a nonlinear one, sums, products and whole powers are exact. A function is applied to its exact
argument, rounded once.
"""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from .arrays import Floats, exact_products
from .graph import TESTS, Graph, Node, value_of
from .model import Model
from .tolerances import EPS, FEASIBILITY

# A value with a longer denominator is rounded to this many bits, five times those of a float.
_BITS = 256
_HIGHEST_POWER = 64


def exact_objective(model: Model, x: Floats) -> float:
    """Return the objective at `x`; NaN if it has no value there."""
    if model.objective_node is None:
        return _linear_value(model, x)
    return _exact_values(model.graph, [model.objective_node], x.tolist())[0]


def exact_rows(model: Model, x: Floats) -> Floats:
    """Return the rows at `x`, with errors far under the feasibility tolerance."""
    values = _linear_rows(model, x)
    if nodes := model.row_nodes:
        values[list(nodes)] = _exact_values(model.graph, list(nodes.values()), x.tolist())
    return values


def _linear_value(model: Model, x: Floats) -> float:
    used = np.flatnonzero(x)
    terms = model.cost[used] * x[used]
    value = math.fsum([model.offset, *terms.tolist()])
    if np.abs(terms).sum() <= 16 * abs(value):  # nothing cancels
        return value
    return _exact_dot(model.cost[used], x[used], model.offset)


def _linear_rows(model: Model, x: Floats) -> Floats:
    matrix = model.matrix
    values: Floats = matrix @ x
    error = np.diff(matrix.indptr) * EPS * (model.magnitudes @ np.abs(x))
    nearest = np.minimum(np.abs(values - model.row_lower), np.abs(values - model.row_upper))
    # The error matters only if it is a good part of the tolerance, or of the distance to it.
    doubtful = error > 1e-3 * np.maximum(nearest, FEASIBILITY * np.minimum(np.abs(values), 1.0))
    if doubtful.any():
        doubtful &= error > 1e-3 * FEASIBILITY * model.row_scales.min(axis=0)
    for row in np.flatnonzero(doubtful).tolist():
        span = slice(*matrix.indptr[row : row + 2])
        values[row] = _exact_dot(matrix.data[span], x[matrix.indices[span]], 0.0)
    return values


def _exact_dot(weights: Floats, x: Floats, constant: float) -> float:
    return math.fsum([constant, *exact_products(weights[x != 0], x[x != 0]).ravel().tolist()])


def _exact_values(graph: Graph, roots: Sequence[int], x: Sequence[float]) -> list[float]:
    """Return the roots' values, rounded once; NaN where Pyomo could not evaluate one.

    At a jump, or the edge of a domain, floating point decides the side, as it does in Pyomo.
    """
    plain: dict[int, float] = {}
    exact: dict[int, Fraction] = {}
    for index in graph.below(roots):
        node = graph[index]
        args = [plain[arg] for arg in node.args]
        plain[index] = x[int(node.value)] if node.op == "var" else value_of(node, args)
        if not math.isfinite(plain[index]):
            continue
        if node.op in TESTS:
            exact[index] = exact[node.args[1 if TESTS[node.op](args[0]) else 2]]
        elif node.op in ("var", "const", "floor", "ceil") or not exact.keys() >= set(node.args):
            exact[index] = Fraction(plain[index])
        else:
            exact[index] = _shortened(_exact(node, [exact[a] for a in node.args], plain[index]))
    return [float(exact[root]) if root in exact else math.nan for root in roots]


def _exact(node: Node, args: list[Fraction], otherwise: float) -> Fraction:
    op = node.op
    if op == "sum":
        terms = zip(node.weights, args, strict=True)
        return sum((arg if w == 1 else Fraction(w) * arg for w, arg in terms), Fraction(node.value))
    if op == "mul":
        return args[0] * args[1]
    if op == "div" and args[1]:
        return args[0] / args[1]
    if op == "pow" and node.value in range(2, _HIGHEST_POWER):
        return args[0] ** int(node.value)
    value = value_of(node, [float(arg) for arg in args])
    return Fraction(value if math.isfinite(value) else otherwise)


def _shortened(value: Fraction) -> Fraction:
    """Keep the denominator a power of two, or sums of quotients would grow without end."""
    top, bottom = value.numerator, value.denominator
    if bottom & (bottom - 1) == 0 and top.bit_length() <= _BITS:
        return value
    shift = max(0, _BITS + bottom.bit_length() - top.bit_length())
    return Fraction((top << shift) // bottom, 1 << shift)
