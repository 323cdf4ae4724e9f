"""Ways to shrink a box without losing the optimum, besides propagation."""

import math

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.outcome import Status
from ...core.run import Run
from ...core.tolerances import EPS
from ...lp.program import LpResult
from .problem import QuadraticProblem
from .relaxation import Relaxation, new_program

_PRIMAL_SIMPLEX = 4  # the basis stays feasible when only the cost changes
_REACHED = 0.01  # of a range: an end that some LP point comes this near is not worth an LP


def by_reduced_costs(box: Floats, result: LpResult, value: float) -> Floats:
    """Moving a variable off its end raises the bound by its reduced cost, at most to `value`."""
    reduced, room = result.reduced_costs, value - result.bound
    if reduced is None or not math.isfinite(room):
        return box.copy()
    with np.errstate(all="ignore"):
        distance = room * (1 + 1e-9) / np.abs(reduced) + 4 * EPS * np.abs(box)
        upper = np.where(reduced > 1e-9, np.fmin(box[1], box[0] + distance[0]), box[1])
        lower = np.where(reduced < -1e-9, np.fmax(box[0], box[1] - distance[1]), box[0])
    return np.array([lower, upper])


def by_optimising(
    relaxation: Relaxation, result: LpResult, columns: Ints, value: float, run: Run, pivots: int
) -> Floats | None:
    """Minimise and maximise variables over the LP's points that are no worse than `value`.

    Return the smaller box, or None if there are no such points. It stops after about `pivots`.
    """
    problem, box = relaxation.problem, by_reduced_costs(relaxation.box, result, value)
    lp = new_program(relaxation.lp, simplex_strategy=_PRIMAL_SIMPLEX)
    if math.isfinite(value):
        ceiling = value - problem.offset + 1e-9 * max(1.0, abs(value))
        lp.add_rows(problem.cost[None], np.array([-np.inf]), np.array([ceiling]))
    width = box[1] - box[0]
    near = _REACHED * np.where(np.isinf(width), 1e-6, width)
    wanted = np.array([width > 1e-7, width > 1e-7])
    for column, side in ((column, side) for side in (0, 1) for column in columns):
        if result.x is not None:
            wanted &= np.abs(result.x - box) > near
        if not wanted[side, column]:
            continue
        sign, cost = 1.0 - 2.0 * side, np.zeros(box.shape[1])
        cost[column] = sign
        lp.set_cost(cost)
        result = relaxation.work.solve(lp, run)
        if result.status is Status.INFEASIBLE:
            return None
        box[side, column] = sign * max(sign * box[side, column], result.bound)
        run.heartbeat()
        if run.stop() or lp.iterations > pivots or result.status is Status.ERROR:
            break
    return box


class Stationarity:
    """First-order conditions on the variables that no row holds, as in a box-constrained QP.

    Each minimises the objective along its own axis. Where that is concave, an end of the axis
    will do, so the variable is `two_valued`. Where it is convex, the other variables decide it.
    """

    def __init__(self, problem: QuadraticProblem, width: int) -> None:
        """Boxes have `width` columns, of which the problem's are the first."""
        size = problem.size
        held = np.bincount(problem.matrix.indices, minlength=len(problem.cost)) > 0
        held[problem.left[held[size:]]] = held[problem.right[held[size:]]] = True
        self._ends = np.array([problem.lower, problem.upper])
        free = ~held[:size] & problem.in_product
        # These conditions describe a minimiser, so one has to exist.
        free &= np.isfinite(self._ends[:, np.append(problem.left, problem.right)]).all()
        self._columns = np.flatnonzero(free)
        self.two_valued = np.zeros(width, bool)
        if not len(self._columns):
            return
        hessian = problem.hessian(problem.cost[size:])
        self._curvature = hessian.diagonal()[self._columns]
        self.two_valued[self._columns] = self._curvature <= 0
        hessian.setdiag(0.0)
        self._coupling = hessian[self._columns]
        self._magnitudes = abs(self._coupling)
        self._slope = problem.cost[self._columns]
        self._ends, self._integer = self._ends[:, self._columns], problem.integer[self._columns]
        self._partners = problem.in_product

    def tighten(self, box: Floats) -> bool:
        """Shrink a box of x in place, and return whether anything is left of it."""
        if not len(self._columns):
            return True
        (first, last), curvature = self._ends, self._curvature
        concave = curvature <= 0
        for _ in range(5):
            known = np.where(self._partners, box[:, : len(self._partners)], 0.0)
            middle = self._slope + self._coupling @ known.mean(axis=0)
            radius = self._magnitudes @ (
                (known[1] - known[0]) / 2 + 1e-12 * np.abs(known).max(axis=0)
            )
            radius += 1e-12 * (np.abs(middle) + np.abs(curvature * self._ends).sum(axis=0))
            # The slope along the axis at x = 0 lies in middle +- radius.
            least, most = middle - radius, middle + radius
            tilt = curvature * (first + last) / 2
            old = box[:, self._columns]
            divisor = np.where(concave, 1.0, curvature)
            turn = np.array([-most, -least]) / divisor
            turn = np.where(self._integer, [np.floor(turn[0]), np.ceil(turn[1])], turn)
            lower = np.where((most + tilt < 0) | (old[0] > first), last, first)
            upper = np.where((least + tilt > 0) | (old[1] < last), first, last)
            new = np.where(concave, [lower, upper], np.clip(turn, first, last))
            new = np.array([np.maximum(new[0], old[0]), np.minimum(new[1], old[1])])
            if (new[0] > new[1]).any():
                return False
            box[:, self._columns] = new
            if (new[1] - new[0] >= 0.9 * (old[1] - old[0])).all():
                break
        return True
