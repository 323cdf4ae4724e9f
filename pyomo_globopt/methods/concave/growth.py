"""The slope that a function of one variable tends to, far out.

Each node is followed by its leading term in t alone. Where leading terms cancel, all that is kept
is that the rest is smaller.
"""

import math
from typing import NamedTuple

from ...core.elementary import FUNCTIONS, Rate, Tail
from ...core.graph import Graph, Node

_LOGARITHM = 1e-9  # stands for the growth of log t: faster than a constant, slower than a power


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
    if power < 1:
        return 0.0
    return factor if power == 1 else factor * math.inf


def _growth(node: Node, args: list[_Growth]) -> _Growth:
    op = node.op
    if op in ("const", "sum"):
        parts = [_Growth(w * f, p) for w, (f, p) in zip(node.weights, args, strict=True)]
        if node.value:
            parts.append(_Growth(node.value, 0.0))
        power = max((part.power for part in parts), default=-math.inf)
        factors = [part.factor for part in parts if part.power == power]
        if power == math.inf and min(factors) < 0 < max(factors):
            return _UNKNOWN
        return _Growth(math.fsum(factors), power)
    if op in ("min", "max"):
        power = max(arg.power for arg in args)
        factors = [arg.factor if arg.power == power else 0.0 for arg in args]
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
    if op not in FUNCTIONS or not factor or power <= 0:
        return _UNKNOWN
    tail = FUNCTIONS[op].tails[factor > 0]
    return _UNKNOWN if tail is None else _along_tail(tail, power)


def _along_tail(tail: Tail, power: float) -> _Growth:
    """Return the growth of a function whose argument goes out like t**power."""
    if tail.rate is Rate.CONSTANT:
        return _Growth(tail.factor, 0.0)
    if tail.rate is Rate.LOGARITHMIC:
        return _Growth(tail.factor * power, _LOGARITHM) if power < math.inf else _UNKNOWN
    if power <= _LOGARITHM:  # the exponential of a logarithm is a power
        return _UNKNOWN
    return _Growth(tail.factor, math.inf if tail.rate is Rate.EXPONENTIAL else -math.inf)
