"""The textbook's table: costs in a grid, with a column of supplies and a row of demands."""

import math
import re
from dataclasses import replace

import numpy as np

from ..core.arrays import Floats
from .cells import SENSES, Role, heading, heads_a_sum, label, role, words
from .messages import note, quoted
from .numbers import is_number, number
from .routes import Axis, Routes, first_repeat, make_axis
from .sheets import MOST_ROWS, Columns, leave_out_unnamed
from .totals import Totals

_ENDS = ("source", "destination")
_ROUNDING = 1e-3  # a sum in the corner may be shown with few digits


def label_column(table: Columns) -> int | None:
    """Return the column with the rows' labels, "demand" among them, if the table is a grid."""
    others = [k for k, name in enumerate(table.names) if role(name) not in SENSES]
    if not 1 < len(others) < len(table.names):
        return None
    for k in dict.fromkeys([*others[:2], others[-1]]):
        for row, cell in enumerate(table.cells[k]):
            if role(cell) in SENSES and any(is_number(table.cells[j][row]) for j in others):
                return k
    return None


def read_grid(table: Columns, labelled: int) -> tuple[Routes, list[Totals]]:
    """Either margin may be at_most, at_least or exactly. An empty cell is no route."""
    labels = list(map(label, table.cells[labelled]))
    if heads_a_sum(labels[-1]) and role(labels[-2]) in SENSES:
        table, labels = table.without_sums(), labels[:-1]
    if "" in labels:
        raise ValueError(f"{table.place(labels.index(''))}: the row has no label")
    if repeat := first_repeat(make_axis("", labels).codes):
        again = f"{quoted(labels[repeat[0]])} is repeated from {table.line(repeat[1])}"
        raise ValueError(f"{table.place(repeat[0])}: {again}")
    corner, table = table.names[labelled], _without_labels(table, labelled)
    if heads_a_sum(table.names[-1]) and role(table.names[-2]) in SENSES:
        note(f"{table.place()}: the column of sums is left out")
        table = replace(table, names=table.names[:-1], cells=table.cells[:-1])
    if repeat := first_repeat(make_axis("", table.names).codes):
        raise ValueError(
            f"{table.place()}: the column {quoted(table.names[repeat[0]])} is repeated"
        )

    rows, margin_row = _split(table, labels, "row")
    columns, margin_column = _split(table, table.names, "column")
    # The margins meet in a cell that is neither a cost nor a total.
    cells = [list(column) for column in table.cells]
    meeting, cells[margin_column][margin_row] = cells[margin_column][margin_row], ""
    values = replace(table, cells=list(cells)).numbers(range(len(cells))).T
    down, across = role(table.names[margin_column]), role(labels[margin_row])
    assert down is not None and across is not None
    in_margin = np.arange(len(labels)) == margin_row
    _check_margin(table, margin_column, values, ~in_margin, down)
    for k in columns:
        _check_margin(table, k, values, in_margin, across)
        table.refuse(
            ~in_margin & np.isinf(values[:, k]), k, "a cost is finite; leave it empty for no route"
        )
    margins = values[rows, margin_column], values[margin_row, columns]
    if is_number(meeting) and not _is_a_sum(meeting, margins):
        raise ValueError(
            f"{table.place(margin_row)}: {quoted(label(meeting))} under "
            f"{table.names[margin_column]} is the sum of neither margin; leave that cell empty"
        )

    costs = values[np.ix_(rows, columns)]
    _refuse_sums(table, [labels[k] for k in rows], costs)
    _refuse_sums(table, [table.names[k] for k in columns], costs.T)
    i, j = np.nonzero(~np.isnan(costs))
    if not 0 < len(i) <= MOST_ROWS:
        raise ValueError(f"{table.name} has {len(i):,} routes, but may have 1 to {MOST_ROWS:,}")
    turned = down is Role.AT_LEAST or (across is Role.AT_MOST and down is Role.EXACTLY)
    first, second = _axis_names(corner, turned)
    axes = [
        Axis(first, [labels[k] for k in rows], i),
        Axis(second, [table.names[k] for k in columns], j),
    ]
    totals = [
        Totals(table, [k], [(text,) for text in axes[k].labels], axes[k].codes, {sense: margins[k]})
        for k, sense in enumerate((down, across))
    ]
    bounds = np.zeros(len(i)), np.full(len(i), math.inf)
    return Routes(table, np.array(rows)[i], axes, costs[i, j], *bounds), totals


def _without_labels(table: Columns, labelled: int) -> Columns:
    kept = []
    for k, name in enumerate(table.names):
        if k != labelled and name:
            kept.append(k)
        elif k != labelled:
            leave_out_unnamed(table, k)
    return replace(
        table, names=[table.names[k] for k in kept], cells=[table.cells[k] for k in kept]
    )


def _split(table: Columns, labels: list[str], noun: str) -> tuple[list[int], int]:
    """Return the rows or columns of costs, and the one of totals."""
    margins = [k for k, text in enumerate(labels) if role(text)]
    if len(margins) > 1:
        found = " and ".join(quoted(labels[k]) for k in margins)
        raise ValueError(f"{table.name}: a grid has one {noun} of totals, and this has {found}")
    return [k for k in range(len(labels)) if k != margins[0]], margins[0]


def _check_margin(table: Columns, k: int, values: Floats, rows: np.ndarray, sense: Role) -> None:
    table.refuse(rows & np.isnan(values[:, k]), k, "a total needs a number")
    table.refuse(rows & (values[:, k] < 0), k, "a total cannot be negative")
    if sense is not Role.AT_MOST:
        table.refuse(rows & np.isinf(values[:, k]), k, "this total must be finite")


def _refuse_sums(table: Columns, labels: list[str], costs: Floats) -> None:
    """Among the costs, "Total" may be a firm's name: its numbers tell."""
    for k, text in enumerate(labels):
        if heads_a_sum(text) and np.allclose(2 * np.nan_to_num(costs[k]), np.nansum(costs, axis=0)):
            raise ValueError(f"{table.name}: {quoted(text)} adds up the other costs: remove it")


def _is_a_sum(cell: str | float, margins: tuple[Floats, Floats]) -> bool:
    found = number(cell)
    assert found is not None
    readings = {found.value, found.grouped or found.value}
    return any(math.isclose(x, m.sum(), rel_tol=_ROUNDING) for x in readings for m in margins)


def _axis_names(corner: str, turned: bool) -> tuple[str, str]:
    """The corner may name the rows, as "depot" does, or both axes, as "depot / shop" does."""
    first, second = reversed(_ENDS) if turned else _ENDS
    parts = [part.strip() for part in re.split(r"[/\\]", corner)]
    if len(parts) > 2 or not all(map(words, parts)) or {"cost", "costs"} & set(words(corner)):
        return first, second
    named = parts[0], (parts[1] if len(parts) > 1 else second)
    return named if len({"flow", *map(heading, named)}) == 3 else (first, second)
