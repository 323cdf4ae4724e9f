"""What the benchmarks share: timing a whole solve, checking answers, printing tables."""

import math
import platform
import statistics
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

import pyomo.environ  # noqa: F401 (registers the stock solvers)
from pyomo.contrib.solver.common.factory import SolverFactory

import pyomo_globopt  # noqa: F401 (registers ours)
from pyomo_globopt.core.table import cell_text

# A talkative SCIP can block on Pyomo's log pipe.
_QUIET = {"scip_direct": {"display/verblevel": 0}}


@dataclass(frozen=True)
class Timing:
    seconds: float
    optimal: bool
    objective: float | None
    bound: float | None
    info: Any
    log: str = ""

    def __str__(self) -> str:
        if self.optimal:
            return f"{self.seconds:.3g}"
        if self.objective is None or self.bound is None:
            return f"> {self.seconds:.3g}"
        gap = abs(self.objective - self.bound) / max(1.0, abs(self.objective))
        return f"> {self.seconds:.3g} (gap {100 * gap:.3g}%)"


def installed(solver: str) -> bool:
    return bool(SolverFactory(solver).available())


def time_solve(solver: str, build: Callable[[], Any], repeats: int = 1, **options: Any) -> Timing:
    """Time solve() and loading, on a new model and solver each time; keep the median."""
    timings = []
    for _ in range(repeats):
        model, instance = build(), SolverFactory(solver)
        start = time.perf_counter()
        results = instance.solve(
            model,
            **{
                "rel_gap": 1e-6,
                "abs_gap": 1e-6,
                "solver_options": _QUIET.get(solver, {}),
                **options,
            },
            load_solutions=False,
            raise_exception_on_nonoptimal_result=False,
        )
        if results.incumbent_objective is not None:
            results.solution_loader.load_vars()
        seconds = time.perf_counter() - start
        optimal = results.termination_condition.name == "convergenceCriteriaSatisfied"
        figures = results.incumbent_objective, results.objective_bound
        timings.append(
            Timing(seconds, optimal, *figures, results.extra_info, results.solver_log or "")
        )
    return sorted(timings, key=lambda timing: timing.seconds)[(repeats - 1) // 2]


def check_agreement(label: str, *timings: Timing, tolerance: float = 1e-5) -> None:
    """Stop if two proved optima differ: a fast wrong answer is no result."""
    values = [t.objective for t in timings if t.optimal and t.objective is not None]
    if values and not math.isclose(min(values), max(values), rel_tol=tolerance, abs_tol=tolerance):
        raise SystemExit(f"{label}: the solvers disagree: {values}")


def geometric_mean(values: Iterable[float]) -> float:
    return statistics.geometric_mean(values)


def print_versions() -> None:
    names = ("pyomo", "highspy", "numpy", "scipy")
    listed = ", ".join(f"{name} {version(name)}" for name in names)
    print(f"Python {platform.python_version()} on {platform.machine()}, {listed}")


def print_header(title: str, columns: Sequence[str]) -> None:
    """Start a Markdown table, to be pasted into the docs."""
    print(f"\n{title}\n")
    print_row(columns)
    print_row(["---"] * len(columns))


def print_row(cells: Iterable[object]) -> None:
    print("| " + " | ".join(cell_text(cell, 3) for cell in cells) + " |", flush=True)
