"""Random expression graphs, and their values by mpmath."""

import mpmath

from pyomo_globopt.core.graph import FUNCTIONS, TESTS, Graph

EXPONENTS = [2, 2, 3, 4, 5, -1, -2, -3, 0.5, 0.1, 1.5, -0.3]
NUMBERS = [1, -1, 2, 0.5, -3, 0.1, 0.7, -1.3, 10]


def random_graph(rng, variables, size):
    """Return a graph and a root that is made of `size` random operations."""
    graph = Graph()
    nodes = [graph.variable(j) for j in range(variables)]

    def pick():
        return nodes[-1] if rng.random() < 0.4 else rng.choice(nodes)

    for _ in range(size):
        kind = rng.choice(["sum"] * 5 + ["mul"] * 3 + ["call"] * 5 + ["pow"] * 3 + ["div", "rare"])
        if kind == "sum":
            terms = [(rng.choice(NUMBERS), pick()) for _ in range(rng.randint(1, 3))]
            node = graph.sum(terms, rng.choice([0, *NUMBERS]))
        elif kind == "mul":
            node = graph.multiply(pick(), pick())
        elif kind == "div":
            node = graph.divide(pick(), pick())
        elif kind == "pow":
            node = graph.power(pick(), rng.choice(EXPONENTS))
        elif kind == "call":
            node = graph.apply(rng.choice([*FUNCTIONS, "sin", "cos", "abs", "log"]), pick())
        else:
            op = rng.choice(["min", "max", "powv", "xlogx", *TESTS])
            if op == "xlogx":
                u = pick()
                node = graph.multiply(u, graph.apply("log", graph.sum([(rng.choice([1, 3]), u)])))
            else:
                node = graph.apply(op, *[pick() for _ in range(2 if op == "powv" else 3)])
        if graph[node].op != "const":
            nodes.append(node)
    return graph, nodes[-1]


def exact(graph, root, x):
    """Return the value at mpmath's working precision, or None where there is no real one."""
    values = {}
    for index in graph.below([root]):
        op, args, value, _ = graph[index]
        inner = [values[arg] for arg in args]
        if op in TESTS and inner[0] is not None:
            result = inner[1 if TESTS[op](inner[0]) else 2]
        elif None in inner:
            result = None
        else:
            try:
                result = mpmath.mpf(x[int(value)]) if op == "var" else _apply(graph[index], inner)
            except ZeroDivisionError:
                result = None
        real = isinstance(result, mpmath.mpf) and mpmath.isfinite(result)
        if real and result and not mpmath.mpf("1e-900") < abs(result) < 1e308:
            raise OverflowError
        values[index] = result if real else None
    return values[root]


def _apply(node, args):
    op, _, value, weights = node
    if op in ("sum", "const"):
        return mpmath.fsum([value, *[w * arg for w, arg in zip(weights, args, strict=True)]])
    if op in ("pow", "powv"):
        exponent = mpmath.mpf(value) if op == "pow" else args[1]
        if abs(exponent) > 1e6:
            raise OverflowError
        return args[0] ** exponent
    if op in ("mul", "div"):
        return args[0] * args[1] if op == "mul" else args[0] / args[1]
    if op in ("min", "max", "abs"):
        return abs(args[0]) if op == "abs" else {"min": min, "max": max}[op](args)
    return getattr(mpmath, op)(args[0])
