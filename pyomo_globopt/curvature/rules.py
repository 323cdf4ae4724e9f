"""The curvature of a graph node on a box, by composition rules with signs and ranges.

The rules are those of Boyd and Vandenberghe, "Convex Optimization", chapter 3. A verdict is
about the points of the box where the node is defined, and includes that these form a convex set.
"""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats
from ..core.graph import Graph
from ..core.quadratic import NotQuadratic, Quadratic, expand
from ..core.tolerances import EPS

_INF = math.inf
SLIVER = 1e-11  # a derived bound is rounded outward: x >= 0 may arrive as x >= -1e-15
# Increasing functions that change curvature at zero: whether each is convex right of it.
_S_SHAPED: dict[str, tuple[Callable[[float], float], bool]] = {
    "tanh": (np.tanh, False),
    "atan": (np.arctan, False),
    "asinh": (np.arcsinh, False),
    "sinh": (np.sinh, True),
}


class Shape(NamedTuple):
    """What is known of a function: affine is both convex and concave."""

    convex: bool = False
    concave: bool = False
    least: float = -_INF
    most: float = _INF

    @property
    def affine(self) -> bool:
        return self.convex and self.concave

    def scaled(self, weight: float) -> "Shape":
        if weight == 0:
            return Shape(True, True, 0.0, 0.0)
        if weight > 0:
            return Shape(self.convex, self.concave, weight * self.least, weight * self.most)
        return Shape(self.concave, self.convex, weight * self.most, weight * self.least)


def eigen_squares(matrix: Floats) -> tuple[Floats, Floats]:
    """Return w and rows d with x @ matrix @ x = sum(w[k] * (d[k] @ x)**2), to rounding.

    The matrix is scaled to a unit diagonal first, so that what counts as a zero eigenvalue does
    not depend on the units of the variables.
    """
    scale = np.sqrt(np.abs(np.diag(matrix)))
    for j in np.flatnonzero(scale == 0):  # any product with such a variable is indefinite
        known = scale > 0
        scale[j] = (np.abs(matrix[j, known]) / scale[known]).max(initial=0.0) or 1.0
    values, vectors = np.linalg.eigh(matrix / scale / scale[:, None])
    kept = np.abs(values) > 16 * len(matrix) * EPS * np.abs(values).max(initial=0.0)
    vectors[np.abs(vectors) < 4 * EPS] = 0.0
    return values[kept], vectors.T[kept] * scale


def symmetric_matrix(products: Mapping[tuple[int, int], float]) -> tuple[list[int], Floats]:
    """Return the columns in a sum of products, and its matrix over them."""
    columns, places = np.unique(np.array(list(products)).ravel(), return_inverse=True)
    matrix = np.zeros((len(columns), len(columns)))
    matrix[places[::2], places[1::2]] = list(products.values())
    return columns.tolist(), (matrix + matrix.T) / 2


def shape(graph: Graph, node: int, lower: Floats, upper: Floats) -> Shape:
    """Return what the rules prove of `node` for lower <= x <= upper."""
    rules = _Rules(graph, lower, upper)
    with np.errstate(all="ignore"):
        return rules.of(node)


def as_quadratic(graph: Graph, node: int) -> Quadratic | None:
    try:
        return expand(graph, node)
    except NotQuadratic:
        return None


def _composed(outer: Shape, rising: bool, falling: bool, inner: Shape) -> Shape:
    """Return the shape of f(g), from that of f on the range of g."""
    with_convex = inner.affine or (rising and inner.convex) or (falling and inner.concave)
    with_concave = inner.affine or (rising and inner.concave) or (falling and inner.convex)
    return outer._replace(
        convex=outer.convex and with_convex, concave=outer.concave and with_concave
    )


def _monotone(f: Callable[[float], float], convex: bool, concave: bool, inner: Shape) -> Shape:
    first, last = float(f(inner.least)), float(f(inner.most))
    outer = Shape(convex, concave, min(first, last), max(first, last))
    return _composed(outer, first <= last, last < first, inner)


def _absolute(inner: Shape) -> Shape:
    if inner.least >= 0 or inner.most <= 0:
        return inner.scaled(1.0 if inner.least >= 0 else -1.0)
    rising, falling = inner.least >= -SLIVER, inner.most <= SLIVER
    outer = Shape(True, False, 0.0, max(-inner.least, inner.most))
    return _composed(outer, rising, falling, inner)


def _where_nonnegative(inner: Shape) -> Shape:
    """Restrict a function to where it is not negative: a convex set if it is concave."""
    keeps = inner.concave or inner.least >= -SLIVER
    least, most = abs(max(inner.least, 0.0)), abs(max(inner.most, 0.0))
    return Shape(inner.convex and keeps, inner.concave, least, most)


def _power(base: Shape, exponent: float) -> Shape:
    sliver = SLIVER * (exponent > 0)
    if exponent % 1 == 0 and base.least < -sliver:
        if base.most <= sliver:
            return _power(base.scaled(-1.0), exponent).scaled(-1.0 if exponent % 2 else 1.0)
        if exponent < 0:
            return Shape()
        if exponent % 2:
            return _monotone(lambda t: np.power(t, exponent), False, False, base)
        base = _absolute(base)
    concave = 0 < exponent < 1
    base = _where_nonnegative(base)
    if exponent < 0 and base.least == base.most:
        return Shape()
    return _monotone(lambda t: np.power(t, exponent), not concave, concave, base)


def _product_range(left: Shape, right: Shape) -> tuple[float, float]:
    ends = [a * b if a and b else 0.0 for a in left[2:] for b in right[2:]]
    return min(ends), max(ends)


class _Rules:
    def __init__(self, graph: Graph, lower: Floats, upper: Floats) -> None:
        self.graph, self.lower, self.upper = graph, lower, upper
        self.known: dict[int, Shape] = {}

    def of(self, root: int) -> Shape:
        if root not in self.known:
            for node in self.graph.below([root]):
                if node not in self.known:
                    found = self._rule(node)
                    self.known[node] = Shape() if math.isnan(found.most - found.least) else found
        return self.known[root]

    def _rule(self, node: int) -> Shape:
        op, args, value, _ = self.graph[node]
        if op == "var":
            return Shape(True, True, float(self.lower[int(value)]), float(self.upper[int(value)]))
        if op in ("sum", "const"):
            return self._sum(node)
        if op in ("mul", "div"):
            return self._product(node)
        inner = self.known[args[0]]
        if op in ("pow", "sqrt"):
            exponent = value if op == "pow" else 0.5
            found = _power(inner, exponent)
            if not (found.convex or found.concave):
                convex, concave = self._monomial(node)
                convex = convex or self._is_norm(args[0], exponent)
                found = found._replace(convex=convex, concave=concave)
            return found
        if op in ("log", "log10"):
            found = _monotone(getattr(np, op), False, True, _where_nonnegative(inner))
            return found if found.concave else self._logarithm(args[0], found)
        if op == "exp":
            return _monotone(np.exp, True, False, inner)
        if op == "powv" and self.graph[args[0]].op == "const" and inner.least > 0:
            return _monotone(np.exp, True, False, self.known[args[1]].scaled(math.log(inner.least)))
        if op == "abs":
            return _absolute(inner)
        if op == "cosh":
            return _monotone(np.cosh, True, False, _absolute(inner))
        if op in _S_SHAPED:
            f, convex_right = _S_SHAPED[op]
            right, left = inner.least >= -SLIVER, inner.most <= SLIVER
            return _monotone(f, *((right, left) if convex_right else (left, right)), inner)
        if op in ("min", "max"):
            convexes, concaves, least, most = zip(*(self.known[arg] for arg in args), strict=True)
            if op == "min":
                return Shape(False, all(concaves), min(least), min(most))
            return Shape(all(convexes), False, max(least), max(most))
        return Shape(False, False, -1.0, 1.0) if op in ("sin", "cos") else Shape()

    def _sum(self, node: int) -> Shape:
        _, args, value, weights = self.graph[node]
        if len(args) == 1 and not value:
            return self.known[args[0]].scaled(weights[0])
        constant, terms = self.graph.terms(node)
        parts = {term: self.of(term).scaled(weight) for term, weight in terms.items()}
        least = constant + sum(part.least for part in parts.values())
        most = constant + sum(part.most for part in parts.values())
        shapes = list(parts.values())
        if not (all(s.convex for s in shapes) or all(s.concave for s in shapes)):
            # The terms of a quadratic may differ in curvature, yet have one as a whole.
            whole, shapes = Quadratic(), []
            for term, weight in terms.items():
                if (quadratic := as_quadratic(self.graph, term)) is None:
                    shapes.append(parts[term])
                else:
                    whole.add(quadratic, weight)
            shapes.append(Shape(*_signs(whole.products)))
        return Shape(all(s.convex for s in shapes), all(s.concave for s in shapes), least, most)

    def _product(self, node: int) -> Shape:
        graph = self.graph
        op, (left, right), _, _ = graph[node]
        first, second = self.known[left], self.known[right]
        if op == "div" and graph[right].op == "const":
            return first.scaled(1 / second.least) if second.least else Shape()
        second = second if op == "mul" else _power(second, -1.0)
        ends = _product_range(first, second)
        if op == "div" and (line := self._line_in(left, right)) is not None:
            return Shape(*second.scaled(line[1])[:2], *ends)  # (a v + b) / v = a + b / v
        if first.affine and second.affine and (quadratic := as_quadratic(graph, node)) is not None:
            return Shape(*_signs(quadratic.products), *ends)
        if any(found := self._monomial(node)):
            return Shape(*found, *ends)
        for factor, other in ((left, right), (right, left)) if op == "mul" else ():
            if not self.known[factor].affine:
                continue
            if graph[other].op in ("log", "log10"):
                inside = graph[other].args[0]
                if (line := self._line_in(factor, inside)) is not None:
                    a, b = line  # (a v + b) log v, where v log v is convex and log v concave
                    return Shape(a >= 0 >= b, a <= 0 <= b, *ends)
            if graph[other].op == "sum":  # a quantity times a unit cost: multiply it out
                constant, terms = graph.terms(other)
                products = [(w, graph.multiply(factor, term)) for term, w in terms.items()]
                return Shape(*self.of(graph.sum([*products, (constant, factor)]))[:2], *ends)
        return Shape(False, False, *ends)

    def _line_in(self, node: int, other: int) -> tuple[float, float] | None:
        """Return a and b if node = a * other + b."""
        (constant, terms), (shift, others) = self.graph.terms(node), self.graph.terms(other)
        if not terms:
            return 0.0, constant
        if terms.keys() != others.keys():
            return None
        a, *ratios = (weight / others[term] for term, weight in terms.items())
        if any(abs(ratio - a) > 4 * EPS * abs(a) for ratio in ratios):
            return None
        b = constant - a * shift
        return a, b if abs(b) > 4 * EPS * abs(constant) else 0.0

    def _factors(self, root: int) -> tuple[float, dict[int, float]] | None:
        """Return the sign and {factor: exponent} of a product of powers of what is not negative."""
        sign, found, waiting = 1.0, dict[int, float](), [(root, 1.0)]
        while waiting:
            node, exponent = waiting.pop()
            op, args, value, weights = self.graph[node]
            if op in ("pow", "sqrt"):
                waiting.append((args[0], exponent * (value if op == "pow" else 0.5)))
            elif op in ("mul", "div"):
                waiting += [(args[0], exponent), (args[1], exponent if op == "mul" else -exponent)]
            elif op == "const" or (op == "sum" and len(args) == 1 and not value):
                if (weights[0] if args else value) <= 0:
                    if abs(exponent) != 1 or not (args or value):
                        return None
                    sign = -sign
                waiting += [(arg, exponent) for arg in args]
            elif self.known[node].least >= -SLIVER * (exponent > 0):
                found[node] = found.get(node, 0.0) + exponent
            else:
                return None
        return sign, {node: exponent for node, exponent in found.items() if exponent}

    def _monomial(self, node: int) -> tuple[bool, bool]:
        """Return (convex, concave) for geometric means, x**2 / y, 1 / (x y) and their kind."""
        op, args, _, _ = self.graph[node]
        if op == "div" and self.known[args[1]].concave and self.known[args[1]].least >= 0:
            top = as_quadratic(self.graph, args[0])
            if top is not None and any(signs := _signs(_homogeneous(top))):
                return signs  # a sum of squares, over something positive and concave
        if (product := self._factors(node)) is None:
            return False, False
        sign, factors = product
        above = [self.known[factor] for factor, exponent in factors.items() if exponent > 0]
        below = [self.known[factor] for factor, exponent in factors.items() if exponent < 0]
        degree = math.fsum(factors.values())
        concave = not below and degree <= 1 + 4 * EPS and all(s.concave for s in above)
        convex = all(s.concave for s in below) and (
            not above or (len(above) == 1 and above[0].convex and degree >= 1 - 4 * EPS)
        )
        return (convex, concave) if sign > 0 else (concave, convex)

    def _is_norm(self, inside: int, exponent: float) -> bool:
        """Return whether inside**exponent is a norm, or a power of one that keeps it convex."""
        if exponent >= 0.5 and (quadratic := as_quadratic(self.graph, inside)) is not None:
            return _signs(_homogeneous(quadratic))[0]
        constant, terms = self.graph.terms(inside)
        powers = {self.graph[term].value if self.graph[term].op == "pow" else 0 for term in terms}
        if len(powers) != 1 or constant < 0 or min(terms.values()) < 0:
            return False
        (p,) = powers
        bases = [self.known[self.graph[term].args[0]] for term in terms if p >= 1]
        bases = [_absolute(base) if p % 2 == 0 else base for base in bases]
        fits = p >= 1 and p * exponent >= 1 - 4 * EPS
        return fits and all(base.convex and base.least >= -SLIVER for base in bases)

    def _logarithm(self, inside: int, found: Shape) -> Shape:
        """Recognise log-sum-exp, and the logarithm of a product."""
        graph = self.graph
        constant, terms = graph.terms(inside)
        if constant >= 0 and all(
            weight > 0 and graph[term].op == "exp" and self.known[graph[term].args[0]].convex
            for term, weight in terms.items()
        ):
            return found._replace(convex=True)
        sign, factors = self._factors(inside) or (0.0, {})
        concave = sign > 0 and all(e > 0 and self.known[f].concave for f, e in factors.items())
        return found._replace(concave=concave)


def _homogeneous(quadratic: Quadratic) -> dict[tuple[int, int], float]:
    """Return a quadratic as products alone, with x[-1] standing for 1."""
    linear = {(-1, j): value for j, value in quadratic.linear.items()}
    return {**quadratic.products, **linear, (-1, -1): quadratic.constant}


def _signs(products: Mapping[tuple[int, int], float]) -> tuple[bool, bool]:
    """Return whether a sum of products is convex, and whether it is concave."""
    weights = eigen_squares(symmetric_matrix(products)[1])[0] if products else np.zeros(0)
    return bool((weights > 0).all()), bool((weights < 0).all())
