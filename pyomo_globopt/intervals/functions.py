"""Enclose functions, their gradients and their Hessians over many boxes at once.

    functions = Functions(graph, [node], columns=[0, 1])
    found = functions.enclose(np.array([lower, upper])[:, :, None], order=2)
    convex_in_first = found.defined[0] and found.hessian[0, 0, 0, 0, 0] >= 0

Every array has the two ends of an interval on its first axis and the boxes on its last.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.graph import Graph
from .derivatives import Derivatives
from .rewriting import rewritten
from .tape import Tape

_MODERATE = 1e100


@dataclass
class Enclosure:
    """Values hold wherever the functions are defined, and derivatives on `defined` boxes.

    At a kink the gradient holds both slopes and the Hessian is infinite (abs gives [0, inf]).
    At a jump both are infinite. An order that was not asked for has no columns.
    """

    value: Floats  # (2, roots, boxes)
    gradient: Floats  # (2, roots, columns, boxes)
    hessian: Floats  # (2, roots, columns, columns, boxes)
    defined: Bools  # every root is surely defined on the whole box
    interior: Bools  # and on a neighbourhood of it
    empty: Bools  # surely no point of the box has every root defined
    moderate: Bools  # no power or exponential comes near to overflowing

    def take(self, boxes: Bools | Ints | slice) -> "Enclosure":
        return Enclosure(*[array[..., boxes] for array in vars(self).values()])


class Functions:
    """Nodes of a graph, with derivatives in `columns`. The graph is left as it is."""

    def __init__(self, graph: Graph, roots: Sequence[int], columns: Sequence[int]) -> None:
        self.graph, self.roots, self.domain, self._growing = rewritten(graph, roots)
        self.columns = list(columns)
        self._derivatives = Derivatives(self.graph, set(self.columns))
        self._tapes: dict[int, Tape] = {}

    def tape(self, order: int) -> Tape:
        """Compile up to an order, once."""
        if order not in self._tapes:
            zero, columns = self.graph.constant(0.0), self.columns
            outputs = [*self._growing, *self.domain.closed, *self.domain.open, *self.roots]
            if order >= 1:
                partials = self._derivatives.of(self.roots)
                gradients = [found.get(j, zero) for found in partials for j in columns]
                outputs += gradients
            if order >= 2:
                second, n = self._derivatives.of(gradients), len(columns)
                outputs += [
                    second[root * n + min(i, k)].get(columns[max(i, k)], zero)
                    for root in range(len(self.roots))
                    for i in range(n)
                    for k in range(n)
                ]
            self._tapes[order] = Tape(self.graph, outputs)
        return self._tapes[order]

    def enclose(self, boxes: Floats, order: int = 0) -> Enclosure:
        """Enclose derivatives up to `order` over boxes of shape (2, graph's columns, count)."""
        table, count = self.tape(order)(boxes), boxes.shape[2]
        growing, table = table[:, : len(self._growing)], table[:, len(self._growing) :]
        roots, closed = len(self.roots), len(self.domain.closed)
        limits = closed + len(self.domain.open)
        n, m = len(self.columns) * (order >= 1), len(self.columns) * (order >= 2)
        first, second = limits + roots, limits + roots * (1 + n)
        if limits:
            low, high = table[:, :limits]
            interior = (low > 0).all(axis=0)
            defined = (low[:closed] >= 0).all(axis=0) & (low[closed:] > 0).all(axis=0)
            empty = (high[:closed] < 0).any(axis=0) | (high[closed:] <= 0).any(axis=0)
        else:
            defined = interior = np.ones(count, bool)
            empty = ~defined
        return Enclosure(
            table[:, limits:first],
            table[:, first:second].reshape(2, roots, n, count),
            table[:, second:].reshape(2, roots, m, m, count),
            defined,
            interior,
            empty,
            np.abs(growing).max(axis=(0, 1), initial=0.0) < _MODERATE,
        )

    def at(self, points: Floats, order: int = 0) -> Enclosure:
        """Enclose at points of shape (graph's columns, count)."""
        return self.enclose(np.array([points, points]), order)
