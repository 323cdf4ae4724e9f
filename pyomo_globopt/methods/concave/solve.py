"""Solve a concave problem: find the root box, choose a search, and run it."""

import math
from dataclasses import replace

import numpy as np

from ...core.arrays import Ints
from ...core.errors import Mismatch
from ...core.outcome import Outcome, Status
from ...core.quadratic import NotQuadratic, Quadratic, expand
from ...core.run import Run
from ...core.tolerances import FEASIBILITY
from ...lp.program import PRIMAL_SIMPLEX
from ...search.incumbent import Incumbent
from ...search.loop import branch_and_bound
from ...tightening.optimisation import coordinate_ranges
from ...tightening.propagation import round_inward
from . import narration, tightening
from .curves import Curves
from .node import NodeSearch
from .points import Points
from .problem import ConcaveProblem, solve_scaled
from .rectangular import Rectangular
from .root import find_root_box, require_bounds
from .semidefinite import Semidefinite
from .simplices import simplex_coordinates
from .simplicial import Simplicial
from .surfaces import MOST_INPUTS, Choice, Norm

_LEAST_RANK = 4  # of a quadratic: with fewer squares, chords need fewer than about 200 nodes
_VARIABLES_PER_RANK = 7  # the semidefinite bound pays for every variable, and chords for the rank
_MOST_SLACKS = 350  # it holds the product of each inequality with each other one
_MOST_DIMENSIONS = 200  # of a simplex, whose vertices are dense


def solve(problem: ConcaveProblem, run: Run, status: Status | None = None) -> Outcome:
    """`status` is what the proof of concavity ran into, if anything: infeasibility or a limit."""
    method = run.settings.method
    if method == "auto":
        wide = [s for s in problem.surfaces if len(s.columns) > MOST_INPUTS]
        method = "rectangular" if all(isinstance(s, Choice | Norm) for s in wide) else "simplicial"
    with np.errstate(all="ignore"):  # ranges may be infinite, and terms undefined
        outcome = _search(problem, method, run) if status is None else Outcome(status, method)
        if outcome.status is Status.UNBOUNDED:
            outcome = _unbounded_if_feasible(problem, outcome, run)
    if outcome.status is Status.INFEASIBLE:
        model = problem.model
        kind = "integer point" if model.integer.any() else "point"
        name = model.names.objective
        outcome.message = f"no {kind} meets the rows and bounds and gives {name} a value"
    return outcome


def _search(problem: ConcaveProblem, method: str, run: Run) -> Outcome:
    found = find_root_box(problem, run)
    if found.status is not Status.OPTIMAL:
        return Outcome(found.status, method, ray=found.ray)
    narration.ranges(problem, run)
    if method != "simplicial" or np.isinf(problem.upper[problem.nonlinear()]).any():
        narration.caps(problem, tightening.by_dominance(problem), run)
    points, incumbent = Points(problem), Incumbent(run.settings.gap)
    if run.start is not None and problem.model.violation(run.start) <= FEASIBILITY:
        points.offer(problem.coordinates(run.start), incumbent)
    search: NodeSearch | Semidefinite
    if method == "simplicial":
        if (status := _bound_for_simplices(problem, points, incumbent, run)) is not None:
            return Outcome(status, method, ray=incumbent.ray)
        search = Simplicial(problem, points, run)
    elif run.settings.method == "auto" and (quadratic := _dense_quadratic(problem, run)):
        method, search = "semidefinite", Semidefinite(problem, points, quadratic)
        narration.products(run)
    else:
        search = Rectangular(problem, points)
    if found.points and method != "simplicial":
        best = np.nan_to_num(problem.values(np.array(found.points)), nan=math.inf).argmin()
        if points.offer(found.points[best], incumbent):
            narration.improvement("The best vertex met on the way", incumbent.value, run)
    run.log(f"Method: {method}")
    outcome = branch_and_bound(search, search.root()[None], run, incumbent).outcome(method)
    if outcome.status is Status.OPTIMAL and outcome.x is not None:
        outcome.x = points.purified(outcome.x, run)
    return outcome


def _bound_for_simplices(
    problem: ConcaveProblem, points: Points, incumbent: Incumbent, run: Run
) -> Status | None:
    """Bound the coordinates of the simplex, if need be by the value of a feasible point.

    Return the status if that ends the solve.
    """
    if len(problem.nonlinear()) > _MOST_DIMENSIONS:
        raise Mismatch(
            f"the simplicial method takes at most {_MOST_DIMENSIONS} nonlinear variables or forms"
        )
    coordinates = simplex_coordinates(problem)[0]
    lower, upper = problem.lower, problem.upper
    if not _bounded(problem, coordinates, run):
        plane = problem.plane(lower, upper)
        if math.isfinite(plane.intercept):
            result = solve_scaled(points.lp, plane.slopes, run)
            if result.status is Status.UNBOUNDED:  # chords to infinity have the final slopes
                incumbent.ray = result.ray
                return result.status
            if result.x is not None:
                points.improve(result.x, plane.slopes, incumbent, run)
            if math.isfinite(incumbent.value):
                tightening.by_lps(problem, plane, incumbent.value, lower, upper, run)
        if not _bounded(problem, coordinates, run) and run.stop() is None:
            require_bounds(problem, coordinates, "the simplicial method")
    return run.stop()


def _bounded(problem: ConcaveProblem, coordinates: Ints, run: Run) -> bool:
    """Give these coordinates their ranges, by LPs; return whether all are finite."""
    lp = problem.program(simplex_strategy=PRIMAL_SIMPLEX)
    found = coordinate_ranges(lp, coordinates, run)
    problem.lower[coordinates], problem.upper[coordinates] = found.lower, found.upper
    round_inward(problem.lower, problem.upper, problem.integer)
    return found.first_unbounded() is None


def _dense_quadratic(problem: ConcaveProblem, run: Run) -> Quadratic | None:
    """Return the objective if it is a quadratic that the semidefinite bound suits."""
    model, rank = problem.model, problem.forms.shape[0]
    sides = np.isfinite([model.row_lower, model.row_upper]) & (model.row_lower < model.row_upper)
    if (
        rank < _LEAST_RANK
        or model.column_count > _VARIABLES_PER_RANK * rank
        or 2 * model.column_count + sides.sum() > _MOST_SLACKS
    ):
        return None
    if not _bounded(problem, np.arange(model.column_count), run) or run.stop() is not None:
        return None
    try:
        return expand(model.graph, model.objective_as_node())
    except NotQuadratic:
        return None


def _unbounded_if_feasible(problem: ConcaveProblem, outcome: Outcome, run: Run) -> Outcome:
    """A concave function that falls along a ray does so from any point: find one, if there is."""
    model = replace(problem.model, objective_node=None)
    level = replace(
        problem,
        model=model,
        constant=0.0,
        cost=np.zeros_like(problem.cost),
        curves=Curves(problem.graph, []),
        surfaces=[],
    )
    search = Rectangular(level, Points(level))
    result = branch_and_bound(search, search.root()[None], run)
    if result.incumbent.point is None:
        return Outcome(result.status, outcome.algorithm)
    ray = None if outcome.ray is None else outcome.ray[: model.column_count]
    return replace(outcome, x=result.incumbent.point, ray=ray)
