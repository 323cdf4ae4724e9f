"""Turn Pyomo expressions into nodes of a `Graph`, without recursion.

The value of an expression is a node, which is an int, or a constant, which is a float. A constant
may be infinite where that has a meaning, as in min(x, inf) or a row's x - inf <= 0.

Each kind of expression has a generator that yields its operands and is sent their values. So a
branch that the data rules out is never read, and a long sum takes its usual terms in one loop.
"""

import math
from collections.abc import Callable, Generator
from typing import Any

from pyomo.core.expr import numeric_expr, relational_expr
from pyomo.core.expr.numeric_expr import (
    MonomialTermExpression,
    NegationExpression,
    ProductExpression,
)
from pyomo.core.expr.visitor import identify_variables

from ..core.graph import FUNCTIONS, TESTS, Graph, Node, value_of
from .numbers import PLAIN_NUMBERS, is_data, number
from .variables import PLAIN_VARIABLES

Value = int | float
_Steps = Generator[Any, Any, Value]


class Unsupported(Exception):
    """The expression holds something that has no node; the text says what."""


class BadNumber(Exception):
    """A constant part of the expression is undefined, or infinite where it must not be."""


class GraphBuilder:
    """Column k of `graph` is `variables[k]`. Fixed variables and parameters become constants."""

    def __init__(self) -> None:
        self.graph = Graph()
        self.variables: list[Any] = []
        self._variable_nodes: dict[int, int] = {}
        self._done: dict[int, Value] = {}
        self._kept: list[Any] = []  # the expressions in `_done`, so that no id is reused

    def value(self, expression: Any) -> Value:
        """Return the node of an expression, or its constant value."""
        found = self._at_hand(expression)
        if found is not None:
            return found
        stack = [(expression, _steps(self, expression))]
        while True:
            item, steps = stack[-1]
            try:
                operand = steps.send(found)
            except StopIteration as end:
                found = self._done[id(item)] = self.settled(end.value)
                self._kept.append(item)
                stack.pop()
                if not stack:
                    return found
            else:
                found = self._at_hand(operand)
                if found is None:
                    stack.append((operand, _steps(self, operand)))

    def _at_hand(self, item: Any) -> Value | None:
        """Return the value of a leaf, a monomial or an expression that was read before."""
        kind = type(item)
        if kind in PLAIN_NUMBERS:
            return _defined(float(item))
        if kind is MonomialTermExpression and (term := self.monomial(item)) is not None:
            return self.scaled(*term)
        key = id(item)
        if key in self._variable_nodes:
            return self._variable_nodes[key]
        if key in self._done:
            return self._done[key]
        if kind in _HANDLERS:  # none of these types is data
            return None
        if is_data(item) or (item.is_variable_type() and item.fixed):
            self._done[key] = _defined(number(item))
            self._kept.append(item)
            return self._done[key]
        return self._new_variable(item) if item.is_variable_type() else None

    def _new_variable(self, variable: Any) -> int:
        if not variable.is_numeric_type():
            raise Unsupported(f"the Boolean variable {variable.name}")
        node = self._variable_nodes[id(variable)] = self.graph.variable(len(self.variables))
        self.variables.append(variable)
        return node

    def settled(self, value: Value) -> Value:
        """Terms may have cancelled to a constant."""
        if isinstance(value, float):
            return _defined(value)
        node = self.graph.nodes[value]
        if node.op in ("const", "sum") and all(self.graph[a].op == "const" for a in node.args):
            return _defined(value_of(node, [self.graph[a].value for a in node.args]))
        return value

    def monomial(self, item: Any) -> tuple[float, int] | None:
        """Return the weight and the node of c * x or x, if the item is just that."""
        weight = 1.0
        if type(item) is MonomialTermExpression:
            factor, item = item.args
            if type(factor) in PLAIN_NUMBERS:
                weight = float(factor)
            else:
                weight = number(factor) if is_data(factor) else math.nan
            if not math.isfinite(weight):
                return None
        node = self._variable_nodes.get(id(item))
        if node is None and type(item) in PLAIN_VARIABLES and not item.fixed:
            node = self._new_variable(item)
        return None if node is None else (weight, node)

    def product_of_two(self, item: Any) -> tuple[float, int] | None:
        """Return the weight and the node of c * x * y, in the same way."""
        left, right = item.args
        if (first := self.monomial(left)) is None or (second := self.monomial(right)) is None:
            return None
        (weight, x), (other_weight, y) = first, second
        if weight != 1 and other_weight != 1:  # their product might round
            return None
        node = Node("pow", (x,), 2.0) if x == y else Node("mul", (x, y) if x < y else (y, x))
        return weight * other_weight, self.graph.add(node)

    def scaled(self, weight: float, variable: int) -> Value:
        if weight == 0:
            return 0.0
        return variable if weight == 1 else self.graph.add(Node("sum", (variable,), 0.0, (weight,)))

    def node(self, value: Value) -> int:
        return self.graph.constant(_finite(value)) if isinstance(value, float) else value

    def apply(self, op: str, *values: Value) -> Value:
        """Fixed variables are data: work on them alone is done now, as Pyomo does for a Param."""
        if all(isinstance(value, float) for value in values):
            return value_of(Node(op), values)
        return self.graph.apply(op, *map(self.node, values))

    def skip(self, branch: Any) -> None:
        """Keep an unread branch's variables: Pyomo cannot evaluate it unless they get values."""
        if not is_data(branch):
            for variable in identify_variables(branch, include_fixed=False):
                self._at_hand(variable)


def _defined(value: float) -> float:
    if math.isnan(value):
        raise BadNumber
    return value


def _finite(value: float) -> float:
    if not math.isfinite(value):
        raise BadNumber
    return value


def _sum(builder: GraphBuilder, item: Any) -> _Steps:
    terms: list[tuple[float, int]] = []
    constants: list[tuple[float, float]] = []
    for arg in item.args:
        weight = 1.0
        if type(arg) is NegationExpression:
            weight, arg = -1.0, arg.args[0]
        if type(arg) is ProductExpression:
            factor = arg.args[0]
            if type(factor) in PLAIN_NUMBERS:
                weight, arg = weight * _finite(float(factor)), arg.args[1]
        usual = type(arg) is ProductExpression
        term = builder.product_of_two(arg) if usual else builder.monomial(arg)
        if term is not None and (term[0] == 1 or abs(weight) == 1):  # the product is exact
            terms.append((weight * term[0], term[1]))
            continue
        value = yield arg
        if isinstance(value, float):
            constants.append((weight, value))
        else:
            terms.append((weight, value))
    return _combination(builder, terms, constants)


def _combination(
    builder: GraphBuilder, terms: list[tuple[float, int]], constants: list[tuple[float, float]]
) -> Value:
    """Return the sum of weight * node over `terms`, and of weight * value over `constants`."""
    products = [weight * value for weight, value in constants]
    if not all(map(math.isfinite, products)):
        return sum(products)
    if len(constants) == 1 and abs(constants[0][0]) == 1:
        return builder.graph.sum(terms, products[0] + 0.0)
    return builder.graph.sum(terms + [(weight, builder.node(v)) for weight, v in constants])


def _weighted(builder: GraphBuilder, weight: float, value: Value) -> Value:
    if isinstance(value, float):
        return weight * value
    return builder.graph.sum([(_finite(weight), value)])


def _negation(builder: GraphBuilder, item: Any) -> _Steps:
    return _weighted(builder, -1.0, (yield item.args[0]))


def _product(builder: GraphBuilder, item: Any) -> _Steps:
    left, right = (yield item.args[0]), (yield item.args[1])
    if isinstance(left, float):
        return _weighted(builder, left, right)
    if isinstance(right, float):
        return _weighted(builder, right, left)
    return builder.graph.multiply(left, right)


def _division(builder: GraphBuilder, item: Any) -> _Steps:
    top, bottom = (yield item.args[0]), (yield item.args[1])
    if isinstance(bottom, float):
        if bottom == 0:
            raise BadNumber
        if isinstance(top, float):
            return top / bottom
        if math.isinf(bottom):
            return 0.0
    return builder.graph.divide(builder.node(top), builder.node(bottom))


def _power(builder: GraphBuilder, item: Any) -> _Steps:
    base, exponent = (yield item.args[0]), (yield item.args[1])
    if isinstance(exponent, float) and not isinstance(base, float):
        return builder.graph.power(base, _finite(exponent))
    return builder.apply("powv", base, exponent)


def _function(builder: GraphBuilder, item: Any) -> _Steps:
    name = item.getname()
    if name not in FUNCTIONS:
        raise Unsupported(f"the function {name}")
    value = yield item.args[0]
    if isinstance(value, float):
        return builder.apply(name, value)
    return builder.graph.add(Node(name, (value,)))


def _extreme(builder: GraphBuilder, item: Any) -> _Steps:
    op, idle = (
        ("min", math.inf) if isinstance(item, numeric_expr.MinExpression) else ("max", -math.inf)
    )
    values: list[Value] = []
    for arg in item.args:
        value = yield arg
        if value != idle:
            values.append(value)
    if -idle in values:
        return -idle
    if len(values) <= 1:
        return values[0] if values else idle
    return builder.apply(op, *values)


def _choice(builder: GraphBuilder, item: Any) -> _Steps:
    condition, chosen, other = item.args
    if not isinstance(condition, relational_expr.RelationalExpression):
        # A number is true unless it is zero.
        tests, operands, chosen, other = ["if_eq"], (condition, 0.0), other, chosen
    elif isinstance(condition, relational_expr.EqualityExpression):
        tests, operands = ["if_eq"], condition.args
    elif isinstance(condition, relational_expr.NotEqualExpression):
        tests, operands, chosen, other = ["if_eq"], condition.args, other, chosen
    else:
        operands = condition.args
        strict = condition.strict if len(operands) == 3 else [condition.strict]
        tests = ["if_lt" if flag else "if_le" for flag in strict]
    sides = []
    for operand in operands:
        sides.append((yield operand))
    undecided = []
    for test, left, right in zip(tests, sides, sides[1:], strict=False):
        difference = _difference(builder, left, right)
        if not isinstance(difference, float):
            undecided.append((test, difference))
        elif not TESTS[test](difference):
            builder.skip(chosen)
            otherwise: Value = yield other
            return otherwise
    value: Value = yield chosen
    if not undecided:
        builder.skip(other)
        return value
    node, other_node = builder.node(value), builder.node((yield other))
    for test, difference in undecided:
        node = builder.graph.apply(test, difference, node, other_node)
    return node


def _difference(builder: GraphBuilder, left: Value, right: Value) -> Value:
    if isinstance(left, float) and isinstance(right, float):
        return 0.0 if left == right else left - right  # two infinities may be equal
    signed = [(1.0, left), (-1.0, right)]
    terms = [(sign, side) for sign, side in signed if isinstance(side, int)]
    constants = [(sign, side) for sign, side in signed if isinstance(side, float)]
    return builder.settled(_combination(builder, terms, constants))


def _named(builder: GraphBuilder, item: Any) -> _Steps:
    value: Value = yield item.args[0]
    return value


# Subclasses find their handler here too: linear sums, monomials, abs.
_HANDLERS: dict[type, Callable[[GraphBuilder, Any], _Steps]] = {
    numeric_expr.SumExpression: _sum,
    numeric_expr.NegationExpression: _negation,
    numeric_expr.ProductExpression: _product,
    numeric_expr.DivisionExpression: _division,
    numeric_expr.PowExpression: _power,
    numeric_expr.UnaryFunctionExpression: _function,
    numeric_expr.MinExpression: _extreme,
    numeric_expr.MaxExpression: _extreme,
    numeric_expr.Expr_ifExpression: _choice,
}


def _steps(builder: GraphBuilder, item: Any) -> _Steps:
    for kind in type(item).__mro__:
        if kind in _HANDLERS:
            return _HANDLERS[kind](builder, item)
    if item.is_named_expression_type():
        return _named(builder, item)
    if isinstance(item, numeric_expr.ExternalFunctionExpression):
        raise Unsupported(f"the external function {item.getname()}")
    raise Unsupported(type(item).__name__)
