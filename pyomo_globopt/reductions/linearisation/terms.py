"""Find the terms that have an exact linear form, and write each as a polynomial in the columns.

Only binaries are multiplied in these polynomials. Every other operation gets a new column.
"""

import enum
import math
from collections.abc import Iterable

from ...core.arrays import Bools
from ...core.graph import PIECEWISE, TESTS, Graph, Node
from ...core.multilinear import (
    HIGHEST_POWER,
    ONE,
    Polynomial,
    cancellation,
    combination,
    degree,
    product,
)
from ...core.tolerances import FEASIBILITY
from .affine import Affine, highest, minus
from .columns import Columns
from .definitions import Floor, Indicator, Maximum, Switched

# A product is multiplied out if it has few terms or a low degree. Otherwise, as for a product of
# thirty factors (1 - p * b), the terms would double with each factor.
_FEW_TERMS = 64
_LOW_DEGREE = 4
_MOST_TERMS = 300_000  # of one product: HiGHS would not get through the first LP
_PARALLEL = 1e-14  # of a weight: what rounding in the data leaves
_MOST_COMPARED = 30  # pieces of a maximum, each with every other


class NotLinear(Exception):
    """The rewriting has met a term that it cannot finish."""


class Kind(enum.IntEnum):
    CONSTANT = 0
    IN_BINARIES = 1
    PIECEWISE_LINEAR = 2
    OTHER = 3


def kinds(graph: Graph, roots: Iterable[int], fixed: Bools, binary: Bools) -> dict[int, Kind]:
    """Return the kind of the roots and of all nodes below them."""
    found: dict[int, Kind] = {}
    for index in graph.below(roots):
        op, args, value, _ = graph[index]
        inner = [found[arg] for arg in args]
        kind = max(inner, default=Kind.CONSTANT)
        if op == "var" and not fixed[int(value)]:
            kind = Kind.IN_BINARIES if binary[int(value)] else Kind.PIECEWISE_LINEAR
        elif op in PIECEWISE:
            kind = max(kind, Kind.PIECEWISE_LINEAR)
        elif not _keeps_kind(graph[index], inner):
            kind = Kind.OTHER
        found[index] = kind
    return found


def _keeps_kind(node: Node, inner: list[Kind]) -> bool:
    if node.op == "mul":
        return min(inner) <= Kind.IN_BINARIES
    if node.op == "div":
        return inner[1] is Kind.CONSTANT
    if node.op == "pow":
        return inner[0] <= Kind.IN_BINARIES and node.value in range(2, HIGHEST_POWER + 1)
    return node.op in ("var", "const", "sum")


def polynomials(columns: Columns, roots: Iterable[int]) -> dict[int, Polynomial]:
    """Return the roots, none of them of the kind OTHER, and all nodes below them."""
    graph, found = columns.model.graph, dict[int, Polynomial]()
    for index in graph.below(roots):
        columns.source, node = index, graph[index]
        found[index] = _rewritten(columns, node, [found[arg] for arg in node.args])
    return found


def _rewritten(columns: Columns, node: Node, args: list[Polynomial]) -> Polynomial:
    op = node.op
    if op == "var":
        return columns.polynomial(int(node.value))
    if op in ("const", "sum"):
        return combination([(node.value, {ONE: 1.0}), *zip(node.weights, args, strict=True)])
    if op == "div":
        if not args[1]:
            raise NotLinear
        return {monomial: weight / args[1][ONE] for monomial, weight in args[0].items()}
    if op in ("mul", "pow"):
        result = args[0]
        for _ in range(1 if op == "mul" else int(node.value) - 1):
            result = _product(columns, result, args[-1])
        return result
    if op == "abs":
        return _maximum(columns, [args[0], _scaled(-1.0, args[0])], floor=0.0)
    if op in TESTS:
        return _choice(columns, node, *args)
    sign = 1.0 if op in ("max", "floor") else -1.0  # min and ceil are their mirror images
    args = [_scaled(sign, arg) for arg in args]
    if op in ("min", "max"):
        return _scaled(sign, _maximum(columns, args))
    return _scaled(sign, _step(columns, Floor, args[0], node.args[0], sign))


def _scaled(weight: float, polynomial: Polynomial) -> Polynomial:
    return combination([(weight, polynomial)])


def _product(columns: Columns, left: Polynomial, right: Polynomial) -> Polynomial:
    pairs = sorted([left, right], key=lambda p: (not columns.is_in_binaries(p), len(p)))
    switches, other = pairs
    count = len(left) * len(right)
    if not columns.is_in_binaries(switches) or count > _MOST_TERMS:
        raise NotLinear
    is_small = count <= _FEW_TERMS or degree(left) + degree(right) <= _LOW_DEGREE
    if is_small and columns.is_in_binaries(other):
        result = product(left, right)
        if len(switches) > 1 and cancellation(result) > FEASIBILITY:
            raise NotLinear
        return result
    form = columns.affine(other)
    return combination(
        (weight, _switched(columns, monomial, form) if monomial else other)
        for monomial, weight in switches.items()
    )


def _switched(columns: Columns, switch: frozenset[int], form: Affine) -> Polynomial:
    definition = Switched(columns.affine({switch: 1.0}), form)
    return columns.polynomial(columns.define(definition, (switch, frozenset(form.items()))))


def _maximum(columns: Columns, pieces: list[Polynomial], floor: float = -math.inf) -> Polynomial:
    """A piece that the bounds keep under another is left out."""
    forms = dict(enumerate(map(columns.affine, pieces)))
    for k in range(len(pieces) if len(pieces) <= _MOST_COMPARED else 0):
        if any(i != k and highest(minus(forms[k], forms[i]), columns.box) <= 0 for i in forms):
            del forms[k]
    if len(forms) == 1:
        return pieces[next(iter(forms))]
    return columns.polynomial(columns.define(Maximum(list(forms.values()), floor)))


def _step(
    columns: Columns, kind: type[Floor | Indicator], argument: Polynomial, node: int, sign: float
) -> Polynomial:
    step = kind(columns.affine(argument), node, sign)
    return columns.polynomial(columns.define(step, (kind.__name__, node, sign)))


def _choice(
    columns: Columns, node: Node, test: Polynomial, chosen: Polynomial, other: Polynomial
) -> Polynomial:
    """Return other + (chosen - other) * [the test holds]."""
    change = combination([(1.0, chosen), (-1.0, other)])
    if (slope := _ratio(change, test)) is not None:  # the branches meet: a kink, not a jump
        kink = {} if node.op == "if_eq" else _maximum(columns, [_scaled(-1.0, test), {}])
        return combination([(1.0, other), (-slope, kink)])

    def is_at_most_zero(sign: float) -> Polynomial:
        return _step(columns, Indicator, _scaled(sign, test), node.args[0], sign)

    if node.op == "if_le":
        holds = is_at_most_zero(1.0)
    elif node.op == "if_lt":
        holds = combination([(1.0, {ONE: 1.0}), (-1.0, is_at_most_zero(-1.0))])
    else:
        holds = product(is_at_most_zero(1.0), is_at_most_zero(-1.0))
    return combination([(1.0, other), (1.0, _product(columns, holds, change))])


def _ratio(top: Polynomial, bottom: Polynomial) -> float | None:
    """Return the number that `bottom` must be multiplied by to give `top`, if there is one."""
    if not top or top.keys() != bottom.keys():
        return None
    first, *others = (top[monomial] / bottom[monomial] for monomial in top)
    return first if all(abs(ratio - first) <= _PARALLEL * abs(first) for ratio in others) else None
