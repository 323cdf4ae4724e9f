"""Turn an `Outcome` into Pyomo's `Results`, and into the last lines of the log."""

import math
from typing import Any

from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition

from ..core.names import counted
from ..core.outcome import Outcome, Status
from ..core.run import Run
from ..core.table import cell_text
from ..reading.reader import Reading
from .loader import Loader

# Pyomo has no names for our other limits; `extra_info.status` tells them apart.
_CONDITIONS = {
    Status.OPTIMAL: TerminationCondition.convergenceCriteriaSatisfied,
    Status.INFEASIBLE: TerminationCondition.provenInfeasible,
    Status.UNBOUNDED: TerminationCondition.unbounded,
    Status.TIME_LIMIT: TerminationCondition.maxTimeLimit,
    Status.NODE_LIMIT: TerminationCondition.iterationLimit,
    Status.ITERATION_LIMIT: TerminationCondition.iterationLimit,
    Status.MEMORY_LIMIT: TerminationCondition.iterationLimit,
    Status.PRECISION_LIMIT: TerminationCondition.iterationLimit,
    Status.UNPROVED: TerminationCondition.iterationLimit,
    Status.INTERRUPTED: TerminationCondition.interrupted,
    Status.ERROR: TerminationCondition.error,
}


def make_results(pyomo_model: Any, reading: Reading, outcome: Outcome, run: Run) -> Any:
    results = Results()
    results.solution_loader = Loader(pyomo_model, reading, outcome)
    results.termination_condition = _CONDITIONS[outcome.status]
    if outcome.x is not None:
        optimal = outcome.status is Status.OPTIMAL
        results.solution_status = SolutionStatus.optimal if optimal else SolutionStatus.feasible
    if reading.has_objective:
        results.incumbent_objective = None if outcome.x is None else run.shown(outcome.objective)
        results.objective_bound = run.shown(outcome.bound)
    info = results.extra_info
    info.status = outcome.status.value
    info.message = "; ".join(filter(None, [outcome.message, reading.remark]))
    info.proof = outcome.proof
    info.algorithm = outcome.algorithm
    info.iterations = int(outcome.iterations)
    info.nodes = int(outcome.nodes)
    info.root_bound = None if outcome.root_bound is None else run.shown(float(outcome.root_bound))
    info.trace = run.trace
    return results


def verdict(results: Any) -> str:
    """Return the status with its reason: "infeasible: supply totals 107 but ..."."""
    info = results.extra_info
    return ": ".join(filter(None, [info.status.replace("_", " "), info.message]))


def log_results(results: Any, run: Run) -> None:
    info = results.extra_info
    run.log(f"Status: {verdict(results)}")
    figures = (("Objective", results.incumbent_objective), ("Bound", results.objective_bound))
    for label, figure in figures:
        if figure is not None and math.isfinite(figure):
            run.log(f"{label}: {cell_text(figure, 12)}")
    counts = [counted(info[f"{noun}s"], noun) for noun in ("iteration", "node") if info[f"{noun}s"]]
    run.log(f"Algorithm: {', '.join([info.algorithm, *counts])}, {run.elapsed:.3f} s")
