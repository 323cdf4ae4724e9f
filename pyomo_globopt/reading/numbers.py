"""Evaluate a model's data, and name the piece of it that is missing or not a number."""

import math
import operator
from collections.abc import Sequence
from typing import Any

import numpy as np
from pyomo.common.numeric_types import native_types
from pyomo.core.base.param import ParamData
from pyomo.core.expr import numeric_expr
from pyomo.core.expr.numvalue import value

from ..core.arrays import Floats

PLAIN_NUMBERS = {float, int, bool, np.float64, np.int64}
_BINARY = {
    numeric_expr.NPV_ProductExpression: operator.mul,
    numeric_expr.NPV_DivisionExpression: operator.truediv,
}
_DEEPEST = 8  # levels of an expression that are evaluated in bulk, by recursion


def is_data(node: Any) -> bool:
    """Return whether a node cannot hold a variable."""
    if type(node) in native_types or type(node) is np.ndarray:
        return True
    return not node.is_potentially_variable()


def number(item: Any) -> float:
    """Return the value of a constant expression: NaN if it has none."""
    found = _evaluated(item)
    if math.isnan(found) and _is_expression(item):
        return _by_branches(item)
    return found


def _evaluated(item: Any) -> float:
    try:
        if type(item) not in PLAIN_NUMBERS and not isinstance(item, np.ndarray):
            item = value(item, exception=False)
        # Pyomo takes an array of one number for that number.
        return float(item.item() if isinstance(item, np.ndarray) else item)
    except (TypeError, ValueError, ArithmeticError):
        return math.nan


def _is_expression(item: Any) -> bool:
    return hasattr(item, "is_expression_type") and bool(item.is_expression_type())


def _by_branches(expression: Any) -> float:
    """Evaluate node by node: Pyomo fails on an undefined branch even if it is not taken."""
    values: dict[int, float] = {}
    stack = [expression]
    while stack:
        node = stack.pop()
        if id(node) in values:
            continue
        if not _is_expression(node):
            values[id(node)] = _evaluated(node)
        elif waiting := [arg for arg in node.args if id(arg) not in values]:
            stack += [node, *waiting]
        else:
            values[id(node)] = _operation(node, [values[id(arg)] for arg in node.args])
    return values[id(expression)]


def _operation(node: Any, args: list[float]) -> float:
    if isinstance(node, numeric_expr.Expr_ifExpression) and not math.isnan(args[0]):
        return args[1] if args[0] else args[2]
    if any(map(math.isnan, args)):
        return math.nan
    if node.is_named_expression_type():
        return args[0]
    return _evaluated(node.create_node_with_local_data(tuple(args)))


def numbers(items: Sequence[Any], missing: float = math.nan, depth: int = 0) -> Floats:
    """Return `number` of each item and `missing` for None, in bulk where the items are alike."""
    kinds = set(map(type, items))
    if kinds <= PLAIN_NUMBERS:
        return np.fromiter(items, float, len(items))
    if kinds == {type(None)}:
        return np.full(len(items), missing)
    # Exactly this type: a scalar Param does not fill the slot with its default until it is called.
    if kinds == {ParamData} and depth < _DEEPEST:
        return numbers([item._value for item in items], depth=depth + 1)
    if len(kinds) == 1 and (combine := _BINARY.get(kinds.pop())) and depth < _DEEPEST:
        left, right = (numbers([e.args[k] for e in items], depth=depth + 1) for k in (0, 1))
        with np.errstate(all="ignore"):
            return np.asarray(combine(left, right))
    distinct = dict(zip(map(id, items), items, strict=True))  # one Param may bound every variable
    known = {key: missing if item is None else number(item) for key, item in distinct.items()}
    return np.fromiter(map(known.__getitem__, map(id, items)), float, len(items))


def bad_data(where: str, *expressions: Any, otherwise: str) -> ValueError:
    """Return the error for expressions that gave NaN or infinity, naming the cause if it shows."""
    stack, seen = list(expressions), set()
    while stack:
        node = stack.pop()
        if type(node) in native_types or id(node) in seen or not hasattr(node, "is_fixed"):
            continue
        seen.add(id(node))
        if isinstance(node, numeric_expr.Expr_ifExpression) and _is_decided(node.args[0]):
            stack.append(node.args[1 if number(node.args[0]) else 2])
        elif node.is_expression_type():
            stack.extend(reversed(node.args))
        elif node.is_fixed() and not math.isfinite(number(node)):
            kind = "fixed variable" if node.is_variable_type() else "parameter"
            held = node(exception=False)
            state = "has no value" if held is None else f"is {held}"
            return ValueError(f"{kind} {node.name} {state}; {where} needs a finite number there")
    return ValueError(f"{where} {otherwise}")


def _is_decided(condition: Any) -> bool:
    return (is_data(condition) or condition.is_fixed()) and not math.isnan(number(condition))
