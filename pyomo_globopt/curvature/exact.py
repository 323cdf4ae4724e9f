"""Arithmetic without rounding, and the terms of a graph node read with it.

A number stays a float for as long as nothing has to be computed, which keeps the usual case fast.
Python's own operators round when a float meets a `Fraction`: use `plus` and `times`.
"""

import heapq
import math
from fractions import Fraction
from typing import TypeAlias

import numpy as np

from ..core.graph import Graph

Number: TypeAlias = float | Fraction
# Where fractions are too slow, long doubles keep rounding small. Some platforms make them doubles.
LONG_EPS = float(np.finfo(np.longdouble).eps)


def plus(a: Number, b: Number) -> Number:
    if not a or not b:
        return a or b
    if _is_endless(a) or _is_endless(b):
        return nearest(a) + nearest(b)
    return Fraction(a) + Fraction(b)


def times(a: Number, b: Number) -> Number:
    """Return the product, in which zero times infinity is zero."""
    if not a or not b:
        return 0.0
    if abs(a) == 1:
        return b if a > 0 else -b
    if abs(b) == 1:
        return a if b > 0 else -a
    if _is_endless(a) or _is_endless(b):
        return math.inf if (a > 0) == (b > 0) else -math.inf
    return Fraction(a) * Fraction(b)


def _is_endless(number: Number) -> bool:
    return isinstance(number, float) and not math.isfinite(number)


def nearest(number: Number) -> float:
    try:
        return float(number)
    except OverflowError:
        return math.inf if number > 0 else -math.inf


def rounded_down(number: Number) -> float:
    near = nearest(number)
    return math.nextafter(near, -math.inf) if near > number else near


def rounded_up(number: Number) -> float:
    near = nearest(number)
    return math.nextafter(near, math.inf) if near < number else near


def distance(a: Number, b: Number) -> float:
    """Return |a - b|, rounded up."""
    return 0.0 if a == b else rounded_up(plus(max(a, b), -min(a, b)))


def exact_terms(graph: Graph, root: int, factor: Number = 1.0) -> tuple[Number, dict[int, Number]]:
    """Return factor * root as a constant and {node: weight}: `Graph.terms` without rounding."""
    constant: Number = 0.0
    found: dict[int, Number] = {}
    weights: dict[int, Number] = {root: factor}
    waiting = [-root]
    while waiting:  # highest index first, so that a shared sum is opened once
        index = -heapq.heappop(waiting)
        node, weight = graph[index], weights[index]
        parts: list[tuple[int, Number]] = []
        if node.op in ("const", "sum"):
            constant = plus(constant, times(weight, node.value))
            parts = list(zip(node.args, node.weights, strict=True))
        elif divides_by_constant(graph, index):
            parts = [(node.args[0], 1 / Fraction(graph[node.args[1]].value))]
        elif weight:
            found[index] = weight
        for arg, share in parts:
            if arg not in weights:
                heapq.heappush(waiting, -arg)
            weights[arg] = plus(weights.get(arg, 0.0), times(weight, share))
    return constant, dict(reversed(found.items()))


def divides_by_constant(graph: Graph, node: int) -> bool:
    op, args, _, _ = graph[node]
    return op == "div" and graph[args[1]].op == "const" and graph[args[1]].value != 0
