"""Choose what runs on a model: the solver's algorithm, HiGHS, or nothing."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from pyomo.contrib.solver.common.util import IncompatibleModelError

from ..core.errors import Mismatch, Refusal
from ..core.model import Model
from ..core.outcome import Outcome, Status
from ..core.run import Run
from ..core.table import cell_text
from ..core.tolerances import FEASIBILITY, rounding
from ..structure.objective import Substitution, substitute

if TYPE_CHECKING:
    from .base import Solver


def route(solver: "Solver", model: Model, run: Run, config: Any) -> Outcome:
    """Return a checked outcome in the model's own columns."""
    outcome = _plainly_infeasible(model, solver.name) or _without_variables(model, solver.name)
    if outcome is None:
        try:
            outcome = _solve_in_class(solver, model, run, config)
        except Mismatch as reason:
            outcome = _fall_back(solver, model, run, config, reason)
    return _checked(outcome, model, run)


def forms(solver: "Solver", model: Model) -> Iterator[tuple[Model, list[Substitution]]]:
    """Yield the model with its objective variable substituted out, then ever more as written."""
    if solver.substitutes_in_linear or not model.is_linear:
        relaxed, steps = substitute(model, keep_bounds=False)
        if steps:
            yield relaxed, steps
        if _drops_bounds(steps):
            yield substitute(model, keep_bounds=True)
    yield model, []


def _drops_bounds(steps: list[Substitution]) -> bool:
    ends = [(s.original.lower[s.column], s.original.upper[s.column]) for s in steps]
    return bool(np.isfinite(ends).any())


def _solve_in_class(solver: "Solver", model: Model, run: Run, config: Any) -> Outcome:
    reasons = []
    for attempt, (form, steps) in enumerate(forms(solver, model)):
        try:
            problem = solver.detect(form, config)
        except Mismatch as reason:
            reasons.append(reason)
            continue
        for step in steps:
            run.log(step.describe())
        run.log(f"Structure: {problem.describe()}")
        if run.trace is not None:
            run.trace.model = form
        try:
            outcome = solver.optimize(problem, run, config)
        except Mismatch as reason:
            reasons.append(reason)
            if attempt or not _drops_bounds(steps):  # the next form is the same problem
                break
            continue
        if run.trace is not None:
            run.trace.x = outcome.x
        outcome = _restored(outcome, steps)
        if attempt or not _drops_bounds(steps):
            return outcome
        # The objective variable's bounds were left out: see whether that mattered.
        if outcome.x is not None and model.violation(outcome.x) > FEASIBILITY:
            outcome = replace(outcome, x=None, objective=math.inf, other_points=[])
        elif outcome.x is not None and outcome.status is Status.OPTIMAL:
            value = model.objective_value(outcome.x)
            if not run.settings.gap.closed(value, outcome.objective):  # it rests on its bound
                outcome = replace(outcome, objective=value, bound=value)
                outcome.duals = None if outcome.duals is None else np.zeros(model.row_count)
            return outcome
        if outcome.status not in (Status.OPTIMAL, Status.UNBOUNDED):
            return outcome
        run.log("The objective variable's own bounds matter: solving again with them")
    raise reasons[0]


def _restored(outcome: Outcome, steps: list[Substitution]) -> Outcome:
    for step in steps:
        outcome.other_points = [step.point(x) for x in outcome.other_points]
        if outcome.x is not None:
            outcome.x = step.point(outcome.x)
        if outcome.duals is not None:
            outcome.duals = step.duals(outcome.duals)
        if outcome.reduced_costs is not None:
            outcome.reduced_costs = np.insert(outcome.reduced_costs, step.column, 0.0)
    return outcome


def _fall_back(solver: "Solver", model: Model, run: Run, config: Any, reason: Mismatch) -> Outcome:
    if not model.is_linear or not config.fallback or isinstance(reason, Refusal):
        raise IncompatibleModelError(solver.refusal(model, str(reason), config.method)) from None
    from ..lp.handover import solve_with_highs

    why = solver.handover_reason(str(reason))
    run.log(f"HiGHS takes this linear model: {why}")
    if (trace := run.tracing()) is not None:
        trace.add(
            "handover",
            f"HiGHS takes this linear model: {why}. It shows no steps; the solver simplex_bb does.",
        )
    outcome = solve_with_highs(model, run)
    outcome.message = outcome.message or f"handed to HiGHS, as {why}"
    if run.trace is not None:
        run.trace.model, run.trace.x = model, outcome.x
    return outcome


def _plainly_infeasible(model: Model, algorithm: str) -> Outcome | None:
    """Catch crossed bounds and failing constant rows, so that no algorithm has to."""
    names, lower, upper = model.names, model.row_lower, model.row_upper
    message = ""
    for j in np.flatnonzero(model.lower > model.upper)[:1]:
        sides = f"lower bound {cell_text(model.lower[j], 12)} above its upper bound"
        message = f"{names.variable(j)} has {sides} {cell_text(model.upper[j], 12)}"
        message += ", once both are rounded to integers" * bool(model.integer[j])
    if model.row_count and not message:
        empty = np.diff(model.matrix.indptr) == 0
        empty[list(model.row_nodes)] = False
        for i in np.flatnonzero(empty & (np.maximum(lower, -upper) > FEASIBILITY))[:1]:
            message = f"row {names.row(i)} has no unfixed variable, and does not hold"
        for i in np.flatnonzero(lower > upper)[:1]:
            sides = f"lower side {cell_text(lower[i], 12)} above its upper side"
            message = f"row {names.row(i)} has {sides} {cell_text(upper[i], 12)}"
    return Outcome(Status.INFEASIBLE, algorithm, message=message) if message else None


def _without_variables(model: Model, algorithm: str) -> Outcome | None:
    if model.column_count:
        return None
    value, duals = model.offset, np.zeros(model.row_count)
    message = "the model has no unfixed variable"
    return Outcome(Status.OPTIMAL, algorithm, np.zeros(0), value, value, duals, message=message)


def _checked(outcome: Outcome, model: Model, run: Run) -> Outcome:
    """Hold the outcome to the model as it was read: optimal means proved."""
    if outcome.status in (Status.INFEASIBLE, Status.UNBOUNDED):
        bound = math.inf if outcome.status is Status.INFEASIBLE else -math.inf
        return replace(outcome, x=None, duals=None, objective=bound, bound=bound, other_points=[])
    outcome.objective, fault = math.inf, "no point was found"
    if outcome.x is not None:
        value, violation = model.objective_value(outcome.x), model.violation(outcome.x)
        if violation > FEASIBILITY:
            fault = f"the point found misses {model.worst_violated(outcome.x)} by {violation:.1e}"
        elif not math.isfinite(value):
            fault = f"{model.names.objective} cannot be evaluated at the point found"
        else:
            outcome.objective, outcome.bound = value, min(outcome.bound, value)
            if value - outcome.bound <= rounding(value) or run.settings.gap.closed(
                value, outcome.bound
            ):
                return outcome
            fault = f"a gap of {value - outcome.bound:.2g} remains"
    if outcome.objective == math.inf:
        outcome = replace(outcome, x=None, duals=None, other_points=[])
    if outcome.status is Status.OPTIMAL:
        outcome.status = Status.PRECISION_LIMIT
        outcome.message = "; ".join(filter(None, [outcome.message, fault]))
    return outcome
