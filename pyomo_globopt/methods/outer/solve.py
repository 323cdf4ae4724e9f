"""Outer approximation, after Duran and Grossmann, and Fletcher and Leyffer.

A convex function lies over its tangents, so an LP of tangents bounds the model from below, and the
same with integers, the master, does too. Fixing the master's integers leaves a convex program,
whose optimum is a feasible point and the place for the next tangents.
"""

import math
from dataclasses import replace

import numpy as np

from ...core.arrays import Floats
from ...core.outcome import Outcome, Status
from ...core.run import Run
from ...core.tolerances import INTEGRALITY
from ...local.digits import rounded_off
from ...lp.mip import start_early
from ...lp.program import LpResult
from . import narration
from .fixed import descend, examine
from .master import solve_masters
from .problem import ConvexProblem
from .relaxation import TOLERANCE
from .spread import spread
from .state import State
from .tree import search

ALGORITHM = "outer_approximation"
_FIRST_TANGENTS = 8  # on each term: more would slow every node
_FEW_TANGENTS = 3  # by name, so that a class has cuts left to watch, and on
_MANY_TERMS = 500  # more terms than these
_TANGENTS_IN_ALL = 400  # for a master: few terms get more each, which often spares a second one
_MOST_TANGENTS = 100
_FIRST_GAP = 0.05  # the first master is wanted for its points: its cuts are too few for a proof
_ROUNDS_WITH_INTEGERS = 30
_MOST_ROUNDS = 300  # without integers: each gains about two bits, but for ties among the terms
_STALL_ROUNDS = 3  # the LP phase ends when so many rounds together gain less than
_STALL = 1e-4  # this share of the bound
_DESCENTS = (4, 20, 100)  # the rounds in which Newton's method is tried, without integers
_STALLED = "the cuts no longer raise the bound"


def solve(problem: ConvexProblem, run: Run) -> Outcome:
    if problem.has_integers and run.settings.method != "auto":
        start_early()
    state = State(problem, run)
    if run.start is not None:
        state.offer(run.start)
    narration.formulation(state)
    root = _lp_phase(state)
    root_bound = state.bound
    if root.status is Status.UNBOUNDED:
        return _unbounded(problem, root, run)
    if root.x is None:
        status: Status = root.status
    elif problem.has_integers:
        status = _with_integers(state)
    else:
        status = Status.OPTIMAL if state.is_closed else run.stop() or Status.PRECISION_LIMIT
    return replace(_outcome(state, status), root_bound=root_bound)


def _with_integers(state: State) -> Status:
    if state.run.settings.method != "auto":
        return solve_masters(state, _FIRST_GAP)
    search(state)
    if not state.is_closed and state.bound < math.inf:
        _spread_anew(state)
    return solve_masters(state, 0.0)  # the tree has done what a loose master is for


def _lp_phase(state: State) -> LpResult:
    """Add cuts with the integers relaxed: Kelley's method. Without integers that is all."""
    relaxation, problem, run = state.relaxation, state.problem, state.run
    count = _usual_count(problem) if run.settings.method == "auto" else _FEW_TANGENTS
    relaxation.add(spread(problem, relaxation.separator, count, state.incumbent.value))
    state.spread = len(relaxation.cuts)
    values: list[float] = []
    for _ in range(_ROUNDS_WITH_INTEGERS if problem.has_integers else _MOST_ROUNDS):
        result, known = relaxation.solve(run), len(relaxation.cuts)
        state.raise_bound(problem.with_offset(result.bound))
        if result.x is None:
            return result
        values.append(result.objective + problem.offset)
        cuts = relaxation.separator.separate(result.x, TOLERANCE)[0]
        _look_for_points(state, result.x, len(values), is_last=not len(cuts))
        is_done = not len(cuts) or state.is_closed or (problem.has_integers and _stalls(values))
        if not is_done:
            relaxation.add(cuts)
        narration.lp_round(state, len(values), known)
        if is_done:
            break
    assert result.duals is not None
    state.priced_terms = int(np.count_nonzero(relaxation.prices(result.duals)))
    kept = relaxation.binding(result.duals)
    kept[: state.spread] = True
    relaxation.keep(kept)
    return result


def _stalls(values: list[float]) -> bool:
    if len(values) < 2 * _STALL_ROUNDS:
        return False
    return values[-1] - values[-1 - _STALL_ROUNDS] <= _STALL * abs(values[-1])


def _look_for_points(state: State, x: Floats, rounds: int, is_last: bool) -> None:
    problem = state.problem
    if not problem.has_integers:
        state.iterations += 1
        state.offer(x)
        if (is_last or rounds in _DESCENTS) and not state.is_closed:
            descend(state, x)
    elif len(problem.atoms) > _MANY_TERMS and rounds == _STALL_ROUNDS:
        # These LPs are slow, and a limit should not come before there is a point.
        examine(state, np.where(problem.integer, np.ceil(x - INTEGRALITY), x))


def _usual_count(problem: ConvexProblem) -> int:
    return _FIRST_TANGENTS if len(problem.atoms) <= _MANY_TERMS else _FEW_TANGENTS


def _spread_anew(state: State) -> None:
    """Replace the first tangents by more of them, over what the best value leaves of each range."""
    relaxation, problem = state.relaxation, state.problem
    if (duals := relaxation.solve(state.run, proved=False).duals) is None:
        return
    kept = relaxation.binding(duals)
    kept[state.spread :] = True
    relaxation.keep(kept)
    share = _TANGENTS_IN_ALL // max(1, len(problem.atoms))
    count = min(max(share, _usual_count(problem)), _MOST_TANGENTS)
    relaxation.add(spread(problem, relaxation.separator, count, state.incumbent.value))


def _outcome(state: State, status: Status) -> Outcome:
    model, incumbent = state.problem.model, state.incumbent
    outcome = Outcome(status, ALGORITHM, proof=state.proof, bound=state.bound)
    outcome.nodes, outcome.iterations = state.nodes, state.iterations
    if status is Status.INFEASIBLE and incumbent.point is not None:
        # The point is within the tolerance of rows that cannot hold exactly.
        return outcome
    if status in (Status.PRECISION_LIMIT, Status.ERROR):
        outcome.status, outcome.message = Status.PRECISION_LIMIT, _why_stalled(state)
    if (x := incumbent.point) is None:
        return outcome
    # A value within the gap can come from a point that is still wrong in its third digit.
    if status is Status.OPTIMAL and (polished := state.local_optimum(x)) is not None:
        gap = state.run.settings.gap
        if gap.closed(model.objective_value(polished), state.bound):
            x = polished
    outcome.x = rounded_off(model, x)
    outcome.objective = model.objective_value(outcome.x)
    outcome.bound = min(state.bound, outcome.objective)
    return outcome


def _why_stalled(state: State) -> str:
    problem = state.problem
    if not problem.relaxed_rows:
        return _STALLED
    rows = problem.model.names.some_rows(np.array(problem.relaxed_rows))
    return f"{_STALLED}, perhaps for want of the side of {rows} that is not convex"


def _unbounded(problem: ConvexProblem, root: LpResult, run: Run) -> Outcome:
    """No cut stops the LP's ray, and no bound is made up: it needs a point, and then a check."""
    assert root.ray is not None
    model = problem.model
    aimless = replace(
        problem,
        model=replace(model, cost=np.zeros_like(model.cost), offset=0.0, objective_node=None),
        linear=replace(problem.linear, cost=np.zeros_like(problem.linear.cost)),
        offset=0.0,
    )
    with run.quietly():
        found = solve(aimless, run)
    if found.status is Status.INFEASIBLE:
        return found
    if found.x is None:
        return Outcome(found.status, ALGORITHM, message=found.message)
    return Outcome(Status.UNBOUNDED, ALGORITHM, found.x, ray=root.ray[: model.column_count])
