"""The dual method's steps, and either method's ending, in the model's own names and sense."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from ...core.arrays import Floats, Ints
from ...core.names import Names, counted
from ...core.outcome import Outcome, Status
from ...core.run import Run
from ...core.table import Table, cell_text
from ...core.trace import Trace
from ...lp.farkas import conflicting_rows
from .diagnosis import labels
from .problem import Transport
from .reductions import tight_axes

MOST_LINES = 30  # of a table


def number(value: float) -> float | Fraction:
    """Return a value as a textbook would print it: 2/3, and 0 for rounding."""
    if not np.isfinite(value) or abs(value) >= 1000:
        return float(value)
    near = Fraction(float(value)).limit_denominator(24)
    if abs(value - near) > 1e-11:
        return float(value)
    return float(near) if 100 % near.denominator == 0 else near


def text(value: float) -> str:
    return cell_text(number(value), 9 if abs(value) >= 1000 else 6)


def caption(title: str, count: int) -> str:
    return f"{title} (the first {MOST_LINES} of {count:,})" if count > MOST_LINES else title


def cost_word(run: Run) -> str:
    return "profit" if run.maximize else "cost"


def named_rows(problem: Transport) -> Ints:
    """Return the rows of the model, without those that stand in for a skipped one."""
    return np.flatnonzero(np.isfinite(problem.need) | np.isfinite(problem.limit))


def potentials_table(problem: Transport, run: Run, potentials: Floats) -> Table:
    return rows_table(problem.names, named_rows(problem), run, potentials)


def rows_table(names: Names, rows: Ints, run: Run, potentials: Floats) -> Table:
    lines = [(names.row(i), number(run.shown(potentials[i]))) for i in rows[:MOST_LINES]]
    return Table(("row", "potential"), lines, caption("Potentials", len(rows)))


def balanced(run: Run, given: Transport, tightened: Transport) -> None:
    """Say which totals leave nothing spare, and so turn inequalities into equations."""
    changed = (given.need != tightened.need) | (given.limit != tightened.limit)
    if not changed.any() or (trace := run.tracing()) is None:
        return
    needing, limiting = tight_axes(given)
    # One pair of indices shows it: those whose rows change, if there are such.
    needs, allows = (
        max(axes, key=lambda axis: changed[axis].sum()) for axes in (needing, limiting)
    )
    first, second = labels([given.names.rows[needs], given.limit_names[allows]])
    total = text(float((given.need + given.sent)[needs].sum()))
    rows = np.flatnonzero(changed)
    spare = " Other rows may still have room." if (tightened.need < tightened.limit).any() else ""
    trace.add(
        "balance",
        f"In all, {first} needs {total} and {second} allows no more than that. So exactly {total} "
        f"is sent, and {counted(len(rows), 'inequality row')} must hold with nothing spare: "
        f"{given.names.some_rows(rows)}. We treat them as equations.{spare} Potentials are "
        "fixed only up to a constant, added to one index and taken from another; the last "
        "step shifts them to the signs that the inequalities need.",
    )


def estimate(problem: Transport, run: Run, potentials: Floats) -> None:
    if (trace := run.tracing()) is not None:
        trace.add(
            "estimate",
            "Entropic scaling estimates the potentials: it spreads flow over the cells, and "
            "adjusts each axis in turn to meet its totals while the spread narrows.",
            potentials_table(problem, run, potentials),
        )


def warm_start(problem: Transport, run: Run, potentials: Floats) -> None:
    run.log("Starting from the potentials of the last solve")
    if (trace := run.tracing()) is not None:
        sentence = "Start from the potentials of the last solve."
        trace.add("warm_start", sentence, potentials_table(problem, run, potentials))


def working_set(
    problem: Transport, run: Run, size: int, way: NDArray[np.int8], dense: bool
) -> None:
    if (trace := run.tracing()) is None:
        return
    count, full = problem.cells.count, int((way < 0).sum())
    sentence = f"The working set holds all {counted(count, 'cell')}."
    if size < count:
        sentence = (
            f"The working set holds the {size:,} of {count:,} cells that are most in doubt. "
            f"Of the others, {full:,} are held full and {count - size - full:,} empty."
        )
    pivots = (
        " Each cell sits at the bound that its reduced {0} prefers; each pivot of the dual method "
        "moves the potentials to mend one row or bound, and keeps that so."
        if dense
        else " The rows are many, so HiGHS makes the pivots within it, and they are not shown."
    )
    trace.add("working_set", sentence + pivots.format(cost_word(run)), size=size)


def row_met(trace: Trace, row: str, lacking: float, entering: str, flips: int) -> None:
    state = f"is {text(abs(lacking))} {'short' if lacking > 0 else 'over'}" if lacking else "is met"
    trace.add("pivot", f"{row} {state}: {_entry(entering, flips)}.")


def bound_met(trace: Trace, leaving: str, excess: float, entering: str, flips: int) -> None:
    state = f"is {text(abs(excess))} {'too high' if excess > 0 else 'too low'}"
    trace.add("pivot", f"{leaving} {state} and leaves the basis: {_entry(entering, flips)}.")


def _entry(entering: str, flips: int) -> str:
    enters = f"{entering} enters the basis"
    if not flips:
        return enters
    return f"the potentials send {counted(flips, 'cell')} to the other bound, and {enters}"


def priced(cells: int, run: Run, value: float, pivots: int, wrong: int) -> None:
    if (trace := run.tracing()) is not None:
        verdict = (
            f"{wrong:,} would improve on it, so the working set grows"
            if wrong
            else "none would improve on it"
        )
        trace.add(
            "pricing",
            f"After {counted(pivots, 'pivot')} the flows meet every total, at a {cost_word(run)} "
            f"of {text(run.shown(value))}. All {cells:,} cells are priced: "
            f"{verdict}.",
            objective=run.shown(value),
        )


def too_few_cells(names: Names, run: Run, ray: Floats, joining: int) -> None:
    if (trace := run.tracing()) is not None:
        reason = conflicting_rows(ray, names)
        sentence = f"With the working set alone, {reason}. It gains {counted(joining, 'cell')}."
        trace.add("growth", sentence)


def ending(problem: Transport, run: Run, outcome: Outcome) -> None:
    if run.trace is None:
        return
    if outcome.x is not None:
        used = np.flatnonzero(outcome.x > 0)
        _leave_flows(problem, run.trace, used, outcome.x[used])
    verdict(problem.names, problem.cost, named_rows(problem), run, outcome)


def verdict(names: Names, cost: Floats, rows: Ints, run: Run, outcome: Outcome) -> None:
    """Add the last step, with the flows and the potentials of `rows`."""
    assert run.trace is not None
    tables = []
    if outcome.x is not None:
        tables.append(_flows_table(names, cost, run, outcome.x))
    if outcome.duals is not None:
        tables.append(rows_table(names, rows, run, outcome.duals))
    if outcome.status in (Status.INFEASIBLE, Status.UNBOUNDED):
        sentence = f"The problem is {outcome.status}: {outcome.message}."
    elif outcome.status is Status.OPTIMAL:
        proof = "HiGHS's bound proves" if outcome.duals is None else "The potentials prove"
        value = text(run.shown(outcome.objective))
        sentence = f"Optimal, at a {cost_word(run)} of {value}. {proof} it."
    else:
        sentence = f"Stopped: {outcome.status.replace('_', ' ')}."
    run.trace.add(outcome.status.value, sentence, *tables)


def _flows_table(names: Names, cost: Floats, run: Run, flow: Floats) -> Table:
    used = np.flatnonzero(flow > 0)
    lines: list[Sequence[object]] = [
        (names.variable(j), number(flow[j]), number(run.shown(cost[j]))) for j in used[:MOST_LINES]
    ]
    return Table(("cell", "flow", f"unit {cost_word(run)}"), lines, caption("Flows", len(used)))


def _leave_flows(problem: Transport, trace: Trace, used: Ints, flow: Floats) -> None:
    """Keep what the flow plot draws."""
    cells = problem.cells
    trace.data["flows"] = {
        "labels": [list(map(str, problem.names.rows[axis])) for axis in cells.axes],
        "cells": cells.rows_of(used).T - cells.starts[:-1],
        "flow": flow,
    }
