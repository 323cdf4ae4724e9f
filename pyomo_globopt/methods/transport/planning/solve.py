"""Estimate the potentials, solve a working set, and price every column until none would move."""

import math
from dataclasses import replace

import numpy as np

from ....core.arrays import Floats
from ....core.errors import Mismatch
from ....core.model import Model
from ....core.outcome import Outcome, Status
from ....core.run import Run
from ....lp.bounds import Certifier
from ....lp.data import LpData
from ....lp.farkas import conflicting_rows
from ....lp.implied import implied_bounds
from ..narration import too_few_cells
from . import narration
from .detect import PlanningModel
from .estimate import conflict, estimate_potentials
from .sifting import Round, WorkingSet
from .signs import with_safe_signs
from .standard import StandardForm, standard_form
from .whole_units import NeedsEveryCell, by_highs, solve_whole_units

ALGORITHM = "dual"
_MOST_EXCHANGES = 4  # of members, where a small set cannot grow: more might go round in a circle


def solve_planning(problem: PlanningModel, run: Run, fallback: bool) -> Outcome:
    """Return an outcome of the user's model."""
    if problem.conflict:
        outcome = Outcome(Status.INFEASIBLE, ALGORITHM, message=problem.conflict)
    else:
        narration.structure(problem, run)
        outcome = solve_by_working_sets(problem.core, run, fallback)
    narration.ending(problem, run, outcome)
    return problem.restore(outcome)


def solve_by_working_sets(
    model: Model, run: Run, fallback: bool, relaxed: Outcome | None = None
) -> Outcome:
    """Solve a linear model with many more columns than rows, none of them empty.

    If no column can be left out, the solve is HiGHS's and says so, or without `fallback` raises.
    `relaxed` is the outcome without regard to integers, if the caller has it.
    """
    try:
        relaxed = relaxed or _solve_relaxation(model, run)
        if not model.integer.any():
            return relaxed
        return solve_whole_units(model, relaxed, run)
    except NeedsEveryCell as need:
        if not fallback:
            raise Mismatch(str(need)) from None
        run.note("handover", f"HiGHS takes this linear model: {need}")
        outcome = by_highs(model, run, need.best)
        outcome.message = outcome.message or f"handed to HiGHS, as {need}"
        return outcome


def _solve_relaxation(model: Model, run: Run) -> Outcome:
    form = standard_form(LpData.of(model))
    estimate = estimate_potentials(form, run)
    duals = form.duals(estimate.potentials)
    narration.estimate(model, run, duals)
    outcome = Outcome(run.stop() or Status.OPTIMAL, ALGORITHM)
    if outcome.status is not Status.OPTIMAL:
        return replace(outcome, bound=_early_bound(model, duals))

    if estimate.diverged and (ray := conflict(form, estimate, run)) is not None:
        return _infeasible(model, form, ray, outcome)

    working_set = WorkingSet(form, estimate)
    narration.working_set(model, run, working_set.size)
    exchanges = 0
    while working_set.left_out:
        before, found = working_set.iterations, working_set.solve(run)
        outcome.status = found.status
        outcome.iterations += working_set.iterations - before
        if found.status is Status.INFEASIBLE and found.ray is not None:
            joining = working_set.relieving(found.ray)
            if not len(joining):
                return _infeasible(model, form, found.ray, outcome)
            too_few_cells(model.names, run, found.ray, len(joining))
        elif found.status is Status.UNBOUNDED:
            return _unbounded(model, form, found, outcome)
        elif found.status is Status.ERROR:
            raise NeedsEveryCell("rounding defeats the working set")
        elif found.duals is None:  # stopped
            return replace(outcome, bound=min(_early_bound(model, duals), outcome.objective))
        else:
            joining, duals = working_set.improving(), form.duals(found.duals)
            if found.x is not None:
                outcome.x = form.point(found.x)
                outcome.objective = model.objective_value(outcome.x)
            narration.priced(model, run, outcome, found.x is not None, len(joining))
            if not len(joining) and found.x is not None:
                return _optimal(model, outcome, form.duals(with_safe_signs(form, found.duals)))
        if not len(joining):
            working_set.end_elasticity()
        elif len(joining) == working_set.left_out and exchanges < _MOST_EXCHANGES:
            working_set, exchanges = working_set.exchanged(joining), exchanges + 1
        else:
            working_set.add(joining)
    raise NeedsEveryCell("the working set would hold every cell")


def _optimal(model: Model, outcome: Outcome, duals: Floats) -> Outcome:
    """No column contradicts the duals beyond HiGHS's tolerance, so their bound is the plan's cost.

    The verifier works that bound out with every rounding allowed for, as `whole_units` does.
    """
    # A row has no dual towards a side that it lacks.
    lacking = np.isinf(np.where(duals > 0, model.row_lower, model.row_upper))
    lacking |= not model.cost.any()  # without an objective, it needs none
    return replace(outcome, bound=outcome.objective, duals=np.where(lacking, 0.0, duals))


def _early_bound(model: Model, duals: Floats) -> float:
    """Return a bound from duals that are not optimal, within the bounds that the rows imply."""
    data = LpData.of(model)
    certifier = Certifier(data)
    lower, upper = data.lower.copy(), data.upper.copy()
    endless = np.flatnonzero(np.isinf(lower) != np.isinf(upper))
    lower[endless], upper[endless] = implied_bounds(data, certifier.entries, endless)
    data.lower, data.upper = lower, upper
    bound = max(certifier.bound(each)[0] for each in (duals, np.zeros_like(duals)))
    return bound + model.offset


def _infeasible(model: Model, form: StandardForm, ray: Floats, outcome: Outcome) -> Outcome:
    message = conflicting_rows(ray, model.names)
    return replace(outcome, status=Status.INFEASIBLE, certificate=form.duals(ray), message=message)


def _unbounded(model: Model, form: StandardForm, found: Round, outcome: Outcome) -> Outcome:
    assert found.x is not None and found.ray is not None
    ray = form.point(found.ray)
    name = model.names.variable(int((model.cost * ray).argmin()))
    message = f"the objective improves without end as {name} moves, and no row or bound limits it"
    return replace(outcome, x=form.point(found.x), objective=-math.inf, ray=ray, message=message)
