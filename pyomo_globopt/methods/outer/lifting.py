"""Take a convex expression apart into atoms, which also proves it convex.

`Lifter.lift(node, weight)` returns a linear form that the new rows and atoms keep at or over
weight * node, and that can equal it. A sum is split term by term, and so is one inside a monotone
function: for a rising convex f, t >= f(g(x)) becomes t >= f(u) and u >= g(x). These are the rules
of Lubin, Yamangil, Bent and Vielma, "Extended formulations in mixed-integer convex programming".
"""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import replace
from fractions import Fraction

from ...core.checkpoints import checkpoint
from ...curvature.exact import Number, exact_terms, nearest, plus, times
from ...curvature.form import ONE, Affine, Product, as_affine
from ...curvature.rules import PER_DEGREE_MISSED
from .formulas import one_variable
from .formulation import Range, Unproved, combined, quotient, ratio_of, scaled, size_of
from .frame import Frame
from .functions import EXP, LOG, Function, function_of
from .monomials import MOST_MISSED, factors_of, logarithm, monomial
from .quadratics import convex_quadratic, euclidean_norm, norm, over_linear, sum_of_squares

_Rule = Callable[[int, Number], Affine]
_RECIPROCAL = Function("pow", -1.0)
_OUTWARD = 1e-9  # on a logarithm that is worked out in floats: far more than they round


class Lifter:
    def __init__(self, frame: Frame) -> None:
        self.frame, self.graph, self.built = frame, frame.graph, frame.built
        self._failed: set[tuple[int, bool]] = set()  # or each retry would go all the way down

    def lift(self, node: int, weight: Number) -> Affine:
        """Return a form over weight * node, or raise `Unproved` and add nothing."""
        return self.of_terms(*exact_terms(self.graph, node, weight))

    def of_terms(self, constant: Number, terms: Mapping[int, Number]) -> Affine:
        try:
            with self.built.tentatively():
                found = self._termwise(terms)
        except Unproved:
            if (groups := self._by_variable(terms)) is None:
                raise
            with self.built.tentatively():
                found = combined((1.0, self._together(group)) for group in groups)
        return combined([(1.0, found), (constant, {ONE: 1.0})])

    def _termwise(self, terms: Mapping[int, Number]) -> Affine:
        parts: list[tuple[Number, Affine]] = []
        products = {}
        for term, weight in terms.items():
            checkpoint(1)
            if (leaf := self.frame.leaf(term)) is not None:
                parts.append((weight, leaf))
            elif (product := self.frame.product(term, weight)) is not None:
                products[term] = product
            else:
                parts.append((1.0, self._term(term, weight)))
        if products:
            try:
                parts.append((1.0, convex_quadratic(self.frame, list(products.values()))))
            except Unproved as failure:
                odd = (
                    term for term, (w, left, right) in products.items() if w < 0 or left != right
                )
                failure.node = next(odd, None)
                raise
        return combined(parts)

    def _by_variable(self, terms: Mapping[int, Number]) -> list[dict[int, Number]] | None:
        """Return the terms of each variable alone, and the others, if that joins any."""
        groups: dict[int | None, dict[int, Number]] = defaultdict(dict)
        for term, weight in terms.items():
            columns = self.graph.columns(term)
            is_alone = len(columns) == 1 and self.graph[term].op != "var"
            groups[columns[0] if is_alone else None][term] = weight
        joins = any(len(group) > 1 for column, group in groups.items() if column is not None)
        return list(groups.values()) if joins else None

    def _together(self, terms: Mapping[int, Number]) -> Affine:
        """Lift terms that may be convex only as a whole, as x**4 - x**2 is beyond 1."""
        try:
            with self.built.tentatively():
                return self._termwise(terms)
        except Unproved as failure:
            try:
                return one_variable(self.frame, terms)
            except Unproved:
                raise failure from None

    def _term(self, node: int, weight: Number) -> Affine:
        key = node, weight > 0, self.frame.unit, "term"
        if key in self.built.known:
            return scaled(size_of(weight), self.built.known[key])
        if key[:2] not in self._failed:
            for rule in self._rules(self.graph[node].op):
                try:
                    with self.built.tentatively():
                        found = rule(node, weight)
                except Unproved:
                    continue
                self.built.known[key] = scaled(quotient(1.0, size_of(weight)), found)
                return found
        self._failed.add(key[:2])
        failure = Unproved()
        failure.node = node
        raise failure

    def _rules(self, op: str) -> tuple[_Rule, ...]:
        if op in ("abs", "min", "max"):
            return (self._largest,)
        own: dict[str, tuple[_Rule, ...]] = {
            "mul": (self._perspective, self._monomial),
            "div": (self._reciprocal, self._over_linear, self._monomial),
            "pow": (self._composition, self._norm, self._monomial),
            "sqrt": (self._composition, self._norm, self._monomial),
            "log": (self._log_of_product, self._composition, self._log_sum_exp),
        }
        return *own.get(op, (self._composition,)), self._formula

    def _formula(self, node: int, weight: Number) -> Affine:
        return one_variable(self.frame, {node: weight})

    def _monomial(self, node: int, weight: Number) -> Affine:
        return monomial(self.frame, self.lift, node, weight)

    def _composition(self, node: int, weight: Number) -> Affine:
        if (found := function_of(self.graph, node)) is None:
            raise Unproved
        return self._composed(*found, weight)

    def _composed(self, function: Function, inner: int, weight: Number) -> Affine:
        frame = self.frame
        if (argument := frame.affine(inner)) is not None:
            return frame.apply(function, weight, argument)
        for direction in (1, -1):
            try:
                with self.built.tentatively():
                    argument = scaled(direction, self.lift(inner, float(direction)))
                    curve, ends = frame.curve(function, weight, argument), frame.range_of(argument)
                    # A convex function must not be held up by a domain, nor a concave one down.
                    free_end = 0 if direction > 0 else 1
                    if curve.direction != direction or curve.arguments[free_end] != ends[free_end]:
                        raise Unproved
                    return frame.applied(curve, weight, argument)
            except Unproved:
                continue
        raise Unproved

    def _largest(self, node: int, weight: Number) -> Affine:
        op, args, _, _ = self.graph[node]
        if (weight > 0) == (op == "min"):
            raise Unproved
        forms = [self.lift(arg, weight) for arg in args]
        if op == "abs" and self.frame.range_of(forms[0]).least < 0:
            forms.append(self.lift(args[0], -weight))
        least, most = zip(*map(self.frame.range_of, forms), strict=True)
        floor = 0.0 if op == "abs" else -math.inf
        largest = self.frame.add_column(Range(max(floor, *least), max(floor, *most)))
        for form in forms:
            self.frame.at_most_zero((1.0, form), (-1.0, largest))
        return largest

    def _perspective(self, node: int, weight: Number) -> Affine:
        """Lift s * g(x / s), as `gdp.hull` writes a nonlinear row."""
        for factor, other in (self.graph[node].args, self.graph[node].args[::-1]):
            form = as_affine(self.graph, factor)
            if self.frame.unit == ONE and form and self.built.range_of(form).least >= 0:
                within = replace(self.frame, unit=self.built.column(form))
                # Some write s * (g(x / s) + c * y), whose last term is a plain product.
                constant, terms = exact_terms(self.graph, other, weight)
                plain = {term: w for term, w in terms.items() if self.graph[term].op == "var"}
                if plain and len(plain) == len(terms):
                    continue
                rest = {term: w for term, w in terms.items() if term not in plain}
                parts = [within.outside(Lifter(within).of_terms(constant, rest))]
                if plain:
                    line = combined((w, self.frame.leaf(term) or {}) for term, w in plain.items())
                    parts.append(convex_quadratic(self.frame, [Product(1.0, form, line)]))
                return combined((1.0, part) for part in parts)
        raise Unproved

    def _reciprocal(self, node: int, weight: Number) -> Affine:
        """Lift (a * v + b) / v, which is a + b / v."""
        top, bottom = self.graph[node].args
        (above, terms), (below, others) = (exact_terms(self.graph, each) for each in (top, bottom))
        if (slope := ratio_of(terms, others) if terms else 0.0) is None:
            raise Unproved
        if not (rest := times(weight, plus(above, -times(slope, below)))):
            raise Unproved
        reciprocal = self._composed(_RECIPROCAL, bottom, rest)
        return combined([(1.0, reciprocal), (times(weight, slope), {ONE: 1.0})])

    def _over_linear(self, node: int, weight: Number) -> Affine:
        top, bottom = self.graph[node].args
        if (products := self.frame.quadratic(*exact_terms(self.graph, top, weight))) is None:
            raise Unproved
        squares, margin = sum_of_squares(self.frame, products)
        divisor = scaled(-1.0, self.lift(bottom, -1.0))
        if margin or self.frame.range_of(divisor).least < 0:
            raise Unproved
        return over_linear(self.frame, squares, divisor)

    def _norm(self, node: int, weight: Number) -> Affine:
        """Lift a p-norm, or a power of one."""
        graph, frame = self.graph, self.frame
        exponent = 0.5 if graph[node].op == "sqrt" else graph[node].value
        constant, terms = exact_terms(graph, graph[node].args[0])
        if weight < 0 or not terms:
            raise Unproved
        if (products := frame.quadratic(constant, terms)) is not None:
            order, length = 2.0, euclidean_norm(frame, products)
        else:
            order, *others = {graph[term].value if graph[term].op == "pow" else 0 for term in terms}
            if others or order <= 1 or min(constant, *terms.values()) < 0:
                raise Unproved
            powers = [
                (each, self._size(graph[term].args[0], order)) for term, each in terms.items()
            ]
            length = norm(frame, [*powers, (constant, {ONE: 1.0})] if constant else powers, order)
        degree = Fraction(order) * Fraction(exponent)
        if abs(degree - 1) <= MOST_MISSED:
            return scaled(times(weight, 1 - PER_DEGREE_MISSED * abs(degree - 1)), length)
        if degree < 1 or nearest(degree) != degree or frame.range_of(length).least < 0:
            raise Unproved
        return frame.apply(Function("pow", nearest(degree)), weight, length)

    def _size(self, node: int, order: float) -> Affine:
        """Return a form whose power is over that of the node."""
        form = self.lift(node, 1.0)
        is_even = order % 2 == 0 and self.frame.affine(node) is not None
        if not is_even and self.frame.range_of(form).least < 0:
            raise Unproved
        return form

    def _log_of_product(self, node: int, weight: Number) -> Affine:
        frame, inside = self.frame, self.graph[node].args[0]
        op, args, _, _ = self.graph[inside]
        if op == "div" and (ratio := frame.over_unit(args[0])) is not None:
            # Relative entropy: log(s / y) is -log(y / s).
            if (bottom := frame.times_unit(args[1])) is None:
                raise Unproved
            return frame.apply(LOG, -weight, scaled(quotient(1.0, ratio), bottom))
        coefficient, factors = factors_of(self.graph, inside)
        if (
            coefficient <= 0
            or frame.affine(inside) is not None
            or inside in [f.node for f in factors]
        ):
            raise Unproved
        shift = times(weight, math.log(coefficient))
        return combined([(1.0, logarithm(frame, self.lift, factors, weight)), (shift, {ONE: 1.0})])

    def _log_sum_exp(self, node: int, weight: Number) -> Affine:
        """Write t >= log(sum(w * exp(u))) as sum(w * exp(u - t)) <= 1."""
        graph, frame = self.graph, self.frame
        constant, terms = exact_terms(graph, graph[node].args[0])
        if weight < 0 or constant < 0 or any(graph[t].op != "exp" or terms[t] < 0 for t in terms):
            raise Unproved
        parts = [(each, self.lift(graph[term].args[0], 1.0)) for term, each in terms.items()]
        if constant:
            parts.append((constant, {}))
        exponents = [combined([(1.0, u), (math.log(each), {ONE: 1.0})]) for each, u in parts]
        lows, highs = zip(*map(frame.range_of, exponents), strict=True)
        least, most = max(lows), max(highs) + math.log(len(parts))
        total = frame.add_column(Range(least - _room(least), most + _room(most)))
        curve = EXP.curve(self.built.curves, 1.0, Range(most=_OUTWARD))  # no share is over 1
        shares = [
            frame.add_atom(curve, 1.0, combined([(1.0, u), (-1.0, total)])) for u in exponents
        ]
        frame.at_most_zero((-1.0, {ONE: 1.0}), *((1.0, share) for share in shares))
        return scaled(weight, total)


def _room(end: float) -> float:
    return _OUTWARD * (1 + abs(end))
