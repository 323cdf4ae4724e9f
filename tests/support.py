"""What the tests share: solving without raising, and the stock solvers as referees."""

import runpy
from pathlib import Path

import pyomo.environ  # noqa: F401 (registers the stock solvers)
from pyomo.contrib.solver.common.factory import SolverFactory

import pyomo_globopt  # noqa: F401 (registers ours)

ROOT = Path(__file__).resolve().parents[1]


def solve(name, model, **options):
    """Return the results of any solver, ours or stock, with its point loaded if it has one."""
    if name == "scip_direct":
        options["solver_options"] = {"display/verblevel": 0}
    results = SolverFactory(name).solve(
        model, load_solutions=False, raise_exception_on_nonoptimal_result=False, **options
    )
    if results.solution_status.name in ("optimal", "feasible"):
        results.solution_loader.load_vars()
    return results


def is_optimal(results):
    return results.termination_condition.name == "convergenceCriteriaSatisfied"


def model_file(name):
    """Return the globals of models/NAME.py."""
    return runpy.run_path(str(ROOT / "models" / f"{name}.py"))
