"""A primal-dual interior-point method with a filter line search.

It follows Wächter and Biegler (Mathematical Programming 106, 2006), whose constants these are
unless a reason is given. Newton's method solves barrier problems for a falling mu. A step is taken
if it lowers the infeasibility or the barrier objective against every pair in the filter. When none
does, a restoration phase runs the same method on the problem of least infeasibility.
"""

import enum
import math
from collections.abc import Callable

import numpy as np

from ..core.arrays import Floats
from ..core.run import Run
from ..core.tolerances import EPS
from .barrier import Barrier, Objective, Point, Step
from .kkt import kkt_system
from .scaled import ScaledProblem

_FIRST_MU = 0.1
_LAST_MU = 1e-9
_LEAST_MU = 1e-13
_DUALITY_GAP = 1e-8  # relative: what the barrier may cost the objective, far under a search's gap
_STATIONARY = 1e-7
_CENTRED = 10.0  # times mu: the error at which a barrier problem counts as solved
_PUSH = 1e-2  # relative: how far within its bounds a variable starts
_MARGIN = 1e-5  # of the infeasibility: the least gain that the filter accepts
_ARMIJO = 1e-8
_CORRECTIONS = 2
_HALVINGS = 20
_PRICE_SPREAD = 1e10  # how far a bound's multiplier may stray from mu / gap
_PENALTY = 1e3  # on the residuals, in the restoration phase
_RESTORED = 0.5  # the share of the infeasibility that the restoration phase may leave
_DIVERGED = 1e20


class End(enum.Enum):
    CONVERGED = enum.auto()
    STALLED = enum.auto()
    STOPPED = enum.auto()


def pushed_inside(z: Floats, box: Floats, push: float = _PUSH) -> Floats:
    """Return the nearest point that keeps a little away from the bounds."""
    sizes = np.maximum(1.0, np.where(np.isinf(box), 0.0, np.abs(box)))
    margins = push * np.minimum(sizes, box[1] - box[0])
    return np.asarray(np.clip(z, box[0] + margins[0], box[1] - margins[1]))


class _Path:
    """The iterates on one barrier problem."""

    def __init__(self, barrier: Barrier, point: Point, prices: Floats, mu: float) -> None:
        self.barrier, self.point, self.prices, self.mu = barrier, point, prices, mu
        self.duals = np.zeros(len(point.residuals))
        self.filter: list[tuple[float, float]] = []
        self._small = 1e-4 * max(1.0, point.infeasibility)
        self._large = 1e4 * max(1.0, point.infeasibility)
        self._idle = 0

    def is_feasible(self) -> bool:
        point, tolerance = self.point, self.barrier.problem.tolerance
        if point.infeasibility > 1e-3:
            return False
        noise = 100 * EPS * self.barrier.term_sizes(point)
        return bool((np.abs(point.residuals) <= tolerance + noise).all())

    def advance(self) -> End | None:
        """Take one step, or return why none is taken."""
        barrier, point = self.barrier, self.point
        barrier.linearise(point)
        row_forces = barrier.row_forces(self.duals)
        if self._lower_mu(row_forces):
            return End.CONVERGED
        mu = self.mu
        if not barrier.factorise(point, self.duals, self.prices, mu):
            return End.STALLED
        gradient = barrier.merit_gradient(point, mu)
        found = self._search(gradient, gradient + row_forces)
        if found is None:
            return End.STALLED
        self.point, step, length = found
        self.duals = self.duals + length * step.duals
        change = (mu - self.prices * step.gaps) / point.gaps - self.prices
        prices = self.prices + self._longest(self.prices, change) * change
        central = mu / self.point.gaps
        self.prices = np.minimum(
            np.maximum(prices, central / _PRICE_SPREAD), central * _PRICE_SPREAD
        )
        return None

    def _lower_mu(self, row_forces: Floats) -> bool:
        """Lower mu while the point solves its barrier problem. Return if it solves the last."""
        barrier, point, prices = self.barrier, self.point, self.prices
        count = len(prices) + len(self.duals)
        size = max(1.0, (prices.sum() + np.abs(self.duals).sum()) / (100 * max(count, 1)))
        dual = np.abs(barrier.gradient + row_forces - barrier.bound_forces(prices)).max() / size
        primal = np.abs(point.residuals).max(initial=0.0)
        products = prices * point.gaps
        least, most = (products.min(), products.max()) if len(prices) else (self.mu, 0.0)
        unit = max(barrier.problem.scales[-1], abs(point.objective))
        last = min(_LAST_MU, max(_LEAST_MU, _DUALITY_GAP * unit / max(len(prices), 1)))
        idle = self._idle >= 2
        while self.mu > last:
            error = max(dual, primal, (most - self.mu) / size, (self.mu - least) / size)
            if error > max(_CENTRED * self.mu, _STATIONARY) and not idle:
                return False
            self.mu = max(last, min(0.2 * self.mu, self.mu**1.5))
            self.filter, self._idle, idle = [], 0, False
        settled = idle or (dual <= _STATIONARY and most <= _CENTRED * self.mu)
        return settled and self.is_feasible()

    def _longest(self, positive: Floats, change: Floats) -> float:
        """Return the longest step, up to 1, that keeps a share of each positive number."""
        share = max(0.99, 1 - max(self.mu, 1e-8))
        return share / max(share, -float((change / positive).min(initial=0.0)))

    def passes_filter(self, point: Point) -> bool:
        infeasibility, merit = point.infeasibility, point.merit(self.mu)
        if not (infeasibility <= self._large and math.isfinite(merit)):
            return False
        return all(infeasibility < worst or merit < highest for worst, highest in self.filter)

    def forbid_current(self) -> None:
        infeasibility = self.point.infeasibility
        highest = self.point.merit(self.mu) - _ARMIJO * infeasibility
        self.filter.append(((1 - _MARGIN) * infeasibility, highest))

    def _search(self, gradient: Floats, forces: Floats) -> tuple[Point, Step, float] | None:
        """Backtrack along Newton's step, with second-order corrections of its first trial."""
        barrier, point = self.barrier, self.point
        step = barrier.step(forces, point.residuals)
        slope = float(gradient @ step.z)
        if not math.isfinite(slope):
            return None
        length = self._longest(point.gaps, step.gaps)
        negligible = abs(slope) <= 1e-13 * max(1.0, abs(point.merit(self.mu)))
        if negligible and self.is_feasible():
            self._idle += 1
            trial = barrier.moved(point, step, length)
            if math.isfinite(trial.objective) and trial.infeasibility <= 1e-6:
                return trial, step, length
        else:
            self._idle = 0
        for halving in range(_HALVINGS):
            trial = barrier.moved(point, step, length)
            if self._accepts(trial, length, slope):
                return trial, step, length
            if not halving and trial.infeasibility >= point.infeasibility > 0:
                residuals, reach = point.residuals, length
                for _ in range(_CORRECTIONS):
                    residuals, before = reach * residuals + trial.residuals, trial.infeasibility
                    corrected = barrier.step(forces, residuals)
                    reach = self._longest(point.gaps, corrected.gaps)
                    trial = barrier.moved(point, corrected, reach)
                    if self._accepts(trial, length, slope):
                        return trial, corrected, reach
                    if not trial.infeasibility < 0.99 * before:
                        break
            length /= 2
            if length < 5e-7 and point.infeasibility > self._small:
                break
        return None

    def _accepts(self, trial: Point, length: float, slope: float) -> bool:
        """Return whether a trial is good enough, and if so update the filter."""
        if not self.passes_filter(trial):
            return False
        infeasibility, merit = self.point.infeasibility, self.point.merit(self.mu)
        rise = trial.merit(self.mu) - merit - 10 * EPS * abs(merit)
        descends = slope < 0 and length * min(-slope, 1e100) ** 2.3 > infeasibility**1.1
        sufficient = rise <= _ARMIJO * length * slope
        if descends and infeasibility <= self._small:
            return sufficient
        if trial.infeasibility > (1 - _MARGIN) * infeasibility and rise > -_ARMIJO * infeasibility:
            return False
        if not (descends and sufficient):
            self.forbid_current()
        return True


class InteriorPoint:
    """One solve. `offer` gets the iterates that seem feasible, with their objective."""

    def __init__(
        self, problem: ScaledProblem, x: Floats, run: Run, offer: Callable[[Floats, float], None]
    ) -> None:
        self._problem, self._run, self._offer = problem, run, offer
        curved = len(problem.hessian(x, np.ones(problem.row_count), 1.0)[0])
        self.kkt = kkt_system(problem.size, problem.sides, problem.rows, problem.columns, curved)
        rows = np.flatnonzero(problem.sides[0] < problem.sides[1])
        box = np.concatenate([problem.box, problem.sides[:, rows]], axis=1)
        barrier = Barrier(problem, self.kkt, rows, -np.ones(len(rows)), box)
        z = np.append(x, pushed_inside(problem.values(x)[rows], problem.sides[:, rows]))
        point = barrier.point(z, barrier.gaps(z))
        self._path = _Path(barrier, point, np.ones(len(point.gaps)), _FIRST_MU)
        self.iterations = 0

    @property
    def x(self) -> Floats:
        return self._path.point.z[: self._problem.size]

    def solve(self, limit: int) -> End:
        path = self._path
        self._limit = limit
        while self._may_go_on():
            end = path.advance()
            if path.is_feasible():
                self._offer(self.x, path.point.objective)
                if end is End.STALLED:
                    return end
            if end is End.STALLED:
                end = self._restore()
            if end is not None:
                return end
            if np.abs(self.x).max() > _DIVERGED:
                return End.STALLED
        return End.STOPPED

    def _may_go_on(self) -> bool:
        self.iterations += 1
        return self.iterations <= self._limit and not self._run.stop()

    def _restore(self) -> End | None:
        """Move to a less infeasible point that the filter accepts, or return why not."""
        path = self._path
        barrier, start = path.barrier, path.point
        path.forbid_current()
        elastic = self._elastic_path()
        while self._may_go_on():
            end = elastic.advance()
            point = barrier.point(
                elastic.point.z[: len(start.z)], elastic.point.gaps[: len(start.gaps)]
            )
            if point.infeasibility <= _RESTORED * start.infeasibility and path.passes_filter(point):
                path.point, path.duals = point, np.zeros(len(path.duals))
                path.prices = np.minimum(path.mu / point.gaps, 1e3)
                return None
            if end is not None:
                return End.STALLED
        return End.STOPPED

    def _elastic_path(self) -> _Path:
        """Start on the problem in which each row has an excess and a shortfall, at a price."""
        path = self._path
        barrier, start = path.barrier, path.point
        residuals, count, size = start.residuals, len(start.residuals), len(start.z)
        mu = max(path.mu, float(np.abs(residuals).max(initial=0.0)))
        # The pair that minimises the barrier objective with z held still.
        common = (mu + np.hypot(mu, _PENALTY * residuals)) / (2 * _PENALTY) - np.abs(residuals) / 2
        slacks = np.concatenate([np.maximum(residuals, 0.0), np.maximum(-residuals, 0.0)])
        slacks += np.tile(common, 2)
        z = np.append(start.z, slacks)
        pull, cost = np.zeros((2, len(z)))
        pull[: len(self.x)] = math.sqrt(path.mu) / np.maximum(1.0, np.abs(self.x)) ** 2
        cost[size:] = _PENALTY
        elastic = Barrier(
            self._problem,
            self.kkt,
            np.concatenate([barrier.slack_rows, np.arange(count), np.arange(count)]),
            np.concatenate([barrier.signs, -np.ones(count), np.ones(count)]),
            np.concatenate([barrier.box, np.repeat([[0.0], [np.inf]], 2 * count, axis=1)], axis=1),
            Objective(0.0, cost, pull, z),
        )
        point = elastic.point(z, np.append(start.gaps, slacks))
        return _Path(elastic, point, np.append(np.minimum(path.prices, _PENALTY), mu / slacks), mu)
