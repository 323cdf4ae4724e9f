"""Products of powers of what is not negative: geometric means, and convex signomial terms.

    exponents                                        is        written with
    all positive, adding up to at most 1             concave   a geometric mean g
    all negative                                     convex    exp(sum(a * log(x)))
    one p > 1, the others negative, at least 1 - p   convex    g * (x / g)**p

A mean g of x with exponents a that add up to 1 has sum(a * g * log(x / g)) >= 0: an atom each.
"""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

from ...core.checkpoints import checkpoint
from ...core.graph import Graph
from ...core.tolerances import EPS
from ...curvature.exact import Number, nearest, plus, times
from ...curvature.form import ONE, Affine
from ...curvature.rules import PER_DEGREE_MISSED
from .formulation import Range, Unproved, combined, scaled
from .frame import Frame
from .functions import EXP, LOG, Function

Lift = Callable[[int, Number], Affine]  # a form over weight * node
MOST_MISSED = 4 * EPS  # by a degree that is meant to be 1, as 0.2 + 0.8 and 3 * (1 / 3) are
_OUTWARD = 1e-9  # of a range that is worked out in floats: far more than they round


class Factor(NamedTuple):
    node: int
    exponent: Fraction
    has_sign: bool  # whether its own fractional power keeps it from being negative
    in_root: bool  # whether it is anywhere within a fractional power, which may drop its sign


def factors_of(graph: Graph, root: int) -> tuple[Number, list[Factor]]:
    """Return a node as a coefficient and powers. That is the node if no factor is negative."""
    coefficient: Number = 1.0
    exponents, signed, rooted = dict[int, Fraction](), set[int](), set[int]()
    waiting = [(root, Fraction(1), False)]
    while waiting:
        checkpoint(1)
        node, exponent, in_root = waiting.pop()
        op, args, value, weights = graph[node]
        constant = weights[0] if op == "sum" and len(args) == 1 and not value else 0.0
        constant = value if op == "const" else constant
        if op in ("pow", "sqrt"):
            own = Fraction(0.5 if op == "sqrt" else value)
            waiting.append((args[0], exponent * own, in_root or own.denominator > 1))
            if own.denominator > 1:
                signed.add(args[0])
        elif op in ("mul", "div"):
            waiting.append((args[0], exponent, in_root))
            waiting.append((args[1], exponent if op == "mul" else -exponent, in_root))
        elif constant > 0 or (constant < 0 and not in_root):
            coefficient = times(coefficient, constant ** nearest(exponent))
            waiting += [(arg, exponent, in_root) for arg in args]
        else:
            exponents[node] = exponents.get(node, 0) + exponent
            if in_root:
                rooted.add(node)
    if not all(exponents.values()):  # x / x would lose its pole
        raise Unproved
    return coefficient, [Factor(n, e, n in signed, n in rooted) for n, e in exponents.items()]


def monomial(frame: Frame, lift: Lift, node: int, weight: Number) -> Affine:
    """Return a form over weight * node, for a product of powers."""
    coefficient, factors = factors_of(frame.graph, node)
    weight = times(weight, coefficient)
    above = [factor for factor in factors if factor.exponent > 0]
    below = [factor for factor in factors if factor.exponent < 0]
    if len(factors) < 2:
        raise Unproved
    if weight < 0 and not below:
        return scaled(weight, _mean(frame, _bases(frame, lift, above), [f.exponent for f in above]))
    if weight > 0 and not above:
        return frame.apply(EXP, weight, logarithm(frame, lift, below, 1.0))
    if weight < 0 or len(above) > 1 or above[0].exponent <= 1:
        raise Unproved
    power = nearest(above[0].exponent)
    top = lift(above[0].node, 1.0)
    is_even = power % 2 == 0 and not above[0].in_root
    is_even &= frame.affine(above[0].node) is not None
    if power != above[0].exponent or not (is_even or frame.range_of(top).least >= 0):
        raise Unproved
    shares = [factor.exponent / (1 - above[0].exponent) for factor in below]
    bottom = _mean(frame, _bases(frame, lift, below), shares)
    return frame.perspective(Function("pow", power), weight, top, bottom, Range())


def logarithm(frame: Frame, lift: Lift, factors: Sequence[Factor], weight: Number) -> Affine:
    """Return a form over weight * log of a product of powers."""
    weights = [times(weight, factor.exponent) for factor in factors]
    if any(each > 0 for each in weights):
        raise Unproved
    bases = zip(weights, _bases(frame, lift, factors), strict=True)
    return combined((1.0, frame.apply(LOG, each, base)) for each, base in bases)


def _bases(frame: Frame, lift: Lift, factors: Sequence[Factor]) -> list[Affine]:
    """Return forms under concave factors that are not negative."""
    bases = [scaled(-1.0, lift(factor.node, -1.0)) for factor in factors]
    for factor, base in zip(factors, bases, strict=True):
        if frame.range_of(base).least < 0:
            if not factor.has_sign:
                raise Unproved
            frame.built.narrowed.append((frame.column(base), Range(0.0)))
    return bases


def _mean(frame: Frame, bases: list[Affine], exponents: list[Fraction]) -> Affine:
    """Return a form under the product of base**exponent, for a degree of at most 1."""
    rest, allowance = 1 - sum(exponents), 0.0
    if rest < -MOST_MISSED:
        raise Unproved
    if rest > MOST_MISSED:
        bases, exponents = [{ONE: 1.0}, *bases], [Fraction(rest), *exponents]
    elif rest:
        exponents = [exponents[0] + rest, *exponents[1:]]
        allowance = PER_DEGREE_MISSED * MOST_MISSED
    if len(bases) == 1:
        mean = bases[0]
    elif len(bases) == 2 and nearest(exponents[1]) == exponents[1]:
        root = Function("pow", nearest(exponents[1]))
        mean = scaled(-1.0, frame.perspective(root, -1.0, bases[1], bases[0], Range(0.0)))
    else:
        mean = frame.add_column(_mean_range([frame.range_of(base) for base in bases], exponents))
        parts = zip(exponents, bases, strict=True)
        logs = [frame.perspective(LOG, -each, base, mean, Range(0.0)) for each, base in parts]
        frame.at_most_zero(*((1.0, each) for each in logs))
    return scaled(plus(1.0, allowance), mean)


def _mean_range(ranges: list[Range], exponents: list[Fraction]) -> Range:
    powers = list(zip(ranges, map(nearest, exponents), strict=True))
    least = math.prod(max(ends.least, 0.0) ** exponent for ends, exponent in powers)
    most = math.prod(max(ends.most, 0.0) ** exponent for ends, exponent in powers)
    return Range(least * (1 - _OUTWARD), 0.0 if math.isnan(most) else most * (1 + _OUTWARD))
