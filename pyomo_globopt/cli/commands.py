"""What solve, explain and compare do. Each returns its answer in every form that may be asked."""

import difflib
import html
import importlib.util
from argparse import Namespace
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from ..core.names import counted
from ..core.table import Table
from ..plot import bounds, performance_profile
from ..plugin import spellings
from ..plugin.registry import SOLVERS
from ..plugin.results import verdict
from ..report import formulas, page, pictures, sensitivity
from ..report.comparison import compare as compare_solvers
from ..report.explanation import explain as explain_model
from ..report.field import default_solvers
from ..tables.messages import note
from ..tables.solutions import plan, values_by_name
from .errors import BadInput
from .inputs import Input

_ALL_UP_TO = 30  # variables; a larger model lists only those that are not zero
_PRINTED = 100  # rows of a table in the terminal
_REPORTED = 2000  # and in a report, where one can scroll and search


@dataclass
class Answer:
    solved: bool
    text: str
    data: dict[str, Any]  # for --json
    sections: list[tuple[str, str]]  # for --report
    figures: list[Any] = field(default_factory=list)
    csv: str = ""  # of a comparison
    solution: Table = field(default_factory=lambda: Table([], []))  # for solve --csv
    results: Any = None  # of a solve, for the model file's hooks


def explain(model: Any, arguments: Namespace) -> Answer:
    found = explain_model(model)
    solvers = {name: fit._asdict() for name, fit in found.solvers.items()}
    data = {"solver": found.solver, "structure": found.structure, "solvers": solvers}
    return Answer(found.solver is not None, str(found), data, [("Structure", found.to_html())])


def compare(model: Any, arguments: Namespace) -> Answer:
    options, limit = {}, {}
    for name, value in arguments.option:
        if spellings.meaning(name) == "time_limit":  # it applies to the stock solvers too
            limit["time_limit"] = spellings.converted(name, value)
        else:
            options[name] = value
    names = [name for text in arguments.solver or () for name in text.split(",")]
    solvers = [
        (name, options if name in SOLVERS else {})
        for name in names or default_solvers(model if isinstance(model, list) else [model])
    ]
    comparison = compare_solvers(model, solvers, **limit)
    answer = Answer(
        any(row.status == "optimal" for row in comparison) and not comparison.disagreements,
        str(comparison),
        {"rows": [asdict(row) for row in comparison], "disagreements": comparison.disagreements},
        [("Comparison", comparison.to_html())],
        csv=comparison.to_csv(),
    )
    if arguments.plot:
        answer.figures = [pictures.new_figure()]
        performance_profile(comparison, answer.figures[0].add_subplot())
    return answer


def make_solver(arguments: Namespace) -> Any:
    if arguments.solver not in SOLVERS:
        close = difflib.get_close_matches(arguments.solver, SOLVERS, n=1)
        hint = f"did you mean {close[0]}?" if close else f"choose from {', '.join(SOLVERS)}"
        raise BadInput(f"no solver of ours is named '{arguments.solver}'; {hint}")
    return SOLVERS[arguments.solver](options=dict(arguments.option))


def solve(given: Input, arguments: Namespace) -> Answer:
    model, name_of, solver = given.model, given.name_of, make_solver(arguments)
    shows_trace = arguments.trace or solver.configured({}).trace
    results = solver.solve(
        model,
        trace=bool(shows_trace or arguments.plot or arguments.report),
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
    )
    info, loader = results.extra_info, results.solution_loader
    found = [loader.solution(k).get_vars() for k in loader.get_solution_ids()]
    # Spelling a million names takes seconds, and a plan has its own labels.
    is_named = arguments.json or arguments.report or not given.from_tables
    points = [{name_of(v): value for v, value in point.items()} for point in found if is_named]
    duals = loader.get_duals() if loader.has_duals else {}
    duals = {name_of(row): dual for row, dual in duals.items()}
    summary = {
        "solver": results.solver_name,
        "status": info.status,
        "message": info.message,
        "objective": results.incumbent_objective,
        "bound": results.objective_bound,
        **{key: info[key] for key in ("algorithm", "iterations", "nodes", "root_bound")},
        "seconds": results.timing_info.wall_time,
    }
    data = {**summary, "variables": points[0] if points else {}, "duals": duals}
    if len(points) > 1:
        data["other_solutions"] = points[1:]
    # Progress lines are indented; tee=true shows them as they come.
    log = "\n".join(line for line in results.solver_log.splitlines() if not line.startswith(" "))
    flows = plan(model, found[0] if found else {}) if given.from_tables else None
    tables = _solution_table(points, _PRINTED) if flows is None else _plan_table(flows)
    blocks = [log, *map(str, tables)]
    if shows_trace:
        blocks.insert(0, str(info.trace))
        data["trace"] = [{"kind": step.kind, "text": step.to_text()} for step in info.trace]
    answer = Answer(info.status == "optimal", "\n\n".join(filter(None, blocks)), data, [])
    answer.results = results
    if arguments.csv:
        answer.solution = flows or values_by_name(model, points[0] if points else None, name_of)
        if not found:
            note(f"there is no solution, so {arguments.csv} gets only a header")
        elif not answer.solved:
            note(f"the solution in {arguments.csv} is not proved optimal")
    draws = arguments.plot or (arguments.report and importlib.util.find_spec("matplotlib"))
    telling = pictures.figures(results) if draws else []
    if arguments.plot:  # a picture that was asked for is drawn even if it tells little
        answer.figures = telling or pictures.drawn([bounds], results)
    if arguments.report:
        ranges = sensitivity.of_results(model, results)
        listed = "".join(table.to_html() for table in _listing("row", ["dual"], [duals], _REPORTED))
        answer.sections = [
            ("Model", formulas.model_html(model)),
            ("Result", _result_html(results)),
            ("Solution", "".join(table.to_html() for table in _solution_table(points, _REPORTED))),
            ("Duals", "" if ranges else listed),
            ("Sensitivity", ranges.to_html() if ranges else ""),
            ("Pictures", "".join(map(page.image, telling))),
            ("Structure", explain_model(model).to_html()),
            ("Steps", info.trace.to_html() if len(info.trace) else ""),
            ("Log", page.preformatted(results.solver_log)),
        ]
    return answer


def _result_html(results: Any) -> str:
    info = results.extra_info
    figures = {
        "solver": results.solver_name,
        "algorithm": info.algorithm,
        "objective": results.incumbent_objective,
        "proved bound": results.objective_bound,
        "iterations": info.iterations,
        "nodes": info.nodes,
        "seconds": round(results.timing_info.wall_time, 3),
    }
    table = Table(list(figures), [list(figures.values())], digits=10)
    return f"<p>Status: <strong>{html.escape(verdict(results))}</strong></p>{table.to_html()}"


def _plan_table(flows: Table) -> list[Table]:
    if len(flows.rows) <= _PRINTED:
        return [flows] if flows.rows else []
    caption = f"The first {_PRINTED} of {counted(len(flows.rows), 'flow')} (--csv gives all):"
    return [replace(flows, rows=flows.rows[:_PRINTED], caption=caption)]


def _solution_table(points: list[dict[str, float]], most: int) -> list[Table]:
    titles = [f"solution {k}" for k in range(len(points))] if len(points) > 1 else ["value"]
    return _listing("variable", titles[:8], points[:8], most)


def _listing(
    noun: str, titles: list[str], columns: list[dict[str, float]], most: int
) -> list[Table]:
    """Return a table of named values, cut to what a reader can use; none if it is empty."""
    rows = [[name, *(column[name] for column in columns)] for name in (columns or [{}])[0]]
    total, caption = len(rows), ""
    if total > _ALL_UP_TO:
        rows = [row for row in rows if any(row[1:])]
    if len(rows) < total:
        caption = f"Of {counted(total, noun)}, the {len(rows):,} that are not zero"
    if len(rows) > most:
        caption += f"{'; the' if caption else 'The'} first {most} (--json gives all)"
    return (
        [Table([noun, *titles], rows[:most], caption and caption + ":", digits=9)] if total else []
    )
