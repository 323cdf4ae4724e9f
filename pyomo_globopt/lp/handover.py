"""Give a whole linear model to HiGHS, and say so."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..core.model import Model
from ..core.outcome import Outcome, Status
from ..core.run import Run
from ..core.tolerances import FEASIBILITY, rounding
from .data import LpData
from .farkas import conflicting_rows
from .highs import release_threads
from .mip import solve_mip
from .program import LinearProgram

_ALGORITHM = "highs"
_MOST_NODES = 2**31 - 1
_TIGHT = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
# HiGHS drops a smaller coefficient and refuses a larger one, so it would solve another model.
_SMALLEST_ENTRY = 1e-9
_LARGEST_ENTRY = 1e15


def solve_with_highs(model: Model, run: Run) -> Outcome:
    """Solve a linear model, with or without integer variables."""
    options = {}
    if run.settings.threads:
        release_threads()  # a pool of another size would make the solve fail
        options["threads"] = run.settings.threads
    if model.integer.any():
        return _solve_milp(model, run, options)
    return _solve_lp(model, run, options)


def _solve_lp(model: Model, run: Run, options: dict[str, Any]) -> Outcome:
    """Solve the model without regard to integers."""
    lp = LinearProgram(**vars(LpData.of(model)), presolve="choose", **options)
    continuous = replace(model, integer=np.zeros_like(model.integer))
    # If the answer does not stand up to our own check, try without presolve and tolerances.
    for retry in (False, True):
        if retry:
            lp.configure(presolve="off", **_TIGHT)
        result = lp.solve(run)
        outcome = Outcome(result.status, _ALGORITHM, result.x, iterations=lp.iterations)
        outcome.bound = result.bound + model.offset
        if result.status is Status.INFEASIBLE and result.ray is not None:
            outcome.message = conflicting_rows(result.ray, model.names)
            outcome.certificate = result.ray
        elif result.status is Status.UNBOUNDED:
            outcome.x, outcome.ray = result.origin, result.ray
        elif result.x is not None:
            outcome.objective, outcome.duals = result.objective + model.offset, result.duals
            bound = outcome.bound + rounding(outcome.objective)
            feasible = continuous.violation(result.x) <= FEASIBILITY
            if not (feasible and run.settings.gap.closed(outcome.objective, bound)):
                continue
        elif result.status is Status.ERROR:
            continue
        break
    return outcome


def _solve_milp(model: Model, run: Run, options: dict[str, Any]) -> Outcome:
    sizes = np.abs(model.matrix.data)
    if ((sizes <= _SMALLEST_ENTRY) | (sizes >= _LARGEST_ENTRY)).any():
        return replace(_solve_lp(model, run, options), duals=None)  # the pipeline then branches
    settings = run.settings
    limits = {
        "mip_rel_gap": settings.gap.relative,
        "mip_abs_gap": settings.gap.absolute,
        "mip_max_nodes": min(settings.node_limit or _MOST_NODES, _MOST_NODES),
        "mip_feasibility_tolerance": FEASIBILITY / 10,
    }
    data = LpData.of(model)
    found = solve_mip(data, model.integer, model.offset, run, {**limits, **options}, run.start)
    if found.status in (Status.INFEASIBLE, Status.UNBOUNDED):
        return _without_optimum(model, found.status, run, options)
    outcome = Outcome(found.status, _ALGORITHM, bound=found.bound, proof="highs")
    outcome.iterations, outcome.nodes = found.iterations, found.nodes
    if found.x is not None:
        outcome.x = _with_whole_integers(model, found.x, found.bound, run)
        outcome.objective = model.objective_value(outcome.x)
    return outcome


def _with_whole_integers(model: Model, x: Floats, bound: float, run: Run) -> Floats:
    """Round the integers and fit the rest to them, unless that loses the proof."""
    rounded = np.where(model.integer, np.rint(x) + 0.0, x)
    if model.violation(rounded) > FEASIBILITY / 10:
        lower, upper = np.where(model.integer, rounded, [model.lower, model.upper])
        fitted = _solve_lp(replace(model, lower=lower, upper=upper), run, {})
        if fitted.x is None:
            return x
        rounded = fitted.x
    value, gap = model.objective_value(rounded), run.settings.gap
    return rounded if gap.closed(value, bound) or gap.closed(value, model.objective_value(x)) else x


def _without_optimum(model: Model, claim: Status, run: Run, options: dict[str, Any]) -> Outcome:
    """HiGHS says infeasible, or unbounded, which may mean either: the relaxation tells more."""
    relaxed = _solve_lp(model, run, options)
    if relaxed.status is Status.INFEASIBLE:
        return relaxed
    aimless = replace(model, cost=np.zeros_like(model.cost))
    if model.cost.any() and (claim is Status.UNBOUNDED or relaxed.status is Status.UNBOUNDED):
        point = _solve_milp(aimless, run, options)
        if point.status is not Status.OPTIMAL:
            return point if point.status is Status.INFEASIBLE else Outcome(point.status, _ALGORITHM)
        if relaxed.status is Status.UNBOUNDED:
            return replace(relaxed, x=point.x)
        return Outcome(
            run.stop() or Status.PRECISION_LIMIT, _ALGORITHM, point.x, bound=relaxed.bound
        )
    message = "" if relaxed.x is None else "the rows have solutions, but none in integers"
    return Outcome(Status.INFEASIBLE, _ALGORITHM, message=message, proof="highs")
