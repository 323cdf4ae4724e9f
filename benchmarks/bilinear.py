"""bilinear_relax against SCIP and Gurobi on dense random disjoint bilinear programs.

python -m benchmarks.bilinear [--small] [--large] [--seeds N] [--cap SECONDS] [--shapes ...]
"""

import argparse
import logging
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from .bilinear_models import POLYTOPES, build
from .harness import (
    Timing,
    check_agreement,
    geometric_mean,
    installed,
    print_header,
    print_row,
    print_versions,
    time_solve,
)

OURS, SCIP, GUROBI = "bilinear_relax", "scip_direct", "gurobi_persistent"
LARGE_LIMIT = 60.0
# A peer is stopped at this many times our time: past the ratio aimed for, 10 and 3.
PATIENCE = {SCIP: 16.0, GUROBI: 6.0}
LEAST_LIMIT = 1.5


def time_peer(peer: str, model: Callable[[], Any], limit: float) -> Timing | None:
    """Return None if the peer is absent, or its licence does not cover the model."""
    try:
        return time_solve(peer, model, time_limit=limit, threads=1) if installed(peer) else None
    except Exception as error:
        if type(error).__name__ != "GurobiError":
            raise
        return None


def small(seeds: int, cap: float | None) -> None:
    classes = {
        "two cubes, 20+20": [("cube", "cube", 20, seed) for seed in range(3 * seeds)],
        "polytope and cube, 20+20": [(p, "cube", 20, s) for p in POLYTOPES for s in range(seeds)],
        "two polytopes, 15+15": [(p, p, 15, s) for p in POLYTOPES for s in range(seeds)],
    }
    columns = ["class", "polytope", "seed", "ours", "route", "nodes", "SCIP", "Gurobi"]
    print_header("Seconds to prove the optimum; > marks a peer that was stopped", columns)
    summary = []
    for label, cases in classes.items():
        ratios: dict[str, list[tuple[float, bool]]] = {peer: [] for peer in PATIENCE}
        for case in cases:
            model = partial(build, *case)
            ours = time_solve(OURS, model)
            limits = {p: cap or max(LEAST_LIMIT, k * ours.seconds) for p, k in PATIENCE.items()}
            peers = {peer: time_peer(peer, model, limit) for peer, limit in limits.items()}
            check_agreement(str(case), ours, *filter(None, peers.values()))
            for peer, timing in peers.items():
                if timing is not None:
                    ratios[peer].append((timing.seconds / ours.seconds, timing.optimal))
            ran = ours.info.algorithm, ours.info.nodes
            print_row([label, case[0], case[3], ours, *ran, *(t or "-" for t in peers.values())])
        summary.append([label, *map(_mean, ratios.values())])
    title = "Geometric mean of their time over ours; > marks a lower bound, as some were stopped"
    print_header(title, ["class", "SCIP", "Gurobi"])
    for row in summary:
        print_row(row)


def _mean(ratios: Sequence[tuple[float, bool]]) -> str:
    if not ratios:
        return "-"
    exact = all(finished for _, finished in ratios)
    return f"{'' if exact else '> '}{geometric_mean(ratio for ratio, _ in ratios):.1f}x"


def large(shapes: Sequence[str], cap: float | None) -> None:
    """SCIP gets the whole limit on two models, and on the others as long as we took."""
    title = f"30+30 with a cube, in seconds; our limit is {LARGE_LIMIT:g}"
    print_header(title, ["other block", "ours", "route", "nodes", "SCIP"])
    for shape in shapes:
        model = partial(build, shape, "cube", 30)
        ours = time_solve(OURS, model, time_limit=LARGE_LIMIT)
        limit = cap or (LARGE_LIMIT if shape in ("cube", "centred") else ours.seconds)
        scip = time_peer(SCIP, model, limit)
        check_agreement(shape, ours, *filter(None, [scip]))
        print_row([shape, ours, ours.info.algorithm, ours.info.nodes, scip or "-"])


def main() -> None:
    shapes = ["cube", *POLYTOPES]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--small", action="store_true", help="only 20+20 and 15+15")
    parser.add_argument("--large", action="store_true", help="only 30+30")
    parser.add_argument("--seeds", type=int, default=1, help="of each small family")
    parser.add_argument("--cap", type=float, help="stop every peer after this many seconds")
    parser.add_argument("--shapes", nargs="+", choices=shapes, default=shapes, help="at 30+30")
    args = parser.parse_args()
    logging.getLogger("pyomo").setLevel(logging.ERROR)  # its Gurobi interface miscounts licences
    print_versions()
    print("\nThe polytopes are A x <= b, x >= 0, with as many rows as variables:\n")
    for name, recipe in POLYTOPES.items():
        print(f"- {name}: {recipe}")
    warm_up = partial(build, "centred", "cube", 12)  # so that no timing includes an import
    time_solve(OURS, warm_up)
    for peer in PATIENCE:
        time_peer(peer, warm_up, 0.1)
    if args.small or not args.large:
        small(args.seeds, args.cap)
    if args.large or not args.small:
        large(args.shapes, args.cap)


if __name__ == "__main__":
    main()
