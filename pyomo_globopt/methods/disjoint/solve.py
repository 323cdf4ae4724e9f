"""Solve a disjoint bilinear program: prepare each independent part, then search them together."""

import math
from collections import Counter

import numpy as np

from ...core.arrays import Floats
from ...core.errors import Mismatch
from ...core.outcome import Outcome, Status
from ...core.run import Run
from ...core.tolerances import EPS
from ...lp.program import LinearProgram
from ...search.incumbent import Incumbent
from ...search.loop import branch_and_bound
from . import narration
from .block import Ended, check_limits
from .boxes import LARGEST_BLOCK, BoxSearch
from .descent import Descent
from .faces import FaceSearch
from .interfaces import Best
from .parts import PartBest, Parts, Search
from .polytope import Polytope
from .presolve import presolve, split
from .problem import Disjoint
from .relaxations import NoRelaxation, relaxation_for
from .tensor import Tensor

_STARTS = 6  # of the local search, before the root
_RAY_FACTOR = 4  # times as many starts on unbounded blocks, where only they can find a ray
_SMALL_SIMPLEX = 10  # variables: up to here one tensor LP costs less than an LP for each vertex
_LARGE_CUBE = 100  # variables: from here on a dense bound takes longer than a sparse LP
_ROWS_PER_VARIABLE = 4  # of the largest block: more rows are too slow to factorise
_SMALL_LP = 4000  # coefficients: up to here HiGHS solves the tensor LP in a few milliseconds
_LISTABLE = 28  # variables of a cube that is listed however large the other cube is


def solve(problem: Disjoint, run: Run, method: str | None = None) -> Outcome:
    """Minimise by `method`, or else by the one that the run's settings name."""
    method = method or run.settings.method
    # The PBAR depends on how the objective is written, so the named methods keep every variable.
    presolved = presolve(problem, merge_pairs=method == "auto")
    start = None if run.start is None else run.start[problem.columns[presolved.kept]]
    outcome = _search(presolved.problem, method, start, run)
    if outcome.ray is not None:
        outcome.ray = (presolved.lift @ outcome.ray)[np.argsort(problem.columns)]
    if outcome.x is not None:
        point = presolved.lift @ outcome.x + presolved.shift
        outcome.x = np.empty(len(point))
        outcome.x[problem.columns] = point
        if outcome.status is Status.OPTIMAL and not problem.integer.any():
            _add_duals(problem, point, outcome, run)
    return outcome


def _search(problem: Disjoint, method: str, start: Floats | None, run: Run) -> Outcome:
    parts, size = split(problem, bundle=method == "auto"), len(problem.columns)
    owner = np.zeros(size, np.intp)
    for k, part in enumerate(parts):
        owner[part.columns] = k
    incumbent = Incumbent(run.settings.gap, owner if len(parts) > 1 else None)
    bounds = np.full(len(parts), -math.inf)
    try:
        descents = [_feasible(part, run) for part in parts]
        bests = [PartBest(incumbent, k, d.problem.columns, size) for k, d in enumerate(descents)]
        for k, descent in enumerate(descents):
            x, y = descent.x.points[0], descent.y.points[0]
            bests[k].offer(descent.problem.value(x, y), x, y)
            bounds[k] = _box_bound(descent)
            if start is not None:
                descent.descend_from(start[descent.problem.columns], bests[k], run)
        searches = [_prepare(d, method, best, run) for d, best in zip(descents, bests, strict=True)]
    except Ended as end:
        name, value = "tensor" if method == "auto" else method, incumbent.value
        point, bound = incumbent.point if value < math.inf else None, math.fsum(bounds)
        return Outcome(
            end.status, name, point, value, bound, message=end.message, ray=incumbent.ray
        )

    whole = Parts(searches, size)
    roots = whole.padded([search.root() for search in searches])
    # A named method's root bound is its own, even where a cruder one happens to be better.
    known = bounds if method == "auto" else -math.inf
    result = branch_and_bound(whole, roots, run, incumbent, known, np.arange(len(parts)))
    if result.status in (Status.TIME_LIMIT, Status.INTERRUPTED):
        result.bound = max(result.bound, math.fsum(bounds))
    work = Counter[str]()
    for search in searches:
        work[search.name] += search.descent.problem.products.nnz
    return result.outcome(work.most_common(1)[0][0])


def _feasible(part: Disjoint, run: Run) -> Descent:
    """Find a point and the bounds of each block, and make y the block to branch on."""
    check_limits(run)
    if not part.products.nnz:
        swap = part.y.size > part.x.size
    else:
        swap = part.x.log_vertices() < part.y.log_vertices()
    descent = Descent(part.swapped() if swap else part)
    descent.x.find_point(run)
    descent.y.find_point(run)
    if part.products.nnz:
        descent.x.derive_bounds(run, only_missing=True)
        descent.y.derive_bounds(run, only_missing=True)
    return descent.swapped() if descent.x.bounded and not descent.y.bounded else descent


def _prepare(descent: Descent, method: str, best: Best, run: Run) -> Search:
    """Find a good point and choose the search."""
    bounded = descent.x.bounded and descent.y.bounded
    size = descent.problem.y.size
    descent.descend(descent.y.points[0], best, run)
    descent.explore(
        min(size - 1, _STARTS) if bounded or not size else _RAY_FACTOR * _STARTS, best, run
    )
    if best.value == -math.inf:
        raise Ended(Status.UNBOUNDED)
    narration.start(descent, best.value, run)

    if method == "auto" and bounded and _suits_boxes(descent.problem):
        for block in (descent.x, descent.y):
            block.derive_bounds(run, only_missing=False)
        return BoxSearch(descent)
    if not size or (method == "auto" and bounded and _is_large_simplex(descent.problem.y)):
        search = FaceSearch(descent, NoRelaxation())
        if method != "auto":  # every method comes down to the one LP of a linear part
            search.name = method
        return search
    method = "tensor" if method == "auto" else method
    if not descent.y.bounded:
        return _unbounded_search(descent, method, best, run)
    if method == "penalty" and not bounded:
        raise Mismatch(f"method 'penalty' needs bounds, and {descent.x.missing_bound()}")
    return FaceSearch(descent, relaxation_for(descent, method, run))


def _is_large_simplex(y: Polytope) -> bool:
    """Return whether y has so few vertices that one LP for each beats any relaxation."""
    if y.size <= _SMALL_SIMPLEX or not y.two_valued.all():
        return False
    return y.log_vertices() <= math.log2(y.size + 2)


def _suits_boxes(problem: Disjoint) -> bool:
    """Return whether dense linear algebra will beat the sparse LP."""
    x, y = problem.x, problem.y
    fits = all(
        b.size <= LARGEST_BLOCK and b.row_count <= _ROWS_PER_VARIABLE * LARGEST_BLOCK
        for b in (x, y)
    )
    if not x.row_count and not y.row_count:
        # With so few products, the tensor LP is small and nearly exact.
        thin = y.size > _LARGE_CUBE and problem.products.nnz < 2 * (x.size + y.size)
        return 0 < y.size <= _LISTABLE or (fits and y.size > 0 and not thin)
    entries = math.prod(b.matrix.nnz + b.row_count + 3 * b.size for b in (x, y))
    return fits and entries > _SMALL_LP and y.size > 2 and not _is_large_simplex(y)


def _unbounded_search(descent: Descent, method: str, best: Best, run: Run) -> Search:
    """With both blocks unbounded, vertices suffice only if the objective has a floor."""
    if method in ("tensor", "mccormick"):
        relaxation = relaxation_for(descent, method, run)
        if isinstance(relaxation, Tensor):
            found = relaxation.estimate(descent.y.polytope, best, run, root=False)
            if found.bound > -math.inf:
                return FaceSearch(descent, relaxation)
    raise Mismatch(f"{descent.y.missing_bound()}, and the block that it faces is unbounded too")


def _box_bound(descent: Descent) -> float:
    """Return the bound that the variables' ranges alone give."""
    if not (descent.x.bounded and descent.y.bounded):
        return -math.inf
    (x, dx), (y, dy) = (
        (np.append(s.lower + s.upper, 2.0) / 2, np.append(s.upper - s.lower, 0.0) / 2)
        for s in (descent.x, descent.y)
    )
    cost, sizes = descent.cost, abs(descent.cost)
    swing = dx @ np.abs(cost @ y) + np.abs(x @ cost) @ dy + dx @ (sizes @ dy)
    rounding = (len(x) + len(y)) * EPS * ((np.abs(x) + dx) @ (sizes @ (np.abs(y) + dy)))
    return float(x @ (cost @ y) - swing - rounding)


def _add_duals(problem: Disjoint, point: Floats, outcome: Outcome, run: Run) -> None:
    """At an optimum each block solves its LP given the other; their duals are the problem's."""
    x, y = np.split(point, [problem.x.size])
    slopes = problem.products @ y + problem.p, x @ problem.products + problem.q
    duals = []
    for block, slope in zip((problem.x, problem.y), slopes, strict=True):
        found = LinearProgram(slope, *block.arrays()).solve(run)
        if found.status is not Status.OPTIMAL or found.duals is None:
            return
        duals.append(found.duals)
    outcome.duals = np.concatenate(duals)[np.argsort(problem.rows)]
