"""Expressions as a graph in which equal subexpressions are one node.

A node is an index into `Graph.nodes`, and its arguments have smaller indices. The builders
simplify only where floating point is exact, so a node is the very function that was written.

    op                       meaning
    var                      x[int(value)]
    const                    value
    sum                      value + sum(weights[k] * args[k])
    mul, div                 args[0] * args[1], args[0] / args[1]
    pow                      args[0] ** value; x * x is read as a square
    powv                     args[0] ** args[1]
    min, max                 of all args
    if_le, if_lt, if_eq      args[1] if args[0] <= 0 (< 0, == 0) else args[2]
    each of FUNCTIONS        that function of args[0]
"""

import heapq
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from .checkpoints import STRIDE, checkpoint, paced
from .elementary import FUNCTIONS as FUNCTIONS

TESTS: dict[str, Callable[[float], bool]] = {
    "if_le": lambda d: d <= 0,
    "if_lt": lambda d: d < 0,
    "if_eq": lambda d: d == 0,
}
PIECEWISE = frozenset(["abs", "min", "max", "floor", "ceil", *TESTS])


class Node(NamedTuple):
    op: str
    args: tuple[int, ...] = ()
    value: float = 0.0
    weights: tuple[float, ...] = ()


class _PacedList(list[int]):
    """Nodes in such number that a loop over them needs checkpoints."""

    def __iter__(self) -> Iterator[int]:
        return paced(super().__iter__())


class Graph:
    """A growing table of nodes. Adding to it never changes a node that is already there."""

    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self._known: dict[Node, int] = {}

    def __getitem__(self, node: int) -> Node:
        return self.nodes[node]

    def add(self, node: Node) -> int:
        """Return the index of `node`, taken as it is."""
        index = self._known.setdefault(node, len(self.nodes))
        if index == len(self.nodes):
            self.nodes.append(node)
            if (index + 1) % STRIDE == 0:
                checkpoint()
        return index

    def variable(self, column: int) -> int:
        return self.add(Node("var", value=column))

    def constant(self, value: float) -> int:
        return self.add(Node("const", value=float(value)))

    def sum(self, terms: Iterable[tuple[float, int]], constant: float = 0.0) -> int:
        """Return constant + the sum of weight * node."""
        merged: dict[int, float] = {}
        apart: list[tuple[int, float]] = []  # repeats whose weights would not add exactly
        for weight, node in terms:
            weight, node = self._unscale(node, float(weight))
            if self.nodes[node].op == "const":
                value = self.nodes[node].value
                if _exact_product(weight, value) and _exact_sum(constant, weight * value):
                    constant += weight * value
                    continue
            if _exact_sum(merged.get(node, 0.0), weight):
                merged[node] = merged.get(node, 0.0) + weight
            else:
                apart.append((node, weight))
        kept = sorted((n, w) for n, w in (*merged.items(), *apart) if w)
        if not kept:
            return self.constant(constant)
        args, weights = zip(*kept, strict=True)
        if weights == (1.0,) and not constant:
            return kept[0][0]
        return self.add(Node("sum", args, float(constant), weights))

    def multiply(self, left: int, right: int) -> int:
        for factor, other in ((left, right), (right, left)):
            if self.nodes[factor].op == "const":
                return self.sum([(self.nodes[factor].value, other)])
        # Pyomo holds 2*x*x as (2*x)*x: the square shows once the weights are outside.
        weight, left = self._unscale(left, 1.0)
        weight, right = self._unscale(right, weight)
        (base, first), (other, second) = self._as_power(left), self._as_power(right)
        if base == other:
            product = self.power(base, first + second)
        else:
            product = self.add(Node("mul", (min(left, right), max(left, right))))
        return product if weight == 1 else self.sum([(weight, product)])

    def divide(self, top: int, bottom: int) -> int:
        divisor = self.nodes[bottom]
        if divisor.op == "const" and _power_of_two(divisor.value):
            return self.sum([(1 / divisor.value, top)])
        return self.add(Node("div", (top, bottom)))

    def power(self, base: int, exponent: float) -> int:
        if exponent == 0:
            return self.constant(1.0)
        return base if exponent == 1 else self.add(Node("pow", (base,), float(exponent)))

    def apply(self, op: str, *args: int) -> int:
        """Return a function, `powv`, `min`, `max` or a test of `args`."""
        return self.add(Node(op, args))

    def _unscale(self, node: int, weight: float) -> tuple[float, int]:
        inner = self.nodes[node]
        is_scaled = inner.op == "sum" and len(inner.args) == 1 and not inner.value
        if is_scaled and _exact_product(weight, inner.weights[0]):
            return weight * inner.weights[0], inner.args[0]
        return weight, node

    def _as_power(self, node: int) -> tuple[int, float]:
        inner = self.nodes[node]
        if inner.op == "pow" and inner.value > 0 and inner.value.is_integer():
            return inner.args[0], inner.value
        return node, 1.0

    def below(self, roots: Iterable[int]) -> list[int]:
        """Return the roots and all that they depend on, arguments first."""
        seen = set(roots)
        waiting = list(seen)
        for index in waiting if len(self.nodes) < STRIDE else paced(waiting):
            for arg in self.nodes[index].args:
                if arg not in seen:
                    seen.add(arg)
                    waiting.append(arg)
        checkpoint(len(seen))
        return sorted(seen) if len(seen) < STRIDE else _PacedList(sorted(seen))

    def columns(self, *roots: int) -> list[int]:
        """Return the columns that the roots depend on, in order."""
        found = (self.nodes[n] for n in self.below(roots))
        return sorted(int(node.value) for node in found if node.op == "var")

    def terms(self, root: int) -> tuple[float, dict[int, float]]:
        """Flatten sums and constant divisors into a constant and {node: weight}.

        Unlike the builders this rounds, as reading any linear row does.
        """
        constant, found = 0.0, {}
        weights, waiting = {root: 1.0}, [-root]
        while waiting:  # highest index first, so that a shared sum is opened once
            index = -heapq.heappop(waiting)
            checkpoint(1)
            node, weight = self.nodes[index], weights[index]
            parts: Iterable[tuple[int, float]] = ()
            if node.op in ("const", "sum"):
                constant += weight * node.value
                parts = ((a, weight * w) for a, w in zip(node.args, node.weights, strict=True))
            elif node.op == "div" and (by := self.nodes[node.args[1]]).op == "const" and by.value:
                parts = [(node.args[0], weight / by.value)]
            elif weight:
                found[index] = weight
            for arg, share in parts:
                if arg not in weights:
                    heapq.heappush(waiting, -arg)
                weights[arg] = weights.get(arg, 0.0) + share
        return constant, dict(reversed(found.items()))

    def rebuilt(
        self, roots: Sequence[int], columns: Mapping[int, int]
    ) -> tuple["Graph", list[int]]:
        """Return a graph of the roots alone with its variables renumbered, and the new roots."""
        graph, moved = Graph(), dict[int, int]()
        for index in self.below(roots):
            op, args, value, weights = self.nodes[index]
            if op == "var":
                value = columns[int(value)]
            moved[index] = graph.add(Node(op, tuple([moved[a] for a in args]), value, weights))
        return graph, [moved[root] for root in roots]

    def copied(self, root: int, target: "Graph", variables: Mapping[int, int]) -> int:
        """Add a node to another graph, with one of that graph's nodes in place of each column."""
        moved = dict[int, int]()
        for index in self.below([root]):
            op, args, value, weights = self.nodes[index]
            node = Node(op, tuple([moved[a] for a in args]), value, weights)
            moved[index] = variables[int(value)] if op == "var" else target.add(node)
        return moved[root]

    def renumber(self, columns: Mapping[int, int]) -> None:
        """Give all variables new columns in place. This is for a graph that is not yet shared."""
        places = {new: self._known.pop(Node("var", value=old)) for old, new in columns.items()}
        for column, index in places.items():
            self.nodes[index] = Node("var", value=column)
            self._known[self.nodes[index]] = index

    def evaluate(self, roots: Sequence[int], x: Sequence[float]) -> list[float]:
        """Return the roots' values at one point: NaN where one is undefined."""
        values: dict[int, float] = {}
        for index in self.below(roots):
            node = self.nodes[index]
            if node.op == "var":
                values[index] = float(x[int(node.value)])
            else:
                values[index] = value_of(node, [values[a] for a in node.args])
        return [values[root] for root in roots]


def value_of(node: Node, args: Sequence[float]) -> float:
    """Return the value of any node but a variable, from those of its arguments."""
    op = node.op
    try:
        if op in ("sum", "const"):
            return math.fsum([node.value, *map(float.__mul__, node.weights, args)])
        if op in TESTS:
            return math.nan if math.isnan(args[0]) else args[1 if TESTS[op](args[0]) else 2]
        if any(map(math.isnan, args)):
            return math.nan
        if op == "mul":
            return args[0] * args[1]
        if op == "div":
            return args[0] / args[1]
        if op in ("pow", "powv"):
            return math.pow(args[0], node.value if op == "pow" else args[1])
        if op in ("min", "max"):
            return min(args) if op == "min" else max(args)
        return float(FUNCTIONS[op](args[0]))
    except (ValueError, ArithmeticError):  # Pyomo cannot evaluate an overflow either
        return math.nan


def _power_of_two(value: float) -> bool:
    return abs(math.frexp(value)[0]) == 0.5 and 1e-100 < abs(value) < 1e100


def _exact_product(a: float, b: float) -> bool:
    if a == 1 or _power_of_two(a) or _power_of_two(b):
        return True
    return a.is_integer() and b.is_integer() and abs(a * b) < 2.0**53


def _exact_sum(a: float, b: float) -> bool:
    total = a + b
    return total - a == b and total - b == a
