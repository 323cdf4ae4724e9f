"""Long searches alone, on two processes and on Dask; and short ones with and without workers."""

import argparse
import importlib.util
import multiprocessing
import os
import re
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

from pyomo_globopt.search.processes import WORKER_ENVIRONMENT

from . import bilinear_models, box_models
from .harness import Timing, check_agreement, print_header, print_row, print_versions, time_solve

Case = tuple[str, str, Callable[[], Any]]
LONG: list[tuple[str, str, Callable[[], Any], str]] = [
    (
        "roomy and cube, 20+20, method=tensor",
        "bilinear_relax",
        partial(bilinear_models.build, "roomy", "cube", 20),
        "tensor",
    ),
    (
        "knapsacks and cube, 41+41",
        "bilinear_relax",
        partial(bilinear_models.build, "knapsacks", "cube", 41, 2),
        "auto",
    ),
    (
        "knapsacks and cube, 42+42",
        "bilinear_relax",
        partial(bilinear_models.build, "knapsacks", "cube", 42, 2),
        "auto",
    ),
    (
        "coupled waves, 5 variables",
        "interval_bb",
        partial(box_models.coupled_waves, 5, 11.0),
        "auto",
    ),
]
SHORT: list[Case] = [
    ("two cubes, 20+20", "bilinear_relax", partial(bilinear_models.build, "cube", "cube", 20)),
    (
        "knapsacks and cube, 15+15",
        "bilinear_relax",
        partial(bilinear_models.build, "knapsacks", "cube", 15),
    ),
    ("Goldstein-Price", "interval_bb", box_models.goldstein_price),
]
_TASKS = re.compile(r"average ([\d.]+) s of search, (\d+) kB of nodes and ([\d.]+) ms")


def _seconds(solve: Callable[..., Timing], nodes: int) -> float:
    solve(node_limit=1)  # pays for the imports
    return solve(node_limit=nodes).seconds


def ceiling(solve: Callable[..., Timing], nodes: int) -> float:
    """Return what the second core adds at best: two unrelated copies of a search, side by side."""
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        together = list(pool.map(_seconds, [solve] * 2, [nodes] * 2))
    return 2 * solve(node_limit=nodes).seconds / max(together)


def _shared_row(label: str, way: str, alone: Timing, shared: Timing, best: float) -> None:
    check_agreement(label, alone, shared)
    found = _TASKS.search(shared.log)
    if found is None:
        raise SystemExit(f"{label}: the workers ran no task")
    ratio = alone.seconds / shared.seconds
    print_row([label, way, alone, shared, ratio, best, *map(float, found.groups())])


def long_searches(dask: bool) -> None:
    columns = ["model", "workers", "alone (s)", "shared (s)", "speed-up", "machine's ceiling"]
    print_header("Long searches", [*columns, "task (s)", "task (kB)", "coordinator (ms)"])
    for label, solver, build, method in LONG:
        solve = partial(time_solve, solver, build, method=method)
        alone, shared = solve(), solve(workers=2)
        best = ceiling(solve, alone.info.nodes // 8)
        _shared_row(label, "2 processes", alone, shared, best)
        if dask:
            from distributed import Client

            os.environ.update(WORKER_ENVIRONMENT)  # as the manual advises for Dask's workers
            local = {"host": "127.0.0.1", "dashboard_address": None}
            with Client(n_workers=2, threads_per_worker=1, **local) as client:
                shared = solve(executor=client.get_executor())
            _shared_row(label, "2 on Dask", alone, shared, best)


def short_searches() -> None:
    print_header("Short searches", ["model", "alone (s)", "workers=2 (s)", "ratio"])
    for label, solver, build in SHORT:
        alone, shared = time_solve(solver, build, 9), time_solve(solver, build, 9, workers=2)
        check_agreement(label, alone, shared)
        print_row([label, alone, shared, alone.seconds / shared.seconds])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--no-dask", action="store_true")
    dask = not parser.parse_args().no_dask and importlib.util.find_spec("distributed") is not None
    print_versions()
    short_searches()
    long_searches(dask)


if __name__ == "__main__":
    main()
