"""The variables that lifting adds, each of which stands for a formula in the model's own.

One is defined by a row of degree two, or is a curve: a function of one earlier column. A term that
neither can express is opaque, and known only by its interval enclosure.

A formula that is tiny or huge all over the box, as exp(-9000 / T) is, gets a unit of its own size.
Otherwise it would be lost in the LP's tolerances.
"""

import math
from typing import NamedTuple, TypeAlias

import numpy as np

from ...core.arrays import Floats, power_of_two
from ...core.graph import Graph, Node
from ...core.model import Model
from ...intervals.rewriting import rewritten
from ...intervals.tape import Tape

# A monomial is its columns in order, with repeats; ~j stands for 1 / x[j].
Monomial: TypeAlias = tuple[int, ...]
Polynomial: TypeAlias = dict[Monomial, float]


_SAMPLES = 6  # points of the box, at which the size of a formula is judged
_REACH = 1e3  # times its end's size: how far they go along an endless range
_LEAST_UNIT = 1e-60  # products of units must not leave the range of floats
_ORDINARY = 2.0**-10, 2.0**12  # sizes that need no unit
_OVERESTIMATE = 2.0**10  # by which an enclosure may pass the samples, and leave them their unit


class Curve(NamedTuple):
    """The node `shape` of `Auxiliaries.shapes`, whose only variable is the column `argument`."""

    argument: int
    shape: int


class Quotient(NamedTuple):
    """`top` over the column `divisor`, which is the sum of `summands` if there are any."""

    top: Polynomial
    divisor: int
    summands: Polynomial

    def renumbered(self, moved: dict[int, int]) -> "Quotient":
        top, summands = (
            {tuple(moved[j] for j in monomial): weight for monomial, weight in own.items()}
            for own in (self.top, self.summands)
        )
        return Quotient(top, moved[self.divisor], summands)


class Auxiliaries:
    """Columns are numbered on from the model's. Asking twice for one formula gives one column."""

    def __init__(self, model: Model) -> None:
        self.model, self.first = model, model.column_count
        self.graph = Graph()
        self.nodes: list[int] = []  # in `graph`, the formula of each
        self.shapes = Graph()
        self.identity = self.shapes.variable(0)
        self.definitions: dict[int, Polynomial] = {}  # each is zero
        self.curves: dict[int, Curve] = {}
        self.quotients: dict[int, Quotient] = {}
        self.opaque = set[int]()
        self._columns: dict[object, tuple[float, int]] = {}  # a unit, and the column in that unit
        self._samples: dict[int, Floats] = {}  # of the columns
        self._box = np.array([model.lower, model.upper])[:, :, None]
        self._rng = np.random.default_rng(0)

    def of_polynomial(self, polynomial: Polynomial) -> tuple[float, int]:
        """Return a scale and a column whose product is a polynomial of degree two."""
        scale, unit = normalised(polynomial)
        if len(unit) == 1 and len(only := next(iter(unit))) == 1:
            return scale * unit[only], only[0]
        if (key := tuple(unit.items())) not in self._columns:
            size, column = self._add(key, self._formula(unit), self._sampled(unit))
            self.definitions[column] = {**{m: w / size for m, w in unit.items()}, (column,): -1.0}
        size, column = self._columns[key]
        return scale * size, column

    def of_quotient(self, top: Polynomial, bottom: int) -> tuple[float, int]:
        """Return top / x[bottom] as a multiple of a column q, defined by q * x[bottom] = top."""
        scale, unit = normalised(top)
        if (key := (bottom, *unit.items())) not in self._columns:
            node = self.graph.divide(self._formula(unit), self.node(bottom))
            with np.errstate(all="ignore"):
                size, column = self._add(key, node, self._sampled(unit) / self._sample(bottom))
            top = {m: w / size for m, w in unit.items()}
            self.definitions[column] = top | {(bottom, column): -1.0}
            summands = {} if bottom in self.quotients else dict(self.definitions.get(bottom, {}))
            summands.pop((bottom,), None)
            self.quotients[column] = Quotient(top, bottom, summands)
        size, column = self._columns[key]
        return scale * size, column

    def of_curve(self, curve: Curve) -> Polynomial:
        """Return a curve as a linear polynomial: multiples and shifts of one share a column."""
        constant, terms = self.shapes.terms(curve.shape)
        found: Polynomial = {(): constant}
        if terms:
            scale = max(terms.values(), key=abs)
            shape = self.shapes.sum((weight / scale, term) for term, weight in terms.items())
            size, column = self._column_of(Curve(curve.argument, shape))
            found[(column,)] = scale * size
        return found

    def _column_of(self, curve: Curve) -> tuple[float, int]:
        (argument, shape), shapes = curve, self.shapes
        if shape == self.identity:
            return 1.0, argument
        if curve not in self._columns:
            node = shapes.copied(shape, self.graph, {0: self.node(argument)})
            values = [shapes.evaluate([shape], [x])[0] for x in self._sample(argument).tolist()]
            size, column = self._add(curve, node, np.array(values))
            self.curves[column] = Curve(argument, shapes.sum([(1 / size, shape)]))
        return self._columns[curve]

    def of_opaque(self, term: int) -> int:
        """Return the column of a node of the model's graph."""
        if (node := self.imported(term)) not in self._columns:
            self.opaque.add(self._add(node, node, np.full(_SAMPLES, np.nan))[1])
        return self._columns[node][1]

    def imported(self, term: int) -> int:
        """Copy a node of the model's graph to `graph`."""
        source = self.model.graph
        variables = {j: self.graph.variable(j) for j in source.columns(term)}
        return source.copied(term, self.graph, variables)

    def as_curve(self, factor: int) -> Curve:
        """Return any factor of a monomial as a function of the column that it depends on."""
        if factor < 0:
            argument, shape = self.as_curve(~factor)
            return Curve(argument, self.shapes.power(shape, -1.0))
        return self.curves.get(factor) or Curve(factor, self.identity)

    def node(self, column: int) -> int:
        if column < self.first:
            return self.graph.variable(column)
        return self.nodes[column - self.first]

    def needed_by(self, polynomials: list[Polynomial]) -> set[int]:
        """Return the added columns that these use, directly or not. Lifting leaves others over."""
        needed = {j for polynomial in polynomials for m, v in polynomial.items() if v for j in m}
        waiting = list(needed)
        for column in waiting:
            uses = {j for monomial in self.definitions.get(column, ()) for j in monomial}
            uses.add(self.as_curve(column).argument)
            waiting += uses - needed
            needed |= uses
        return {j for j in needed if j >= self.first}

    def _add(self, key: object, node: int, samples: Floats) -> tuple[float, int]:
        unit, column = self._unit(node, np.abs(samples)), self.first + len(self.nodes)
        self._columns[key], self._samples[column] = (unit, column), samples / unit
        self.nodes.append(self.graph.sum([(1 / unit, node)]))
        return unit, column

    def _unit(self, node: int, sizes: Floats) -> float:
        """Samples suggest a unit. They miss a narrow peak or a zero, which an enclosure shows."""
        small, large = _ORDINARY
        if not np.isfinite(sizes).all() or (sizes.max() >= small and sizes.min() <= large):
            return 1.0
        lower, upper = Tape(*rewritten(self.graph, [node])[:2])(self._box).ravel().tolist()
        if sizes.max() < small:
            size = max(sizes.max(), max(-lower, upper) / _OVERESTIMATE)
            needed = _LEAST_UNIT < size < small
        else:
            size = min(sizes.min(), max(lower, -upper) * _OVERESTIMATE)
            needed = large < size < 1 / _LEAST_UNIT
        return float(power_of_two(np.array(size))) if needed else 1.0

    def _sample(self, column: int) -> Floats:
        """Return a column's values at the sample points: the ends of its range, and between."""
        if column not in self._samples:
            lower, upper = float(self.model.lower[column]), float(self.model.upper[column])
            centre = min(max(0.0, lower), upper)
            reach = _REACH * (1 + abs(centre)) if upper - lower == np.inf else np.inf
            lower, upper = max(lower, centre - reach), min(upper, centre + reach)
            shares = self._rng.permutation(np.append(self._rng.random(_SAMPLES - 2), [0.0, 1.0]))
            self._samples[column] = lower + shares * (upper - lower)
        return self._samples[column]

    @np.errstate(all="ignore")
    def _sampled(self, polynomial: Polynomial) -> Floats:
        total = np.zeros(_SAMPLES)
        for monomial, weight in polynomial.items():
            total += math.prod(map(self._sample, monomial), start=weight)
        return total

    def _formula(self, polynomial: Polynomial) -> int:
        graph, terms = self.graph, []
        for monomial, weight in polynomial.items():
            if len(monomial) == 2:
                # Not `multiply`, which would pull the units out, and might overflow.
                a, b = map(self.node, monomial)
                terms.append(
                    (weight, graph.power(a, 2) if a == b else graph.add(Node("mul", (a, b))))
                )
            elif monomial:
                terms.append((weight, self.node(monomial[0])))
        return graph.sum(terms, polynomial.get((), 0.0))


def normalised(polynomial: Polynomial) -> tuple[float, Polynomial]:
    """Split off a positive scale, so that multiples of a polynomial share a column."""
    scale = max((abs(value) for monomial, value in polynomial.items() if monomial), default=0.0)
    scale = scale or abs(polynomial.get((), 0.0)) or 1.0
    return scale, {m: value / scale for m, value in sorted(polynomial.items()) if value}
