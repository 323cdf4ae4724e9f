"""Run a method on a transport problem, and prove what it returns."""

import math
from dataclasses import replace

import numpy as np

from ...core.arrays import Floats
from ...core.outcome import Outcome, Status
from ...core.run import Run
from ...lp.farkas import conflicting_rows
from . import narration
from .diagnosis import plain_conflict
from .dual import solve_dual
from .primal import al_pt4cm
from .problem import Solution, Transport, lower_bound
from .reductions import as_balanced, price_closed_rows, sign_balanced_rows, without_closed_cells

METHODS = ("primal", "dual")
_ROUNDING = 1e-11  # relative: a smaller gap is none, whatever gap is asked for


def solve(problem: Transport, run: Run, start: Floats | None = None, conflict: str = "") -> Outcome:
    """Return the flows, minimum included, and as duals the potentials of the problem's rows.

    `start` has potentials for the dual method, and `conflict` a reason for infeasibility that
    the caller has found already.
    """
    method = "primal" if run.settings.method == "primal" else "dual"
    if conflict:
        outcome = Outcome(Status.INFEASIBLE, method, message=conflict)
    elif (plain := plain_conflict(problem)) is not None:
        outcome = Outcome(Status.INFEASIBLE, method, message=plain.text, certificate=plain.weights)
    else:
        limit = np.maximum(problem.limit, 0.0)  # what is left of a conflict is rounding
        problem = replace(problem, need=np.minimum(problem.need, limit), limit=limit)
        outcome = _solve(problem, run, method, start)
    narration.ending(problem, run, outcome)
    return outcome


def _solve(problem: Transport, run: Run, method: str, start: Floats | None) -> Outcome:
    endless = _endless_cell(problem)
    if endless is not None:  # all that is left to settle is whether there is any flow
        problem = replace(problem, cost=np.zeros_like(problem.cost))
    balanced = as_balanced(problem)
    narration.balanced(run, problem, balanced)
    simplified = balanced if method == "primal" else without_closed_cells(balanced)
    if method == "primal":
        solution = al_pt4cm(simplified, run)
    else:
        solution = solve_dual(simplified, run, start)

    outcome = Outcome(solution.status, method, iterations=solution.iterations)
    if solution.ray is not None:
        ray = solution.ray.copy()
        price_closed_rows(replace(balanced, cost=np.zeros_like(problem.cost)), ray)
        sign_balanced_rows(problem, ray)
        outcome.message, outcome.certificate = _conflicting_rows(problem, ray), ray
    elif endless is None:
        _prove(simplified, solution, outcome, run)
        if outcome.duals is not None:
            price_closed_rows(balanced, outcome.duals)
            sign_balanced_rows(problem, outcome.duals)
    elif solution.flow is not None:
        outcome.status, outcome.ray = Status.UNBOUNDED, np.zeros(problem.cells.count)
        outcome.ray[endless] = 1.0
        outcome.x = solution.flow if problem.minimum is None else solution.flow + problem.minimum
        name = problem.names.variable(endless)
        outcome.message = f"more of {name} is always better, and no row or capacity limits it"
    return outcome


def _endless_cell(problem: Transport) -> int | None:
    """Return a cell of negative cost that nothing limits: the only way to be unbounded."""
    if any(np.isfinite(problem.limit[axis]).all() for axis in problem.cells.axes):
        return None
    endless = np.flatnonzero(np.isinf(problem.room))
    return int(endless[0]) if len(endless) else None


def _prove(problem: Transport, solution: Solution, outcome: Outcome, run: Run) -> None:
    """Fill in the flow, its cost and the bound. It is optimal only if they agree."""
    flow, potentials = solution.flow, solution.potentials
    if potentials is None:
        potentials = np.zeros(problem.cells.row_count)
    # A row has no potential towards a side that it lacks.
    potentials = np.where(
        np.isinf(np.where(potentials > 0, problem.need, problem.limit)), 0.0, potentials
    )
    outcome.bound = lower_bound(problem, potentials, flow)
    if outcome.status is not Status.OPTIMAL and problem.cost.min() >= 0:
        outcome.bound = max(outcome.bound, problem.offset)
    if flow is not None:
        outcome.objective = problem.offset + float(problem.cost @ flow)
        outcome.bound = min(outcome.bound, outcome.objective)
        outcome.x = flow if problem.minimum is None else flow + problem.minimum
    if outcome.status is Status.OPTIMAL:
        close = math.isclose(outcome.objective, outcome.bound, rel_tol=_ROUNDING)
        if close or run.settings.gap.closed(outcome.objective, outcome.bound):
            outcome.duals = potentials + 0.0
        else:
            outcome.status = Status.PRECISION_LIMIT


def _conflicting_rows(problem: Transport, ray: Floats) -> str:
    """Name a certificate's rows by the sides that it uses."""
    lower, upper = problem.names.rows, problem.limit_names
    rows = [lower[i] if weight > 0 else upper[i] for i, weight in enumerate(ray)]
    real = np.isfinite(np.where(ray > 0, problem.need, problem.limit))
    return conflicting_rows(ray * real, replace(problem.names, rows=rows))
