"""Our local NLP solver against scipy's SLSQP and Uno: python -m benchmarks.local_solvers.

The models come from a library: a folder with an `index.csv` (name, family, optimum) and a file
`FAMILY/NAME.json` for each, which `load(path)` of the given Python file turns into a Pyomo model.
Every solver gets the same starts, zero and then random points, and the same exact derivatives.
"""

import argparse
import csv
import importlib.util
import math
import multiprocessing
import runpy
import statistics
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from scipy import optimize

from pyomo_globopt.core.arrays import Floats
from pyomo_globopt.core.model import Model
from pyomo_globopt.core.run import Run, Settings
from pyomo_globopt.core.tolerances import FEASIBILITY
from pyomo_globopt.local.derivatives import Derivatives
from pyomo_globopt.local.nlp import LocalSolver
from pyomo_globopt.local.starts import pushed_inside
from pyomo_globopt.reading.reader import read

from .harness import geometric_mean, print_header, print_row, print_versions

AGREEMENT = 3e-4  # with the published value, relative to max(1, |value|)
SECONDS = 2.0  # for one solve
PATIENCE = 2  # times the limit: a solver that takes longer is ended
ITERATIONS = 300
PUSH = 1e-2  # relative: starts keep this far from the bounds, where logarithms have no value


def ours(solver: LocalSolver, start: Floats, run: Run) -> Floats | None:
    return solver.solve(start, run)


def _dense_jacobian(functions: Derivatives, count: int, x: Floats) -> Floats:
    jacobian = np.zeros((count, len(x)))
    jacobian[functions.rows, functions.columns] = functions.jacobian(x)
    return jacobian


def slsqp(solver: LocalSolver, start: Floats, run: Run) -> Floats | None:
    model, functions = solver.model, solver.functions
    jacobian = partial(_dense_jacobian, functions, model.row_count + 1)
    # It does not scale, and fails at once on a steep objective.
    scale = 1 / max(1.0, np.abs(np.nan_to_num(jacobian(start)[-1])).max())
    equal = model.row_lower == model.row_upper
    constraints = [
        {
            "type": kind,
            "fun": lambda x, r=rows, s=sign, b=sides: s * (functions.values(x)[r] - b[r]),
            "jac": lambda x, r=rows, s=sign: s * jacobian(x)[r],
        }
        for kind, sign, sides, chosen in (
            ("eq", 1, model.row_lower, equal),
            ("ineq", 1, model.row_lower, ~equal),
            ("ineq", -1, model.row_upper, ~equal),
        )
        if len(rows := np.flatnonzero(chosen & np.isfinite(sides)))
    ]

    def watch(_: Floats) -> None:
        if run.stop():
            raise StopIteration

    return optimize.minimize(
        lambda x: scale * functions.values(x)[-1],
        start,
        jac=lambda x: scale * jacobian(x)[-1],
        method="SLSQP",
        bounds=optimize.Bounds(model.lower, model.upper),
        constraints=constraints,
        callback=watch,
        options={"maxiter": ITERATIONS, "ftol": 1e-9},
    ).x


def uno(preset: str, solver: LocalSolver, start: Floats, run: Run) -> Floats | None:
    import unopy

    model, functions = solver.model, solver.functions
    size, count = model.column_count, model.row_count
    in_rows = functions.rows < count
    i, j, _ = functions.hessian(start, np.ones(count + 1))
    places = np.unique(np.maximum(i, j) * size + np.minimum(i, j))

    def rows(x: Floats, out: Floats) -> None:
        out[:] = functions.values(x)[:-1]

    def gradient(x: Floats, out: Floats) -> None:
        out[:] = 0.0
        out[functions.columns[~in_rows]] = functions.jacobian(x)[~in_rows]

    def jacobian(x: Floats, out: Floats) -> None:
        out[:] = functions.jacobian(x)[in_rows]

    def hessian(x: Floats, weight: float, duals: Floats, out: Floats) -> None:
        i, j, half = functions.hessian(x, np.append(duals, weight))
        targets = places.searchsorted(np.maximum(i, j) * size + np.minimum(i, j))
        out[:] = np.bincount(targets, np.where(i == j, 2 * half, half), len(places))

    problem = unopy.Model(
        unopy.PROBLEM_NONLINEAR, size, model.lower, model.upper, unopy.ZERO_BASED_INDEXING
    )
    problem.set_objective(unopy.MINIMIZE, lambda x: functions.values(x)[-1], gradient)
    if count:
        pattern = in_rows.sum(), functions.rows[in_rows], functions.columns[in_rows]
        problem.set_constraints(count, rows, model.row_lower, model.row_upper, *pattern, jacobian)
    problem.set_lagrangian_hessian(
        len(places), unopy.LOWER_TRIANGLE, *np.divmod(places, size), hessian
    )
    problem.set_lagrangian_sign_convention(unopy.MULTIPLIER_POSITIVE)
    problem.set_initial_primal_iterate(start)
    engine = unopy.UnoSolver()
    engine.set_preset(preset)
    engine.set_option("logger", "SILENT")
    engine.set_option("max_iterations", ITERATIONS)
    engine.set_option("time_limit", run.remaining)
    return np.array(engine.optimize(problem).primal_solution)[:size]


SOLVERS: dict[str, Callable[[LocalSolver, Floats, Run], Floats | None]] = {"ours": ours}
SOLVERS["slsqp"] = slsqp
if importlib.util.find_spec("unopy"):
    SOLVERS |= {f"uno-{preset}": partial(uno, preset) for preset in ("ipopt", "filtersqp")}


def attempts(name: str, model: Model, count: int) -> list[tuple[float, float]]:
    """Return the value from each start, infinite without a feasible point, and the seconds."""
    solver, rng = LocalSolver(model), np.random.default_rng(0)
    starts = [np.zeros(model.column_count), *(solver.random_start(rng) for _ in range(count - 1))]
    results = []
    for start in starts:
        start = pushed_inside(start, np.array([model.lower, model.upper]), PUSH)
        with Run(Settings(time_limit=SECONDS)).active() as run, np.errstate(all="ignore"):
            began = time.process_time()
            x = SOLVERS[name](solver, start, run)
            seconds = time.process_time() - began
            feasible = x is not None and model.violation(x) <= FEASIBILITY
            value = model.objective_value(x) if feasible else math.inf
        results.append((value if math.isfinite(value) else math.inf, seconds))
    return results


def isolated(name: str, model: Model, count: int) -> list[tuple[float, float]]:
    """Make the attempts in a process of their own. If it hangs or crashes, all have failed."""
    with multiprocessing.get_context("fork").Pool(1) as pool:
        try:
            return pool.apply_async(attempts, (name, model, count)).get(PATIENCE * count * SECONDS)
        except multiprocessing.TimeoutError:
            return [(math.inf, SECONDS)] * count


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("library", type=Path)
    parser.add_argument("loader", help="a Python file that defines load(path)")
    parser.add_argument("--family", default="minlplib_nlp")
    parser.add_argument("--every", type=int, default=1, help="take every so many instances")
    parser.add_argument("--starts", type=int, default=4)
    parser.add_argument("--solvers", nargs="+", choices=SOLVERS, default=list(SOLVERS))
    options = parser.parse_args()
    load = runpy.run_path(options.loader)["load"]
    with (options.library / "index.csv").open(newline="") as index:
        rows = [row for row in csv.DictReader(index) if row["family"] == options.family]
    rows = rows[:: options.every]
    models = [read(load(options.library / r["family"] / f"{r['name']}.json")).model for r in rows]
    known = np.array([float(row["optimum"]) for row in rows])
    known *= [-1 if model.maximize else 1 for model in models]
    enough = known + AGREEMENT * np.maximum(1.0, np.abs(known))

    attempts("ours", models[0], 1)  # what a first solve imports is not timed
    print_versions()
    columns = ["solver", "starts: feasible", "starts: best point", "models: feasible"]
    columns += ["models: best point", "median (ms)", "geometric mean (ms)", "mean (ms)"]
    print_header(f"{len(rows)} models, {options.starts} starts on each", columns)
    for name in options.solvers:
        values, seconds = np.array([isolated(name, m, options.starts) for m in models]).T
        feasible, best, times = values < math.inf, values <= enough, 1e3 * seconds.ravel()
        shares = f"{feasible.mean():.0%}", f"{best.mean():.0%}"
        counts = int(feasible.any(axis=0).sum()), int(best.any(axis=0).sum())
        averages = statistics.median(times), geometric_mean(times), times.mean()
        print_row([name, *shares, *counts, *averages])


if __name__ == "__main__":
    main()
