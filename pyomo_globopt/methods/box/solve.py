"""The two solvers on a box, from the problem to the outcome."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Floats
from ...core.checkpoints import Stopped
from ...core.outcome import Outcome, Status
from ...core.run import Run
from ...search.incumbent import Incumbent
from . import narration
from .family import Family, families
from .interval import IntervalMethod
from .interval_bounds import SECOND_ORDER
from .kbbm import THESIS_PIECES, KBBm
from .polish import polish
from .problem import BoxProblem
from .rounds import Place, Rounds
from .search import BoxSearch
from .underestimators import UNDERESTIMATORS

_FIRST_TURNS = 16  # of Aliénor's first curve: enough to find a good valley
_FIRST_NODES = 8  # for each part on that curve, when an interval search is to follow
_LAST_TURNS = 4096  # a denser curve costs more than a search of the box
_NODES_A_TURN = 16  # for each part, when the curve is all there is


@dataclass(frozen=True)
class Options:
    """The options of kbbm_bb alone."""

    pieces: int | None = None
    all_minima: bool = False
    curve: str = "cosine"


def solve_intervals(problem: BoxProblem, run: Run) -> Outcome:
    name = SECOND_ORDER if run.settings.method == "auto" else run.settings.method
    method = IntervalMethod(name)

    def solve(problem: BoxProblem, groups: list[Family], incumbent: Incumbent) -> Outcome:
        searches = [Rounds(family, method, descends=True) for family in groups]
        return _search(problem, searches, incumbent, run, name)

    return _compiled(problem, run, name, False, solve)


def solve_kbbm(problem: BoxProblem, run: Run, options: Options) -> Outcome:
    """Cut parts of one variable into pieces; give the others to Aliénor, then to intervals."""
    asked = run.settings.method
    name = asked if asked in UNDERESTIMATORS else "kbbm"
    count = options.pieces or (THESIS_PIECES if asked == "kbbm" else None)
    pieces = KBBm(name, count if UNDERESTIMATORS[name].in_pieces else 1)
    boxes = IntervalMethod(SECOND_ORDER)
    several = problem.largest_part > 1
    algorithm = "alienor" if asked == "alienor" else f"alienor+{name}+interval" if several else name

    def solve(problem: BoxProblem, groups: list[Family], incumbent: Incumbent) -> Outcome:
        if asked == "alienor":
            return _alienor_alone(problem, groups, options.curve, pieces, incumbent, run)
        if several:
            from .alienor import follow

            nodes = _FIRST_NODES * len(problem.parts)
            follow(problem, groups, options.curve, _FIRST_TURNS, pieces, nodes, incumbent, run)
        searches = [
            Rounds(family, boxes if family.size > 1 else pieces, descends=family.size > 1)
            for family in groups
        ]
        return _search(problem, searches, incumbent, run, algorithm)

    return _compiled(problem, run, algorithm, options.all_minima, solve)


def _compiled(
    problem: BoxProblem,
    run: Run,
    algorithm: str,
    keep_ties: bool,
    solve: Callable[[BoxProblem, list[Family], Incumbent], Outcome],
) -> Outcome:
    """Derive missing bounds from the linear rows, compile the parts, and `solve` them."""
    if problem.model is not None:
        from ...tightening.optimisation import column_ranges

        implied = column_ranges(problem.model, run)
        if implied.status is Status.INFEASIBLE:
            return Outcome(Status.INFEASIBLE, algorithm, message="the linear rows cannot all hold")
        lower = np.where(
            np.isinf(problem.lower), np.fmin(implied.lower, problem.upper), problem.lower
        )
        upper = np.where(np.isinf(problem.upper), np.fmax(implied.upper, lower), problem.upper)
        problem = replace(problem, lower=lower, upper=upper)
    owner = None
    if len(problem.parts) > 1:
        owner = np.zeros(len(problem.lower), np.intp)
        for k, part in enumerate(problem.parts):
            owner[part.columns] = k
    incumbent = Incumbent(run.settings.gap, owner, keep_ties)
    try:
        with np.errstate(all="ignore"):
            return solve(problem, families(problem, run), incumbent)
    except Stopped:
        # Any point of the box is better than none; the plugin drops it if it is not feasible.
        x = np.clip(0.0, problem.lower, problem.upper)
        if incumbent.point is not None and math.isfinite(incumbent.value):
            x = incumbent.point
        return Outcome(run.stop() or Status.TIME_LIMIT, algorithm, x)


def _search(
    problem: BoxProblem, searches: list[Rounds], incumbent: Incumbent, run: Run, algorithm: str
) -> Outcome:
    search = BoxSearch(problem, searches)
    if run.start is not None:
        _polish_from(run.start, [rounds.family for rounds in searches], incumbent, run)
    found = search.run(run, incumbent)
    notes = _notes(problem, searches, found.status)
    _polish_best([rounds.family for rounds in searches], incumbent, run)
    outcome = found.outcome(algorithm)
    if found.status is Status.UNBOUNDED:
        outcome.x, outcome.limit_proved = None, True
    closed = incumbent.gap.closed(incumbent.value, found.bound)
    if found.status is Status.PRECISION_LIMIT and closed:  # thanks to the polish
        outcome.status = Status.OPTIMAL
    if incumbent.keep_ties and outcome.status is Status.OPTIMAL:
        from .minima import all_minima

        points, more = all_minima(search, found.kept, incumbent, run)
        outcome.other_points, notes = points[1:], notes + more
        outcome.x, outcome.status = points[0], run.stop() or Status.OPTIMAL
    outcome.message = "; ".join(notes)
    return outcome


def _polish_best(groups: list[Family], incumbent: Incumbent, run: Run) -> None:
    """Make the minimiser accurate: a value within the gap leaves x off by its square root."""
    if incumbent.point is not None and math.isfinite(incumbent.value):
        _polish_from(incumbent.point, groups, incumbent, run)


def _polish_from(x: Floats, groups: list[Family], incumbent: Incumbent, run: Run) -> None:
    for family in groups:
        if not run.stop():
            members = np.arange(len(family.parts))
            start = np.clip(x[family.columns], *family.root)
            points, values = polish(family, start, members, run)
            family.offer(points, members, values, incumbent)


def _notes(problem: BoxProblem, searches: list[Rounds], status: Status) -> list[str]:
    """Return what the user should know about the function, beyond the status."""

    def where(family: Family, place: Place) -> str:
        box = np.broadcast_to(place[1], (2, family.size))
        return narration.region(family.columns[:, place[0]], box, problem.names)

    notes: dict[str, str] = {}
    for rounds in searches:
        family, name = rounds.family, problem.names.objective
        if rounds.pole and status is Status.UNBOUNDED:
            return [f"{name} improves without end with {where(family, rounds.pole)}"]
        if family.undefined:
            what = f"{name} or a row" if family.rows else name
            notes.setdefault(
                "undefined",
                f"{what} is undefined on part of the box, as at {where(family, family.undefined)};"
                " only points where it is defined were searched",
            )
        if rounds.lost and status is Status.PRECISION_LIMIT:
            text = f"intervals give no finite bound near {where(family, rounds.lost)}"
            notes.setdefault("lost", f"{text}, where {name} may have a pole")
    return list(notes.values())


def _alienor_alone(
    problem: BoxProblem,
    groups: list[Family],
    curve: str,
    pieces: KBBm,
    incumbent: Incumbent,
    run: Run,
) -> Outcome:
    """Follow ever denser curves. Only a bound that holds on the whole box ends it as optimal."""
    from .alienor import follow

    natural = [f.enclose(f.root, np.arange(len(f.parts)), 0).value[0, 0] for f in groups]
    bound = math.nextafter(math.fsum(np.concatenate(natural).tolist()), -math.inf)
    outcome, turns = Outcome(Status.ITERATION_LIMIT, "alienor"), _FIRST_TURNS
    node_limit = run.settings.node_limit or math.inf
    while turns <= _LAST_TURNS:
        nodes = int(min(_NODES_A_TURN * turns * len(problem.parts), node_limit - outcome.nodes))
        found = follow(problem, groups, curve, turns, pieces, nodes, incumbent, run)
        bound, turns = max(bound, found.bound), 4 * turns
        outcome.nodes, outcome.iterations = outcome.nodes + found.nodes, outcome.iterations + 1
        outcome.root_bound = bound if outcome.root_bound is None else outcome.root_bound
        run.progress(bound, incumbent.value, nodes=outcome.nodes)
        stop = run.stop() or (Status.NODE_LIMIT if outcome.nodes >= node_limit else None)
        if incumbent.gap.closed(incumbent.value, bound):
            stop = Status.OPTIMAL
        if stop is not None:
            outcome.status = stop
            break
    else:
        outcome.message = "a curve does not prove its best point on the box; method=auto does"
    _polish_best(groups, incumbent, run)
    outcome.objective, outcome.bound = incumbent.value, bound
    outcome.x = incumbent.point if math.isfinite(incumbent.value) else None
    return outcome
