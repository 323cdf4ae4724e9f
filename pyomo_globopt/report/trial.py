"""Solve a model with any Pyomo solver, and measure the answer on the model itself."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo
from pyomo.contrib.solver.common.factory import SolverFactory

from ..reading.numbers import number

REPEAT_UNDER = 2.0  # seconds: a short solve is timed again, with its imports already done
_STATUSES = {
    "convergenceCriteriaSatisfied": "optimal",
    "globallyOptimal": "optimal",
    "provenInfeasible": "infeasible",
    "locallyInfeasible": "locally_infeasible",
    "infeasibleOrUnbounded": "infeasible_or_unbounded",
    "maxTimeLimit": "time_limit",
    "iterationLimit": "iteration_limit",
    "maxIterations": "iteration_limit",
}


@dataclass(frozen=True)
class Trial:
    """One solver on one model. Beside a solver's own statuses: missing, refused, failed, hung."""

    model: str
    solver: str
    status: str
    objective: float | None = None
    bound: float | None = None
    violation: float | None = None  # worst of rows, bounds and integrality, over max(1, |side|)
    seconds: float | None = None
    note: str = ""


def attempts(model: Any, name: str, options: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """Yield the fields of a `Trial`, and for a short solve yield them again with a second time."""
    try:
        fields = _solve(model, name, options)
    except Exception as error:
        refused = type(error).__name__ == "IncompatibleModelError"
        text = " ".join(str(error).split())[:200]
        note = text if refused else f"{type(error).__name__}: {text}"
        fields = {"status": "refused" if refused else "failed", "note": note}
    yield fields
    if fields.get("seconds", math.inf) < min(REPEAT_UNDER, options["time_limit"]):
        again = _solve(model, name, options)
        if again["status"] == fields["status"]:
            yield {**fields, "seconds": again["seconds"]}


def _solve(model: Any, name: str, options: dict[str, Any]) -> dict[str, Any]:
    """Solve and measure, then put the variables back, so that a second solve gets no head start."""
    modern = name in SolverFactory
    if not modern and name not in pyo.SolverFactory:
        return {"status": "missing", "note": "Pyomo knows no solver of this name"}
    solver = SolverFactory(name) if modern else pyo.SolverFactory(name)
    if not (solver.available() if modern else solver.available(exception_flag=False)):
        hint = "; with pyscipopt, the name is scip_direct" if name == "scip" else ""
        return {"status": "missing", "note": f"not installed{hint}"}
    yardstick = _Yardstick(model)
    fields, has_point = (_solve_modern if modern else _solve_legacy)(solver, model, dict(options))
    if has_point:
        fields.update(yardstick.measure())
    yardstick.reset()
    return fields


def _solve_modern(solver: Any, model: Any, options: dict[str, Any]) -> tuple[dict[str, Any], bool]:
    # The same gaps for all, or the race is not fair.
    options = {**{k: 1e-6 for k in ("rel_gap", "abs_gap") if k in solver.config}, **options}
    if solver.name.startswith("scip"):  # a talkative SCIP can block on Pyomo's log pipe
        options["solver_options"] = {"display/verblevel": 0, **options.get("solver_options", {})}
    began = time.perf_counter()
    results = solver.solve(
        model, **options, load_solutions=False, raise_exception_on_nonoptimal_result=False
    )
    has_point = results.solution_status.name in ("optimal", "feasible")
    if has_point:
        results.solution_loader.load_vars()
    seconds, condition, info = (
        time.perf_counter() - began,
        results.termination_condition.name,
        results.extra_info,
    )
    ours = "algorithm" in info and "status" in info
    status = info.status if ours else _STATUSES.get(condition, condition)
    note = info.message if ours else ""
    if ours and info.algorithm == "highs" and status == "optimal":
        note = "handed to HiGHS"
    return {
        "status": status,
        "bound": results.objective_bound,
        "seconds": seconds,
        "note": note,
    }, has_point


def _solve_legacy(solver: Any, model: Any, options: dict[str, Any]) -> tuple[dict[str, Any], bool]:
    began = time.perf_counter()
    limit = math.ceil(options.pop("time_limit"))
    results = solver.solve(model, timelimit=limit, options=options, load_solutions=False)
    condition = results.solver.termination_condition.name
    has_point = len(results.solution) > 0 and condition not in ("infeasible", "unbounded")
    if has_point:
        model.solutions.load_from(results)
    return {
        "status": _STATUSES.get(condition, condition),
        "seconds": time.perf_counter() - began,
    }, has_point


class _Yardstick:
    """The model as it was before the solve, evaluated by Pyomo: it owes nothing to our reader."""

    def __init__(self, model: Any) -> None:
        self.variables = list(model.component_data_objects(pyo.Var))
        self._start = [variable.value for variable in self.variables]
        rows = model.component_data_objects(pyo.Constraint, active=True)
        self._rows = [(row.body, row.lb, row.ub) for row in rows]
        self._domains = [(v, *v.bounds, v.is_integer()) for v in self.variables if not v.fixed]
        objectives = model.component_data_objects(pyo.Objective, active=True)
        self._objective = next((objective.expr for objective in objectives), None)

    def measure(self) -> dict[str, float | None]:
        """Return the objective and the worst violation of the loaded point."""
        misses = [_miss(number(body), lower, upper) for body, lower, upper in self._rows]
        for variable, lower, upper, integer in self._domains:
            if (level := variable.value) is not None:
                misses.append(_miss(level, lower, upper))
                misses.append(abs(level - round(level)) if integer else 0.0)
        value = math.nan if self._objective is None else number(self._objective)
        return {
            "objective": None if math.isnan(value) else value,
            "violation": float(max(misses, default=0)),
        }

    def reset(self) -> None:
        for variable, value in zip(self.variables, self._start, strict=True):
            variable.set_value(value, skip_validation=True)


def _miss(level: float, lower: float | None, upper: float | None) -> float:
    if math.isnan(level):
        return math.inf
    sides = ((-1, lower), (1, upper))
    return max(
        [0.0, *(sign * (level - at) / max(1, abs(at)) for sign, at in sides if at is not None)]
    )
