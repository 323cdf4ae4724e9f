"""The columns of a model as it is being rewritten: its own, and then one for each definition."""

from collections.abc import Hashable
from dataclasses import dataclass

from ...core.describe import describe
from ...core.model import Model
from ...core.multilinear import ONE, Polynomial, binaries, combination
from .affine import CONSTANT, UNIT, Affine, Box, minus
from .definitions import Chosen, Definition, Monomial, Step

_NAME_WIDTH = 40


@dataclass(frozen=True, eq=False)
class Label:
    """Names a column or a row after the term that it comes from, once the name is wanted."""

    model: Model
    node: int
    number: int

    def __str__(self) -> str:
        term = describe(self.model.graph, self.node, self.model.names, _NAME_WIDTH)
        return f"{term}#{self.number}"


class Columns:
    """`box` holds the model's bounds, and the ranges that they give the new columns."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.box = Box(model.lower.tolist(), model.upper.tolist())
        self.integer: list[bool] = model.integer.tolist()
        self.binary: list[bool] = binaries(model).tolist()
        self.definitions: dict[int, Definition] = {}
        self.labels: dict[int, Label] = {}
        self.source = 0  # the node that is being rewritten
        self._known: dict[Hashable, int] = {}

    def define(self, definition: Definition, key: Hashable = None) -> int:
        """Return the column for a definition. Those with the same key share one."""
        if key is not None and key in self._known:
            return self._known[key]
        column = self._known[key] = len(self.integer)
        least, most = definition.span(self.box)
        self.box.lower.append(least)
        self.box.upper.append(most)
        self.integer.append(isinstance(definition, Step | Chosen))
        self.binary.append(self.integer[-1] and most - least == 1)
        self.definitions[column] = definition
        self.labels[column] = Label(self.model, self.source, len(self.definitions))
        return column

    def polynomial(self, column: int) -> Polynomial:
        least, most = self.box.lower[column], self.box.upper[column]
        if least == most:
            return {ONE: least} if least else {}
        if self.binary[column] and least:
            return {ONE: least, frozenset([column]): 1.0}
        return {frozenset([column]): 1.0}

    def is_in_binaries(self, polynomial: Polynomial) -> bool:
        return all(self.binary[column] for monomial in polynomial for column in monomial)

    def is_whole(self, column: int) -> bool:
        return self.integer[column] or isinstance(self.definitions.get(column), Monomial)

    def affine(self, polynomial: Polynomial) -> Affine:
        """Return the polynomial as a form, with a column for each product of binaries."""
        return combination((w, self._monomial(monomial)) for monomial, w in polynomial.items())

    def _monomial(self, monomial: frozenset[int]) -> Affine:
        factors = [self._factor(column) for column in sorted(monomial)]
        if len(factors) > 1:
            return {self.define(Monomial(factors), monomial): 1.0}
        return factors[0] if factors else UNIT

    def _factor(self, column: int) -> Affine:
        if self.binary[column] and self.box.lower[column]:
            return minus({column: 1.0}, {CONSTANT: self.box.lower[column]})
        return {column: 1.0}
