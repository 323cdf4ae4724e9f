"""Find the routes and the totals among a user's files, sheets and DataFrames."""

import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from . import csv_files, workbooks
from .cells import ROLES, SENSES, Role, heading, label, role, unit
from .coverage import check_coverage
from .frames import read_frame
from .grid import label_column, read_grid
from .messages import nearest, note, quoted
from .numbers import is_number
from .routes import MISSPELT, Routes, read_routes
from .sheets import HEADER_WITHIN, Columns, Sheet, find_header, find_table
from .totals import Totals, read_totals

OTHER_SPREADSHEETS = (".xls", ".xlsb", ".ods", ".numbers")
SUFFIXES = (*csv_files.SUFFIXES, *workbooks.SUFFIXES, *OTHER_SPREADSHEETS)
_NEEDED = "cost, at_most (or supply), at_least (or demand) or exactly"
_SKIP = "; to leave a sheet out, begin its name with _"


def read_tables(sources: Sequence[Any], encoding: str | None) -> tuple[Routes, list[Totals]]:
    """The tables may come in any order: their headers tell what they are."""
    tables, others = [], []
    for k, source in enumerate(sources):
        for sheet in _sheets(source, k, encoding):
            # A sheet of notes may well use the word "cost".
            is_prose = sheet.optional and not any(is_number(c) for row in sheet.rows for c in row)
            if not is_prose and (table := find_table(sheet)):
                tables.append(table)
            elif not sheet.optional:
                raise ValueError(_no_header(sheet))
            elif sheet.rows:
                others.append(sheet)
    with_costs = [
        t for t in tables if Role.COST in map(role, t.names) or label_column(t) is not None
    ]
    if not with_costs:
        raise ValueError(_no_routes(tables, others, sources[0]))
    main = with_costs[0]
    if len(with_costs) > 1:
        cause = (
            f"{main.name} and {with_costs[1].name} both have costs, but one table holds the routes"
        )
        raise ValueError(cause + (_SKIP if main.sheet.optional else ""))
    rest = [table for table in tables if table is not main]
    if (labelled := label_column(main)) is not None:
        routes, totals = read_grid(main, labelled)
    else:
        routes = read_routes(main, {heading(name) for table in rest for name in table.names})
        totals = []
    for sheet in others:
        _leave_out(sheet, routes)
    totals += [read_totals(table, routes) for table in rest]
    if not totals:
        raise ValueError(
            f"{main.name} has routes, but no table has totals: give one with at_most (or supply), "
            "at_least (or demand) or exactly"
        )
    check_coverage(routes, totals)
    _compare_units(tables)
    return routes, totals


def holds_data(path: Path) -> bool:
    """Return whether a file has routes or totals, which a plan should not overwrite."""
    try:
        sheets = _sheets(path, 0, "latin-1") if path.is_file() else []
    except ValueError:
        return False
    written = (["flow"], ["value"])  # the last column of a solution
    return any(
        find_header(sheet.rows) is not None and list(sheet.rows[0][-1:]) not in written
        for sheet in sheets
    )


def _sheets(source: Any, position: int, encoding: str | None) -> list[Sheet]:
    pandas = sys.modules.get("pandas")
    if pandas and isinstance(source, pandas.DataFrame | pandas.Series):
        return [read_frame(source, f"totals[{position - 1}]" if position else "routes")]
    if not isinstance(source, str | os.PathLike):
        raise TypeError(f"a table is a file's path or a DataFrame, not {type(source).__name__}")
    path = Path(source)
    if path.suffix.lower() in OTHER_SPREADSHEETS:
        raise ValueError(f"{path} cannot be read: save it as .xlsx or .csv")
    if path.suffix.lower() in workbooks.SUFFIXES:
        return workbooks.read_workbook(path)
    return [csv_files.read_csv(path, encoding)]


def _no_header(sheet: Sheet) -> str:
    if not sheet.rows:
        return f"{sheet.name} is empty"
    top = max(range(len(sheet.rows[:HEADER_WITHIN])), key=lambda k: _texts(sheet.rows[k]))
    names = [text for cell in sheet.rows[top] if (text := label(cell))]
    place = Columns(sheet, [], [], [], sheet.lines[top]).place()
    for name in names:
        if close := nearest(heading(name), ROLES, MISSPELT):
            close = close if close in ("supply", "demand") else ROLES[close].value
            return f"{place}: no column is named {_NEEDED}; is {quoted(name)} meant as {close}?"
    return f"{place}: no column is named {_NEEDED}; the row has {quoted(', '.join(names))}"


def _texts(row: Sequence[Any]) -> int:
    return sum(bool(label(cell)) and not is_number(cell) for cell in row)


def _no_routes(tables: list[Columns], others: list[Sheet], first: Any) -> str:
    if others:
        largest = max(others, key=lambda sheet: len(sheet.rows))
        has_header = find_header(largest.rows) is not None
        return f"{largest.name} has no numbers" if has_header else _no_header(largest)
    if not tables:
        return f"{first} has no table"
    return (
        f"{tables[0].place()}: no table has the routes, which need a column named cost, "
        "or a grid with a supply column and a demand row"
    )


def _leave_out(sheet: Sheet, routes: Routes) -> None:
    """A sheet with numbers beside the routes' labels may be totals under a wrong heading."""
    known = {text for axis in routes.axes for text in axis.labels if not is_number(text)}
    names = {heading(axis.name) for axis in routes.axes}
    cells = [cell for row in sheet.rows[:HEADER_WITHIN] for cell in row]
    headings = set(map(heading, cells))
    for row, line in zip(sheet.rows, sheet.lines, strict=True):
        if any(map(role, row)) and names & set(map(heading, row)):
            raise ValueError(f"{sheet.name}, row {line}: no number is under this header{_SKIP}")
    related = names & headings or known & set(map(label, cells))
    if related and "flow" not in headings and any(map(is_number, cells)):
        raise ValueError(_no_header(sheet) + _SKIP)
    note(f"{sheet.name} has no table of routes or totals, and is left out")


def _compare_units(tables: list[Columns]) -> None:
    amounts = (*SENSES, Role.CAPACITY, Role.MINIMUM)
    units = {unit(n): n for table in tables for n in table.names if role(n) in amounts and unit(n)}
    if len(units) > 1:
        names = " and ".join(map(quoted, units.values()))
        raise ValueError(f"the columns {names} state different units, and none is converted")
