"""The curvature of a graph node on a box, by composition rules with signs and ranges.

The rules are those of Boyd and Vandenberghe, "Convex Optimization", chapter 3. A verdict is
about the points of the box where the node is defined, and includes that these form a convex set.
Weights and exponents are compared in exact arithmetic.
"""

import math
from collections.abc import Mapping
from fractions import Fraction
from functools import reduce

import numpy as np

from ..core.arrays import Floats
from ..core.elementary import FUNCTIONS
from ..core.graph import Graph
from ..core.tolerances import EPS
from .exact import Number, divides_by_constant, exact_terms, plus, rounded_down, rounded_up
from .form import Product, as_products, second_degree
from .shape import Shape, absolute, exponential, of_function, power, product
from .squares import curvature_of

# By how much a degree may miss 1 through its rounded exponents, as 0.2 + 0.8 and 3 * (1 / 3) do.
_DEGREE_MISSES = (EPS / 4, EPS, 4 * EPS)
# g**(1 + d) differs from g by d * |log g| of itself, and so does its slope; |log g| < 745.
PER_DEGREE_MISSED = 1500


def shape(graph: Graph, node: int, lower: Floats, upper: Floats) -> Shape:
    """Return what the rules prove of `node` for lower <= x <= upper."""
    with np.errstate(all="ignore"):
        return _Rules(graph, lower, upper).of(node)


def margin_by_degrees(graph: Graph, node: int, lower: Floats, upper: Floats) -> float:
    """Return how far from concave a sum is whose only fault is degrees that round off 1.

    Such a term is g**(1 + d) for a tiny d, where g has degree 1 and the curvature that is needed.
    The margin is infinite for any other sum.
    """
    rules, margin = _Rules(graph, lower, upper), 0.0
    with np.errstate(all="ignore"):
        for term, weight in exact_terms(graph, node)[1].items():
            found = rules.of(term).scaled(weight)
            if found.concave:
                continue
            for miss in _DEGREE_MISSES:
                convex, concave = rules.by_degree(term, Fraction(miss))
                if concave if weight > 0 else convex:
                    margin += PER_DEGREE_MISSED * miss * max(-found.least, found.most)
                    break
            else:
                return math.inf
    return margin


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
        graph = self.graph
        op, args, value, weights = graph[node]
        if op == "var":
            return Shape(True, True, float(self.lower[int(value)]), float(self.upper[int(value)]))
        if op == "sum" and len(args) == 1 and not value:
            return self.known[args[0]].scaled(weights[0])
        if op in ("sum", "const") or divides_by_constant(graph, node):
            return self._sum(*exact_terms(graph, node))
        if op == "mul":
            return self._product(node)
        if op == "div":
            return self._quotient(node)
        inner = self.known[args[0]]
        if op in ("pow", "sqrt"):
            found = power(inner, self._exponent(node))
            return found if found.convex or found.concave else found.curved(*self.by_degree(node))
        if op in ("log", "log10"):
            found = of_function(op, inner)
            return found if found.concave else found.curved(*self._logarithm(args[0]))
        if op in FUNCTIONS:
            return absolute(inner) if op == "abs" else of_function(op, inner)
        if op == "powv" and graph[args[0]].op == "const" and inner.least > 0:
            return exponential(inner.least, self.known[args[1]])
        if op in ("min", "max"):
            convexes, concaves, least, most = zip(*(self.known[arg] for arg in args), strict=True)
            if op == "min":
                return Shape(False, all(concaves), min(least), min(most))
            return Shape(all(convexes), False, max(least), max(most))
        return Shape()

    def _exponent(self, node: int) -> float:
        return 0.5 if self.graph[node].op == "sqrt" else self.graph[node].value

    def _sum(self, constant: Number, terms: Mapping[int, Number]) -> Shape:
        parts = {term: self.of(term).scaled(weight) for term, weight in terms.items()}
        least = rounded_down(reduce(plus, (part.least for part in parts.values()), constant))
        most = rounded_up(reduce(plus, (part.most for part in parts.values()), constant))
        shapes = list(parts.values())
        if not (all(s.convex for s in shapes) or all(s.concave for s in shapes)):
            # The terms of a quadratic may differ in curvature, yet have one as a whole.
            whole, shapes = list[Product](), []
            for term, weight in terms.items():
                if (products := as_products(self.graph, term, weight)) is None:
                    shapes.append(parts[term])
                else:
                    whole += products
            shapes.append(Shape(*curvature_of(second_degree(whole))))
        return Shape(all(s.convex for s in shapes), all(s.concave for s in shapes), least, most)

    def _product(self, node: int) -> Shape:
        graph = self.graph
        left, right = graph[node].args
        found = product(self.known[left], self.known[right])
        if (products := as_products(graph, node)) is not None:
            return found.curved(*curvature_of(second_degree(products)))
        if any(curvature := self.by_degree(node)):
            return found.curved(*curvature)
        for factor, other in ((left, right), (right, left)):
            if not self.known[factor].affine:
                continue
            if graph[other].op in ("log", "log10"):
                inside = graph[other].args[0]
                if (line := self._line_in(factor, inside)) is not None:
                    a, b = line  # (a v + b) log v, where v log v is convex and log v concave
                    return found.curved(a >= 0 >= b, a <= 0 <= b)
            if graph[other].op == "sum":  # a quantity times a unit cost: multiply it out
                constant, terms = exact_terms(graph, other)
                parts = {factor: constant}
                for term, weight in terms.items():
                    part = graph.multiply(factor, term)
                    parts[part] = plus(parts.get(part, 0.0), weight)
                whole = self._sum(0.0, parts)
                return found.curved(whole.convex, whole.concave)
        return found

    def _quotient(self, node: int) -> Shape:
        top, bottom = self.graph[node].args
        reciprocal = power(self.known[bottom], -1.0)
        found = product(self.known[top], reciprocal)
        if (line := self._line_in(top, bottom)) is not None:
            rest = reciprocal.scaled(line[1])  # (a v + b) / v = a + b / v
            return found.curved(rest.convex, rest.concave)
        if self.known[bottom].concave and self.known[bottom].least >= 0:
            products = as_products(self.graph, top)
            if products is not None and any(curvature := curvature_of(products)):
                return found.curved(*curvature)  # squares, over something positive and concave
        return found.curved(*self.by_degree(node))

    def _line_in(self, node: int, other: int) -> tuple[Fraction, Fraction] | None:
        """Return a and b if node = a * other + b."""
        constant, terms = exact_terms(self.graph, node)
        shift, others = exact_terms(self.graph, other)
        if not terms:
            return Fraction(0), Fraction(constant)
        if terms.keys() != others.keys():
            return None
        a, *rest = {Fraction(weight) / Fraction(others[term]) for term, weight in terms.items()}
        return None if rest else (a, Fraction(constant) - a * Fraction(shift))

    def by_degree(self, node: int, miss: Fraction = Fraction(0)) -> tuple[bool, bool]:
        """Return (convex, concave) for norms, geometric means, x**2 / y and their kind.

        A degree within `miss` of 1 counts as 1.
        """
        convex, concave = self._monomial(node, miss)
        if not convex and self.graph[node].op in ("pow", "sqrt"):
            convex = self._is_norm(node, miss)
        return convex, concave

    def _monomial(self, node: int, miss: Fraction) -> tuple[bool, bool]:
        if (monomial := self._factors(node)) is None:
            return False, False
        sign, factors = monomial
        above = [self.known[factor] for factor, exponent in factors.items() if exponent > 0]
        below = [self.known[factor] for factor, exponent in factors.items() if exponent < 0]
        degree = sum(factors.values())
        concave = not below and degree <= 1 + miss and all(s.concave for s in above)
        convex = all(s.concave for s in below) and (
            not above or (len(above) == 1 and above[0].convex and degree >= 1 - miss)
        )
        return (convex, concave) if sign > 0 else (concave, convex)

    def _factors(self, root: int) -> tuple[float, dict[int, Fraction]] | None:
        """Return the sign and {factor: exponent} of a product of powers of what is not negative."""
        sign, found, waiting = 1.0, dict[int, Fraction](), [(root, Fraction(1))]
        while waiting:
            node, exponent = waiting.pop()
            op, args, value, weights = self.graph[node]
            if op in ("pow", "sqrt"):
                waiting.append((args[0], exponent * Fraction(self._exponent(node))))
            elif op in ("mul", "div"):
                waiting += [(args[0], exponent), (args[1], exponent if op == "mul" else -exponent)]
            elif op == "const" or (op == "sum" and len(args) == 1 and not value):
                if (weights[0] if args else value) <= 0:
                    if abs(exponent) != 1 or not (args or value):
                        return None
                    sign = -sign
                waiting += [(arg, exponent) for arg in args]
            elif self.known[node].least >= 0:
                found[node] = found.get(node, 0) + exponent
            else:
                return None
        return sign, {node: exponent for node, exponent in found.items() if exponent}

    def _is_norm(self, node: int, miss: Fraction) -> bool:
        """Return whether a power is a norm, or a power of one that keeps it convex."""
        graph = self.graph
        inside, exponent = graph[node].args[0], self._exponent(node)
        if exponent >= 0.5 and (products := as_products(graph, inside)) is not None:
            return curvature_of(products)[0]
        constant, terms = exact_terms(graph, inside)
        powers = {graph[term].value if graph[term].op == "pow" else 0 for term in terms}
        if len(powers) != 1 or constant < 0 or min(terms.values()) < 0:
            return False
        (p,) = powers
        if p < 1 or Fraction(p) * Fraction(exponent) < 1 - miss:
            return False
        bases = [self.known[graph[term].args[0]] for term in terms]
        if p % 2 == 0:
            bases = [absolute(base) for base in bases]
        return all(base.convex and base.least >= 0 for base in bases)

    def _logarithm(self, inside: int) -> tuple[bool, bool]:
        """Return (convex, concave) for log-sum-exp, and for the logarithm of a product."""
        graph = self.graph
        constant, terms = exact_terms(graph, inside)
        if constant >= 0 and all(
            weight > 0 and graph[term].op == "exp" and self.known[graph[term].args[0]].convex
            for term, weight in terms.items()
        ):
            return True, False
        sign, factors = self._factors(inside) or (0.0, {})
        return False, sign > 0 and all(e > 0 and self.known[f].concave for f, e in factors.items())
