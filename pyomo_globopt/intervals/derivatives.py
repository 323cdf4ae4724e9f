"""Derivatives as new nodes of the same graph.

At a kink or a jump a derivative's enclosure holds every difference quotient, on a box that only
touches it too. So the mean value theorem holds with these enclosures wherever f is defined.
"""

from collections.abc import Callable, Collection, Sequence

from ..core.checkpoints import checkpoint
from ..core.elementary import FUNCTIONS
from ..core.graph import TESTS, Graph, Node
from .rewriting import raised

Partials = dict[int, int]  # column -> node; a missing column has derivative zero
_ONE = Node("const", value=1.0)


class Symbol:
    """A node with Python's operators, on which the formula of a slope builds further nodes."""

    def __init__(self, graph: Graph, node: int) -> None:
        self.graph, self.node = graph, node

    def apply(self, name: str) -> "Symbol":
        return Symbol(self.graph, self.graph.apply(name, self.node))

    def constant(self, value: float) -> "Symbol":
        return Symbol(self.graph, self.graph.constant(value))

    def _node_of(self, other: "Symbol | float") -> int:
        return other.node if isinstance(other, Symbol) else self.graph.constant(other)

    def __add__(self, other: "Symbol | float") -> "Symbol":
        return Symbol(self.graph, self.graph.sum([(1.0, self.node), (1.0, self._node_of(other))]))

    def __mul__(self, other: "Symbol | float") -> "Symbol":
        return Symbol(self.graph, self.graph.multiply(self.node, self._node_of(other)))

    def __pow__(self, exponent: float) -> "Symbol":
        return Symbol(self.graph, raised(self.graph, self.node, float(exponent)))

    def __neg__(self) -> "Symbol":
        return Symbol(self.graph, self.graph.sum([(-1.0, self.node)]))

    def __sub__(self, other: "Symbol | float") -> "Symbol":
        return self + -other

    def __rsub__(self, other: float) -> "Symbol":
        return -self + other

    __radd__ = __add__
    __rmul__ = __mul__


# The slopes of the operations that only rewriting and differentiation bring in.
_SLOPES: dict[str, Callable[[Symbol], Symbol]] = {
    "xlogx": lambda u: u.apply("log") + 1,
    "sign": lambda u: u.apply("spike"),
}

_STEPS_A_NODE = 50  # it may have a partial for each of many variables


class Derivatives:
    """The partial derivatives of a rewritten graph's nodes, in the given columns."""

    def __init__(self, graph: Graph, columns: Collection[int]) -> None:
        self.graph, self.columns = graph, columns
        self._known: dict[int, Partials] = {}

    def of(self, roots: Sequence[int]) -> list[Partials]:
        """Return the partials of each root."""
        known = self._known
        for index in self.graph.below(roots):
            if index not in known:
                known[index] = self._partials(index)
                checkpoint(_STEPS_A_NODE)
        return [known[root] for root in roots]

    def _partials(self, index: int) -> Partials:
        graph = self.graph
        op, args, value, weights = graph.nodes[index]
        if op == "var":
            return {int(value): graph.constant(1.0)} if value in self.columns else {}
        inner = [self._known[arg] for arg in args]
        if not any(inner):
            return {}
        if op == "sum":
            terms: dict[int, list[tuple[float, int]]] = {}
            for weight, partials in zip(weights, inner, strict=True):
                for j, node in partials.items():
                    terms.setdefault(j, []).append((weight, node))
            return {j: graph.sum(found) for j, found in terms.items()}
        if op in ("min", "max", "side", *TESTS):
            return self._of_choice(op, args, inner)
        return self._chain(self._slopes(index), inner)

    def _slopes(self, index: int) -> list[int]:
        """Return a node's derivative in each of its arguments."""
        graph = self.graph
        op, args, value, _ = graph.nodes[index]
        u = args[0]
        if op == "mul":
            return [args[1], u]
        if op in ("cliff", "jump", "stair"):
            return [index] * len(args)
        if op == "pow":
            return [graph.sum([(value, graph.power(u, value - 1))])]
        if op == "powv":
            lowered = graph.apply("powv", u, graph.sum([(1.0, args[1])], -1.0))
            return [graph.multiply(args[1], lowered), graph.multiply(index, graph.apply("log", u))]
        slope = _SLOPES[op] if op in _SLOPES else FUNCTIONS[op].slope
        return [slope(Symbol(graph, u)).node]

    def _chain(self, slopes: Sequence[int], inner: Sequence[Partials]) -> Partials:
        graph, result = self.graph, Partials()
        for slope, partials in zip(slopes, inner, strict=True):
            for j, node in partials.items():
                term = self._times(slope, node)
                result[j] = graph.sum([(1.0, result[j]), (1.0, term)]) if j in result else term
        return result

    def _times(self, slope: int, node: int) -> int:
        return slope if self.graph.nodes[node] == _ONE else self.graph.multiply(slope, node)

    def _of_choice(self, op: str, args: tuple[int, ...], inner: list[Partials]) -> Partials:
        graph = self.graph
        if op in ("min", "max"):
            sign = 1.0 if op == "min" else -1.0
            test = graph.sum([(sign, args[0]), (-sign, args[1])])
        else:
            test = graph.apply("abs", args[0]) if op == "if_eq" else args[0]
        first, second, zero = inner[-2], inner[-1], graph.constant(0.0)
        branches = {
            j: graph.apply("side", test, first.get(j, zero), second.get(j, zero))
            for j in sorted({*first, *second})
        }
        if op in ("min", "max"):
            return branches
        jump = graph.apply("cliff", args[0]) if op == "side" else graph.apply("jump", *args)
        return self._chain([graph.constant(1.0), jump], [branches, inner[0]])
