"""The linear methods side by side: transport problems, and the Klee-Minty cube."""

import math
from functools import partial
from typing import Any

from models.klee_minty import build as cube

from . import harness
from .transport_instances import instance, pyomo_model

TIME_LIMIT = 30
# From 8 rows by 16 cells to 49 rows by 22,464.
SHAPES = [(2, 2, 2, 2), (4, 4, 4, 4), (6, 6, 6, 6), (9, 9, 9, 9), (12, 12, 12, 13)]
FAMILIES = [("uniform", "loose"), ("distance", "tight")]
SOLVERS: dict[str, tuple[str, dict[str, Any]]] = {
    "al_pt4c primal": ("al_pt4c", {"method": "primal"}),
    "al_pt4c auto": ("al_pt4c", {}),
    "simplex_bb": ("simplex_bb", {}),
    "karmarkar": ("karmarkar", {}),
    "highs": ("highs", {}),
}


def iterations(timing: harness.Timing) -> str:
    info = timing.info
    return f"{info.iterations if 'iterations' in info else info.simplex_iteration_count:,}"


def transport(costs: str, capacities: str) -> None:
    title = f"Transport, {costs} costs, {capacities} capacities: seconds (iterations)"
    ratios = ["simplex_bb / highs", "karmarkar / highs"]
    harness.print_header(title, ["rows x cells", *SOLVERS, *ratios])
    for shape in SHAPES:
        build = partial(pyomo_model, instance(shape, costs, capacities))
        repeats = 3 if math.prod(shape) < 2000 else 1
        timings = {
            label: harness.time_solve(solver, build, repeats, time_limit=TIME_LIMIT, **options)
            for label, (solver, options) in SOLVERS.items()
        }
        size = f"{sum(shape)} x {math.prod(shape):,}"
        harness.check_agreement(size, *timings.values())
        cells = [f"{timing} ({iterations(timing)})" for timing in timings.values()]
        against = [
            timings[s].seconds / timings["highs"].seconds for s in ("simplex_bb", "karmarkar")
        ]
        harness.print_row([size, *cells, *against])


def klee_minty() -> None:
    columns = ["n", "simplex_bb pivots", "seconds", "karmarkar iterations", "seconds"]
    harness.print_header("The Klee-Minty cube, with Dantzig's rule", columns)
    for n in (3, 6, 9, 12, 15):
        pair = [harness.time_solve(s, partial(cube, n)) for s in ("simplex_bb", "karmarkar")]
        harness.check_agreement(f"cube {n}", *pair)
        harness.print_row([n, *(cell for t in pair for cell in (iterations(t), t))])


def main() -> None:
    harness.print_versions()
    warm_up = partial(pyomo_model, instance(SHAPES[0], *FAMILIES[0]))
    for solver, options in SOLVERS.values():  # the first solve pays for imports
        harness.time_solve(solver, warm_up, **options)
    for family in FAMILIES:
        transport(*family)
    klee_minty()


if __name__ == "__main__":
    main()
