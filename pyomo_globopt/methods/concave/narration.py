"""Trace steps, in the user's names and sense."""

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.run import Run
from ...core.table import Table, cell_text
from .problem import ConcaveProblem, Plane
from .simplices import Envelope, Simplex

_ROWS = 20  # of a table: about a screen
_NAMED = 6  # items of a list in a sentence


def _table(header: list[str], rows: list[list[object]], total: int) -> Table:
    return Table(header, rows, f"The first {len(rows)} of {total}:" if total > len(rows) else "")


def _shortened(parts: list[str], total: int) -> list[str]:
    return [*parts, "..."] if total > len(parts) else parts


def _rounded(value: float) -> float:
    """Hide the outward rounding of a bound."""
    return round(float(value), 10) + 0.0


def _under(run: Run) -> str:
    return "over" if run.maximize else "under"


def affine(problem: ConcaveProblem, coordinates: Ints, slopes: Floats, constant: float) -> str:
    """Return an affine function of the minimised objective, in the user's sense."""
    sign = -1.0 if problem.model.maximize else 1.0
    used = [(int(k), _rounded(sign * a)) for k, a in zip(coordinates, slopes, strict=True)]
    used = [(k, a) for k, a in used if a]
    parts = [f"{cell_text(a)}*{problem.name(k)}" for k, a in used[:_NAMED]]
    parts = _shortened(parts, len(used))
    if _rounded(constant) or not parts:
        parts.append(cell_text(_rounded(sign * constant)))
    return " + ".join(parts).replace(" + -", " - ")


def point(problem: ConcaveProblem, z: Floats, run: Run) -> str:
    """Return the LP's solution, without its zeros if it is long, and the objective there."""
    x = z[: problem.model.column_count]
    columns = np.arange(len(x)) if len(x) <= _NAMED else np.flatnonzero(x)
    parts = [f"{problem.name(j)} = {cell_text(_rounded(x[j]))}" for j in columns[:_NAMED].tolist()]
    listed = ", ".join(_shortened(parts, len(columns))) or "zero"
    value = cell_text(run.shown(float(problem.values(z))), 9)
    return f"the LP stops at {listed}, where the objective is {value}"


def ranges(problem: ConcaveProblem, run: Run) -> None:
    if (trace := run.tracing()) is None:
        return
    coordinates = problem.nonlinear().tolist()
    rows: list[list[object]] = [
        [problem.name(k), _rounded(problem.lower[k]), _rounded(problem.upper[k])]
        for k in coordinates[:_ROWS]
    ]
    shape, best = ("convex", "maximum") if run.maximize else ("concave", "minimum")
    text = (
        f"The objective is {shape}, so it has a {best} at a vertex. "
        "On the feasible set, the arguments of its nonlinear terms lie in these ranges:"
    )
    trace.add("ranges", text, _table(["argument", "from", "to"], rows, len(coordinates)))


def caps(problem: ConcaveProblem, columns: Ints, run: Run) -> None:
    if len(columns) and (trace := run.tracing()) is not None:
        rows: list[list[object]] = [
            [problem.name(j), _rounded(problem.upper[j])] for j in columns[:_ROWS].tolist()
        ]
        text = "No row asks for more of these variables, and more would not improve the objective:"
        trace.add("caps", text, _table(["variable", "at most"], rows, len(columns)))


def chords(problem: ConcaveProblem, plane: Plane, lower: Floats, upper: Floats, run: Run) -> None:
    if (trace := run.tracing()) is None:
        return
    curves = problem.curves
    rows: list[list[object]] = []
    for k, column in enumerate(curves.columns[:_ROWS].tolist()):
        line = affine(problem, curves.columns[[k]], plane.chords[0][[k]], plane.chords[1][k])
        span = f"[{cell_text(_rounded(lower[column]))}, {cell_text(_rounded(upper[column]))}]"
        rows.append([problem.formula(curves.terms[k]), f"{problem.name(column)} in {span}", line])
    for surface, (slopes, shift) in list(zip(problem.surfaces, plane.planes, strict=True))[:_ROWS]:
        line = affine(problem, surface.columns, slopes, shift)
        rows.append([problem.formula(surface.term), "the box", line])
    text = f"Each term is replaced by an affine function that lies {_under(run)} it on the box."
    total = len(curves) + len(problem.surfaces)
    trace.add("chords", text, _table(["term", "on", "replaced by"], rows, total))


def simplex(
    problem: ConcaveProblem, coordinates: Ints, first: Simplex, envelope: Envelope, run: Run
) -> None:
    if (trace := run.tracing()) is None:
        return
    shown, vertices = coordinates[:_NAMED].tolist(), first.vertices
    values = envelope.heights if envelope.exact else np.full(len(vertices), np.nan)
    values = values + vertices @ problem.cost[coordinates] + problem.constant
    text = "The polytope is enclosed in this simplex."
    if np.isfinite(values).all():
        *slopes, constant = np.linalg.lstsq(np.c_[vertices, np.ones(len(values))], values)[0]
        whole = problem.cost.copy()
        whole[coordinates] = slopes
        line = affine(problem, np.arange(len(whole)), whole, constant)
        text += (
            f" The affine function that agrees with the objective at its vertices is {line}:"
            f" it lies {_under(run)} the objective inside, and an LP finds its best value."
        )
    else:
        text += " Where a simplex leaves a term's domain, that term is bounded by its chord."
    rows: list[list[object]] = [
        [f"v{i}", *map(_rounded, vertex[:_NAMED]), run.shown(value) if np.isfinite(value) else None]
        for i, (vertex, value) in enumerate(zip(vertices[:_ROWS], values, strict=False))
    ]
    header = ["vertex", *map(problem.name, shown), "objective"]
    trace.add("simplex", text, _table(header, rows, len(vertices)), vertices=vertices.tolist())


def products(run: Run) -> None:
    if (trace := run.tracing()) is not None:
        text = (
            "The objective is a dense quadratic. A box is bounded by multiplying its inequalities "
            "in pairs, and asking that the matrix which stands for x x' be semidefinite."
        )
        trace.add("products", text)


def improvement(how: str, value: float, run: Run) -> None:
    if (trace := run.tracing()) is not None:
        trace.add("point", f"{how} gives a point of value {cell_text(run.shown(value), 9)}.")


def tightening(bound: float, value: float, run: Run) -> None:
    if (trace := run.tracing()) is not None:
        figures = [cell_text(run.shown(figure), 9) for figure in (bound, value)]
        text = "The LP's bound is {}. Further LPs shrink the box to where it could beat {}."
        trace.add("tightening", text.format(*figures))


def bisection(first: Floats, second: Floats) -> str:
    """Say where a simplex was split, given the vertices of its two parts."""
    i, j = np.flatnonzero((first != second).any(axis=1))[[0, -1]]

    def vertex(coordinates: Floats) -> str:
        parts = [cell_text(_rounded(c), 4) for c in coordinates[:_NAMED]]
        return f"({', '.join(_shortened(parts, len(coordinates)))})"

    return f"the edge from {vertex(first[i])} to {vertex(second[j])} is split at {vertex(first[j])}"
