"""Evaluate a model's data, and name the piece of it that is missing or not a number."""

import math
import operator
from collections.abc import Sequence
from typing import Any

import numpy as np
from pyomo.common.numeric_types import native_types
from pyomo.core.base.param import ParamData, ScalarParam
from pyomo.core.expr import numeric_expr
from pyomo.core.expr.numvalue import value

from ..core.arrays import Floats

_PLAIN = {float, int, bool, np.float64, np.int64}
_PARAMETERS = {ParamData, ScalarParam}
_BINARY = {
    numeric_expr.NPV_ProductExpression: operator.mul,
    numeric_expr.NPV_DivisionExpression: operator.truediv,
}
_DEEPEST = 8


def number(item: Any) -> float:
    """Return the value of a constant expression: NaN if it has none."""
    try:
        return float(item if type(item) in _PLAIN else value(item, exception=False))
    except (TypeError, ValueError, ArithmeticError):
        return math.nan


def numbers(items: Sequence[Any], missing: float = math.nan, depth: int = 0) -> Floats:
    """Return `number` of each item and `missing` for None, in bulk where the items are alike."""
    kinds = set(map(type, items))
    if kinds <= _PLAIN:
        return np.fromiter(items, float, len(items))
    if kinds == {type(None)}:
        return np.full(len(items), missing)
    if kinds <= _PARAMETERS and depth < _DEEPEST:
        return numbers([item._value for item in items], depth=depth + 1)
    if len(kinds) == 1 and (combine := _BINARY.get(kinds.pop())) and depth < _DEEPEST:
        left, right = (numbers([e.args[k] for e in items], depth=depth + 1) for k in (0, 1))
        with np.errstate(all="ignore"):
            return np.asarray(combine(left, right))
    return np.array([missing if item is None else number(item) for item in items], dtype=float)


def bad_data(where: str, *expressions: Any, otherwise: str) -> ValueError:
    """Return the error for expressions that gave NaN or infinity, naming the cause if it shows."""
    stack, seen = list(expressions), set()
    while stack:
        node = stack.pop()
        if type(node) in native_types or id(node) in seen or not hasattr(node, "is_fixed"):
            continue
        seen.add(id(node))
        if node.is_expression_type():
            stack.extend(reversed(node.args))
        elif node.is_fixed() and not math.isfinite(number(node)):
            kind = "fixed variable" if node.is_variable_type() else "parameter"
            held = node(exception=False)
            state = "has no value" if held is None else f"is {held}"
            return ValueError(f"{kind} {node.name} {state}; {where} needs a finite number there")
    return ValueError(f"{where} {otherwise}")
