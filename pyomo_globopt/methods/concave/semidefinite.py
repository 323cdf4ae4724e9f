"""A dense concave quadratic, by the semidefinite bound.

Chords along the eigenvectors of a quadratic need a tree that is exponential in its rank. This
bound costs a hundred LPs, but leaves a tree of some tens of nodes.
"""

import numpy as np

from ...core.arrays import Floats
from ...core.quadratic import Quadratic
from ...core.run import Run
from ...search.incumbent import Incumbent
from ...semidefinite.search import SemidefiniteSearch
from ...tightening.propagation import form_bounds
from .points import Points
from .problem import ConcaveProblem, solve_scaled


class Semidefinite(SemidefiniteSearch):
    def __init__(self, problem: ConcaveProblem, points: Points, quadratic: Quadratic) -> None:
        self.problem, self.points, self.lp = problem, points, problem.program()
        size = problem.model.column_count
        linear, products = quadratic.arrays(size)
        half = linear[None] / 2
        objective = np.block([[products.toarray(), half.T], [half, quadratic.constant]])
        box = np.array([problem.lower[:size], problem.upper[:size]])
        super().__init__(problem.model, objective, box, np.zeros(size, bool))

    def plain_bound(self, box: Floats, incumbent: Incumbent, run: Run) -> float:
        """Solve the rectangular method's LP."""
        problem = self.problem
        least, most = form_bounds(problem.forms, *box)
        lower = np.maximum(np.append(box[0], least), problem.lower)
        upper = np.minimum(np.append(box[1], most), problem.upper)
        plane = problem.plane(lower, upper)
        self.lp.set_bounds(lower, upper)
        result = solve_scaled(self.lp, plane.slopes, run)
        if result.x is not None:
            self.points.offer(result.x, incumbent)
        return result.bound + plane.intercept

    def descend(self, x: Floats, incumbent: Incumbent, run: Run) -> None:
        z = np.clip(np.append(x, self.problem.forms @ x), self.problem.lower, self.problem.upper)
        self.points.improve(z, self.points.tangent(z), incumbent, run)
