"""The variables that lifting adds, each of which stands for a formula in the model's own.

One is defined by a row of degree two, or is a curve: a function of one earlier column. A term that
neither can express is opaque, and known only by its interval enclosure.
"""

from typing import NamedTuple, TypeAlias

from ...core.graph import Graph
from ...core.model import Model

# A monomial is its columns in order, with repeats; ~j stands for 1 / x[j].
Monomial: TypeAlias = tuple[int, ...]
Polynomial: TypeAlias = dict[Monomial, float]


class Curve(NamedTuple):
    """The node `shape` of `Auxiliaries.shapes`, whose only variable is the column `argument`."""

    argument: int
    shape: int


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
        self.opaque = set[int]()
        self._columns: dict[object, int] = {}

    def of_polynomial(self, polynomial: Polynomial) -> tuple[float, int]:
        """Return a scale and a column whose product is a polynomial of degree two."""
        scale, unit = normalised(polynomial)
        if len(unit) == 1 and len(only := next(iter(unit))) == 1:
            return scale * unit[only], only[0]
        if (key := tuple(unit.items())) not in self._columns:
            column = self._add(key, self._formula(unit))
            self.definitions[column] = {**unit, (column,): -1.0}
        return scale, self._columns[key]

    def of_quotient(self, top: Polynomial, bottom: int) -> tuple[float, int]:
        """Return top / x[bottom] as a multiple of a column q, defined by q * x[bottom] = top."""
        scale, unit = normalised(top)
        if (key := (bottom, *unit.items())) not in self._columns:
            column = self._add(key, self.graph.divide(self._formula(unit), self.node(bottom)))
            self.definitions[column] = {**unit, (bottom, column): -1.0}
        return scale, self._columns[key]

    def of_curve(self, curve: Curve) -> Polynomial:
        """Return a curve as a linear polynomial: multiples and shifts of one share a column."""
        constant, terms = self.shapes.terms(curve.shape)
        found: Polynomial = {(): constant}
        if terms:
            scale = max(terms.values(), key=abs)
            shape = self.shapes.sum((weight / scale, term) for term, weight in terms.items())
            found[(self._column_of(Curve(curve.argument, shape)),)] = scale
        return found

    def _column_of(self, curve: Curve) -> int:
        if curve.shape == self.identity:
            return curve.argument
        if curve not in self._columns:
            node = self.shapes.copied(curve.shape, self.graph, {0: self.node(curve.argument)})
            self.curves[self._add(curve, node)] = curve
        return self._columns[curve]

    def of_opaque(self, term: int) -> int:
        """Return the column of a node of the model's graph."""
        if (node := self.imported(term)) not in self._columns:
            self.opaque.add(self._add(node, node))
        return self._columns[node]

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

    def _add(self, key: object, node: int) -> int:
        self._columns[key] = column = self.first + len(self.nodes)
        self.nodes.append(node)
        return column

    def _formula(self, polynomial: Polynomial) -> int:
        graph, terms = self.graph, []
        for monomial, weight in polynomial.items():
            if len(monomial) == 2:
                terms.append((weight, graph.multiply(*map(self.node, monomial))))
            elif monomial:
                terms.append((weight, self.node(monomial[0])))
        return graph.sum(terms, polynomial.get((), 0.0))


def normalised(polynomial: Polynomial) -> tuple[float, Polynomial]:
    """Split off a positive scale, so that multiples of a polynomial share a column."""
    scale = max((abs(value) for monomial, value in polynomial.items() if monomial), default=0.0)
    scale = scale or abs(polynomial.get((), 0.0)) or 1.0
    return scale, {m: value / scale for m, value in sorted(polynomial.items()) if value}
