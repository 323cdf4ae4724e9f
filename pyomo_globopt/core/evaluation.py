"""Evaluate a model at a point, in arithmetic that cancellation cannot fool.

A linear row is added up in floats with a bound on the error, and exactly if that leaves a doubt.
In a nonlinear one, sums, products and whole powers are exact to 1,024 bits. A function is
applied to its exact argument, rounded once.
"""

import math
from collections.abc import Sequence

import numpy as np

from .arrays import Floats, exact_products
from .graph import TESTS, Graph, Node, value_of
from .model import Model
from .tolerances import EPS, FEASIBILITY

_Dyadic = tuple[int, int]  # whole * 2**exponent, as every float is; fractions are far slower
_BITS = 1024  # a longer product is cut to this many, twenty times those of a float
_NEGLIGIBLE = 1e-3 * FEASIBILITY  # of a row's scale: an error that decides nothing
_UNDERFLOW = -4096  # the exponent under which a product is zero
_WHOLE_POWERS = frozenset(range(2, 64))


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
    # Without integers a row's scale is at least its side, and so at least a value near that side.
    scales = np.minimum(np.abs(values), 1.0 if model.integer.any() else math.inf)
    if (doubtful := error > _NEGLIGIBLE * scales).any():
        doubtful &= error > _NEGLIGIBLE * model.row_scales.min(axis=0)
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
    exact: dict[int, _Dyadic] = {}
    for index in graph.below(roots):
        node = graph[index]
        args = [plain[arg] for arg in node.args]
        plain[index] = value = x[int(node.value)] if node.op == "var" else value_of(node, args)
        if not math.isfinite(value):
            continue
        if node.op in TESTS:
            exact[index] = exact[node.args[1 if TESTS[node.op](args[0]) else 2]]
        elif node.op in ("var", "const", "floor", "ceil") or not all(map(math.isfinite, args)):
            exact[index] = _dyadic(value)
        else:
            exact[index] = _exact(node, [exact[arg] for arg in node.args], value)
    return [_rounded(exact[root]) if root in exact else math.nan for root in roots]


def _exact(node: Node, args: list[_Dyadic], otherwise: float) -> _Dyadic:
    op = node.op
    if op == "sum":
        terms = [_dyadic(node.value), *map(_times, map(_dyadic, node.weights), args)]
        least = min(exponent for _, exponent in terms)
        return sum(whole << (exponent - least) for whole, exponent in terms), least
    if op == "mul":
        return _times(*args)
    if op == "div" and args[1][0]:
        (top, above), (bottom, below) = args
        shift = _BITS + bottom.bit_length()
        return _shortened((top << shift) // bottom, above - below - shift)
    if op == "pow" and node.value in _WHOLE_POWERS:
        return _shortened(args[0][0] ** int(node.value), args[0][1] * int(node.value))
    value = value_of(node, list(map(_rounded, args)))
    return _dyadic(value if math.isfinite(value) else otherwise)


def _dyadic(value: float) -> _Dyadic:
    whole, denominator = float(value).as_integer_ratio()
    return whole, 1 - denominator.bit_length()


def _times(a: _Dyadic, b: _Dyadic) -> _Dyadic:
    return _shortened(a[0] * b[0], a[1] + b[1])


def _shortened(whole: int, exponent: int) -> _Dyadic:
    excess = max(0, whole.bit_length() - _BITS)
    if not whole or exponent + whole.bit_length() < _UNDERFLOW:
        return 0, 0
    return whole >> excess, exponent + excess


def _rounded(value: _Dyadic) -> float:
    whole, exponent = value
    try:
        return float(whole << exponent) if exponent >= 0 else whole / (1 << -exponent)
    except OverflowError:
        return math.nan
