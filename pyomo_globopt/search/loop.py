"""Branch and bound: expand open nodes until none is left or a limit is reached."""

import math
import sys
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.outcome import Outcome, Status
from ..core.run import Run
from . import tree as tree_module
from .incumbent import Incumbent
from .problem import Nodes, Problem
from .tree import Tree


@dataclass
class SearchResult:
    status: Status
    incumbent: Incumbent
    bound: float
    root_bound: float | None
    nodes: int
    iterations: int
    kept: list[Floats]  # every `Expansion.kept`

    def outcome(self, algorithm: str) -> Outcome:
        """Return the result for a problem whose points are in the model's own columns."""
        value = self.incumbent.value
        return Outcome(
            self.status,
            algorithm,
            x=self.incumbent.point if math.isfinite(value) else None,
            objective=value,
            bound=self.bound,
            iterations=self.iterations,
            nodes=self.nodes,
            root_bound=self.root_bound,
        )


def branch_and_bound(
    problem: Problem,
    roots: Floats,
    run: Run,
    incumbent: Incumbent | None = None,
    bound: Floats | float = -math.inf,
    part: Ints | None = None,
) -> SearchResult:
    """Minimise over the nodes `roots`, given what is known of their `bound` and their `part`.

    Values and bounds are those of the whole objective, constant included: gaps depend on it.
    """
    incumbent = incumbent or Incumbent(run.settings.gap)
    count = len(roots)
    zeros = np.zeros(count, np.intp)
    part = zeros if part is None else part
    nodes = Nodes(roots, np.zeros(count) + bound, part, zeros, np.arange(count), zeros - 1)
    tree = Tree(problem, nodes, incumbent, run)
    tree.prune()
    while (status := ending(tree)) is None:
        tree.step(nodes_left(tree))
        report(tree)
    final = tree.bound()
    if status is Status.UNBOUNDED:
        final = -math.inf
    elif status is Status.OPTIMAL and not incumbent.gap.closed(incumbent.value, final):
        status = Status.INFEASIBLE if final == math.inf else Status.PRECISION_LIMIT
    root = final if tree.root_bound is None and not len(tree.pool) else tree.root_bound
    return SearchResult(status, incumbent, final, root, tree.nodes, tree.iterations, tree.kept)


def nodes_left(tree: Tree) -> int:
    limit = tree.run.settings.node_limit
    return sys.maxsize if limit is None else limit - tree.nodes


def ending(tree: Tree, in_flight: int = 0) -> Status | None:
    """Return why the search is over, if it is: OPTIMAL stands for "nothing left to search"."""
    if tree.incumbent.value == -math.inf:
        return Status.UNBOUNDED
    if not len(tree.pool) and not in_flight:
        return Status.OPTIMAL
    if nodes_left(tree) <= 0:
        return Status.NODE_LIMIT
    if tree.pool.bytes > tree_module.MEMORY_CAP:
        return Status.MEMORY_LIMIT
    return tree.run.stop()


def report(tree: Tree, *in_flight: Nodes) -> None:
    """Pass the current bound to whatever needs it."""
    incumbent, run = tree.incumbent, tree.run
    if len(incumbent.values) > 1:
        incumbent.note_bound(tree.bound(*in_flight))
    if run.wants_progress() or tree.nodes == 1:
        waiting = len(tree.pool) + sum(map(len, in_flight))
        run.progress(tree.bound(*in_flight), incumbent.value, nodes=tree.nodes, open=waiting)
