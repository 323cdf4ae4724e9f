"""The state of a search, and the one step that advances it."""

import math

import numpy as np

from ..core.arrays import Floats
from ..core.run import Run
from . import narration
from .incumbent import Incumbent
from .pool import Pool
from .problem import Nodes, Problem

# Past half of this the search goes depth first, which stops the growth; at the cap it ends.
MEMORY_CAP = 2**30


class Tree:
    """Open nodes, plus the least bound of those that are closed: together they cover all."""

    def __init__(self, problem: Problem, nodes: Nodes, incumbent: Incumbent, run: Run) -> None:
        self.problem, self.incumbent, self.run = problem, incumbent, run
        self.pool = Pool(nodes)
        self.closed = np.full(len(incumbent.values), math.inf)
        self.kept: list[Floats] = []
        self.nodes = self.iterations = 0
        self.root_bound: float | None = None
        self._roots = len(nodes)
        self._created = int(nodes.serial.max(initial=-1)) + 1
        self._pruned_at = -1

    def bound(self, *elsewhere: Nodes) -> float:
        """Return a bound on the whole problem, given the open nodes that are not in the pool."""
        least = np.minimum(self.closed, self.incumbent.values)
        for nodes in (self.pool.nodes, *elsewhere):
            _lower(least, nodes.part, nodes.bound)
        if len(least) == 1:
            return float(least[0])
        if np.isinf(least).any():
            return math.inf if least.max() == math.inf else -math.inf
        return math.nextafter(math.fsum(least.tolist()), -math.inf)

    def step(self, most: int) -> None:
        """Expand the next batch of at most `most` nodes."""
        order = "depth" if self.pool.bytes > MEMORY_CAP // 2 else self.run.settings.search
        nodes = self.pool.pop(min(most, self.problem.batch), order)
        before = self.incumbent.value if self.run.trace is not None else math.nan
        found = self.problem.expand(nodes, self.incumbent, self.run)
        self.nodes += len(nodes)
        self.iterations += found.iterations
        if found.kept is not None and len(found.kept):
            self.kept.append(found.kept)
        nodes.bound = np.fmax(nodes.bound, found.bound)

        parent = found.parent
        leaf = np.ones(len(nodes), dtype=bool)
        leaf[parent] = False
        _lower(self.closed, nodes.part[leaf], nodes.bound[leaf])
        if len(parent):
            bound = nodes.bound[parent]
            if found.child_bound is not None:
                bound = np.fmax(bound, found.child_bound)
            part, depth, serial = nodes.part[parent], nodes.depth[parent] + 1, nodes.serial[parent]
            self.admit(Nodes(found.children, bound, part, depth, serial, serial))
        if self.run.trace is not None:
            narration.expanded(nodes, found, before, self.incumbent, self.run)
        self.prune()
        if self.root_bound is None and self.nodes >= self._roots:
            self.root_bound = self.bound()

    def admit(self, nodes: Nodes) -> None:
        """Number new nodes, and add those that may hold a better point."""
        useless = nodes.bound >= self.incumbent.cutoffs[nodes.part]
        if useless.any():
            _lower(self.closed, nodes.part[useless], nodes.bound[useless])
            nodes = nodes.take(~useless)
        nodes.serial = np.arange(self._created, self._created + len(nodes))
        self._created += len(nodes)
        self.pool.push(nodes)

    def prune(self) -> None:
        """Close the open nodes that the incumbent has overtaken."""
        if self._pruned_at == self.incumbent.changes or not len(self.pool):
            return
        self._pruned_at = self.incumbent.changes
        nodes = self.pool.nodes
        useless = nodes.bound >= self.incumbent.cutoffs[nodes.part]
        if useless.any():
            pruned = self.pool.remove(useless)
            _lower(self.closed, pruned.part, pruned.bound)
            if self.run.trace is not None:
                narration.pruned(pruned, self.run)


def _lower(least: Floats, part: np.ndarray, bound: Floats) -> None:
    if len(least) > 1:
        np.minimum.at(least, part, bound)
    elif len(bound):
        least[0] = min(least[0], bound.min())
