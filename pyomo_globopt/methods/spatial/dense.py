"""A dense nonconvex quadratic on linear rows, by the semidefinite bound.

Its LP would have a column for each product, take seconds, and still leave a wide gap.
"""

import math

import numpy as np

from ...core.arrays import Floats
from ...core.run import Run
from ...core.tolerances import EPS
from ...lp.work import Work
from ...search.incumbent import Incumbent
from ...semidefinite.search import SemidefiniteSearch
from ...tightening.optimisation import column_ranges, region
from .heuristics import Heuristics
from .problem import LiftedProblem
from .stationarity import Stationarity

_MOST_SLACKS = (
    450  # an iteration takes their number cubed: here 10 ms, and a bound hundreds of them
)
_FEWEST_VARIABLES = 12  # with fewer the LP is as quick
_PRODUCTS_A_VARIABLE = 6.5  # with fewer, cuts on cycles give a better bound sooner
_NEARLY_CONVEX = 0.01  # negative eigenvalues over positive ones: tangents then do better
_RARER = 4  # each dive comes after so many times as many starts as the last
_DENSE = 0.5  # share of all pairs that makes a small problem dense


def semidefinite_box(problem: LiftedProblem, run: Run) -> Floats | None:
    """Return finite bounds on the variables, if the semidefinite bound suits the problem."""
    model, size = problem.model, problem.size
    if problem.auxiliary or problem.convex or model.row_nodes or size < _FEWEST_VARIABLES:
        return None
    sides = np.isfinite([model.row_lower, model.row_upper]) & (model.row_lower < model.row_upper)
    crossed = int((problem.left != problem.right).sum())
    needed = size * min(_PRODUCTS_A_VARIABLE, _DENSE * (size - 1) / 2)
    if 2 * size + sides.sum() > _MOST_SLACKS or crossed < needed:
        return None
    found = column_ranges(model, run)
    box = np.array([found.lower, found.upper])
    if not (np.isfinite(box).all() and (box[0] <= box[1]).all()):
        return None
    widths, hessian = box[1] - box[0], problem.hessian(problem.cost[size:]).toarray()
    values = np.linalg.eigvalsh(hessian * widths * widths[:, None])
    return box if -values[values < 0].sum() > _NEARLY_CONVEX * values[values > 0].sum() else None


class DenseSearch(SemidefiniteSearch):
    def __init__(self, problem: LiftedProblem, box: Floats) -> None:
        size, self._work = problem.size, Work()
        self._stationarity = Stationarity(problem, size)
        self.heuristics = Heuristics(problem, self._work)
        self._linear, self._constant = problem.cost[:size], problem.offset
        self._products = problem.hessian(problem.cost[size:]).toarray() / 2
        half = self._linear[None] / 2
        objective = np.block([[self._products, half.T], [half, problem.offset]])
        super().__init__(problem.model, objective, box, self._stationarity.two_valued)
        self._descents, self._next_dive = 0, 1
        self._lp = region(problem.model, *box)

    def tighten(self, box: Floats) -> bool:
        return self._stationarity.tighten(box) and super().tighten(box)

    def plain_bound(self, box: Floats, incumbent: Incumbent, run: Run) -> float:
        """Minimise the tangent plane at the middle, and allow for the most that it can miss by."""
        middle = box.mean(axis=0)
        radius, magnitudes = np.abs(box - middle).max(axis=0), np.abs(self._products)
        self._lp.set_bounds(*box)
        self._lp.set_cost(self._linear + 2 * self._products @ middle)
        result = self._lp.solve(run)
        if result.x is not None:
            self.heuristics.points.offer(result.x, incumbent)
        reach = np.abs(middle) + radius
        terms = abs(self._constant) + (np.abs(self._linear) + 4 * magnitudes @ reach) @ reach
        loss = middle @ self._products @ middle + radius @ magnitudes @ radius
        bound = float(result.bound + self._constant - loss - (2 * len(middle) + 8) * EPS * terms)
        return -math.inf if math.isnan(bound) else bound

    def descend(self, x: Floats, incumbent: Incumbent, run: Run) -> None:
        if not (self.model.integer.any() and self.model.row_count):
            self.heuristics.search(x, self.widths, incumbent, run)
            return
        self.heuristics.points.offer(x, incumbent)
        self._descents += 1
        if self._descents >= self._next_dive:  # a dive costs as much as several nodes
            self._next_dive *= _RARER
            self.heuristics.by_nonlinear_dive(x, incumbent, run)
