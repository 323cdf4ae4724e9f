"""Solve a lifted problem to global optimality, each independent part by a search of its own."""

import math

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.model import Model
from ...core.outcome import Outcome, Status
from ...core.run import Run
from ...local.digits import rounded_off
from ...lp.work import Work
from ...search.incumbent import Incumbent
from ...search.loop import SearchResult, branch_and_bound
from ...search.parts import Apart
from . import narration
from .convexity import with_convex_part, with_squares
from .dense import DenseSearch, semidefinite_box
from .detect import detect
from .heuristics import Heuristics
from .milp import suits_a_milp
from .mixing import with_path_flows
from .parts import independent_parts
from .problem import LiftedProblem
from .search import SpatialSearch

_UNDERFLOW = 1e-250  # a smaller bound is zero, but for the allowances that are made for underflow


def solve(problem: LiftedProblem, run: Run) -> Outcome:
    """Run the spatial branch and bound with the relaxation that `run.settings.method` names."""
    method, model = run.settings.method, problem.model
    if method not in ("mccormick", "tensor"):
        method = "auto"
    algorithm = "mccormick" if method == "mccormick" else "tensor"
    empty = np.diff(problem.matrix.indptr) == 0
    failing = empty & ((problem.row_lower > 0) | (problem.row_upper < 0))
    if failing.any():
        row = model.names.row(int(failing.argmax()))
        message = f"the variables of row {row} cancel, and it does not hold"
        return Outcome(Status.INFEASIBLE, algorithm, message=message)

    with run.interruptible():
        parts = [] if problem.convex or method != "auto" else independent_parts(model)
        problems = (
            [detect(own, problem.any_function) for _, own in parts] if parts[1:] else [problem]
        )
        searches = [_search_for(own, method, len(problems) == 1, run) for own in problems]
    if len(searches) == 1:
        (search,) = searches
        heuristics, result = search.heuristics, branch_and_bound(search, search.root()[None], run)
        algorithm = "semidefinite" if isinstance(search, DenseSearch) else algorithm
    else:
        run.note("parts", f"The model has {len(parts)} parts that share no variable")
        heuristics = Heuristics(problem, Work())
        result = _search_apart(searches, parts, heuristics, run)

    outcome = result.outcome(algorithm)
    if (
        isinstance(search := searches[0], SpatialSearch)
        and search.milp_bound >= outcome.bound > -math.inf
    ):
        outcome.bound, outcome.proof = min(search.milp_bound, outcome.objective), "highs"
    outcome.bound = 0.0 if abs(outcome.bound) < _UNDERFLOW else outcome.bound
    if result.kept and outcome.status is Status.PRECISION_LIMIT:
        *part, column, side = map(int, result.kept[0][0])
        search = searches[part[0] if part else 0]
        assert isinstance(search, SpatialSearch)
        outcome.status, outcome.message = Status.UNPROVED, search.missing_bound(column, side)
    if outcome.x is not None and outcome.status is Status.OPTIMAL:
        # A value within the gap can come from a point that is still wrong in its third digit.
        best = Incumbent(run.settings.gap)
        best.offer(outcome.objective, outcome.x)
        outcome.duals = heuristics.polish(best, run)
        outcome.x, outcome.objective = best.point, best.value
    if outcome.x is not None:
        outcome.x = rounded_off(model, outcome.x)
    return outcome


def _search_for(
    problem: LiftedProblem, method: str, is_whole: bool, run: Run
) -> SpatialSearch | DenseSearch:
    if method == "auto" and (box := semidefinite_box(problem, run)) is not None:
        return DenseSearch(problem, box)
    relaxed = with_squares(problem, run)
    if method == "auto":
        relaxed = with_path_flows(with_convex_part(relaxed))
    narration.reformulation(problem, relaxed, run)
    return SpatialSearch(
        problem, relaxed, method, is_whole and method == "auto" and suits_a_milp(relaxed)
    )


def _search_apart(
    searches: list[SpatialSearch | DenseSearch],
    parts: list[tuple[Ints, Model]],
    heuristics: Heuristics,
    run: Run,
) -> SearchResult:
    """One local search of the whole comes first: until each part has a point, there is none."""
    model, columns = heuristics.problem.model, [own for own, _ in parts]
    owner = np.zeros(model.column_count, np.intp)
    for part, own in enumerate(columns):
        owner[own] = part
    first, incumbent = Incumbent(run.settings.gap), Incumbent(run.settings.gap, owner)
    start: Floats = np.clip(0.0, model.lower, model.upper) if run.start is None else run.start
    heuristics.by_interior_point(start, first, run)
    if (x := first.point) is not None and math.isfinite(first.value):
        incumbent.offer_parts(np.array([part.objective_value(x[own]) for own, part in parts]), x)
    apart = Apart(searches, [search.root() for search in searches], columns)
    return branch_and_bound(apart, apart.roots, run, incumbent, part=np.arange(len(parts)))
