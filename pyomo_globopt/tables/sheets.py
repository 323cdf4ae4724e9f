"""Cells as they were saved, and the table among them: its header, and its columns."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np

from ..core.arrays import Floats
from .cells import Cell, heads_remarks, label, role
from .messages import note, quoted
from .numbers import is_number, read_numbers

# A route takes about 1 kB as a Pyomo variable with its cost.
MOST_ROWS = 5_000_000
HEADER_WITHIN = 100  # rows that are not blank; a title or an export's details take far fewer


@dataclass(frozen=True)
class Sheet:
    """The rows that are not blank, with the number by which a user finds each."""

    name: str
    rows: Sequence[Sequence[Cell]]
    lines: Sequence[int]
    noun: str = "line"
    usual_mark: str = ""  # the decimal mark to assume
    separator: str = ""  # of a text file
    optional: bool = False  # a workbook has other sheets than tables


@dataclass(frozen=True)
class Columns:
    """A table by columns, without those that are empty or hold remarks."""

    sheet: Sheet
    names: list[str]
    cells: list[Sequence[Cell]]
    lines: Sequence[int]
    header_line: int

    @property
    def name(self) -> str:
        return self.sheet.name

    def place(self, row: int | None = None) -> str:
        """Return where a row is, or the header."""
        line = self.header_line if row is None else self.lines[row]
        return self.name if line < 0 else f"{self.name}, {self.sheet.noun} {line}"

    def line(self, row: int) -> str:
        return f"{self.sheet.noun} {self.lines[row]}"

    def numbers(self, columns: Sequence[int]) -> Floats:
        """Return some columns as the rows of an array, with NaN for an empty cell."""
        height = len(self.lines)

        def place(k: int) -> str:
            return f"{self.place(k % height)}: {self.names[columns[k // height]]}"

        cells = [cell for column in columns for cell in self.cells[column]]
        return read_numbers(cells, place, self.sheet.usual_mark).reshape(len(columns), height)

    def without_sums(self) -> "Columns":
        """Leave out the last row, which adds up the others."""
        note(f"{self.place(-1)}: the row of sums is left out")
        cells = [column[:-1] for column in self.cells]
        return Columns(self.sheet, self.names, cells, self.lines[:-1], self.header_line)

    def refuse(self, wrong: np.ndarray, column: int, cause: str) -> None:
        """Raise for the first row that is marked as wrong."""
        if wrong.any():
            row = int(wrong.argmax())
            text = label(self.cells[column][row])
            shown = quoted(text) if text else "empty"
            raise ValueError(f"{self.place(row)}: {self.names[column]} is {shown}, but {cause}")


def find_header(rows: Sequence[Sequence[Cell]]) -> int | None:
    """Return the first row that names a column of numbers, and is not a title like "Supply"."""
    found = [k for k, row in enumerate(rows[:HEADER_WITHIN]) if any(map(role, row))]
    for k, following in zip_longest(found, found[1:]):
        if following is None:
            return int(k)
        # Under a header come numbers, before any other heading such as a grid's "demand".
        has_numbers = any(is_number(cell) for row in rows[k + 1 : following + 1] for cell in row)
        if has_numbers and _filled(rows[k]) >= min(2, _filled(rows[following])):
            return int(k)
    return None


def find_table(sheet: Sheet) -> Columns | None:
    top = find_header(sheet.rows)
    if top is None:
        return None
    header, rows, lines = sheet.rows[top], sheet.rows[top + 1 :], sheet.lines[top + 1 :]
    table = Columns(sheet, [], [], lines, sheet.lines[top])
    if not rows:
        cause = "there are no rows under the header"
        if top and any(map(is_number, header)):
            cause = "this looks like a grid's row of totals, but no column is named supply"
        raise ValueError(f"{table.place()}: {cause}")
    if sum(any(map(is_number, row)) for row in sheet.rows[:top]) > 1:
        note(f"{table.place()}: this is the header, and the numbers above it are left out")
    if top and sheet.lines[top - 1] == sheet.lines[top] - 1 and _fits(sheet.rows[top - 1], header):
        raise ValueError(
            f"{table.place()}: the row above this header looks like data: "
            "move it down, or if it is a title leave a blank row under it"
        )
    if sheet.separator:
        _check_widths(table, rows, len(header))
    columns = list(zip_longest(*rows, fillvalue=""))
    columns += [("",) * len(rows)] * (len(header) - len(columns))
    for name, cells in zip_longest(map(label, header), columns, fillvalue=""):
        if (name and not heads_remarks(name)) or (not name and any(map(label, cells))):
            table.names.append(name)
            table.cells.append(cells)
    return table


def _filled(row: Sequence[Cell]) -> int:
    return sum(bool(label(cell)) for cell in row)


def _fits(row: Sequence[Cell], header: Sequence[Cell]) -> bool:
    """Return whether a row has labels and a number where this header has its own."""
    pairs = [(name, cell) for name, cell in zip_longest(header, row, fillvalue="") if label(name)]
    has_labels = all(label(cell) for name, cell in pairs if not role(name))
    return has_labels and any(is_number(cell) for name, cell in pairs if role(name))


def _check_widths(table: Columns, rows: Sequence[Sequence[Cell]], width: int) -> None:
    """A separator within a cell moves the later cells along, into columns that are not theirs."""
    widths = set(map(len, rows))
    if max(widths) <= width:
        return
    commas = table.sheet.separator == ","
    for k, row in enumerate(rows):
        if len(row) <= width:
            continue
        # The cell that is pushed out may be an empty one, as in "Dijon,Paris,1,400,".
        digits = [label(cell).lstrip("-").replace(".", "").isdigit() for cell in row]
        split = commas and len(row) > min(widths) and any(map(min, digits, digits[1:]))
        if split or _filled(row[width:]):
            cause = f"the row has {len(row)} cells and the header {width}"
            advice = "; a comma within a number, as in 1,400 or 2,5, splits it" if commas else ""
            shown = quoted(table.sheet.separator.join(map(str, row)))
            raise ValueError(f"{table.place(k)}: {cause}: {shown}{advice}")


def leave_out_unnamed(table: Columns, column: int) -> None:
    """Pass over row numbers, as pandas writes them, and jottings. Other numbers may matter."""
    cells = table.cells[column]
    if column == 0 and len(set(cells)) == len(cells) and all(label(c).isdigit() for c in cells):
        return
    for row, cell in enumerate(cells):
        if is_number(cell):
            raise ValueError(f"{table.place(row)}: {quoted(cell)} is in a column that has no name")
    note(f"{table.place()}: a column that has no name is left out")
