"""A table of totals: some of the routes' index columns, and at_most, at_least or exactly."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Ints
from .cells import SENSES, Role, heading, heads_a_sum, label
from .messages import nearest, note, quoted
from .routes import (
    MISSPELT,
    Routes,
    columns_by_role,
    combined,
    first_repeat,
    refuse_if_meant,
    spell,
)
from .sheets import Columns, leave_out_unnamed

_ALLOWED = "at_most, at_least or exactly"
_LISTED = 5  # labels in a message


@dataclass(frozen=True)
class Totals:
    table: Columns
    axes: list[int]  # of the routes, in their order
    keys: list[tuple[str, ...]]  # the labels of each total
    total_of: Ints  # the total that each route counts in, or -1
    sides: dict[Role, Floats]  # NaN or infinity where a total has no such side


def read_totals(table: Columns, routes: Routes) -> Totals:
    roles = columns_by_role(table)
    for misplaced in roles.keys() - SENSES:
        name = quoted(table.names[roles[misplaced]])
        raise ValueError(
            f"{table.place()}: {name} belongs with the routes' cost; a total is {_ALLOWED}"
        )
    columns = _index_columns(table, routes, set(roles.values()))
    if len(table.lines) > 1 and any(
        heads_a_sum(text := label(table.cells[k][-1])) and text not in routes.axes[axis].labels
        for axis, k in columns.items()
    ):
        table = table.without_sums()

    count = len(table.lines)
    codes = [_codes(table, k, routes, axis) for axis, k in columns.items()]
    axes = [routes.axes[axis] for axis in columns]
    keys = [
        tuple(axis.labels[code[row]] for axis, code in zip(axes, codes, strict=True))
        for row in range(count)
    ]
    both = [np.r_[code, axis.codes] for axis, code in zip(axes, codes, strict=True)]
    numbers = combined(both, count + len(routes.cost))
    if repeat := first_repeat(numbers[:count]):
        if not axes:
            raise ValueError(
                f"{table.place()}: several totals need an index column to tell them apart"
            )
        key = spell([axis.name for axis in axes], keys[repeat[0]])
        raise ValueError(
            f"{table.place(repeat[0])}: {key} is repeated from {table.line(repeat[1])}"
        )
    total_of = np.full(numbers.max() + 1, -1)
    total_of[numbers[:count]] = np.arange(count)
    return Totals(table, list(columns), keys, total_of[numbers[count:]], _sides(table, roles))


def _sides(table: Columns, roles: dict[Role, int]) -> dict[Role, Floats]:
    values = table.numbers(list(roles.values()))
    table.refuse(
        np.isnan(values).sum(axis=0) == len(roles), min(roles.values()), "a total needs a number"
    )
    sides = dict(zip(roles, values, strict=True))
    for sense, side in sides.items():
        table.refuse(side < 0, roles[sense], "cannot be negative")
        if sense is not Role.AT_MOST:
            table.refuse(np.isinf(side), roles[sense], "must be finite")
    return sides


def _index_columns(table: Columns, routes: Routes, numeric: set[int]) -> dict[int, int]:
    """Return the table's column for each axis of the routes that it has."""
    headings = [heading(name) for name in table.names]
    columns = {
        k: headings.index(heading(axis.name))
        for k, axis in enumerate(routes.axes)
        if heading(axis.name) in headings
    }
    free = [axis for k, axis in enumerate(routes.axes) if k not in columns]
    for k, name in enumerate(table.names):
        if k in numeric or k in columns.values():
            continue
        # It may be an index column under another name, and then the totals would cover too much.
        labels = set(map(label, table.cells[k])) - {""}
        alike = [axis.name for axis in free if labels and labels <= set(axis.labels)]
        meant = nearest(name, [axis.name for axis in free], MISSPELT) or next(iter(alike), None)
        counts_rows = k == 0 and labels == set(map(str, range(len(table.lines))))
        if columns and not name and (counts_rows or not meant):
            leave_out_unnamed(table, k)
        elif meant or not columns:
            known = ", ".join(axis.name for axis in routes.axes)
            hint = f"did you mean {quoted(meant)}?" if meant else f"they are {known}"
            subject = quoted(name) if name else "a column without a name"
            raise ValueError(
                f"{table.place()}: {subject} is not an index column of {routes.table.name}; {hint}"
            )
        else:
            refuse_if_meant(table, k, _ALLOWED)
            note(f"{table.place()}: the column {quoted(name)} is left out")
    return columns


def _codes(table: Columns, column: int, routes: Routes, axis: int) -> Ints:
    known = routes.axes[axis].labels
    code = {text: k for k, text in enumerate(known)}
    labels = list(map(label, table.cells[column]))
    codes = np.array([code.get(text, -1) for text in labels])
    if codes.min() < 0:
        text = labels[codes.argmin()]
        cause = "a total needs all its labels"
        if text:
            close = nearest(text, known)
            some = ", ".join(map(quoted, known[:_LISTED])) + (", ..." if known[_LISTED:] else "")
            hint = f"did you mean {quoted(close)}?" if close else f"they have {some}"
            cause = f"no route in {routes.table.name} has that label; {hint}"
        table.refuse(codes < 0, column, cause)
    return codes
