"""Turn Pyomo expressions into nodes of a `Graph`, without recursion."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from pyomo.core.expr import numeric_expr, relational_expr

from ..core.graph import FUNCTIONS, TESTS, Graph, value_of
from .linear import is_data
from .numbers import number


class Unsupported(Exception):
    """The expression holds something that has no node; the text says what."""


class BadNumber(Exception):
    """A constant part of the expression is undefined or infinite."""


def _function(graph: Graph, node: Any, args: Sequence[int]) -> int:
    if node.getname() not in FUNCTIONS:
        raise Unsupported(f"the function {node.getname()}")
    return graph.apply(node.getname(), *args)


def _power(graph: Graph, node: Any, args: Sequence[int]) -> int:
    exponent = graph[args[1]]
    if exponent.op == "const":
        return graph.power(args[0], exponent.value)
    return graph.apply("powv", *args)


def _choice(graph: Graph, node: Any, args: Sequence[int]) -> int:
    """`args` are the operands of the condition, then the two branches."""
    *sides, chosen, other = args
    condition = node.args[0]
    if len(sides) == 1:  # a number is true unless it is zero
        tests, sides, chosen, other = ["if_eq"], [*sides, graph.constant(0)], other, chosen
    elif isinstance(condition, relational_expr.EqualityExpression):
        tests = ["if_eq"]
    elif isinstance(condition, relational_expr.NotEqualExpression):
        tests, chosen, other = ["if_eq"], other, chosen
    else:
        strict = condition.strict if len(sides) == 3 else [condition.strict]
        tests = ["if_lt" if flag else "if_le" for flag in strict]
    for test, left, right in zip(tests, sides, sides[1:], strict=False):
        difference = graph.sum([(1.0, left), (-1.0, right)])
        if graph[difference].op == "const":
            chosen = chosen if TESTS[test](graph[difference].value) else other
        else:
            chosen = graph.apply(test, difference, chosen, other)
    return chosen


_Handler = Callable[[Graph, Any, Sequence[int]], int]
# Subclasses find their handler here too: linear sums, monomials, abs.
_HANDLERS: dict[type, _Handler] = {
    numeric_expr.SumExpression: lambda graph, _, args: graph.sum([(1.0, arg) for arg in args]),
    numeric_expr.NegationExpression: lambda graph, _, args: graph.sum([(-1.0, args[0])]),
    numeric_expr.ProductExpression: lambda graph, _, args: graph.multiply(*args),
    numeric_expr.DivisionExpression: lambda graph, _, args: graph.divide(*args),
    numeric_expr.PowExpression: _power,
    numeric_expr.UnaryFunctionExpression: _function,
    numeric_expr.MinExpression: lambda graph, _, args: graph.apply("min", *args),
    numeric_expr.MaxExpression: lambda graph, _, args: graph.apply("max", *args),
    numeric_expr.Expr_ifExpression: _choice,
}


def _handler(node: Any) -> _Handler:
    if node.is_named_expression_type():
        return lambda _graph, _node, args: args[0]
    for kind in type(node).__mro__:
        if kind in _HANDLERS:
            return _HANDLERS[kind]
    external = isinstance(node, numeric_expr.NumericExpression) and hasattr(node, "_fcn")
    raise Unsupported(
        f"the external function {node.getname()}" if external else type(node).__name__
    )


def _operands(node: Any) -> Sequence[Any]:
    args: Sequence[Any] = node.args
    is_choice = isinstance(node, numeric_expr.Expr_ifExpression)
    if is_choice and isinstance(args[0], relational_expr.RelationalExpression):
        return (*args[0].args, *args[1:])
    return args


class GraphBuilder:
    """Column k of `graph` is `variables[k]`. Fixed variables and parameters become constants."""

    def __init__(self) -> None:
        self.graph = Graph()
        self.variables: list[Any] = []
        # The expression is kept with its node, so that its id cannot be reused.
        self._done: dict[int, tuple[int, Any]] = {}

    def node(self, expression: Any) -> int:
        done, stack = self._done, [(expression, False)]
        while stack:
            item, ready = stack.pop()
            if ready:
                done[id(item)] = self._combine(item), item
            elif id(item) in done:
                continue
            elif is_data(item) or (item.is_variable_type() and item.fixed):
                done[id(item)] = self._constant(number(item)), item
            elif item.is_variable_type():
                if not item.is_numeric_type():
                    raise Unsupported(f"the Boolean variable {item.name}")
                done[id(item)] = self.graph.variable(len(self.variables)), item
                self.variables.append(item)
            else:
                stack.append((item, True))
                stack.extend([(arg, False) for arg in reversed(_operands(item))])
        return done[id(expression)][0]

    def _combine(self, item: Any) -> int:
        graph = self.graph
        index = _handler(item)(graph, item, [self._done[id(arg)][0] for arg in _operands(item)])
        node = graph[index]
        # Fixed variables are data: work on them alone is done now, as Pyomo does for parameters.
        if node.args and all(graph[arg].op == "const" for arg in node.args):
            return self._constant(value_of(node, [graph[arg].value for arg in node.args]))
        if node.op == "div" and graph[node.args[1]] == ("const", (), 0.0, ()):
            raise BadNumber
        return index

    def _constant(self, value: float) -> int:
        if not math.isfinite(value):
            raise BadNumber
        return self.graph.constant(value)
