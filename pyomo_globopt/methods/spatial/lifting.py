"""Lift any model to one of degree two in its variables and in curves.

A function of one argument becomes a curve, of a column that stands for that argument. So does
whatever else depends on that column alone, as it was written. A term in several variables is
taken apart, but may also be kept whole as a `Surface`, or tied to its logarithmic form.
"""

import math
from dataclasses import replace

from ...core.arrays import Floats
from ...core.graph import TESTS, Node, value_of
from ...core.model import Model
from ...curvature.rules import shape
from .auxiliaries import Curve, Polynomial
from .factorable import factorable, powers
from .gathering import Gatherer
from .polynomials import Expander, degree
from .problem import Surface

_CONSTANT = -1  # the argument of a curve that has none
_MOST_NODES = 4000  # of the terms that are tried as surfaces and signomials: a third of a second
_LEAST_POSITIVE = 1e-8  # a variable nearer to zero has a logarithm too steep to help


class Lifter(Expander):
    def __init__(self, model: Model, box: Floats) -> None:
        super().__init__(replace(model, lower=box[0], upper=box[1]))
        self._box, self._gatherer = box, Gatherer(self.added, box)
        self.identities = self._gatherer.identities
        self._curves: dict[int, Curve] = {}  # the nodes that depend on one column
        self._whole: dict[int, Polynomial | None] = {}
        self._outermost = set[int]()
        self._nodes_tried = 0

    def quadratic(self, root: int, owner: str) -> Polynomial:
        (root,) = factorable(self.model.graph, [root], self._box)
        self._outermost = set(self.model.graph.terms(root)[1])
        return super().quadratic(root, owner)

    def _expand(self, index: int, owner: str) -> Polynomial:
        polynomial = super()._expand(index, owner)
        constant, terms = self.model.graph.terms(index)
        arguments, shapes = set[int](), []
        for term, weight in terms.items():
            if (curve := self._as_written(term)) is None:
                return polynomial
            arguments |= {curve.argument} - {_CONSTANT}
            if len(arguments) > 1:
                return polynomial
            shapes.append((weight, curve.shape))
        argument = arguments.pop() if arguments else _CONSTANT
        self._curves[index] = Curve(argument, self.added.shapes.sum(shapes, constant))
        return polynomial

    def _as_written(self, term: int) -> Curve | None:
        """Return a term as a curve, if its operands are curves of one column."""
        op, args, value, _ = self.model.graph[term]
        if op == "var":
            return Curve(int(value), self.added.identity)
        if term in self._curves:
            return self._curves[term]
        operands = [self._curves[arg] for arg in args if arg in self._curves]
        arguments = {operand.argument for operand in operands} - {_CONSTANT}
        if len(operands) < len(args) or len(arguments) > 1:
            return None
        shapes, inner = self.added.shapes, tuple(operand.shape for operand in operands)
        if not arguments:
            constant = value_of(Node(op, inner, value), shapes.evaluate(inner, []))
            return Curve(_CONSTANT, shapes.constant(constant))
        found = shapes.multiply(*inner) if op == "mul" else shapes.add(Node(op, inner, value))
        return Curve(arguments.pop(), found)

    def _term(self, term: int, owner: str) -> Polynomial:
        op, args, value, _ = self.model.graph[term]
        operands = [self._expanded[arg] for arg in args]
        is_product = op == "mul" or (op == "pow" and value == 2)
        if is_product and all(map(self._is_plain, operands)):
            return super()._term(term, owner)
        self.lifted = True
        if op not in ("mul", *TESTS):
            for arg in args:
                self._find_argument(arg)
        if (curve := self._as_written(term)) is not None:
            self._curves[term] = curve
            part = self.added.of_curve(curve)
        elif op == "mul":
            part = self._product(*operands)
        elif op == "div":
            part = self._divided(*args)
        else:
            column = self.added.of_opaque(term)
            self.surfaces[column] = Surface(self.added.node(column), False, False)
            return {(column,): 1.0}
        if term in self._outermost and term not in self._whole and self._nodes_tried < _MOST_NODES:
            self._whole[term] = self._kept_whole(term, part)
        return self._whole.get(term) or part

    def _find_argument(self, index: int) -> None:
        """Make an operand a curve, if need be of a new column. Its shifts share that column."""
        if index in self._curves:
            return
        rest = {m: weight for m, weight in self._reduced(self._expanded[index]).items() if weight}
        constant, shapes = rest.pop((), 0.0), self.added.shapes
        if not rest:
            self._curves[index] = Curve(_CONSTANT, shapes.constant(constant))
            return
        sign = math.copysign(1.0, rest[min(rest)])
        scale, column = self.added.of_polynomial({m: sign * weight for m, weight in rest.items()})
        argument, inner = self.added.as_curve(column)
        self._curves[index] = Curve(argument, shapes.sum([(sign * scale, inner)], constant))

    def _product(self, a: Polynomial, b: Polynomial) -> Polynomial:
        """Two sums are multiplied out only to degree two: beyond it the terms would cancel."""
        if degree(a) + degree(b) > 2 and min(len(a), len(b)) > 1:
            (first, i), (second, j) = self._as_column(a), self._as_column(b)
            a, b = {(i,): first}, {(j,): second}
        return self._times(a, b)

    def _divided(self, top: int, bottom: int) -> Polynomial:
        argument, below = self._curves[bottom]
        shapes, denominator = self.added.shapes, self._expanded[bottom]
        if argument != _CONSTANT and shapes.terms(below)[1].keys() == {self.added.identity}:
            scale, column = self._as_column(denominator)
            reciprocal: Polynomial = {(~column,): 1 / scale}
        elif argument != _CONSTANT:
            reciprocal = self.added.of_curve(Curve(argument, shapes.power(below, -1.0)))
        else:
            reciprocal = {(): shapes.evaluate([shapes.power(below, -1.0)], [])[0]}
        return self._times(self._expanded[top], {m: w for m, w in reciprocal.items() if w})

    def _kept_whole(self, term: int, part: Polynomial) -> Polynomial | None:
        """Give a term one column if it is convex, concave or a signomial, and say so of it."""
        added, graph = self.added, self.model.graph
        below = graph.below([term])
        self._nodes_tried += len(below)
        columns = [int(graph[node].value) for node in below if graph[node].op == "var"]
        if len(columns) < 2 or self._is_curve_of_a_sum(term):
            return None
        convex, concave, _, _ = shape(graph, term, *self._box)
        scale, exponents = powers(graph, term) or (0.0, {})
        # A variable counts even if its exponents cancel: z / sqrt(z**2) is the sign of z.
        is_signomial = len(exponents) > 1 and self._box[0, columns].min() > _LEAST_POSITIVE
        if not (convex or concave or is_signomial):
            return None
        weight, column = self._as_column(part)
        if not weight or column < added.first:
            return None
        if convex or concave:
            node = added.graph.sum([(1 / weight, added.imported(term))])
            curvature = (convex, concave) if weight > 0 else (concave, convex)
            self.surfaces.setdefault(column, Surface(node, *curvature))
        if is_signomial and not convex:
            exponential = self._exponential(exponents)
            self.links.append(
                {(column,): -weight, **{m: scale * w for m, w in exponential.items()}}
            )
        return {(column,): weight}

    def _is_curve_of_a_sum(self, term: int) -> bool:
        """Such a curve's own tangents are all that a surface would have."""
        if term not in self._curves or (column := self._curves[term].argument) in self.added.opaque:
            return False
        definition = self.added.definitions.get(column, {})
        return self._is_plain({m: weight for m, weight in definition.items() if m != (column,)})

    def _exponential(self, exponents: dict[int, float]) -> Polynomial:
        """Return exp(sum(p * log(x))). Signomials share the logarithms, and are convex in them."""
        added = self.added
        logarithm = added.shapes.apply("log", added.identity)
        sign = math.copysign(1.0, exponents[min(exponents)])
        form = {}
        for j, power in exponents.items():
            monomial, weight = max(added.of_curve(Curve(j, logarithm)).items())
            form[monomial] = sign * power * weight
        scale, column = added.of_polynomial(form)
        inside = added.shapes.sum([(sign * scale, added.identity)])
        return added.of_curve(Curve(column, added.shapes.apply("exp", inside)))

    def _reduced(self, polynomial: Polynomial) -> Polynomial:
        if not self.lifted:
            return super()._reduced(polynomial)
        return super()._reduced(self._gatherer.gathered(polynomial))
