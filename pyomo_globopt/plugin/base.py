"""The solver class that all of ours extend."""

import datetime
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from pyomo.common.timing import HierarchicalTimer
from pyomo.contrib.solver.common.base import Availability, SolverBase
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus
from pyomo.contrib.solver.common.util import (
    IncompatibleModelError,
    NoFeasibleSolutionError,
    NoOptimalSolutionError,
)
from pyomo.core.staleflag import StaleFlagManager

from .._version import __version__
from ..core.arrays import Floats
from ..core.checkpoints import Stopped
from ..core.errors import Mismatch, Refusal
from ..core.model import Model
from ..core.outcome import Outcome, Status
from ..core.run import Run
from ..core.trace import Trace
from ..pipeline.method import Method, NoMethod
from ..reductions.recipe import Recipe
from . import options
from .handover import handover, without_reason

if TYPE_CHECKING:
    from ..pipeline.choice import Choice
    from ..reading.reader import Reading


class Solver(SolverBase):  # type: ignore[misc]
    """A subclass declares CONFIG and gives `detect` and `optimize`, importing within them."""

    name: str
    takes: str  # the problem class, in a few words
    needs_bounds = False  # whether a missing bound is an error, and not the status `unproved`
    takes_choices = False  # special ordered sets, disjunctions and logical constraints

    def __init__(self, **kwds: Any) -> None:
        super().__init__(**({"name": kwds.pop("name")} if "name" in kwds else {}))
        self._take_options(kwds)

    def _take_options(self, given: dict[str, Any]) -> None:
        """Keywords go to `config`; the entries of `options=` go to `options`."""
        for name, value in options.flattened(given).items():
            options.apply(self.config if name in given else self.config(), {name: value}, self.name)
            if name not in given:
                self.options[name] = value

    @property
    def options(self) -> Any:
        """Options by name, as in `solver.options["method"] = "primal"`; checked at each solve."""
        return self.config.solver_options

    @options.setter
    def options(self, given: Any) -> None:
        if given is not self.config.solver_options:
            self.config.solver_options.set_value(options.as_mapping(given))

    def detect(self, model: Model, config: Any) -> Any:
        """Return the problem, which has `describe()` for its sizes, or raise `Mismatch`."""
        raise NotImplementedError

    def optimize(self, problem: Any, run: Run, config: Any) -> Outcome:
        """Solve what `detect` returned. It may still raise `Mismatch`."""
        raise NotImplementedError

    def recipe(self, model: Model) -> Recipe:
        """Return the reductions that the algorithm wants first."""
        return Recipe()

    def methods(self, model: Model, config: Any) -> list[Method]:
        """Return what the pipeline is to try, in order."""

        def solve(problem: Any, run: Run) -> Outcome:
            return self.optimize(problem, run, config)

        detect = partial(self.detect, config=config)
        recipe = replace(self.recipe(model), lenient=config.method != "auto")
        return [Method(self.name, detect, solve, recipe)]

    def reason(self, failure: NoMethod) -> str:
        return str(failure)

    def available(self) -> Any:
        return Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        return tuple(int(part) for part in __version__.split("."))

    def handover_reason(self, reason: str) -> str:
        return reason

    def fits(self, model: Model, run: Run | None = None) -> "Choice":
        """Return the ways in which this solver would take the model, and why it would not."""
        from ..pipeline.choice import Choice
        from ..reductions.infinite import without_infinite_bounds

        return Choice(without_infinite_bounds(model), self.methods(model, self.config), run)

    def refusal(self, model: Model, reason: str, run: Run) -> str:
        """Return the error for a model outside the class, with the solver that does fit."""
        try:
            advice = self._advice(model, run)
        except Stopped:
            advice = "explain(model) names the solvers that fit."
        return f"{self.name} cannot solve this model: {reason}. {advice}"

    def _advice(self, model: Model, run: Run) -> str:
        if model.is_linear:
            return "The model is linear: use globopt or highs."
        if type(self)().fits(model, run).first() is not None:
            # The structure is there, so structure cannot tell who would do better.
            named = run.settings.method != "auto"
            return 'Try method="auto".' if named else "globopt would try the other solvers."
        for attempt in SolverFactory("globopt").fits(model, run):
            if attempt.method.name != self.name:
                return f"The solver that fits is {attempt.method.solver}."
        return "No other solver of pyomo_globopt fits; a general one such as scip_direct may."

    def configured(self, keywords: dict[str, Any]) -> Any:
        """Return the options of one call; the solver's own stay as they are."""
        config = self.config(preserve_implicit=True)
        options.apply(config, {"solver_options": self.config.solver_options}, self.name)
        options.apply(config, keywords, self.name)
        return config

    def solve(self, model: Any, **kwds: Any) -> Any:
        """Solve a Pyomo model. Keywords are options, as are the entries of `options=`."""
        from .results import verdict

        config = self.configured(kwds)
        results = self._solve(model, config)
        if config.raise_exception_on_nonoptimal_result:
            self._require_optimal(results)
        if config.load_solutions:
            if results.solution_status is SolutionStatus.noSolution:
                raise NoFeasibleSolutionError(
                    f"{self.name} has no solution to load; its status is {verdict(results)}. "
                    "To get the results instead of this error, pass load_solutions=False."
                )
            results.solution_loader.load_solution()
        return results

    def _require_optimal(self, results: Any) -> None:
        from .results import verdict

        if results.solution_status is not SolutionStatus.optimal:
            raise NoOptimalSolutionError(
                f"{self.name} ended with status {verdict(results)}. To get the results instead, "
                "pass raise_exception_on_nonoptimal_result=False and load_solutions=False."
            )

    def _outcome(self, model: Model, start: Floats | None, run: Run, config: Any) -> Outcome:
        """Solve by our own methods, or else hand a linear model to HiGHS."""
        from ..pipeline.solve import solve

        try:
            outcome = solve(model, self.name, self.methods(model, config), run, start)
            if outcome.status is Status.UNPROVED and self.needs_bounds:
                raise NoMethod({}, [Mismatch(outcome.message)])
            return outcome
        except NoMethod as failure:
            reason = self.reason(failure)
            if not model.is_linear or not config.fallback or isinstance(failure.first, Refusal):
                raise IncompatibleModelError(self.refusal(model, reason, run)) from None
        why = self.handover_reason(reason)
        outcome = solve(model, "highs", [handover(why, run)], run, start)
        outcome.message = outcome.message or f"handed to HiGHS, as {why}"
        return outcome

    def _outcome_of(self, reading: "Reading", run: Run, config: Any) -> Outcome:
        if not reading.alternatives:
            return self._outcome(reading.model, reading.start, run, config)
        from ..pipeline.alternatives import solve_with_alternatives

        def solve(model: Model, start: Floats | None) -> Outcome:
            try:
                return without_reason(self._outcome(model, start, run, config))
            except IncompatibleModelError as error:
                raise Mismatch(error) from None

        try:
            model, start = reading.model, reading.start
            return solve_with_alternatives(
                model, reading.alternatives, solve, self.name, run, start
            )
        except Mismatch as reason:
            raise IncompatibleModelError(str(reason)) from None

    def _solve(self, model: Any, config: Any) -> Any:
        from ..reading.reader import read
        from .results import log_results, make_results

        started, clock = datetime.datetime.now(datetime.timezone.utc), time.perf_counter()
        timer = config.timer or HierarchicalTimer()
        lines: list[str] = []

        def write(line: str) -> None:
            lines.append(line + "\n")
            for stream in config.tee:
                stream.write(lines[-1])
                stream.flush()

        with _timed(timer, "read"):
            reading = read(model, self.takes_choices)
        write(f"{self.name} (pyomo_globopt {__version__}): {reading.describe()}")
        for remark in options.remarks(config):
            write(remark)
        trace = Trace(config.trace_limit, self.name) if config.trace else None
        run = Run(options.settings_of(config), write, trace, reading.model.maximize)
        with _timed(timer, "solve"), run.active():
            outcome = self._outcome_of(reading, run, config)
        if trace is not None:
            trace.status, trace.x = outcome.status.value, None if outcome.x is None else trace.x
            trace.add_bounds(run.elapsed, run.shown(outcome.bound), run.shown(outcome.objective))
        if outcome.x is not None:
            StaleFlagManager.mark_all_as_stale()

        results = make_results(model, reading, outcome, run)
        log_results(results, run)
        results.solver_name, results.solver_version = self.name, self.version()
        results.solver_config, results.solver_log = config, "".join(lines)
        results.timing_info.start_timestamp, results.timing_info.timer = started, timer
        results.timing_info.wall_time = time.perf_counter() - clock
        return results


@contextmanager
def _timed(timer: Any, name: str) -> Iterator[None]:
    timer.start(name)
    try:
        yield
    finally:
        timer.stop(name)
