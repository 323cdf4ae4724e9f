"""kbbm_bb and interval_bb against SCIP and against each other: `python -m benchmarks.box`."""

from functools import partial

from models import rastrigin, twenty_functions

from .box_models import coupled_waves, goldstein_price, hartmann, rosenbrock, styblinski_tang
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

PEER = "scip_direct"
LIMIT = 10.0
SEVERAL = {
    "Rastrigin, 10": partial(rastrigin.build, 10, (-5.12, 6.12)),
    "Goldstein-Price, 2": goldstein_price,
    "Rosenbrock, 5": partial(rosenbrock, 5),
    "Hartmann, 3": hartmann,
    "coupled waves, 2": partial(coupled_waves, 2),
    "coupled waves, 3": partial(coupled_waves, 3),
    "coupled waves, 4": partial(coupled_waves, 4),
}


def milliseconds(timing: Timing) -> float:
    return 1000 * timing.seconds


def against_scip() -> None:
    print_header("The 20 functions: whole solve, ms", ["function", "kbbm_bb", "SCIP", "ratio"])
    ratios = []
    for number, function in twenty_functions.FUNCTIONS.items():
        build = partial(twenty_functions.build, number)
        ours, peer = time_solve("kbbm_bb", build, 15), time_solve(PEER, build, 5, time_limit=LIMIT)
        if (
            ours.objective is None
            or not ours.optimal
            or abs(ours.objective - function.least) > 1e-6
        ):
            raise SystemExit(f"function {number} is wrong: {ours}")
        ratios.append(peer.seconds / ours.seconds)
        print_row([number, milliseconds(ours), milliseconds(peer), ratios[-1]])
    print_row(["geometric mean", "", "", geometric_mean(ratios)])


def underestimators() -> None:
    methods = ["auto", "kbbm", "kbb", "alpha_bb"]
    print_header("The 20 functions by method: ms (nodes)", ["function", *methods])
    table = []
    for number in twenty_functions.FUNCTIONS:
        build = partial(twenty_functions.build, number)
        table.append([time_solve("kbbm_bb", build, 5, method=method) for method in methods])
        check_agreement(f"function {number}", *table[-1])
        print_row([number, *[f"{milliseconds(t):.3g} ({t.info.nodes})" for t in table[-1]]])
    means = [geometric_mean(map(milliseconds, column)) for column in zip(*table, strict=True)]
    print_row(["geometric mean", *means])


def separable() -> None:
    columns = ["variables", "ms", "times one variable", "ms, all terms different", "times"]
    print_header("Styblinski-Tang, which separates", columns)
    ones: list[Timing] = []
    for size in (1, 10, 100, 1000, 10_000):
        builds = [partial(styblinski_tang, size, shifted) for shifted in (False, True)]
        timings = [time_solve("kbbm_bb", build, 15 if size < 1000 else 3) for build in builds]
        if not all(timing.optimal for timing in timings):
            raise SystemExit(f"Styblinski-Tang in {size} variables is not proved")
        ones = ones or timings
        pairs = zip(timings, ones, strict=True)
        print_row(
            [size, *[v for t, one in pairs for v in (milliseconds(t), t.seconds / one.seconds)]]
        )


def several_variables(with_peer: bool) -> None:
    solvers = ["kbbm_bb", "interval_bb", *[PEER] * with_peer]
    print_header(f"Several variables: seconds, at most {LIMIT:g}", ["function", *solvers])
    for name, build in SEVERAL.items():
        timings = [time_solve(s, build, 1 if s == PEER else 3, time_limit=LIMIT) for s in solvers]
        check_agreement(name, *timings)
        print_row([name, *timings])


def interval_methods() -> None:
    methods = ["auto", "natural", "taylor", "right_simplex", "admissible_simplex"]
    print_header("interval_bb by method: seconds (nodes)", ["function", *methods])
    for name in ("Goldstein-Price, 2", "Hartmann, 3", "coupled waves, 3"):
        timings = [
            time_solve("interval_bb", SEVERAL[name], method=m, time_limit=LIMIT) for m in methods
        ]
        check_agreement(name, *timings)
        print_row([name, *[f"{t} ({t.info.nodes:,})" for t in timings]])


def main() -> None:
    print_versions()
    time_solve("kbbm_bb", partial(rosenbrock, 3))  # imports are not what is measured
    if with_peer := installed(PEER):
        against_scip()
    underestimators()
    separable()
    several_variables(with_peer)
    interval_methods()


if __name__ == "__main__":
    main()
