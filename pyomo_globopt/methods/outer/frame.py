"""Where an expression is lifted: in the model itself, or within a perspective.

Within s * g(x / s) everything is multiplied by s. So x / s becomes x, a constant c becomes c * s,
and an atom gets the scale s. The rules need not know: for them, the column ONE stands for s.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from ...core.graph import Graph
from ...curvature.exact import Number, exact_terms, nearest
from ...curvature.form import ONE, Affine, Product, as_affine
from .formulation import Curve, Formulation, Range, combined, quotient, ratio_of, scaled, size_of
from .functions import Function


@dataclass(frozen=True)
class Frame:
    graph: Graph
    built: Formulation
    unit: int = ONE  # the column of s

    def outside(self, form: Affine) -> Affine:
        """Return a form of this frame as one of the formulation."""
        if self.unit == ONE or ONE not in form:
            return form
        rest = {column: value for column, value in form.items() if column != ONE}
        return combined([(1.0, rest), (form[ONE], {self.unit: 1.0})])

    def column(self, form: Affine) -> int:
        return self.built.column(self.outside(form))

    def range_of(self, form: Affine) -> Range:
        """Return the range of the expression that a form stands for, not multiplied by s."""
        return self.built.ratio_range(self.outside(form), self.unit)

    def add_column(self, ends: Range) -> Affine:
        """Return a new column for an expression that has this range."""
        return {self.built.add_column(self.built.product_range(ends, self.unit)): 1.0}

    def at_most_zero(self, *parts: tuple[Number, Affine]) -> None:
        self.built.at_most_zero(self.outside(combined(parts)))

    def over_unit(self, node: int) -> Number | None:
        """Return k if the node is k * s."""
        form = as_affine(self.graph, node)
        if self.unit == ONE or form is None:
            return None
        return ratio_of(form, self.built.definitions.get(self.unit, {self.unit: 1.0}))

    def leaf(self, node: int) -> Affine | None:
        """Return the form of a variable or, within a perspective, of something affine over s."""
        op, args, value, _ = self.graph[node]
        if self.unit == ONE:
            return {int(value): 1.0} if op == "var" else None
        if op != "div" or (ratio := self.over_unit(args[1])) is None:
            return None
        top = self.times_unit(args[0])
        return None if top is None else scaled(quotient(1.0, ratio), top)

    def times_unit(self, node: int) -> Affine | None:
        """Return the form of node / s, if the node is affine."""
        form = as_affine(self.graph, node)
        return {self.built.column(form): 1.0} if form is not None and ONE in form else form

    def affine(self, node: int) -> Affine | None:
        constant, terms = exact_terms(self.graph, node)
        parts: list[tuple[Number, Affine]] = [(constant, {ONE: 1.0})]
        for term, weight in terms.items():
            if (leaf := self.leaf(term)) is None:
                return None
            parts.append((weight, leaf))
        return combined(parts)

    def product(self, node: int, weight: Number) -> Product | None:
        """Return weight * node, if the node is a product or a square of affine functions."""
        op, args, value, _ = self.graph[node]
        if op != "mul" and (op, value) != ("pow", 2):
            return None
        left = self.affine(args[0])
        right = self.affine(args[1]) if op == "mul" and left is not None else left
        return None if left is None or right is None else Product(weight, left, right)

    def quadratic(self, constant: Number, terms: Mapping[int, Number]) -> list[Product] | None:
        """Return a sum as products, its linear terms as products with ONE, if it is quadratic."""
        products = [Product(constant, {ONE: 1.0}, {ONE: 1.0})] if constant else []
        for term, weight in terms.items():
            if (leaf := self.leaf(term)) is not None:
                products.append(Product(weight, {ONE: 1.0}, leaf))
            elif (product := self.product(term, weight)) is not None:
                products.append(product)
            else:
                return None
        return products

    def add_atom(self, curve: Curve, weight: Number, argument: Affine) -> Affine:
        return self.built.add_atom(curve, weight, self.outside(argument), self.unit)

    def curve(self, function: Function, weight: Number, argument: Affine) -> Curve:
        """Return the function, negated if the weight is, on the range of its argument."""
        ends, domain = self.range_of(argument), function.domain
        step = self.built.step_of(argument) if self.unit == ONE else 0.0
        if step and ends.least <= domain.least and math.isfinite(domain.least):
            # An integer stays a whole step away from a pole, where no cut could exclude it.
            origin = nearest(argument.get(ONE, 0.0))
            steps = (domain.least - origin) / step
            if steps.is_integer() and not domain.closed:
                ends = Range(origin + (steps + 1) * step, ends.most)
        return self._curve_on(function, weight, ends)

    def _curve_on(self, function: Function, weight: Number, ends: Range) -> Curve:
        key, proved = (function, weight > 0, ends), self.built.proved
        if key not in proved:
            proved[key] = function.curve(self.built.curves, 1.0 if weight > 0 else -1.0, ends)
        return proved[key]

    def applied(self, curve: Curve, weight: Number, argument: Affine) -> Affine:
        """Return a form over |weight| * curve(argument), and keep the argument in its domain."""
        if curve.arguments != self.range_of(argument):
            if self.unit == ONE:
                self.built.narrowed.append((self.column(argument), curve.arguments))
            elif curve.arguments.least == 0:
                self.built.narrowed.append((self.column(argument), Range(0.0)))
        return self.add_atom(curve, size_of(weight), argument)

    def apply(self, function: Function, weight: Number, argument: Affine) -> Affine:
        """Return a form over weight * function(argument)."""
        return self.applied(self.curve(function, weight, argument), weight, argument)

    def perspective(
        self, function: Function, weight: Number, top: Affine, bottom: Affine, ratios: Range
    ) -> Affine:
        """Return a form over weight * bottom * function(top / bottom), for bottom >= 0."""
        built, scale = self.built, self.column(bottom)
        built.narrowed.append((scale, Range(0.0)))
        ratios = ratios.within(built.ratio_range(self.outside(top), scale))
        curve = self._curve_on(function, weight, ratios)
        return built.add_atom(curve, size_of(weight), self.outside(top), scale)
