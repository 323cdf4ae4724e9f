"""Rewrite expressions into sums, products, quotients and functions of one argument.

The logarithm of a product is a sum, which lets x * log(x / s) become two curves. Each rewrite has
the value of what it replaces, at every point of the box where that is defined.
"""

from collections.abc import Sequence

from ...core.arrays import Floats
from ...core.graph import Graph, Node
from ...curvature.rules import shape


def factorable(graph: Graph, roots: Sequence[int], box: Floats) -> list[int]:
    """Return the roots rewritten, in the same graph."""
    moved = dict[int, int]()
    for index in graph.below(roots):
        op, args, value, weights = graph[index]
        inner = tuple([moved[arg] for arg in args])
        if op in ("log", "log10"):
            moved[index] = _logarithm(graph, op, inner[0], box)
        elif op in ("min", "max"):
            moved[index] = _extreme(graph, inner, 0.5 if op == "max" else -0.5)
        elif op == "powv" and graph.columns(inner[0]) and shape(graph, inner[0], *box).least > 0:
            exponent = graph.multiply(inner[1], _logarithm(graph, "log", inner[0], box))
            moved[index] = graph.apply("exp", exponent)
        else:
            moved[index] = index if inner == args else graph.add(Node(op, inner, value, weights))
    return [moved[root] for root in roots]


def _logarithm(graph: Graph, name: str, inside: int, box: Floats) -> int:
    """Factors that are never negative are positive where their product has a logarithm."""
    terms, waiting = [], [(1.0, inside)]
    while waiting:
        power, node = waiting.pop()
        op, args, value, weights = graph[node]
        if op == "sum" and len(args) == 1 and not value and weights[0] > 0:
            waiting += [(power, args[0]), (power, graph.constant(weights[0]))]
        elif op == "exp" and name == "log":
            terms.append((power, args[0]))
        elif op in ("mul", "div", "pow") and all(shape(graph, a, *box).least >= 0 for a in args):
            exponents = {"mul": (1.0, 1.0), "div": (1.0, -1.0), "pow": (value,)}[op]
            waiting += [(power * exponent, a) for exponent, a in zip(exponents, args, strict=True)]
        else:
            terms.append((power, graph.apply(name, node)))
    return graph.sum(terms)


def _extreme(graph: Graph, args: Sequence[int], half: float) -> int:
    """max(a, b) is (a + b + |a - b|) / 2. Pairing the arguments keeps the nesting shallow."""
    waiting = list(args)
    while len(waiting) > 1:
        a, b, *waiting = waiting
        distance = graph.apply("abs", graph.sum([(1.0, a), (-1.0, b)]))
        waiting.append(graph.sum([(0.5, a), (0.5, b), (half, distance)]))
    return waiting[0]


def powers(graph: Graph, term: int) -> tuple[float, dict[int, float]] | None:
    """Return c and {column: p} if a term is c times a product of x**p, for positive x."""
    scale, found, waiting = 1.0, dict[int, float](), [(1.0, term)]
    while waiting:
        power, node = waiting.pop()
        op, args, value, weights = graph[node]
        if op == "var":
            found[int(value)] = found.get(int(value), 0.0) + power
        elif op in ("pow", "sqrt"):
            waiting.append((power * (value if op == "pow" else 0.5), args[0]))
        elif op in ("mul", "div"):
            waiting += [(power, args[0]), (power if op == "mul" else -power, args[1])]
        elif op == "const" or (op == "sum" and len(args) == 1 and not value):
            if (factor := weights[0] if args else value) <= 0:
                return None
            try:
                scale *= factor**power
            except OverflowError:
                return None
            waiting += [(power, arg) for arg in args]
        else:
            return None
    return scale, {column: power for column, power in found.items() if power}
