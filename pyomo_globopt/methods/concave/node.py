"""What the searches share: each explores one node at a time, with an LP that stays warm."""

import numpy as np

from ...core.arrays import Floats
from ...core.run import Run
from ...lp.program import LinearProgram
from ...search.incumbent import Incumbent
from ...search.problem import Expansion, Nodes
from .points import Points
from .problem import ConcaveProblem


class NodeSearch:
    """A `search.problem.Problem`. A subclass gives `root` and `explore`."""

    batch = 1

    def __init__(self, problem: ConcaveProblem, points: Points, lp: LinearProgram) -> None:
        self.problem, self.points, self.lp = problem, points, lp
        self.widths = problem.upper - problem.lower

    def root(self) -> Floats:
        raise NotImplementedError

    def explore(self, nodes: Nodes, incumbent: Incumbent, run: Run) -> Expansion:
        raise NotImplementedError

    def expand(self, nodes: Nodes, incumbent: Incumbent, run: Run) -> Expansion:
        before = self.lp.iterations
        with np.errstate(all="ignore"):  # ranges may be infinite, and terms undefined
            found = self.explore(nodes, incumbent, run)
        found.iterations += self.lp.iterations - before
        return found
