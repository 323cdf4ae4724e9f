"""The local solver of nonlinear programs: from any start to a feasible, locally optimal point."""

import math

import numpy as np
from scipy import sparse

from ..core.arrays import Floats
from ..core.model import Model
from ..core.run import Run
from ..core.terms import OBJECTIVE
from .derivatives import Derivatives
from .interior import InteriorPoint, pushed_inside
from .presolve import Presolved, presolve
from .problem import STRICT
from .scaled import ScaledProblem

_ITERATIONS = 200  # at an effort of 1; a solve that needs more is worth less than a new start
_TRIES = 20  # random points, to find one where the functions have values


class LocalSolver:
    """Solves one model from many starts, in many boxes.

    `work` adds up about the seconds that this has taken. It comes from counts, not from the clock,
    so a caller that budgets by it repeats exactly.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        self.work = 0.0
        nodes = model.nodes
        roots = [nodes.get(row) for row in (*range(model.row_count), OBJECTIVE)]
        linear = sparse.vstack([model.matrix, sparse.csr_array(model.cost[None])], format="csr")
        self.functions = Derivatives(model.graph, roots, linear)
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
        model = self.model
        box = np.array([model.lower, model.upper])
        box[0] = box[0] if lower is None else np.maximum(box[0], lower)
        box[1] = box[1] if upper is None else np.minimum(box[1], upper)
        start = np.clip(np.where(np.isfinite(start), start, 0.0), box[0], box[1])
        box[:, model.integer] = np.rint(start[model.integer])
        with np.errstate(all="ignore"):
            if self._latest[0] != box.tobytes():
                presolved = presolve(model, self.functions, box, run)
                self.work += 1e-3
                if run.stop():
                    return None
                self._latest = box.tobytes(), presolved
            if (presolved := self._latest[1]) is None:
                return None
            return self._descend(presolved, start, run, math.ceil(effort * _ITERATIONS))

    def random_start(self, rng: np.random.Generator) -> Floats:
        """Return a random point within the bounds, of moderate size where they are wide."""
        x = _random_point(np.array([self.model.lower, self.model.upper]), rng)
        return np.where(self.model.integer, np.rint(x), x)

    def _descend(self, presolved: Presolved, start: Floats, run: Run, limit: int) -> Floats | None:
        box = presolved.box
        x = pushed_inside(start, box)
        rng = np.random.default_rng(0)
        for _ in range(_TRIES):
            if np.isfinite(self.functions.values(x)).all():
                break
            x = pushed_inside(_random_point(box, rng), box)
        else:
            return None
        problem = ScaledProblem(self.functions, presolved, self.model.row_scales, x)
        found: list[tuple[float, Floats]] = []
        if problem.size:
            method = InteriorPoint(problem, x[problem.free], run, lambda x, v: found.append((v, x)))
            self.end = method.solve(limit)
            self.iterations = method.iterations
            self.work += method.kkt.seconds + method.iterations * (
                3e-4 + 2e-5 * self.functions.calls + 5e-8 * self.functions.size
            )
            found.sort(key=lambda pair: pair[0])
            candidates = [problem.whole(x).copy() for x in [*(x for _, x in found[:3]), method.x]]
        else:
            candidates = [x]
        return next((x for x in candidates if self.model.violation(x) <= STRICT), None)


def _random_point(box: Floats, rng: np.random.Generator) -> Floats:
    reach = 10.0 ** rng.uniform(0, 3)
    centre = np.clip(0.0, box[0], box[1])
    wide = box[1] - box[0] > 1e4
    reach = reach * np.maximum(1.0, np.abs(centre))
    low = np.where(wide, np.maximum(box[0], centre - reach), box[0])
    high = np.where(wide, np.minimum(box[1], centre + reach), box[1])
    return np.asarray(rng.uniform(low, high))
