"""Independent parts, each with its own search, as one problem for the shared loop."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.run import Run
from ...search.incumbent import Incumbent
from ...search.problem import Expansion, Nodes
from .block import Ended
from .descent import Descent
from .interfaces import Best, Branching


class Search(Protocol):
    name: str
    descent: Descent

    def root(self) -> Floats: ...

    def expand(self, node: Floats, bound: float, best: Best, run: Run) -> Branching:
        """Bound and branch one node, which may be padded with zeros and inherits `bound`."""


@dataclass
class PartBest:
    """One part's view of the incumbent."""

    incumbent: Incumbent
    part: int
    columns: Ints  # of the part's x, then of its y
    size: int  # of all parts together

    @property
    def value(self) -> float:
        return float(self.incumbent.values[self.part])

    @property
    def cutoff(self) -> float:
        return float(self.incumbent.cutoffs[self.part])

    def offer(self, value: float, x: Floats, y: Floats) -> None:
        # The same vertex comes back from other LPs with other rounding; that is no gain.
        if value * (1 + math.copysign(1e-14, value)) < self.value:
            values, point = np.full(len(self.incumbent.values), math.inf), np.zeros(self.size)
            values[self.part], point[self.columns] = value, np.concatenate([x, y])
            self.incumbent.offer_parts(values, point)

    def offer_ray(self, point: Floats, ray: Floats) -> None:
        whole = np.zeros((2, self.size))
        whole[:, self.columns] = point, ray
        self.incumbent.offer_ray(whole[0], whole[1], self.part)


class Parts:
    batch = 1

    def __init__(self, searches: list[Search], size: int) -> None:
        self.searches, self.size = searches, size
        self.width = max(1, *(len(search.root()) for search in searches))

    def padded(self, nodes: list[Floats]) -> Floats:
        data = np.zeros((len(nodes), self.width))
        for row, node in zip(data, nodes, strict=True):
            row[: len(node)] = node
        return data

    def expand(self, nodes: Nodes, incumbent: Incumbent, run: Run) -> Expansion:
        part, node, bound = int(nodes.part[0]), nodes.data[0], float(nodes.bound[0])
        search = self.searches[part]
        best = PartBest(incumbent, part, search.descent.problem.columns, self.size)
        try:
            found = search.expand(node, bound, best, run)
        except Ended:
            found = Branching(bound, [node], note="cut short")
        return Expansion(
            np.array([found.bound]),
            self.padded(found.children),
            np.zeros(len(found.children), np.intp),
            iterations=found.iterations,
            notes=[found.note],
        )
