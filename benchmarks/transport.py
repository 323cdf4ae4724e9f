"""al_pt4c against HiGHS: python -m benchmarks.transport [PART ...] [--small]."""

import argparse
import math
import resource
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import highspy
import numpy as np

from pyomo_globopt.methods.transport.arrays import solve_transport

from . import harness
from .harness import Timing
from .transport_instances import FAMILIES, HIGHS_ALGORITHMS, Instance, instance, pyomo_model

_PATIENCE = 50.0  # seconds: HiGHS is stopped here, and the ratio is then a lower bound
# The shape, and the share of its routes that exist.
_SHAPES = [
    ((32, 32), 1.0),
    ((10, 10, 10), 1.0),
    ((2, 500), 1.0),
    ((100, 100), 0.1),
    ((12, 12, 12, 13), 1.0),
    ((5, 5, 5, 5, 5, 5), 1.0),
    ((1000, 1000), 0.01),
    ((60, 60, 20, 20), 0.02),
    ((500, 500), 1.0),
    ((100, 100, 5, 10), 1.0),
]


def time_arrays(problem: Instance, repeats: int = 3, method: str = "auto") -> Timing:
    timings = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = solve_transport(problem.cost, problem.margins, problem.capacity, method=method)
        seconds, optimal = time.perf_counter() - start, result.status == "optimal"
        timings.append(Timing(seconds, optimal, result.objective, result.bound, result.iterations))
    return sorted(timings, key=lambda timing: timing.seconds)[(repeats - 1) // 2]


def time_highspy(problem: Instance, algorithm: str = "simplex", limit: float = _PATIENCE) -> Timing:
    """Time HiGHS with presolve off, its fastest setting here, on a matrix that is ready."""
    shape, count = problem.cost.shape, problem.cost.size
    rows = np.indices(shape).reshape(len(shape), -1).T + np.cumsum([0, *shape[:-1]])
    sides = np.concatenate(problem.margins)
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("presolve", "off")
    highs.setOptionValue("solver", algorithm)
    highs.setOptionValue("time_limit", limit)
    highs.passModel(
        *(count, len(sides), rows.size, int(highspy.MatrixFormat.kColwise), 1, 0.0),
        *(problem.cost.ravel(), np.zeros(count), problem.capacity.ravel(), sides, sides),
        *(len(shape) * np.arange(count), rows.ravel(), np.ones(rows.size), np.zeros(count, int)),
    )
    start = time.perf_counter()
    highs.run()
    seconds = time.perf_counter() - start
    optimal = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return Timing(seconds, optimal, highs.getObjectiveValue() if optimal else None, None, None)


def better_algorithm(time_highs: Callable[[str, float], Timing]) -> Timing:
    """Return the better of interior point and simplex. The second is stopped once it has lost."""
    first = time_highs("ipm", _PATIENCE)
    second = time_highs("simplex", min(first.seconds, _PATIENCE))
    return min(first, second, key=lambda timing: (not timing.optimal, timing.seconds))


def race_arrays(problem: Instance) -> tuple[Timing, Timing]:
    return time_arrays(problem), better_algorithm(partial(time_highspy, problem))


def race_models(problem: Instance) -> tuple[Timing, Timing]:
    build, repeats = partial(pyomo_model, problem), 3 if problem.capacity.size < 50_000 else 1
    ours = harness.time_solve("al_pt4c", build, repeats, fallback=False)

    def time_highs(algorithm: str, limit: float) -> Timing:
        options = {"time_limit": limit, "solver_options": HIGHS_ALGORITHMS[algorithm]}
        return harness.time_solve("highs", build, repeats, **options)

    return ours, better_algorithm(time_highs)


def compare(
    title: str,
    race: Callable[[Instance], tuple[Timing, Timing]],
    shapes: Sequence[tuple[tuple[int, ...], float]],
) -> None:
    """Print, per shape, how many times faster al_pt4c is on each family of data."""
    race(instance((40, 40), *FAMILIES[0]))  # imports are not timed
    names = [f"{costs}, {capacities}" for costs, capacities in FAMILIES]
    harness.print_header(f"{title} (seconds: HiGHS / ours)", ["shape", *names, "geometric mean"])
    for shape, density in shapes:
        label = " x ".join(map(str, shape))
        if density < 1:
            label += f", {density:.0%} of routes"
        cells, ratios, stopped = [], [], ""
        for family in FAMILIES:
            ours, theirs = race(instance(shape, *family, density))
            if not ours.optimal:
                raise SystemExit(f"{label}, {family}: al_pt4c found no optimum")
            harness.check_agreement(label, ours, theirs, tolerance=1e-7)
            ratios.append(theirs.seconds / ours.seconds)
            at_least = "" if theirs.optimal else "> "
            stopped = stopped or at_least
            cells.append(f"{at_least}{theirs.seconds:.3g} / {ours} = {at_least}{ratios[-1]:.1f}x")
        harness.print_row([label, *cells, f"{stopped}{harness.geometric_mean(ratios):.1f}x"])


def growth(sides: list[int]) -> None:
    """Solve each size in a process of its own, so that its peak memory is its own."""
    columns = ["cells", "seconds (geometric mean)", "microseconds a cell", "peak MB, data included"]
    harness.print_header("solve_transport as the problem grows", columns)
    for side in sides:
        subprocess.run([sys.executable, "-m", __spec__.name, "--side", str(side)], check=True)


def peak_megabytes() -> int:
    # On Linux getrusage would report the peak of the parent that this process was forked from.
    if sys.platform == "linux":
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) // 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 2**20


def one_size(side: int) -> None:
    timings = [time_arrays(instance((side,) * 4, *family), repeats=1) for family in FAMILIES]
    if not all(timing.optimal for timing in timings):
        raise SystemExit(f"{side}^4: al_pt4c found no optimum")
    seconds = harness.geometric_mean(timing.seconds for timing in timings)
    megabytes = peak_megabytes()
    harness.print_row([f"{side}^4 = {side**4:,}", seconds, 1e6 * seconds / side**4, megabytes])


def primal() -> None:
    shape = (12, 12, 12, 13)
    title = f"method=primal at the thesis's largest size: 49 rows, {math.prod(shape):,} cells"
    harness.print_header(title, ["data", "seconds", "steps", "highspy seconds"])
    for family in FAMILIES:
        problem = instance(shape, *family)
        ours, theirs = time_arrays(problem, 1, "primal"), time_highspy(problem)
        harness.check_agreement("primal", ours, theirs, tolerance=1e-7)
        harness.print_row([", ".join(family), ours, ours.info, theirs])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="of arrays, models, shapes, growth and primal")
    parser.add_argument("--small", action="store_true", help="leave out the slowest sizes")
    parser.add_argument("--side", type=int, help="print only the growth row of side^4 cells")
    options = parser.parse_args()
    if options.side:
        one_size(options.side)
        return
    cubes = [((side,) * 4, 1.0) for side in ([20] if options.small else [20, 32])]
    shapes = _SHAPES[:-2] if options.small else _SHAPES
    parts: dict[str, Callable[[], None]] = {
        "arrays": partial(compare, "solve_transport against highspy", race_arrays, cubes),
        "models": partial(compare, "solve(model) against Pyomo's highs", race_models, cubes),
        "shapes": partial(compare, "Other shapes against Pyomo's highs", race_models, shapes),
        "growth": partial(growth, [20, 32] if options.small else [20, 32, 44, 56]),
        "primal": primal,
    }
    if unknown := set(options.parts) - set(parts):
        parser.error(f"there is no part named {min(unknown)}")
    harness.print_versions()
    for name in options.parts or parts:
        parts[name]()


if __name__ == "__main__":
    main()
