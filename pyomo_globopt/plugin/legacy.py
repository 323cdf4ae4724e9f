"""The interface of `pyomo.environ.SolverFactory` and of the `pyomo solve` command."""

import logging
from pathlib import Path
from typing import Any

from pyomo.common.config import ConfigDict
from pyomo.common.enums import maximize, minimize
from pyomo.contrib.solver.common.base import LegacySolverWrapper
from pyomo.contrib.solver.common.results import (
    legacy_solution_status_map,
    legacy_solver_status_map,
    legacy_termination_condition_map,
)
from pyomo.core.base.label import NumericLabeler
from pyomo.core.base.PyomoModel import ModelSolution
from pyomo.core.base.suffix import active_import_suffix_generator
from pyomo.core.base.var import Var
from pyomo.core.expr.symbol_map import SymbolMap
from pyomo.opt.results import Solution, SolutionStatus, SolverResults, SolverStatus
from pyomo.opt.results.solution import SolutionSet

from . import options

_logger = logging.getLogger("pyomo.globopt")

# These concern files for an external program; initial values are read without being asked for.
_WITHOUT_EFFECT = ("warmstart", "keepfiles", "solnfile", "solver_io", "file_determinism")


class _NoSolutions(SolutionSet):  # type: ignore[misc]
    """`pyomo solve --summary` asks for the first solution even when there is none."""

    def __call__(self, i: int = 1) -> Any:
        return super().__call__(i) if len(self) else Solution()


class _Kept(dict[str, float]):
    """A variable's entry in one of several solutions, which `store_to` must not overwrite."""

    def __setitem__(self, key: str, value: float) -> None:
        self.setdefault(key, value)


class Legacy(LegacySolverWrapper):  # type: ignore[misc]
    """Mixed in before a `Solver`. It never raises on a status, and keeps no per-call option."""

    def __init__(self, **kwds: Any) -> None:
        super().__init__()
        self._under_command = False
        self.config.raise_exception_on_nonoptimal_result = False
        given = {k: v for k, v in kwds.items() if k not in _WITHOUT_EFFECT}
        try:
            self._take_options(given)
        except ValueError:
            # This factory would swallow the error and return a dummy: let solve raise it.
            self.options = options.flattened(given)

    def set_options(self, given: Any) -> None:
        """Take options as a mapping or as the text of `--solver-options`."""
        self._under_command |= isinstance(given, ConfigDict)  # how `pyomo solve` hands them over
        for name, value in options.as_mapping(given).items():
            if value is not None:
                self.options[name] = value

    def warm_start_capable(self) -> bool:
        return True

    def solve(self, model: Any, **kwds: Any) -> Any:
        """Solve a Pyomo model. Keywords are options, as are the entries of `options=`."""
        from .results import verdict

        logfile, suffixes = kwds.pop("logfile", None), kwds.pop("suffixes", None) or ()
        report_timing = kwds.pop("report_timing", False)
        kwds["options"] = {
            **options.as_mapping(kwds.pop("options_string", None)),
            **options.as_mapping(kwds.get("options")),
        }
        # `pyomo solve` passes None and tee=False for what the user did not ask for.
        given = {k: v for k, v in kwds.items() if v is not None and k not in _WITHOUT_EFFECT}
        if given.get("tee") is False and "tee" in self.options:
            del given["tee"]
        config = self.configured(given)
        results = self._solve(model, config)
        if logfile is not None:
            Path(logfile).write_text(results.solver_log, encoding="utf-8")
        if report_timing:
            print(results.timing_info.timer)
        if config.raise_exception_on_nonoptimal_result:
            self._require_optimal(results)

        legacy = _legacy_results(results, verdict(results))
        # As stock solvers do. A model without variables has usually lost its data file.
        usual = results.extra_info.status == "optimal" and legacy.problem.number_of_variables
        if config.load_solutions and not usual:
            _logger.warning("%s ended with status %s", self.name, verdict(results))
        if self._under_command and config.trace:
            print(results.extra_info.trace)  # the command has no other way to show it
        if not results.solution_loader.get_number_of_solutions():
            object.__setattr__(legacy.solution, "__class__", _NoSolutions)
        elif not config.load_solutions:
            _attach(legacy, model, results, suffixes)
        else:
            _load(model, results)
            if self._under_command:
                _settle_unused(model)
        return legacy


def loaded_results(model: Any, results: Any) -> Any:
    """Load the point if there is one, and return legacy results that hold it too."""
    from .results import verdict

    legacy = _legacy_results(results, verdict(results))
    if results.solution_loader.get_number_of_solutions():
        _load(model, results)
        _settle_unused(model)
        model.solutions.store_to(legacy)
    return legacy


def _legacy_results(results: Any, message: str) -> Any:
    legacy = SolverResults()
    solver, problem, condition = legacy.solver, legacy.problem, results.termination_condition
    solver.name = results.solver_name
    solver.status = legacy_solver_status_map[condition]
    if results.extra_info.status in ("infeasible", "unbounded"):
        solver.status = SolverStatus.warning  # on "error", load_from would raise
    solver.termination_condition = legacy_termination_condition_map[condition]
    solver.termination_message = message
    solver.wallclock_time = results.timing_info.wall_time
    for name in ("algorithm", "proof", "iterations", "nodes", "root_bound", "message"):
        setattr(solver, name, results.extra_info[name])
    # A plain attribute, so that results.write() does not try to write it out.
    solver[0].__dict__["trace"] = results.extra_info.trace

    model = results.solution_loader.model
    problem.number_of_variables, problem.number_of_constraints = model.column_count, model.row_count
    problem.number_of_objectives = int(results.objective_bound is not None)
    problem.sense = maximize if model.maximize else minimize
    sides = ["upper_bound", "lower_bound"] if model.maximize else ["lower_bound", "upper_bound"]
    for side, figure in zip(
        sides, (results.objective_bound, results.incumbent_objective), strict=True
    ):
        if figure is not None:
            setattr(problem, side, figure)
    legacy._smap_id = None
    legacy.timing_info = results.timing_info.value()
    return legacy


def _describe(solution: Any, results: Any) -> None:
    status = legacy_solution_status_map(results)
    solution.status = SolutionStatus.stoppedByLimit if status is SolutionStatus.error else status
    value, bound = results.incumbent_objective, results.objective_bound
    solution.gap = None if value is None else abs(value - bound)


def _load(model: Any, results: Any) -> None:
    """Load the point, and leave the record from which `store_to` rebuilds `results.solution`."""
    loader = results.solution_loader
    loader.load_solution()
    if not hasattr(model, "solutions"):  # a block has no such record
        return
    record = ModelSolution()
    _describe(record, results)
    suffixes = dict(active_import_suffix_generator(model))
    for name, kind in (("dual", "constraint"), ("slack", "constraint"), ("rc", "variable")):
        for item, value in suffixes.get(name, {}).items():
            fresh = {"Value": item.value} if kind == "variable" else {}
            _, entry = record._entry[kind].setdefault(id(item), (item, fresh))
            entry[name.capitalize()] = value
    model.solutions.clear(clear_symbol_maps=False)
    model.solutions.solutions.append(record)
    model.solutions.index = 0
    if loader.get_number_of_solutions() > 1:
        model.solutions.solutions[:] = [
            _record(results, number, "slack" in suffixes) for number in loader.get_solution_ids()
        ]


def _record(results: Any, number: int, with_slacks: bool) -> Any:
    """Return one of several minima, for `model.solutions.select`. These have no duals."""
    record, loader = ModelSolution(), results.solution_loader
    _describe(record, results)
    with loader.solution(number):
        for variable, value in loader.get_vars().items():
            record._entry["variable"][id(variable)] = variable, _Kept(Value=value)
        for row, slack in loader.get_slacks().items() if with_slacks else ():
            record._entry["constraint"][id(row)] = row, {"Slack": slack}
    return record


def _settle_unused(model: Any) -> None:
    """`pyomo solve` fails on a variable without a value: put each as near to zero as it may be."""
    for variable in model.component_data_objects(Var):
        if variable.value is None:
            nearest = max(0, variable.lb) if variable.has_lb() else 0
            variable.set_value(min(nearest, variable.ub) if variable.has_ub() else nearest, True)


def _attach(legacy: Any, model: Any, results: Any, suffixes: Any) -> None:
    """Put every solution in `legacy.solution`, for `model.solutions.load_from`."""
    loader, symbols = results.solution_loader, SymbolMap(NumericLabeler("x"))
    wanted = {*suffixes, *dict(active_import_suffix_generator(model))}
    if not loader.has_duals:
        wanted -= {"dual", "rc"}
    for number in loader.get_solution_ids():
        solution = Solution()
        _describe(solution, results)
        for variable, value in loader.solution(number).get_vars().items():
            solution.variable[symbols.getSymbol(variable)] = {"Value": value}
        if "dual" in wanted:
            for row, value in loader.get_duals().items():
                solution.constraint[symbols.getSymbol(row)] = {"Dual": value}
        if "slack" in wanted:
            with loader.solution(number):
                for row, value in loader.get_slacks().items():
                    solution.constraint.setdefault(symbols.getSymbol(row), {})["Slack"] = value
        if "rc" in wanted:
            for variable, value in loader.get_reduced_costs().items():
                solution.variable[symbols.getSymbol(variable)]["Rc"] = value
        legacy.solution.insert(solution)
    legacy._smap_id, legacy._smap = id(symbols), symbols
