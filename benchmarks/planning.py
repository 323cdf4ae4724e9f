"""al_pt4c on planners' models, and against POT: python -m benchmarks.planning [PART ...]."""

import argparse
import statistics
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from pyomo_globopt.methods.transport.arrays import solve_transport

from . import harness
from . import planning_models as models
from .harness import Timing
from .transport_instances import HIGHS_ALGORITHMS, instance

_PATIENCE = 8.0  # seconds: HiGHS is stopped here, and the ratio is then a lower bound
_LPS: dict[str, Callable[[], Any]] = {
    "one cap, 30 x 200 x 4 x 6": models.capped,
    "three caps, 30 x 200 x 4 x 6": partial(models.capped, caps=3),
    "weights, 30 x 200 x 4 x 6": models.weighted,
    "depots, 20 x 40 x 600 x 4": models.depots,
    "stock, 50 x 300 x 8": models.stock,
    "network with losses, 1500 nodes, 60,000 arcs": partial(models.network, loss=0.1),
    "one cap, 10 x 20": partial(models.capped, (10, 20)),
    "depots, 3 x 5 x 20 x 2": partial(models.depots, (3, 5, 20, 2)),
}
_MILPS: dict[str, Callable[[], Any]] = {
    "whole units, 20 x 30 x 5": partial(models.whole, (20, 30, 5)),
    "single sourcing, 10 x 200": partial(models.single_source, (10, 200)),
    "single sourcing, 20 x 300": models.single_source,
}


def _ratio(theirs: Timing, ours: Timing) -> str:
    return f"{'' if theirs.optimal else '> '}{theirs.seconds / ours.seconds:.1f}x"


def race(title: str, builders: dict[str, Callable[[], Any]], algorithms: dict[str, Any]) -> None:
    """Time whole solves against Pyomo's highs with each of these options, and take its best."""
    for solver in ("al_pt4c", "highs"):  # imports and the child process are not timed
        harness.time_solve(solver, partial(models.whole, (4, 5, 3), 1))
    columns = ["model", "al_pt4c", *(f"HiGHS {name}" for name in algorithms), "ratio to the best"]
    harness.print_header(title, columns)
    for label, build in builders.items():
        same = partial(lambda model: model, build())
        ours = harness.time_solve("al_pt4c", same, time_limit=_PATIENCE)
        others = [
            harness.time_solve("highs", same, time_limit=_PATIENCE, solver_options=options)
            for options in algorithms.values()
        ]
        harness.check_agreement(label, ours, *others)
        best = min(others, key=lambda timing: (not timing.optimal, timing.seconds))
        harness.print_row([label, ours, *others, _ratio(best, ours)])


def _median_seconds(call: Callable[[], Any]) -> float:
    seconds = []
    for _ in range(3):
        start = time.perf_counter()
        call()
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds)


def against_pot() -> None:
    """POT's network simplex, in C++, takes two indices without capacities."""
    import ot

    families = ["uniform", "distance"]
    harness.print_header(
        "solve_transport against POT's emd (seconds: ours / POT)", ["shape", *families]
    )
    for side in (100, 500, 1000, 2000):
        cells = []
        for costs in families:
            problem = instance((side, side), costs, "loose")
            margins = [totals / totals.sum() for totals in problem.margins]  # as POT needs
            ours = partial(solve_transport, problem.cost, margins)
            theirs = partial(ot.emd, *margins, problem.cost, numItermax=10**9)
            if not np.isclose(ours().objective, (theirs() * problem.cost).sum(), rtol=1e-9):
                raise SystemExit(f"{side} x {side}, {costs}: the solvers disagree")
            mine, other = _median_seconds(ours), _median_seconds(theirs)
            cells.append(f"{mine:.3g} / {other:.3g} = {mine / other:.1f}x")
        harness.print_row([f"{side} x {side}", *cells])


def main() -> None:
    parts: dict[str, Callable[[], None]] = {
        "linear": partial(race, "Planning models (seconds)", _LPS, HIGHS_ALGORITHMS),
        "whole": partial(race, "Whole units (seconds)", _MILPS, {"as it comes": {}}),
        "pot": against_pot,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(parts)}")
    chosen = parser.parse_args().parts
    if unknown := set(chosen) - set(parts):
        parser.error(f"there is no part named {min(unknown)}")
    harness.print_versions()
    for name in chosen or parts:
        parts[name]()


if __name__ == "__main__":
    main()
