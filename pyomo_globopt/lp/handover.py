"""Give a whole linear model to HiGHS, and say so."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..core.model import Model
from ..core.outcome import Outcome, Status
from ..core.run import Run
from ..core.tolerances import FEASIBILITY, rounding
from .bounds import LpData
from .farkas import conflicting_rows
from .highs import release_threads
from .mip import solve_mip
from .program import LinearProgram

_ALGORITHM = "highs"
_MOST_NODES = 2**31 - 1
_TIGHT = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}


def solve_with_highs(model: Model, run: Run) -> Outcome:
    """Solve a linear model, with or without integer variables."""
    options = {}
    if run.settings.threads:
        release_threads()  # a pool of another size would make the solve fail
        options["threads"] = run.settings.threads
    data = LpData(
        model.cost, model.matrix, model.row_lower, model.row_upper, model.lower, model.upper
    )
    if model.integer.any():
        return _solve_milp(model, data, run, options)
    return _solve_lp(model, data, run, options)


def _solve_lp(model: Model, data: LpData, run: Run, options: dict[str, Any]) -> Outcome:
    lp = LinearProgram(**vars(data), presolve="choose", **options)
    # If the answer does not stand up to our own check, try without presolve and tolerances.
    for retry in (False, True):
        if retry:
            lp.configure(presolve="off", **_TIGHT)
        result = lp.solve(run)
        outcome = Outcome(result.status, _ALGORITHM, iterations=lp.iterations)
        outcome.bound = result.bound + model.offset
        if result.status is Status.INFEASIBLE and result.ray is not None:
            outcome.message = conflicting_rows(result.ray, model.names)
        elif result.x is not None:
            outcome.status = Status.PRECISION_LIMIT
            if model.violation(result.x) > FEASIBILITY:
                continue
            outcome.x, outcome.duals = result.x, result.duals
            outcome.objective = result.objective + model.offset
            bound = outcome.bound + rounding(outcome.objective)
            if not run.settings.gap.closed(outcome.objective, bound):
                continue
            outcome.status = Status.OPTIMAL
        elif result.status in (Status.INFEASIBLE, Status.ERROR):
            continue
        break
    return outcome


def _solve_milp(model: Model, data: LpData, run: Run, options: dict[str, Any]) -> Outcome:
    settings = run.settings
    limits = {
        "mip_rel_gap": settings.gap.relative,
        "mip_abs_gap": settings.gap.absolute,
        "mip_max_nodes": min(settings.node_limit or _MOST_NODES, _MOST_NODES),
        "mip_feasibility_tolerance": FEASIBILITY / 10,
    }
    result = solve_mip(data, model.integer, model.offset, run, {**limits, **options})
    status = result.status
    outcome = Outcome(status, _ALGORITHM)
    if status is Status.INFEASIBLE:
        relaxed = _solve_lp(
            replace(model, integer=np.zeros_like(model.integer)), data, run, options
        )
        reason = "the rows have solutions, but none in integers" if relaxed.x is not None else ""
        return replace(outcome, bound=math.inf, message=reason or relaxed.message)
    if status is Status.UNBOUNDED and model.cost.any():
        point = solve_with_highs(replace(model, cost=np.zeros_like(model.cost)), run)
        if point.status is Status.INFEASIBLE:
            return point
        return outcome if point.x is not None else Outcome(point.status, _ALGORITHM)
    outcome.iterations, outcome.nodes, outcome.bound = result.iterations, result.nodes, result.bound
    if (x := result.x) is not None:
        rounded = np.where(model.integer, np.rint(x) + 0.0, x)
        outcome.x = rounded if model.violation(rounded) <= FEASIBILITY else x
        outcome.objective = model.objective_value(outcome.x)
    return outcome
