"""The local solver of nonlinear programs: from any start to a feasible, locally optimal point."""

import math
from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np
from scipy import sparse

from ..core.arrays import Floats
from ..core.model import Model
from ..core.run import Run
from ..core.terms import OBJECTIVE
from ..tightening.propagation import propagated
from .derivatives import Derivatives
from .interior import End, InteriorPoint, Opening
from .kkt import Kkt, kkt_system
from .presolve import Presolved, presolve
from .problem import STRICT
from .projection import on_bounds, projected
from .scaled import ScaledProblem
from .starts import Domains, pushed_inside, random_point, room

_ITERATIONS = 200  # at an effort of 1; a solve that needs more is worth less than a new start
_DENSEST = 1500**2  # a larger full block takes too long to factorise: steps do without its term
_TRIES = 20  # random points, to find one where the functions have values
_NUDGE = 1e-3  # of its room: a start is moved at random, as symmetry would hold it on a saddle
_PROJECTIONS = 15  # steps from the last iterate to a feasible point
_PENALTY = 100.0  # the steepest slope that a scaled objective has at the start
_STIFF_PENALTY = 1e6  # for an objective with a pole just outside the feasible set
_NEARLY_FEASIBLE = 1e-4  # relative distance to the rows
# A start that is nearly feasible is likely a good one: a small mu and push keep it in its valley.
# One that is far off needs room to move. The pairs are the least and the most.
_MU_PER_DISTANCE, _FIRST_MU = 30.0, (1e-3, 1.0)
_PUSH_PER_DISTANCE, _PUSH = 0.1, (1e-4, 1e-2)


class LocalSolver:
    """Solves one model from many starts, in many boxes.

    `work` adds up about the seconds that this has taken. It comes from counts, not from the clock,
    so a caller that budgets by it repeats exactly. `functions` are the rows, then the objective.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        self.work = 0.0
        nodes = model.nodes
        roots = [nodes.get(row) for row in (*range(model.row_count), OBJECTIVE)]
        linear = sparse.vstack([model.matrix, sparse.csr_array(model.cost[None])], format="csr")
        self.functions = Derivatives(model.graph, roots, linear, _DENSEST)
        self._domains = Domains(model.graph, list(nodes.values()))
        self._box = self._domains.narrowed(np.array([model.lower, model.upper]))
        self._latest: tuple[bytes, Presolved | None] = b"", None

    def solve(
        self,
        start: Floats,
        run: Run,
        lower: Floats | None = None,
        upper: Floats | None = None,
        effort: float = 1.0,
    ) -> Floats | None:
        """Return a point within the bounds whose violation is at most STRICT, or None.

        It is a local optimum unless the iterations, which `effort` scales, or the time ran out.
        Integer variables are held at `start`, rounded. None does not prove that there is no point.
        """
        model, box = self.model, self._box.copy()
        if lower is not None:
            box[0] = np.maximum(box[0], lower)
        if upper is not None:
            box[1] = np.minimum(box[1], upper)
        box[0, model.integer] = np.ceil(box[0, model.integer])
        box[1, model.integer] = np.floor(box[1, model.integer])
        if (box[0] > box[1]).any():
            return None
        start = np.clip(np.where(np.isfinite(start), start, 0.0), box[0], box[1])
        box[:, model.integer] = start[model.integer] = np.rint(start[model.integer])
        with np.errstate(all="ignore"):
            presolved = self._presolved(box, run)
            if presolved is None:
                return None
            found = self._descend(presolved, start, run, math.ceil(effort * _ITERATIONS))
            # The barrier may have led away from a good start.
            if self._is_clearly_better(start, found) and self._is_feasible(start):
                return start
        return found

    def random_start(self, rng: np.random.Generator) -> Floats:
        """Return a random point within the bounds, of moderate size where they are wide."""
        box, integer = self._implied, self.model.integer
        x = random_point(box + np.outer([-0.5, 0.5], integer), rng)
        return np.asarray(np.clip(np.where(integer, np.rint(x), x), box[0], box[1]))

    @cached_property
    def _implied(self) -> Floats:
        model = self.model
        box = np.array(propagated(model) or (model.lower, model.upper))
        return np.where(model.integer, box, np.clip(self._box, box[0], box[1]))

    def _presolved(self, box: Floats, run: Run) -> Presolved | None:
        if self._latest[0] != box.tobytes():
            presolved = presolve(self.model, self.functions, box, run)
            self._charge(0.0, 1, 1)
            if run.stop():
                return None
            self._latest = box.tobytes(), presolved
        return self._latest[1]

    def _descend(self, presolved: Presolved, start: Floats, run: Run, limit: int) -> Floats | None:
        """Solve, and solve again if the penalties or the scales prove not to suit the problem."""
        found, penalty = None, _PENALTY
        self._charge(0.0, 0, 1)
        while limit > 0:
            distance = self._distance(start)
            mu = float(np.clip(_MU_PER_DISTANCE * distance, *_FIRST_MU))
            push = float(np.clip(_PUSH_PER_DISTANCE * distance, *_PUSH))
            if (x := self._usable(start, presolved, push, run)) is None:
                break
            problem = ScaledProblem(self.functions, presolved, self.model.row_scales, x)
            if not problem.size:
                return self._first_feasible(problem, [np.zeros(0)])
            kkt = kkt_system(problem, x[problem.free])
            method = InteriorPoint(problem, kkt, x[problem.free], Opening(mu, push, penalty))
            end = method.solve(run, limit)
            found = self._better(found, self._first_feasible(problem, _endings(method, kkt, run)))
            self._charge(kkt.seconds, method.iterations, problem.evaluations)
            limit -= method.iterations
            led_astray = end is End.DIVERGED or (found is None and distance < _NEARLY_FEASIBLE)
            if end is End.STOPPED:
                break
            if led_astray and penalty < _STIFF_PENALTY:
                penalty = _STIFF_PENALTY
            elif end is End.TOO_FLAT or (end is End.STALLED and problem.is_too_flat(method.x)):
                start = problem.restored(method.x)
            else:
                break
        return found

    def _charge(self, seconds: float, iterations: int, evaluations: int) -> None:
        """Add to `work`. The figures are fitted to timings on MINLPLib, mostly within 40%."""
        size, calls = self.functions.size, self.functions.calls
        self.work += seconds + 2e-4 + 3e-7 * size + 8e-5 * evaluations
        self.work += iterations * (8e-5 + 1e-5 * calls + 3e-8 * size + 1e-6 * self.model.row_count)

    def _distance(self, x: Floats) -> float:
        """Return about how far x is from the worst row, relative to its size, and 1 at most."""
        model, functions = self.model, self.functions
        values = functions.values(x)[:-1]
        excess = np.abs(values - np.clip(values, model.row_lower, model.row_upper))
        slopes = np.nan_to_num(functions.jacobian(x), posinf=0.0, neginf=0.0)
        terms = np.abs(slopes) * np.maximum(1.0, np.abs(x))[functions.columns]
        reach = np.bincount(functions.rows, terms, len(values) + 1)[:-1]
        return float(np.fmin(excess / np.maximum(reach, STRICT), 1.0).max(initial=0.0))

    def _usable(self, start: Floats, presolved: Presolved, push: float, run: Run) -> Floats | None:
        """Return a point near the start, inside the box, where all functions have values."""
        box, rng = presolved.box, np.random.default_rng(0)
        for _ in range(_TRIES):
            x = pushed_inside(start, box, push)
            x += _NUDGE * room(x, box) * rng.uniform(-1.0, 1.0, len(x))
            if not np.isfinite(self.functions.values(x)).all():
                x = self._domains.entered(x, box)
            if np.isfinite(self.functions.values(x)).all():
                return x
            if run.stop() or (box[0] == box[1]).all():
                break
            start = random_point(presolved.implied, rng)
        return None

    def _first_feasible(self, problem: ScaledProblem, points: Iterable[Floats]) -> Floats | None:
        return next(filter(self._is_feasible, map(problem.restored, points)), None)

    def _is_feasible(self, x: Floats) -> bool:
        values = self.functions.values(x)
        # The model's own test walks the graph in Python, so a quick one comes first.
        if not np.isfinite(values).all() or self._distance(x) > _NEARLY_FEASIBLE:
            return False
        return self.model.violation(x) <= STRICT

    def _is_clearly_better(self, x: Floats, other: Floats | None) -> bool:
        if other is None:
            return True
        value = self.functions.values(other)[-1]
        return bool(self.functions.values(x)[-1] < value - STRICT * max(1.0, abs(value)))

    def _better(self, *points: Floats | None) -> Floats | None:
        found = (x for x in points if x is not None)
        return min(found, key=lambda x: self.functions.values(x)[-1], default=None)


def _endings(method: InteriorPoint, kkt: Kkt, run: Run) -> Iterator[Floats]:
    """Yield the feasible points that a solve may end with, the best first."""
    problem = method.barrier.problem
    last = projected(problem, kkt, method.x, run, _PROJECTIONS)
    points = [x for x in (last, method.best[1]) if x is not None]
    for x in sorted(points, key=lambda x: problem.values(x)[-1]):
        if (exact := on_bounds(problem, kkt, x, run)) is not None:
            yield exact
        yield x
