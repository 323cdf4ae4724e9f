"""The table of routes: index columns, a cost, and perhaps a capacity and a minimum."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Ints
from .cells import ROLES, SENSES, Cell, Role, heading, heads_a_sum, label, role, words
from .messages import nearest, note, quoted
from .numbers import is_number
from .sheets import Columns, leave_out_unnamed

# A column of numbers with one of these in its name was meant to count.
_MEANT = {
    *("cost", "costs", "price", "tariff", "supply", "demand", "exactly", "most", "least"),
    *("capacity", "cap", "max", "maximum", "limit", "upper", "ub", "minimum", "min", "lower", "lb"),
}
MISSPELT = 0.75  # difflib's likeness of a word of four letters with one of them wrong


@dataclass(frozen=True)
class Axis:
    """An index column: its labels in order of appearance, and which of them each route has."""

    name: str
    labels: list[str]
    codes: Ints


@dataclass(frozen=True)
class Routes:
    table: Columns
    rows: Ints  # of the table, for each route
    axes: list[Axis]
    cost: Floats
    minimum: Floats
    capacity: Floats

    def spell(self, route: int, axes: Sequence[int]) -> str:
        """Return "depot 'Dijon' and shop 'Lyon'"."""
        chosen = [self.axes[k] for k in axes]
        return spell([a.name for a in chosen], [a.labels[a.codes[route]] for a in chosen])


def spell(names: Sequence[str], labels: Sequence[str]) -> str:
    pairs = zip(names, labels, strict=True)
    return " and ".join(f"{name} {quoted(text)}" for name, text in pairs)


def make_axis(name: str, cells: Sequence[Cell]) -> Axis:
    numbers: dict[str, int] = {}
    code = {cell: numbers.setdefault(label(cell), len(numbers)) for cell in dict.fromkeys(cells)}
    return Axis(name, list(numbers), np.fromiter(map(code.__getitem__, cells), int, len(cells)))


def combined(codes: Sequence[Ints], count: int) -> Ints:
    """Number the distinct combinations of some columns of codes."""
    numbers = np.zeros(count, dtype=int)
    for column in codes:
        numbers = np.unique(numbers * (column.max() + 1) + column, return_inverse=True)[1]
    return numbers


def first_repeat(numbers: Ints) -> tuple[int, int] | None:
    """Return the first place at which a number comes again, and the place where it came first."""
    _, firsts, inverse = np.unique(numbers, return_index=True, return_inverse=True)
    again = np.flatnonzero(firsts[inverse] != np.arange(len(numbers)))
    return (int(again[0]), int(firsts[inverse[again[0]]])) if len(again) else None


def columns_by_role(table: Columns) -> dict[Role, int]:
    """Return the columns of numbers, after checking that no two columns mean the same."""
    seen: dict[object, str] = {}
    for name in filter(None, table.names):
        meaning = role(name) or heading(name)
        if meaning in seen:
            both = f"{quoted(seen[meaning])} and {quoted(name)}"
            raise ValueError(f"{table.place()}: the columns {both} mean the same: keep one")
        seen[meaning] = name
    return {found: k for k, name in enumerate(table.names) if (found := role(name))}


def refuse_if_meant(table: Columns, column: int, allowed: str) -> None:
    """Raise for a column of numbers whose name is nearly one of ours, lest it count for nothing."""
    name = table.names[column]
    meant = any(word in _MEANT for word in words(name)) or nearest(heading(name), ROLES, MISSPELT)
    if meant and any(map(is_number, dict.fromkeys(table.cells[column]))):
        raise ValueError(
            f"{table.place()}: the column {quoted(name)} would not count: "
            f"name it {allowed}, or remove it"
        )


def read_routes(table: Columns, totalled: Collection[str]) -> Routes:
    """`totalled` holds the headings of the other tables' columns."""
    roles = columns_by_role(table)
    for sense in roles.keys() & SENSES:
        name = quoted(table.names[roles[sense]])
        raise ValueError(f"{table.place()}: {name} belongs in a table of its own, not with cost")
    others = [k for k in range(len(table.names)) if k not in roles.values()]
    if _ends_in_sums(table, others, totalled):
        table = table.without_sums()

    axes = [axis for k in others if (axis := _index_column(table, k, totalled))]
    if not axes:
        raise ValueError(f"{table.place()}: the routes need index columns, such as depot and shop")
    count = len(table.lines)
    values = dict(zip(roles, table.numbers(list(roles.values())), strict=True))
    cost = values[Role.COST]
    table.refuse(~np.isfinite(cost), roles[Role.COST], "a route needs a finite cost")
    bounds = []
    for kind, default in ((Role.MINIMUM, 0.0), (Role.CAPACITY, math.inf)):
        given = values.get(kind, np.full(count, math.nan))
        bounds.append(np.where(np.isnan(given), default, given))
        if kind in roles:
            table.refuse(given < 0, roles[kind], "cannot be negative")
    minimum, capacity = bounds
    if Role.MINIMUM in roles:
        table.refuse(np.isinf(minimum), roles[Role.MINIMUM], "must be finite")
        table.refuse(minimum > capacity, roles[Role.MINIMUM], "the route's capacity is less")

    routes = Routes(table, np.arange(count), axes, cost, minimum, capacity)
    if repeat := first_repeat(combined([axis.codes for axis in axes], count)):
        route = routes.spell(repeat[0], range(len(axes)))
        raise ValueError(
            f"{table.place(repeat[0])}: the route with {route} is repeated from "
            f"{table.line(repeat[1])}"
        )
    return routes


def _ends_in_sums(table: Columns, columns: list[int], totalled: Collection[str]) -> bool:
    """A last row that says "Total" is no route if it lacks a label that a route must have."""
    last = {heading(table.names[k]): label(table.cells[k][-1]) for k in columns}
    lacks_a_label = any(not text for name, text in last.items() if name and name in totalled)
    return len(table.lines) > 1 and lacks_a_label and any(map(heads_a_sum, last.values()))


def _index_column(table: Columns, column: int, totalled: Collection[str]) -> Axis | None:
    name = table.names[column]
    if not name:
        leave_out_unnamed(table, column)
        return None
    axis = make_axis(name, table.cells[column])
    if heading(name) == "flow":  # of an earlier plan
        note(f"{table.place()}: the column {quoted(name)} is left out")
        return None
    if heading(name) not in totalled:
        refuse_if_meant(table, column, "cost, capacity or minimum")
        if "" in axis.labels:
            note(f"{table.place()}: the column {quoted(name)} has empty cells, and is left out")
            return None
        if all(map(is_number, axis.labels)):
            note(f"{table.place()}: the numbers under {quoted(name)} are taken as labels")
    if "" in axis.labels:
        table.refuse(axis.codes == axis.labels.index(""), column, "a route needs all its labels")
    return axis
