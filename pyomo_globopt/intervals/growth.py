"""Enclosures near a limit, where plain intervals give 0 / 0 or infinity - infinity.

Let t run over (0, reach]: the distance to a singular point, or a negative power of a variable
that has no bound. Each node is enclosed as

    constant + t**p * |log t|**q * C

with an exact constant and an interval C. Then sin(t) / t is cos([0, t]), x**4 - 3 * x**3 is
t**-4 * (1 - 3 * [0, t]), and a negative C with a negative p proves that f has no lower bound.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cache
from typing import NamedTuple

import numpy as np

from ..core.arrays import Bools, Floats
from ..core.checkpoints import checkpoint
from ..core.elementary import FUNCTIONS, Rate, Tail
from ..core.graph import Graph, Node
from . import arithmetic as ia
from .functions import Functions
from .operations import enclosure

LONGEST_REACH = 0.3  # so that |log t| > 1
_ENDLESS_LOGARITHM = 1e9
_STEPS_A_NODE = 50  # each takes several interval operations and some fractions
_EXP_DEGREE = 24  # exp(u) >= (u * e / 24)**24 is all that is known of its growth
_ZERO, _ONE = Fraction(0), Fraction(1)


class Order(NamedTuple):
    """t**power / |log t|**logs. The smaller of two orders is the one that dominates."""

    power: Fraction = _ZERO
    logs: Fraction = _ZERO

    def plus(self, other: "Order", times: Fraction | int = 1) -> "Order":
        return Order(self.power + times * other.power, self.logs + times * other.logs)


BOUNDED = Order()


class Growth(NamedTuple):
    constant: Fraction = _ZERO
    order: Order = BOUNDED
    size: Floats | None = None  # C, of shape (2, count) or (2, 1); None for a constant


def interval(low: float, high: float) -> Floats:
    return np.array([[low], [high]], dtype=float)


def around(number: Fraction) -> Floats:
    """Return the narrowest interval that holds the number."""
    if abs(number) > ia.HUGE:
        return interval(ia.HUGE, math.inf) if number > 0 else interval(-math.inf, -ia.HUGE)
    near = float(number)
    low = near if near <= number else math.nextafter(near, -math.inf)
    return interval(low, near if near >= number else math.nextafter(near, math.inf))


@cache
def _function(op: str) -> Functions:
    graph = Graph()
    return Functions(graph, [graph.apply(op, graph.variable(0))], [0])


@cache
def _is_flat(op: str, argument: int) -> bool:
    """Return whether a function's slope is exactly zero at this argument."""
    return not _function(op).at(np.array([[float(argument)]]), order=1).gradient.any()


class Limit:
    """The arithmetic of `Growth` for a batch of reaches. Use it under np.errstate(all="ignore")."""

    def __init__(self, reach: Floats) -> None:
        self._logs = -np.log(np.maximum(reach, ia.TINY))

    @classmethod
    def eventually(cls) -> "Limit":
        """Return the arithmetic for a reach far under any float, where t**0.001 is small too."""
        limit = cls(np.ones(1))
        limit._logs = np.array([_ENDLESS_LOGARITHM])
        return limit

    def evaluate(
        self,
        graph: Graph,
        roots: Sequence[int],
        columns: Sequence[Growth],
        seeds: Mapping[int, Growth],
    ) -> list[Growth]:
        """Enclose the roots of a rewritten graph, given its columns and any other nodes."""
        values = dict(seeds)
        cosines = {graph[k].args[0]: seed for k, seed in seeds.items() if graph[k].op == "cos"}
        for index in graph.below(roots):
            node = graph[index]
            checkpoint(_STEPS_A_NODE)
            if index in values:
                continue
            if node.op == "var":
                values[index] = columns[int(node.value)]
            elif node.op == "tan" and (u := node.args[0]) in cosines:
                sine = self._call("sin", values[u])
                values[index] = self._multiply(sine, self._power(cosines[u], -1.0))
            else:
                values[index] = self._apply(node, [values[arg] for arg in node.args])
        return [values[root] for root in roots]

    def range(self, x: Growth) -> Floats:
        """Return a plain enclosure over all t."""
        ends = around(x.constant)
        if x.size is not None:
            rest = ia.multiply(self._scale(x.order), x.size)
            ends = ia.add(ends, rest) if x.constant else rest
        return np.broadcast_to(ends, (2, len(self._logs))).copy()

    def leading(self, x: Growth) -> tuple[Order, Floats]:
        """Return an order and a size that hold the constant too."""
        if x.size is None or (x.constant and x.order >= BOUNDED):
            return BOUNDED, self.range(x)
        size = np.broadcast_to(x.size, (2, len(self._logs)))
        if not x.constant:
            return x.order, size
        return x.order, ia.add(
            size, ia.multiply(self._scale(BOUNDED.plus(x.order, -1)), around(x.constant))
        )

    def falls(self, x: Growth) -> Bools:
        """Return where x surely tends to -inf with t."""
        order, size = self.leading(x)
        return np.asarray((size[1] < 0) & (order < BOUNDED))

    def _scale(self, order: Order) -> Floats:
        """Return the range of t**power / |log t|**logs."""
        if order == BOUNDED:
            return np.ones((2, len(self._logs)))
        if order < BOUNDED:
            return ia.reciprocal(self._scale(BOUNDED.plus(order, -1)))
        power, logs = float(order.power), float(order.logs)
        peak = np.maximum(self._logs, -logs / power) if power else self._logs  # as |log t|
        most = np.exp(-power * peak - logs * np.log(peak)) * (1 + 1e-9) + ia.TINY
        return np.array([np.zeros_like(most), most])

    def _apply(self, node: Node, args: list[Growth]) -> Growth:
        op = node.op
        if op in ("const", "sum"):
            return self._sum(
                zip(map(Fraction, node.weights), args, strict=True), Fraction(node.value)
            )
        if op == "mul":
            return self._multiply(*args)
        if op == "pow":
            return self._power(args[0], node.value)
        if op == "xlogx":
            return self._multiply(args[0], self._call("log", args[0]))
        if op == "powv" and (self.leading(args[0])[1] > 0).all():
            return self._call("exp", self._multiply(args[1], self._call("log", args[0])))
        if op in FUNCTIONS:
            return self._call(op, args[0])
        return Growth(size=enclosure(op)(*map(self.range, args)))

    def _sum(self, terms: Iterable[tuple[Fraction, Growth]], constant: Fraction = _ZERO) -> Growth:
        varying = []
        for weight, x in terms:
            constant += weight * x.constant
            if weight and x.size is not None:
                varying.append((x.order, ia.multiply(around(weight), x.size)))
        if not varying:
            return Growth(constant)
        least = min(order for order, _ in varying)
        sizes = [ia.multiply(self._scale(order.plus(least, -1)), size) for order, size in varying]
        return Growth(constant, least, ia.total(np.stack(sizes, axis=1), 1))

    def _multiply(self, a: Growth, b: Growth) -> Growth:
        if a.size is None or b.size is None:
            return self._sum([(a.constant, b) if a.size is None else (b.constant, a)])
        if min(a.order, b.order) <= BOUNDED:
            (first, left), (second, right) = self.leading(a), self.leading(b)
            return Growth(_ZERO, first.plus(second), ia.multiply(left, right))
        both = Growth(_ZERO, a.order.plus(b.order), ia.multiply(a.size, b.size))
        terms = [(a.constant, b), (b.constant, a), (_ONE, both)]
        return self._sum(terms, -a.constant * b.constant)

    def _power(self, x: Growth, exponent: float) -> Growth:
        short = x.constant.numerator.bit_length() + x.constant.denominator.bit_length() < 4096
        exact = x.constant == 1 or (x.constant and short and exponent in range(-64, 65))
        if exact and (x.size is None or x.order > BOUNDED):
            value = _ONE if x.constant == 1 else x.constant ** int(exponent)
            if x.size is None:
                return Growth(value)
            between = self.range(x)
            if exponent > 1 or not ia.holds_zero(between).any():  # the mean value theorem holds
                slope = ia.multiply(interval(exponent, exponent), ia.power(between, exponent - 1))
                return Growth(value, x.order, ia.multiply(slope, x.size))
        order, size = self.leading(x)
        return Growth(_ZERO, BOUNDED.plus(order, Fraction(exponent)), ia.power(size, exponent))

    def _call(self, op: str, x: Growth) -> Growth:
        function = FUNCTIONS[op]
        if function.exact_point and (near := self._taylor(op, x, *function.exact_point)):
            return near
        order, size = self.leading(x)
        signed = (size > 0).all() or (size < 0).all()
        if op == "abs":
            if signed:
                return self._sum([(_ONE if size[0, 0] > 0 else -_ONE, x)])
            return Growth(_ZERO, order, ia.absolute(size))
        if op in ("log", "log10") and order.power:
            # Each term over |log t|; log |log t| / |log t| lies in [0, 1 / e].
            terms = [
                (_ONE, Growth(size=around(-order.power))),
                (-order.logs, Growth(size=interval(0.0, 0.37))),
                (_ONE, Growth(_ZERO, Order(logs=_ONE), enclosure("log")(size))),
            ]
            ratio = self.range(self._sum(terms))
            if op == "log10":
                ratio = ia.multiply(ratio, ia.reciprocal(enclosure("log")(interval(10.0, 10.0))))
            return Growth(_ZERO, Order(logs=-_ONE), ratio)
        if op == "atanh" and abs(x.constant) == 1:
            up, down = (self._call("log", self._sum([(s, x)], _ONE)) for s in (_ONE, -_ONE))
            return self._sum([(_ONE / 2, up), (-_ONE / 2, down)])
        tail = function.tails[int(size[0, 0] > 0)] if order.power < 0 and signed else None
        if tail is not None and tail.rate in (Rate.EXPONENTIAL, Rate.VANISHING):
            return self._exponential(tail, order, size)
        return Growth(size=enclosure(op)(self.range(x)))

    def _taylor(self, op: str, x: Growth, argument: int, exact: int) -> Growth | None:
        """Expand a function about the point where it is exact, if x tends to that point."""
        if x.constant != argument:
            return None
        value = Fraction(exact)
        if x.size is None:
            return Growth(value)
        if x.order <= BOUNDED:
            return None
        found = _function(op).enclose(self.range(x)[:, None], order=2)
        if not found.defined.all():
            return None
        if _is_flat(op, argument):
            half = ia.multiply(interval(0.5, 0.5), found.hessian[:, 0, 0, 0])
            return Growth(value, x.order.plus(x.order), ia.multiply(half, ia.square(x.size)))
        return Growth(value, x.order, ia.multiply(found.gradient[:, 0, 0], x.size))

    def _exponential(self, tail: Tail, order: Order, size: Floats) -> Growth:
        """Enclose an exponential or vanishing tail, at an argument that grows like a power."""
        least = 0.4 * (math.e / _EXP_DEGREE) ** _EXP_DEGREE
        ratio = ia.multiply(interval(least, math.inf), ia.even_power(size, _EXP_DEGREE))
        grown = Growth(_ZERO, BOUNDED.plus(order, _EXP_DEGREE), ratio)
        if tail.rate is Rate.VANISHING:
            return self._power(grown, -1.0)
        return grown if tail.factor > 0 else self._sum([(-_ONE, grown)])
