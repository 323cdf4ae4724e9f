"""concave_bb against SCIP: transport, plant location, dense quadratics, and public instances."""

import argparse
import runpy
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import pyomo.environ as pyo

from . import harness
from .concave_models import plant_location, quadratic, transport

Build = Callable[[], Any]


def power(x: Any) -> Any:
    return x**0.7


CASES: dict[str, Build] = {
    "transport 5 x 8, sqrt": partial(transport, 5, 8, 0, pyo.sqrt),
    "transport 6 x 10, x^0.7": partial(transport, 6, 10, 2, power),
    "transport 10 x 15, x^0.7, 20% spare": partial(transport, 10, 15, 2, power, 0.2),
    "transport 10 x 30, x^0.7, 50% spare": partial(transport, 10, 30, 0, power, 0.5),
    "transport 12 x 12, sqrt": partial(transport, 12, 12, 0, pyo.sqrt),
    "plant location 10 x 30": partial(plant_location, 10, 30, 0),
    "quadratic 15, cube": partial(quadratic, 15, 15, 0),
    "quadratic 20, orthant": partial(quadratic, 20, 20, 0, cube=False),
    "quadratic 30, cube": partial(quadratic, 30, 30, 0),
    "quadratic 30, orthant": partial(quadratic, 30, 30, 0, cube=False),
    "quadratic 50, cube": partial(quadratic, 50, 50, 0),
    "quadratic 60, rank 3": partial(quadratic, 60, 3, 0),
}


def race(label: str, build: Build, limit: float) -> list[harness.Timing]:
    timings = [
        harness.time_solve(solver, build, time_limit=limit)
        for solver in ("concave_bb", "scip_direct")
    ]
    harness.check_agreement(label, *timings)
    return timings


def generated(limit: float) -> None:
    columns = ["model", "algorithm", "nodes", "concave_bb", "scip_direct", "ratio"]
    harness.print_header(f"Seconds to a proof, {limit:g} s at most", columns)
    for label, build in CASES.items():
        ours, scip = race(label, build, limit)
        sign = {(True, True): "", (True, False): "> ", (False, True): "< "}
        known = sign.get((ours.optimal, scip.optimal))
        ratio = "neither" if known is None else f"{known}{scip.seconds / ours.seconds:.3g}"
        harness.print_row([label, ours.info.algorithm, ours.info.nodes, ours, scip, ratio])


def public(folder: Path, load: Callable[[Path], Any], limit: float) -> None:
    files = sorted(folder.glob("*.json"))
    races = [race(file.stem, partial(load, file), limit) for file in files]
    columns = ["solver", "proved", "total seconds", "slowest", "faster on"]
    harness.print_header(f"{len(files)} instances in {folder.name}", columns)
    for k, solver in enumerate(("concave_bb", "scip_direct")):
        seconds = [timings[k].seconds for timings in races]
        proved = sum(timings[k].optimal for timings in races)
        wins = sum(timings[k].seconds < timings[1 - k].seconds for timings in races)
        harness.print_row([solver, proved, sum(seconds), max(seconds), wins])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--limit", type=float, default=12, help="seconds for each solve")
    parser.add_argument("--instances", type=Path, help="also race the JSON files in this folder")
    parser.add_argument("--loader", type=Path, help="a Python file whose load(path) reads one")
    args = parser.parse_args()
    if (args.instances is None) != (args.loader is None):
        parser.error("--instances and --loader go together")
    harness.print_versions()
    race("first use", partial(quadratic, 4, 4, 0), args.limit)  # pays for the imports
    if args.instances is not None:
        public(args.instances, runpy.run_path(str(args.loader))["load"], args.limit)
    generated(args.limit)


if __name__ == "__main__":
    main()
