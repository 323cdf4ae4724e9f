"""What the log and the trace say of an outer approximation."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...core.describe import describe
from ...core.names import Names, counted
from ...core.table import Table, cell_text
from ...curvature.exact import nearest
from ...curvature.form import ONE, Affine
from .cuts import Cuts
from .formulation import combined
from .problem import ConvexProblem
from .state import State

_MOST_ROWS = 40  # of a table
_MOST_TERMS = 8  # of a formula


class Visit(NamedTuple):
    """A master's point, its value there, and the value once its integers are fixed."""

    x: Floats
    value: float
    level: float


def formulation(state: State) -> None:
    if (trace := state.run.tracing()) is None:
        return
    problem, rows = state.problem, []
    for atom in problem.atoms[:_MOST_ROWS]:
        argument, scale = (_operand(problem, {j: 1.0}) for j in (atom.argument, atom.scale))
        inside = argument if atom.scale == ONE else f"({argument}/{scale})"
        term = describe(problem.curves, atom.curve.node, Names([inside], []))
        term = term if atom.scale == ONE else f"{scale}*({term})"
        term = term if atom.weight == 1 else f"{cell_text(atom.weight)}*({term})"
        rows.append([_name(problem, atom.epigraph), term])
    text = (
        "Each nonlinear term gets a variable t that is at least the term. The term is convex, so t "
        "is at least each of its tangents too: these are the cuts."
    )
    trace.add("formulation", text, Table(["variable", "is at least"], rows))


def lp_round(state: State, number: int, known: int) -> None:
    """Tell of an LP that had `known` cuts."""
    if (trace := state.run.tracing()) is None:
        return
    relaxed = " with the integers relaxed" if state.problem.has_integers else ""
    text = f"LP {number}{relaxed}, on {counted(known, 'cut')}: {_bounds(state)}."
    bound, cuts = state.run.shown(state.bound), state.relaxation.cuts[known:]
    trace.add("lp", text, *_cut_tables(state.problem, cuts), bound=bound, cuts=len(cuts))


def tree(state: State) -> None:
    choices = f"{counted(len(state.levels), 'choice')} of the integers"
    searched = f"One tree with cuts at its nodes, {counted(state.nodes, 'node')} and {choices}"
    state.run.note("tree", f"{searched}: {_bounds(state)}")


def master(state: State, known: int, loose_gap: float, visits: Sequence[Visit]) -> None:
    """Tell of a master that had `known` cuts."""
    run, problem, cuts = state.run, state.problem, state.relaxation.cuts[known:]
    gap = f", to a gap of {loose_gap:.0%}" if loose_gap else ""
    line = f"Master {state.iterations}, on {counted(known, 'cut')}{gap}: {_bounds(state)}"
    run.log(line)
    if (trace := run.tracing()) is None:
        return
    rows = [
        [
            _integers(problem, x),
            run.shown(value),
            run.shown(level) if level < math.inf else "no point",
        ]
        for x, value, level in visits[-_MOST_ROWS:]
    ]
    tables = (
        [Table(["integers that are not 0", "in the master", "once fixed"], rows)] if rows else []
    )
    text = f"{line}." if rows else f"{line}. It has no point better than the best."
    figures = {"bound": run.shown(state.bound), "best": run.shown(state.incumbent.value)}
    trace.add("master", text, *tables, *_cut_tables(problem, cuts), cuts=len(cuts), **figures)


def _bounds(state: State) -> str:
    run, value = state.run, state.incumbent.value
    if state.bound == math.inf == value:
        return "no solution"
    bound = f"bound {cell_text(run.shown(min(state.bound, value)), 9)}"
    return f"{bound}, best {cell_text(run.shown(value), 9)}" if value < math.inf else bound


def _cut_tables(problem: ConvexProblem, cuts: Cuts) -> list[Table]:
    rows = []
    for k in range(min(len(cuts), _MOST_ROWS)):
        atom = problem.atoms[cuts.atom[k]]
        line = combined(
            [(cuts.slope[k], {atom.argument: 1.0}), (cuts.intercept[k], {atom.scale: 1.0})]
        )
        at = _operand(problem, {atom.argument: 1.0})
        at = at if atom.scale == ONE else f"{at}/{_operand(problem, {atom.scale: 1.0})}"
        cut = f"{_name(problem, atom.epigraph)} >= {_formula(problem, line)}"
        rows.append([f"{at} = {cell_text(cuts.point[k])}", cut])
    caption = f"The first {len(rows)} of {len(cuts):,} cuts" if len(cuts) > len(rows) else ""
    return [Table(["at", "new cut"], rows, caption)] if rows else []


def _integers(problem: ConvexProblem, x: Floats) -> str:
    columns = np.flatnonzero(problem.integer & (np.rint(x) != 0)).tolist()
    parts = [f"{_name(problem, j)} = {round(x[j])}" for j in columns[:_MOST_TERMS]]
    return ", ".join([*parts, "..."] if len(columns) > len(parts) else parts) or "none"


def _name(problem: ConvexProblem, column: int) -> str:
    size = problem.model.column_count
    if column < size:
        return problem.model.names.variable(column)
    others = sum(size <= j < column for j in problem.definitions)
    return f"t{column - size - others + 1}"


def _operand(problem: ConvexProblem, form: Affine) -> str:
    text = _formula(problem, form)
    return f"({text})" if any(sign in text for sign in " *-") else text


def _formula(problem: ConvexProblem, form: Affine) -> str:
    """Write a form in the model's variables and the t."""
    while any(column in problem.definitions for column in form):
        form = combined((w, problem.definitions.get(j, {j: 1.0})) for j, w in form.items())
    columns = sorted(column for column in form if column != ONE)
    parts = []
    for column in columns[:_MOST_TERMS]:
        weight = cell_text(nearest(form[column]))
        parts.append({"1": "", "-1": "-"}.get(weight, f"{weight}*") + _name(problem, column))
    if len(columns) > _MOST_TERMS:
        parts.append("...")
    if not parts or round(nearest(form.get(ONE, 0.0)), 12):
        parts.append(cell_text(nearest(form.get(ONE, 0.0))))
    return " + ".join(parts).replace(" + -", " - ")
