"""Read a text table, whatever its separator."""

import csv
import io
import re
from itertools import islice
from pathlib import Path

from .cells import label
from .sheets import HEADER_WITHIN, MOST_ROWS, Sheet, find_header
from .text_files import read_text

SUFFIXES = (".csv", ".tsv", ".txt")
_SEPARATORS = ",;\t|"
_MOST_BYTES = 200 * MOST_ROWS  # so that a file of another kind is refused unread
_EXCEL_HINT = re.compile(r'"?sep=(.)"?[^\w\n]*$', re.IGNORECASE | re.MULTILINE)


def read_csv(path: Path, encoding: str | None) -> Sheet:
    if path.is_file() and path.stat().st_size > _MOST_BYTES:
        raise ValueError(f"{path} is larger than the limit of {_MOST_BYTES:,} bytes")
    text = read_text(path, encoding)
    if text.count("\n") > MOST_ROWS + HEADER_WITHIN:
        raise ValueError(f"{path} has more than the limit of {MOST_ROWS:,} rows")
    if hint := _EXCEL_HINT.match(text):
        separator, text = hint[1], text[hint.end() :]
    else:
        separator = _separator(text)
    rows, lines = split_rows(text, separator, str(path))
    # Where the comma is the decimal mark, spreadsheets save with another separator.
    return Sheet(str(path), rows, lines, "line", "." if separator == "," else "", separator)


def split_rows(text: str, separator: str, name: str) -> tuple[list[list[str]], list[int]]:
    """Return the rows that are not blank, and the line on which each begins."""
    if '" ' in text:  # the strict reader allows nothing after a closing quote
        mark = re.escape(separator)
        text = re.sub(rf'((?:^|{mark}) *"(?:[^"\n]|"")*") +(?={mark}|$)', r"\1", text, flags=re.M)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    rows, lines, line = [], [], 1
    try:
        for row in reader:
            if reader.line_num > line and _swallows_a_row(row, separator):
                raise csv.Error
            if label("".join(row)):
                rows.append(row)
                lines.append(line)
            line = reader.line_num + 1
    except csv.Error:
        cause = "a quotation mark opens a cell, and none closes it at its end"
        raise ValueError(f"{name}, line {line}: {cause}") from None
    return rows, lines


def _swallows_a_row(row: list[str], separator: str) -> bool:
    """Two stray quotes, such as ditto marks, make one cell of all that lies between them."""
    return any("\n" in cell and cell.count(separator) >= max(1, len(row) - 1) for cell in row)


def _separator(text: str) -> str:
    """Return the one that gives the widest header, or without any header the most common."""

    def merit(separator: str) -> tuple[int, int]:
        reader = csv.reader(start, delimiter=separator, skipinitialspace=True)
        try:
            rows = [row for row in reader if label("".join(row))]
        except csv.Error:
            return 0, 0
        top = find_header(rows)
        if top is None:
            return 0, sum(map(len, rows))
        return len(rows[top]), 0

    start = list(islice(filter(str.strip, io.StringIO(text)), HEADER_WITHIN))
    return max(_SEPARATORS, key=merit)
