"""The state of a search, and the one step that advances it."""

import math
import sys

import numpy as np

from ..core.arrays import Floats
from ..core.outcome import Status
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
        self.narrates = run.trace is not None
        # Roots are bounded before any other node, and count as one: the whole problem's root.
        self.at_root = not nodes.depth.any()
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

    @property
    def order(self) -> str:
        return "depth" if self.pool.bytes > MEMORY_CAP // 2 else self.run.settings.search

    @property
    def nodes_left(self) -> int:
        limit = self.run.settings.node_limit
        return sys.maxsize if limit is None else limit - self.nodes

    def ending(self, in_flight: bool = False) -> Status | None:
        """Return why the search is over, if it is: OPTIMAL stands for "nothing left to search"."""
        if self.incumbent.value == -math.inf:
            return Status.UNBOUNDED
        if not len(self.pool) and not in_flight:
            return Status.OPTIMAL
        if self.nodes_left <= 0:
            return Status.NODE_LIMIT
        if self.pool.bytes > MEMORY_CAP:
            return Status.MEMORY_LIMIT
        return self.run.stop()

    def report(self, *elsewhere: Nodes) -> None:
        """Pass the current bound to whatever needs it."""
        incumbent, run = self.incumbent, self.run
        if len(incumbent.values) > 1:
            incumbent.note_bound(self.bound(*elsewhere))
        if run.wants_progress() or self.nodes == 1:
            waiting = len(self.pool) + sum(map(len, elsewhere))
            run.progress(self.bound(*elsewhere), incumbent.value, nodes=self.nodes, open=waiting)

    def pop(self, count: int) -> Nodes:
        return self.pool.pop(count, self.order)

    def step(self) -> None:
        """Expand the next batch of nodes."""
        if self.at_root:
            nodes = self.pool.pop(min(self._roots_left(), self.problem.batch), "breadth")
        else:
            nodes = self.pop(min(self.nodes_left, self.problem.batch))
            self.nodes += len(nodes)
        before = self.incumbent.value if self.narrates else math.nan
        found = self.problem.expand(nodes, self.incumbent, self.run)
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
        if self.narrates:
            narration.expanded(nodes, found, before, self.incumbent, self.run)
        self.prune()
        if self.at_root and not self._roots_left():
            self.at_root, self.nodes, self.root_bound = False, 1, self.bound()

    def _roots_left(self) -> int:
        return len(self.pool) - int(np.count_nonzero(self.pool.nodes.depth))

    def admit(self, nodes: Nodes) -> None:
        """Number new nodes, and add those that may hold a better point."""
        useless = nodes.bound >= self.incumbent.cutoffs[nodes.part]
        if useless.any():
            _lower(self.closed, nodes.part[useless], nodes.bound[useless])
            nodes = nodes.take(~useless)
        nodes.serial = np.arange(self._created, self._created + len(nodes))
        self._created += len(nodes)
        self.pool.push(nodes)

    def absorb(
        self, incumbent: Incumbent, closed: Floats, kept: list[Floats], nodes: int, iterations: int
    ) -> None:
        """Take over what the search of a subtree has settled."""
        if incumbent.point is not None:
            self.incumbent.offer_parts(incumbent.values, incumbent.point)
        if incumbent.ray is not None:
            self.incumbent.ray = incumbent.ray
        np.minimum(self.closed, closed, out=self.closed)
        self.kept.extend(kept)
        self.nodes += nodes
        self.iterations += iterations
        self.prune()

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
            if self.narrates:
                narration.pruned(pruned, self.run)


def _lower(least: Floats, part: np.ndarray, bound: Floats) -> None:
    if len(least) > 1:
        np.minimum.at(least, part, bound)
    elif len(bound):
        least[0] = min(least[0], bound.min())
