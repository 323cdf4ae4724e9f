"""Trace steps for the root of the search, and the notes on its nodes."""

import math

import numpy as np

from ...core.arrays import Floats
from ...core.names import counted
from ...core.run import Run
from ...core.table import Table, cell_text
from ...search.incumbent import Incumbent
from ...search.splits import Split
from .problem import LiftedProblem
from .relaxation import Relaxation

_LISTED = 12  # rows of a table: enough to see the pattern
_DECIMALS = 7  # shown, which hides the margins that are left for rounding


def reformulation(problem: LiftedProblem, relaxed: LiftedProblem, run: Run) -> None:
    """Say which variables the model did not have."""
    if problem.auxiliary and (trace := run.tracing()) is not None:
        text = "To leave only products of two variables, each of these is made a variable."
        trace.add("lifting", text, _table(["stands for"], [[f] for f in problem.auxiliary]))
    squares = len(relaxed.auxiliary) - len(problem.auxiliary)
    if squares and (trace := run.tracing()) is not None:
        text = f"The convex parts are written as {counted(squares, 'square')}, bounded by tangents."
        trace.add("lifting", text)
    if relaxed.paths and (trace := run.tracing()) is not None:
        text = "The flow through each mixer is split by inlet and outlet, to tighten the LP."
        trace.add("lifting", text, _table(["path"], [[path] for path in relaxed.paths]))


def first_relaxation(relaxation: Relaxation, run: Run) -> None:
    if (trace := run.tracing()) is None:
        return
    problem, size = relaxation.problem, relaxation.problem.size
    result, separator = relaxation.result(0), relaxation.separator
    text = f"Each product becomes a variable w, with {separator.envelope_count:,} McCormick rows"
    if separator.product_count:
        text += f" and {counted(separator.product_count, 'product')} of the linear rows"
    text += ", which enter the LP as they are needed."
    if result.x is None:
        trace.add("relaxation", f"{text} The LP gives no bound yet.")
        return
    exact = problem.with_products(result.x[:size])
    order = size + np.argsort(-np.abs(exact - result.x)[size:].round(9), kind="stable")
    rows = [[problem.name(k), *_rounded(np.array([result.x[k], exact[k]]))] for k in order]
    table = _table(["product", "w in the LP", "true value"], rows)
    trace.add("relaxation", f"{text} The LP's bound is {_shown(result.bound, run)}.", table)


def found_point(problem: LiftedProblem, incumbent: Incumbent, run: Run) -> None:
    if incumbent.point is None or (trace := run.tracing()) is None:
        return
    if incumbent.value == -math.inf:
        trace.add("point", "Along a ray of feasible points the objective improves without end.")
        return
    values = _rounded(incumbent.point[: problem.model.column_count])
    rows = [[problem.name(j), value] for j, value in enumerate(values) if value]
    text = f"A local search from the LP's point finds the value {_shown(incumbent.value, run)}"
    if rows:
        trace.add("point", f"{text}.", _table(["nonzero variable", "value"], rows))
    else:
        trace.add("point", f"{text}, with every variable at zero.")


def new_products(count: int, bound: float, run: Run) -> None:
    if (trace := run.tracing()) is not None:
        text = f"With {counted(count, 'new product')}, more rows can be multiplied"
        trace.add("relaxation", f"{text}: {_verdict(bound, run)}.")


def cycles(bound: float, run: Run) -> None:
    if (trace := run.tracing()) is not None:
        text = "Cuts on the cycles in the graph of products are added"
        trace.add("relaxation", f"{text}: {_verdict(bound, run)}.")


def milp(bound: float, breaks: int, run: Run) -> None:
    if bound > -math.inf and (trace := run.tracing()) is not None:
        pieces = f", and {counted(breaks, 'break')} in the ranges" if breaks else ""
        text = f"HiGHS solves the relaxation with its integers{pieces}"
        trace.add("relaxation", f"{text}: {_verdict(bound, run)}.")


def tightened(relaxation: Relaxation, old: Floats, bound: float, run: Run) -> None:
    if (trace := run.tracing()) is None:
        return
    problem, new = relaxation.problem, relaxation.boxes[:, 0]
    moved = ~np.isclose(old, new, rtol=1e-4, atol=1e-6)[:, : problem.size].all(axis=0)
    rows = [
        [problem.name(j), *_rounded(old[:, j]), *_rounded(new[:, j])]
        for j in np.flatnonzero(moved & problem.in_term).tolist()
    ]
    text = "Each factor is minimised and maximised over the LP's points that could be optimal"
    text += f": {_verdict(bound, run)}."
    if rows:
        header = ["variable", "lower", "upper", "new lower", "new upper"]
        trace.add("tightening", text, _table(header, rows))
    elif bound == math.inf:
        trace.add("tightening", text)


def node(
    problem: LiftedProblem,
    origin: tuple[Split | None, int] | None,
    split: Split | None,
    is_tightened: bool,
) -> str:
    """Return the branch that led to a node, and the variable that it is split on."""
    parts = []
    if origin is not None and (made := origin[0]) is not None:
        relation = f">= {cell_text(made.above)}" if origin[1] else f"<= {cell_text(made.below)}"
        parts.append(f"{problem.name(made.column)} {relation}")
    if is_tightened:
        parts.append("tighten the box by LPs")
    if split is not None:
        parts.append(f"branch on {problem.name(split.column)}")
    return ", ".join(parts)


def _table(header: list[str], rows: list[list[object]] | list[list[str]]) -> Table:
    caption = f"The first {_LISTED} of {len(rows):,}:" if len(rows) > _LISTED else ""
    return Table(header, rows[:_LISTED], caption)


def _rounded(values: Floats) -> list[float]:
    return [round(value, _DECIMALS) for value in values.tolist()]


def _shown(value: float, run: Run) -> str:
    return cell_text(run.shown(round(value, 9)), 9)


def _verdict(bound: float, run: Run) -> str:
    if bound == math.inf:
        return "no better point is left"
    return f"the bound is {_shown(bound, run)}"
