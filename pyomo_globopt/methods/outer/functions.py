"""The functions of one variable that atoms are made of, and the proofs that they are convex."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ...core.elementary import EVERYWHERE, FUNCTIONS, Domain
from ...core.graph import Graph, Node
from ...curvature.hessian import margin_by_hessian
from ...curvature.rules import shape
from ...curvature.shape import Shape, exponential, of_function, power
from ...curvature.squares import NEGLIGIBLE
from ...curvature.term import Term
from .formulation import Curve, Range, Unproved


class Function(NamedTuple):
    """An operation of the graph on one argument. `value` is a power's exponent, or its base."""

    op: str
    value: float = 0.0

    @property
    def domain(self) -> Domain:
        if self.op == "pow":
            return Domain(0.0, closed=self.value > 0) if self.value % 1 else EVERYWHERE
        return FUNCTIONS[self.op].domain if self.op in FUNCTIONS else EVERYWHERE

    @property
    def _rule(self) -> Callable[[Shape], Shape]:
        if self.op == "pow":
            return partial(power, exponent=self.value)
        if self.op == "powv":
            return partial(exponential, self.value)
        return partial(of_function, self.op)

    def curve(self, curves: Graph, sign: float, arguments: Range) -> Curve:
        """Return sign * f on the part of a range where it is defined, if it is convex there."""
        arguments = arguments.within(Range(self.domain.least, self.domain.most))
        if arguments.least > arguments.most:
            raise Unproved
        if arguments.least == arguments.most:  # the rules give up on one point: it may be a pole
            arguments = Range(arguments.least, math.nextafter(arguments.most, math.inf))
        whole, over, under = (
            self._rule(Shape(*inner, *arguments)).scaled(sign)
            for inner in ((True, True), (True, False), (False, True))
        )
        if not whole.convex:
            raise Unproved
        variable = curves.variable(0)
        args = (curves.constant(self.value), variable) if self.op == "powv" else (variable,)
        node = curves.add(Node(self.op, args, self.value if self.op == "pow" else 0.0))
        direction = 1 if over.convex else -1 if under.convex else 0
        values = Range(whole.least, whole.most)
        return Curve(curves.sum([(sign, node)]), arguments, values, direction)


SQUARE = Function("pow", 2.0)
EXP = Function("exp")
LOG = Function("log")


def function_of(graph: Graph, node: int) -> tuple[Function, int] | None:
    """Return the function that a node applies, and its argument."""
    op, args, value, _ = graph[node]
    if op in ("pow", "sqrt"):
        return Function("pow", 0.5 if op == "sqrt" else value), args[0]
    if op == "powv" and graph[args[0]].op == "const" and graph[args[0]].value > 0:
        return Function(op, graph[args[0]].value), args[1]
    return (Function(op), args[0]) if op in FUNCTIONS else None


def formula_curve(curves: Graph, node: int, arguments: Range) -> Curve:
    """Return any formula in variable 0 as a curve, if the rules or its Hessian prove it convex."""
    lower, upper = np.array(arguments)[:, None]
    found, margin = shape(curves, node, lower, upper), 0.0
    if not found.convex:
        ops = {curves[index].op for index in curves.below([node])}
        if any(op.startswith("if") or op in ("floor", "ceil") for op in ops):
            raise Unproved  # tangents do not see a jump at the end of the range
        negated = Term(curves.sum([(-1.0, node)]), (0,), [])
        if (margin := margin_by_hessian(curves, negated, lower, upper)) > NEGLIGIBLE:
            raise Unproved
    return Curve(node, arguments, Range(found.least, found.most), margin=margin)
