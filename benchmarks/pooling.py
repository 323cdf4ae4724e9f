"""bilinear_relax against SCIP on pooling problems and other models with products in their rows.

python -m benchmarks.pooling
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from .harness import (
    check_agreement,
    geometric_mean,
    installed,
    print_header,
    print_row,
    print_versions,
    time_solve,
)
from .pooling_models import bimatrix_game, pooling, water_network

PEER = "scip_direct"


def race(title: str, builders: Mapping[str, Callable[[], Any]], limit: float) -> None:
    """Print a table of both solvers' times. A run that reaches the limit counts as the limit."""
    print_header(title, ["model", "nodes", "bilinear_relax (s)", "SCIP (s)", "ours / SCIP"])
    ratios = []
    for label, build in builders.items():
        ours = time_solve("bilinear_relax", build, time_limit=limit)
        theirs = time_solve(PEER, build, time_limit=limit)
        check_agreement(label, ours, theirs)
        if ours.optimal or theirs.optimal:
            ratios.append(ours.seconds / theirs.seconds)
        ratio = ratios[-1] if ours.optimal or theirs.optimal else "neither ends"
        print_row([label, ours.info.nodes, str(ours), str(theirs), ratio])
    if ratios:
        print_row(["geometric mean", "", "", "", geometric_mean(ratios)])


def start() -> None:
    """Check for the peer, and pay for both solvers' imports before any timing."""
    if not installed(PEER):
        raise SystemExit("this benchmark needs SCIP: pip install pyscipopt")
    print_versions()
    for solver in ("bilinear_relax", PEER):
        time_solve(solver, partial(pooling, 0, 2, 1, 2, 1))


def main() -> None:
    start()
    for form, count in (("p", 12), ("pq", 6), ("q", 3)):
        title = f"Pooling, {form} form: 5 feeds, 2 pools, 4 products, 2 qualities"
        race(title, {f"seed {s}": partial(pooling, s, form=form) for s in range(count)}, 5)
    sizes = (6, 3, 5, 2), (8, 3, 6, 3), (12, 5, 8, 4), (20, 8, 12, 6)
    larger = {f"{form} {n}": partial(pooling, 0, *n, form) for n in sizes for form in ("p", "pq")}
    race("Larger pooling: form (feeds, pools, products, qualities)", larger, 5)
    others = {f"water, {n} units": partial(water_network, 0, n, 3) for n in (4, 5, 6)}
    others |= {f"game, {n} strategies": partial(bimatrix_game, 0, n) for n in (5, 8, 12)}
    race("Water reuse and best Nash equilibrium", others, 5)


if __name__ == "__main__":
    main()
