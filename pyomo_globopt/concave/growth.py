"""The slope that a function of one variable tends to, far out."""

import math
from typing import NamedTuple

from ..core.graph import Graph, Node

_LOGARITHM = 1e-9  # stands for the growth of log t: faster than a constant, slower than a power
_LIMITS = {"tanh": 1.0, "atan": math.pi / 2}


class _Growth(NamedTuple):
    """The function behaves as factor * t**power. A factor of zero means: less than t**power."""

    factor: float
    power: float


_UNKNOWN = _Growth(math.nan, math.nan)


def final_slope(graph: Graph, root: int, direction: float) -> float:
    """Return the limit of g(direction * t) / t as t grows: perhaps infinite, NaN if unknown."""
    known: dict[int, _Growth] = {}
    for index in graph.below([root]):
        node = graph[index]
        args = [known[arg] for arg in node.args]
        if node.op == "var":
            known[index] = _Growth(direction, 1.0)
        elif any(math.isnan(arg.factor) or math.isnan(arg.power) for arg in args):
            known[index] = _UNKNOWN
        else:
            try:
                known[index] = _growth(node, args)
            except (ValueError, ArithmeticError):
                known[index] = _UNKNOWN
    factor, power = known[root]
    if math.isnan(power):
        return math.nan
    return 0.0 if power < 1 else factor if power == 1 else factor * math.inf


def _growth(node: Node, args: list[_Growth]) -> _Growth:
    op = node.op
    if op in ("const", "sum"):
        parts = [_Growth(w * f, p) for w, (f, p) in zip(node.weights, args, strict=True)]
        parts += [_Growth(node.value, 0.0)] * bool(node.value)
        power = max((part.power for part in parts), default=-math.inf)
        factors = [part.factor for part in parts if part.power == power]
        if power == math.inf and min(factors) < 0 < max(factors):
            return _UNKNOWN
        return _Growth(math.fsum(factors), power)
    if op in ("min", "max"):
        power = max(arg.power for arg in args)
        factors = [arg.factor * (arg.power == power) for arg in args]
        if factor := (min if op == "min" else max)(factors):
            return _Growth(factor, power)
        rest = [arg for arg, factor in zip(args, factors, strict=True) if not factor]
        return _growth(node, rest) if len(rest) < len(args) else _Growth(0.0, power)
    factor, power = args[0]
    if op == "abs":
        return _Growth(abs(factor), power)
    if op in ("mul", "div"):
        sign = 1 if op == "mul" else -1
        return _Growth(factor * args[1].factor ** sign, power + sign * args[1].power)
    if op in ("pow", "sqrt"):
        exponent = node.value if op == "pow" else 0.5
        return _Growth(math.pow(factor, exponent), power * exponent)
    if op == "powv" and power == 0:
        op, factor, power = "exp", math.log(factor) * args[1].factor, args[1].power
    if not factor or power <= _LOGARITHM * (op == "exp"):
        return _UNKNOWN
    if op == "exp":
        return _Growth(1.0, math.copysign(math.inf, factor))
    if op in ("cosh", "sinh"):
        return _Growth(factor if op == "sinh" else 1.0, math.inf)
    if op in ("log", "log10", "asinh") and power < math.inf:
        return _Growth(math.copysign(power, factor), _LOGARITHM)
    return _Growth(math.copysign(_LIMITS[op], factor), 0.0) if op in _LIMITS else _UNKNOWN
