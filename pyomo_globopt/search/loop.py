"""Branch and bound: expand open nodes until none is left or a limit is reached."""

import math
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.outcome import Outcome, Status
from ..core.run import Run
from .incumbent import Incumbent
from .problem import Nodes, Problem
from .tree import Tree

SERIAL_SECONDS = 1.0  # a search that ends sooner never pays for starting workers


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
            x=self.incumbent.point if value < math.inf else None,
            ray=self.incumbent.ray,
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
    status = _search(tree)
    final = tree.bound()
    if status is Status.UNBOUNDED:
        final = -math.inf
    elif status is Status.OPTIMAL and not incumbent.gap.closed(incumbent.value, final):
        status = Status.INFEASIBLE if final == math.inf else Status.PRECISION_LIMIT
    root = final if tree.root_bound is None and not len(tree.pool) else tree.root_bound
    return SearchResult(status, incumbent, final, root, tree.nodes, tree.iterations, tree.kept)


def _search(tree: Tree) -> Status:
    run = tree.run
    shared = run.settings.executor is not None or (run.settings.workers or 1) > 1
    share_at = run.elapsed + SERIAL_SECONDS if shared else math.inf
    while (status := tree.ending()) is None:
        if len(tree.pool) > 1 and not tree.at_root and run.elapsed >= share_at:
            from .coordinator import Coordinator

            share_at = math.inf
            if (status := Coordinator(tree).search()) is not None:
                break
        else:
            tree.step()
            tree.report()
    return status
