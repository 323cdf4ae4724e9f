"""Feasible points: fix one side of the products and solve an LP, then descend to a local optimum.

With a vertex cover of the products fixed, the problem is its own linearisation. So both steps
solve the same LP, first with the cover held still, then with all variables in a trust region.
"""

import math
from collections import Counter

import numpy as np
from scipy import sparse

from ..core.arrays import Bools, Floats
from ..core.outcome import Status
from ..core.run import Run
from ..lp.bounds import LpData
from ..lp.program import LpResult
from ..search.incumbent import Incumbent
from ..methods.spatial.derivatives import LinearSystem
from ..methods.spatial.points import STRICT, Points
from ..methods.spatial.problem import QuadraticProblem
from ..methods.spatial.relaxation import Work, new_program

# Searches take these in turn: which of the two covers to hold still first, one LP for each.
STARTS = ((), (0, 1), (1,))
_STEPS = 30
_MOST_MISSES = 4  # steps running whose LP cannot meet the rows
_NEWTON_STEPS = 8
_PENALTY = 1e3  # on missing a linearised row, against the objective's steepest slope
_REGULARISATION = 1e-10


class LocalSearch:
    """Turns a point of the relaxation into feasible ones, and offers them."""

    def __init__(self, points: Points, work: Work) -> None:
        self.points, self.problem, self.work = points, points.problem, work
        self._lp = new_program()
        self.calls = 0
        first = _cover(self.problem, np.zeros(self.problem.size, bool))
        self._covers = [first, _cover(self.problem, first)]
        self._elastic = np.flatnonzero(self.problem.nonlinear_rows)
        self._basis: object = None
        self._gradient: Floats = np.zeros(0)  # of the objective, at the latest linearisation

    def __getstate__(self) -> dict[str, object]:
        return {**self.__dict__, "_basis": None}

    def search(
        self, x: Floats, widths: Floats, incumbent: Incumbent, run: Run, steps: int = _STEPS
    ) -> None:
        """Look for a good point from x, whose integers stay as they round."""
        problem = self.problem
        x = self.points.completed(x)
        self.points.offer(x, incumbent)
        if not len(problem.row_lower):
            x = _coordinate_descent(problem, x, run)
            if self.points.offer(x, incumbent) > incumbent.value:
                return
        covers = [self._covers[k] for k in STARTS[self.calls % len(STARTS)]]
        self.calls += 1
        x = self._alternate(x, covers, incumbent, run)
        widths = np.minimum(widths, 10 * (1 + np.abs(x)))
        self._descend(x, np.where(problem.in_product, widths / 4, np.inf), incumbent, run, steps)

    def _alternate(self, x: Floats, covers: list[Bools], incumbent: Incumbent, run: Run) -> Floats:
        """Hold each cover still in turn, and solve the LP that is left."""
        points, size = self.points, self.problem.size
        for cover in covers:
            result = self._linearised(x, np.where(cover, 0.0, np.inf), run)
            if result.x is not None:
                x = result.x[:size]
                points.offer(x, incumbent)
            elif result.origin is not None and result.ray is not None:
                if points.offer(origin := result.origin[:size], incumbent) == math.inf:
                    continue
                points.offer_rays(points.completed(origin), result.ray[None, :size], incumbent)
        return x

    def polish(self, incumbent: Incumbent, run: Run) -> Floats | None:
        """Refine the best point. Return its duals, if it has them."""
        problem = self.problem
        with np.errstate(over="ignore", invalid="ignore"):
            for attempt in range(2):
                x = incumbent.point
                assert x is not None
                result = self._linearised(x, 1e-3 * (1 + np.abs(x)), run)
                if result.duals is None or result.reduced_costs is None:
                    break
                reduced = result.reduced_costs[: problem.size]
                slack = np.where(reduced > 0, x - problem.lower, problem.upper - x)
                loose = np.abs(reduced[(slack > 1e-8) & ~problem.integer]).max(initial=0.0)
                if loose <= 1e-7 * (1 + np.abs(self._gradient).max()):
                    return None if problem.integer.any() else result.duals
                if not attempt:
                    self._descend(x, 1e-2 * (1 + np.abs(x)), incumbent, run, _STEPS)
        return None

    def _descend(
        self, x: Floats, radius: Floats, incumbent: Incumbent, run: Run, steps: int
    ) -> None:
        """Successive LPs find the active rows and bounds; Newton's method finishes on them."""
        problem, points = self.problem, self.points
        last, widest, best = np.zeros(problem.size), radius, math.inf
        misses, seen = 0, Counter[bytes]()
        for _ in range(steps):
            result = self._linearised(x, radius, run)
            if result.x is None or result.duals is None:
                return
            step = result.x[: problem.size] - x
            value, violation = points.measure(x)
            if abs(self._gradient @ step) <= 1e-9 * (1 + abs(value)) and violation <= STRICT:
                points.offer(x, incumbent)
                return
            misses = misses + 1 if result.x[problem.size :].max(initial=0.0) > 1e-9 else 0
            if misses == _MOST_MISSES:
                return
            x = x + step
            best = min(best, points.offer(x, incumbent))
            active = np.append(result.duals != 0, (x <= problem.lower) | (x >= problem.upper))
            seen[active.tobytes()] += 1
            if seen[active.tobytes()] % 4 == 2 and not misses:
                polished = self._newton(x, result.duals, run)
                if polished is not None and (value := points.offer(polished, incumbent)) < best:
                    x, best = polished, value
            # A variable that turns back has overshot; one that keeps going may go faster.
            turn = step * last
            radius = np.minimum(widest, radius * np.where(turn < 0, 0.4, 1 + 0.3 * (turn > 0)))
            last = step
        self._alternate(x, self._covers, incumbent, run)

    def _linearised(self, x: Floats, radius: Floats, run: Run) -> LpResult:
        """Solve the LP of first derivatives at x. Nonlinear rows may be missed at a price."""
        problem, derivatives, elastic = self.problem, self.points.derivatives, self._elastic
        size, count, extra = problem.size, len(problem.row_lower), len(self._elastic)
        slopes, rows, columns = derivatives.jacobian(x), derivatives.rows, derivatives.columns
        if not np.abs(slopes).max(initial=0.0) < 1e15:
            return LpResult(Status.ERROR)
        own = rows < count
        self._gradient = np.bincount(columns[~own], slopes[~own], size).astype(float)
        shift = np.zeros(count)
        shift[elastic] = (
            np.bincount(rows, slopes * x[columns], count + 1) - derivatives.values(x)
        )[elastic]
        entries = (
            np.concatenate([slopes[own], np.repeat([1.0, -1.0], extra)]),
            (
                np.concatenate([rows[own], elastic, elastic]),
                np.concatenate([columns[own], size + np.arange(2 * extra)]),
            ),
        )
        norms = np.bincount(rows, np.abs(slopes), count + 1)[elastic]
        price = _PENALTY * (1 + np.abs(self._gradient).max()) / np.clip(norms, 1e-4, 1.0)
        radius = np.where(problem.integer, 0.0, radius)
        x = np.clip(x, problem.lower, problem.upper)
        data = LpData(
            np.concatenate([self._gradient, price, price]),
            sparse.csr_array(entries, (count, size + 2 * extra)),
            problem.row_lower + shift,
            problem.row_upper + shift,
            np.append(np.maximum(problem.lower, x - radius), np.zeros(2 * extra)),
            np.append(np.minimum(problem.upper, x + radius), np.full(2 * extra, np.inf)),
        )
        self._lp.load(data, self._basis)
        result = self.work.solve(self._lp, run)
        self._basis = self._lp.basis() if result.x is not None else None
        return result

    def _newton(self, x: Floats, duals: Floats, run: Run) -> Floats | None:
        """Solve the optimality conditions, with the rows and bounds that bind as equations."""
        problem, derivatives = self.problem, self.points.derivatives
        sides = np.where(duals > 0, problem.row_lower, problem.row_upper)
        active = ((duals != 0) | (problem.row_lower == problem.row_upper)) & np.isfinite(sides)
        multipliers = np.append(np.where(active, -duals, 0.0), 1.0)
        free = ~problem.integer & (x > problem.lower + 1e-10) & (x < problem.upper - 1e-10)
        rows, columns = derivatives.rows, derivatives.columns
        for _ in range(_NEWTON_STEPS):
            if run.stop() or not free.any():
                break
            values, slopes = derivatives.values(x)[:-1], derivatives.jacobian(x)
            for beyond, ends in (
                (values < problem.row_lower - STRICT, problem.row_lower),
                (values > problem.row_upper + STRICT, problem.row_upper),
            ):
                sides = np.where(beyond & ~active, ends, sides)
                active = active | beyond
            # The unknowns are the free variables' steps, then those of the active multipliers.
            unknown = np.concatenate([free, active, [False]])
            place, moving = unknown.cumsum() - 1, int(free.sum())
            j = free[columns] & unknown[problem.size + rows]
            h = free[problem.left] & free[problem.right]
            first = np.append(place[problem.size + rows[j]], place[problem.left[h]])
            second = np.append(place[columns[j]], place[problem.right[h]])
            entries = np.append(slopes[j], derivatives.product_weights(multipliers)[h])
            diagonal = np.arange(place[-1] + 1)
            system = LinearSystem(
                np.concatenate([first, second, diagonal]),
                np.concatenate([second, first, diagonal]),
                np.concatenate(
                    [entries, entries, np.where(diagonal < moving, 1, -1) * _REGULARISATION]
                ),
                len(diagonal),
            )
            gradient = np.bincount(columns, slopes * multipliers[rows], problem.size)
            step = system.solve(-np.append(gradient[free], (values - sides)[active]))
            if step is None or np.abs(step[:moving]).max() > 1e3 * (1 + np.abs(x).max()):
                return None
            x = x.copy()
            x[free] += step[:moving]
            multipliers[:-1][active] += step[moving:]
            free &= (x > problem.lower) & (x < problem.upper)
            x = np.clip(x, problem.lower, problem.upper)
            if np.abs(step[:moving]).max() < 1e-10 * (1 + np.abs(x).max()):
                break
        return x


def _cover(problem: QuadraticProblem, avoided: Bools) -> Bools:
    """Return variables that include a factor of every product, few of them among `avoided`."""
    i, j = problem.left, problem.right
    degree = np.bincount(np.append(i, j), minlength=problem.size)
    rank = np.argsort(np.lexsort((degree, ~avoided, problem.integer)))
    cover = np.zeros(problem.size, bool)
    cover[np.where(rank[i] > rank[j], i, j)] = True
    return cover


def _coordinate_descent(problem: QuadraticProblem, x: Floats, run: Run) -> Floats:
    """Without rows, move whichever variable gains most to its best value, until none gains."""
    hessian = problem.hessian(problem.cost[problem.size :])
    curvature, x = hessian.diagonal(), x.copy()
    gradient = problem.cost[: problem.size] + hessian @ x
    ends = np.array([problem.lower, problem.upper])
    for _ in range(5 * problem.size):
        turn = np.clip(x - gradient / np.where(curvature > 0, curvature, np.inf), *ends)
        turn = np.where(problem.integer, np.rint(turn), turn)
        steps = np.vstack([np.where(np.isinf(ends), x, ends), turn]) - x
        changes = steps * (gradient + curvature * steps / 2)
        kind, j = divmod(int(changes.argmin()), problem.size)
        if changes[kind, j] > -1e-9 or abs(x[j]) > 1e12 or run.stop():
            break
        x[j] += steps[kind, j]
        span = slice(*hessian.indptr[j : j + 2])
        gradient[hessian.indices[span]] += steps[kind, j] * hessian.data[span]
    return x
