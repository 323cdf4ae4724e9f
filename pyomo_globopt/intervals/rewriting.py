"""Rewrite a graph into the few forms that intervals enclose well, and find where it is defined."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from ..core.elementary import FUNCTIONS, Branches, Elementary, Rate
from ..core.graph import TESTS, Graph, Node


class Domain(NamedTuple):
    """Functions are defined where each `closed` node is >= 0 and each `open` node is > 0."""

    closed: list[int]
    open: list[int]


class Rewritten(NamedTuple):
    graph: Graph
    roots: list[int]
    domain: Domain
    growing: list[int]  # the nodes that could overflow, were the functions evaluated as written


def rewritten(source: Graph, roots: Sequence[int]) -> Rewritten:
    """Return the same functions with no div or sqrt, and with min and max of two arguments."""
    graph, moved = Graph(), dict[int, int]()
    limits: dict[int, Domain] = {}
    growing = []
    for index in source.below(roots):
        node = source.nodes[index]
        args = [moved[arg] for arg in node.args]
        moved[index] = _rewrite(graph, node, args)
        if _may_overflow(node.op):
            growing.append(moved[index])
        if node.op in TESTS:  # a branch need be defined only where it is taken
            a, b = (_domain(source, [branch], limits) for branch in node.args[1:])
            limits[index] = Domain(
                _of_branch_taken(graph, node.op, args[0], a.closed, b.closed),
                _of_branch_taken(graph, node.op, args[0], a.open, b.open),
            )
        elif any(own := _limits(graph, node, args)):
            limits[index] = own
    domain = _domain(source, roots, limits)
    return Rewritten(graph, [moved[root] for root in roots], domain, growing)


def _may_overflow(op: str) -> bool:
    if op in FUNCTIONS:
        return any(tail and tail.rate is Rate.EXPONENTIAL for tail in FUNCTIONS[op].tails)
    return op in ("pow", "powv")


def _rewrite(graph: Graph, node: Node, args: list[int]) -> int:
    op = node.op
    if op == "sqrt":
        return raised(graph, args[0], 0.5)
    if op == "pow":
        return raised(graph, args[0], node.value)
    if op == "div":
        return graph.multiply(args[0], raised(graph, args[1], -1.0))
    if op == "mul":
        return _product(graph, *args)
    if op in ("min", "max"):
        return _fold(graph, op, args)
    return graph.add(Node(op, tuple(args), node.value, node.weights))


def raised(graph: Graph, base: int, exponent: float) -> int:
    """Return base ** exponent, as one power where the base is a whole power itself."""
    inner = graph.nodes[base]
    if inner.op == "pow" and inner.value == 2 and exponent == 0.5:
        return graph.apply("abs", inner.args[0])
    whole = inner.op == "pow" and inner.value.is_integer() and exponent.is_integer()
    if whole and abs(inner.value * exponent) < 2**53:
        return graph.power(inner.args[0], inner.value * exponent)
    return graph.power(base, exponent)


def _product(graph: Graph, left: int, right: int) -> int:
    """Keep u * log(c * u) whole: its factors alone give 0 * infinity at u = 0."""
    for u, other in ((left, right), (right, left)):
        if graph.nodes[other].op != "log":
            continue
        inner = graph.nodes[other].args[0]
        if inner == u:
            return graph.apply("xlogx", u)
        if (scale := _positive_scale(graph, inner, u)) is not None:
            rest = graph.multiply(u, graph.apply("log", scale))
            return graph.sum([(1.0, graph.apply("xlogx", u)), (1.0, rest)])
    return graph.multiply(left, right)


def _positive_scale(graph: Graph, node: int, u: int) -> int | None:
    """Return c if the node is c * u, with c a positive constant or the reciprocal of one."""
    op, args, value, weights = graph.nodes[node]
    if op == "sum" and args == (u,) and not value and weights[0] > 0:
        return graph.constant(weights[0])
    if op == "mul" and u in args:
        scale = args[args[0] == u]
        if graph.nodes[scale].op == "pow":
            divisor = graph.nodes[graph.nodes[scale].args[0]]
            return scale if divisor.op == "const" and divisor.value > 0 else None
    return None


def _fold(graph: Graph, op: str, args: list[int]) -> int:
    while len(args) > 1:
        pairs = [graph.apply(op, a, b) for a, b in zip(args[::2], args[1::2], strict=False)]
        args = pairs + args[2 * len(pairs) :]
    return args[0]


def _least(graph: Graph, nodes: list[int]) -> int:
    return _fold(graph, "min", nodes) if nodes else graph.constant(1.0)


def _of_branch_taken(
    graph: Graph, test: str, tested: int, first: list[int], second: list[int]
) -> list[int]:
    """Return the limits of a test, given those of its two branches."""
    if not first and not second:
        return []
    return [graph.apply(test, tested, _least(graph, first), _least(graph, second))]


def _limits(graph: Graph, node: Node, args: list[int]) -> Domain:
    """Return what one operation asks of its arguments."""
    op = node.op
    if op in FUNCTIONS:
        return _limits_of_function(graph, FUNCTIONS[op], args[0])
    if op == "pow" and node.value.is_integer():
        return Domain([], [graph.apply("abs", args[0])] if node.value < 0 else [])
    if op == "pow":
        return Domain(args, []) if node.value > 0 else Domain([], args)
    if op not in ("div", "powv"):
        return Domain([], [])
    u = args[1] if op == "div" else args[0]
    if graph.nodes[u].op == "const" and graph.nodes[u].value > 0:
        return Domain([], [])
    size = graph.apply("abs", u)
    if op == "div":
        return Domain([], [size])
    # A negative base needs a whole exponent, and zero one that is not negative.
    allowed = graph.apply("if_lt", args[1], graph.constant(0.0), graph.constant(1.0))
    closed = graph.apply("max", u, graph.apply("whole", args[1]))
    return Domain([closed], [graph.apply("max", size, allowed)])


def _limits_of_function(graph: Graph, function: Elementary, u: int) -> Domain:
    if isinstance(function.monotony, Branches):
        return Domain([], [graph.apply("abs", graph.apply(function.monotony.denominator, u))])
    least, most, closed = function.domain
    distances = []  # from u to the ends of the domain
    if -least == most < math.inf:
        distances.append(graph.sum([(-1.0, graph.apply("abs", u))], most))
    else:
        if least > -math.inf:
            distances.append(graph.sum([(1.0, u)], -least) if least else u)
        if most < math.inf:
            distances.append(graph.sum([(-1.0, u)], most))
    return Domain(distances, []) if closed else Domain([], distances)


def _domain(source: Graph, roots: Iterable[int], limits: Mapping[int, Domain]) -> Domain:
    """Gather the limits of all that the roots always evaluate."""
    closed, open_ = set[int](), set[int]()
    seen = set(roots)
    stack = list(seen) if limits else []
    while stack:
        index = stack.pop()
        node = source.nodes[index]
        if index in limits:
            closed.update(limits[index].closed)
            open_.update(limits[index].open)
        fresh = set(node.args[:1] if node.op in TESTS else node.args) - seen
        seen |= fresh
        stack += fresh
    return Domain(sorted(closed), sorted(open_))
