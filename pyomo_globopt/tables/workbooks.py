"""Read and write .xlsx files, through openpyxl."""

import datetime
import re
import warnings
import zipfile
from pathlib import Path
from typing import Any

from ..core.table import Table
from .cells import Cell, label
from .messages import require
from .numbers import is_number
from .sheets import Sheet

SUFFIXES = (".xlsx", ".xlsm")
_MOST_BYTES = 10**9  # unzipped: a full sheet of a million routes takes a fifth of that
_MOST_ROWS = 1_048_576  # of a sheet, in Excel
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_MERGED = re.compile(rb"<(?:\w+:)?mergeCell\s[^>]*?ref=[\"']([A-Z]+\d+:[A-Z]+\d+)")
# These stand for cells that would otherwise pass for empty ones.
_NO_VALUE = "a formula with no saved value: open the file and save it"
_PART_OF_MERGED = "merged with another cell"


def read_workbook(path: Path) -> list[Sheet]:
    """Return the sheets, except those whose names begin with "_"."""
    openpyxl = require("openpyxl", f"reading {path}")
    try:
        with (
            open(path, "rb") as file,
            zipfile.ZipFile(file) as archive,
            warnings.catch_warnings(),
        ):
            warnings.simplefilter("ignore")  # of styles and extensions that it does not know
            if sum(part.file_size for part in archive.infolist()) > _MOST_BYTES:
                raise ValueError(f"it holds more than the limit of {_MOST_BYTES:,} bytes")
            values = openpyxl.load_workbook(file, read_only=True, data_only=True)
            formulas = openpyxl.load_workbook(file, read_only=True)
            return [
                _sheet(f"{path}, sheet {page.title}", page, formulas[page.title], archive)
                for page in values.worksheets
                if not page.title.startswith("_")
            ]
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror or error}") from None
    except zipfile.BadZipFile:
        cause = "it is damaged, has a password, or is of another kind"
        raise ValueError(f"{path} is not an .xlsx workbook: {cause}") from None
    except Exception as error:  # a damaged part raises whatever its parser does
        raise ValueError(f"cannot read the workbook {path}: {error}") from None


def _sheet(name: str, page: Any, formulas: Any, archive: zipfile.ZipFile) -> Sheet:
    source = archive.read(page._worksheet_path)
    page.reset_dimensions()  # some programs state a size that is too small
    formulas.reset_dimensions()
    rows = [list(map(_cell, row)) for row in page.iter_rows()]
    if _FORMULA.search(source):
        for row, saved, written in zip(rows, page.iter_rows(), formulas.iter_rows(), strict=True):
            for k, (value, formula) in enumerate(zip(saved, written, strict=True)):
                # A formula that gave an empty text has the type "str".
                if formula.data_type == "f" and value.value is None and value.data_type != "str":
                    row[k] = _NO_VALUE
    for cells in _MERGED.findall(source):
        _spread(rows, cells.decode())
    lines = [line for line, row in enumerate(rows, 1) if any(map(label, row))]
    return Sheet(name, [rows[line - 1] for line in lines], lines, "row", optional=True)


def _cell(cell: Any) -> Cell:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        # A postcode is often a number that the format 00000 pads.
        shape = cell.number_format if isinstance(value, int) else ""
        return (
            f"{value:0{len(shape)}d}" if shape.startswith("00") and not shape.strip("0") else value
        )
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    return str(value)


def _spread(rows: list[list[Cell]], cells: str) -> None:
    """A label merged down a column holds for each row. A number might be for each, or shared."""
    from openpyxl.utils import range_boundaries

    left, top, right, bottom = range_boundaries(cells)
    if top > len(rows) or left > len(rows[top - 1]):
        return
    first = rows[top - 1][left - 1]
    for row in rows[top - 1 : bottom]:
        row += [""] * (right - len(row))
        if not is_number(first):
            row[left - 1] = first
        else:
            row[left - 1 : right] = [_PART_OF_MERGED] * (right - left + 1)
    rows[top - 1][left - 1] = first


def write_workbook(table: Table, path: Path) -> None:
    """Write one sheet, in which every label is a cell of text and none is a formula."""
    openpyxl = require("openpyxl", f"writing {path}")
    if len(table.rows) >= _MOST_ROWS:
        raise ValueError(f"cannot write {path}: a sheet holds {_MOST_ROWS:,} rows, so write a .csv")
    book = openpyxl.Workbook(write_only=True)
    page = book.create_sheet("solution")

    def typed(value: object) -> object:
        if not isinstance(value, str):
            return value
        text = openpyxl.cell.cell.ILLEGAL_CHARACTERS_RE.sub("\ufffd", value)
        cell = openpyxl.cell.WriteOnlyCell(page, text)
        cell.data_type = "s"
        return cell

    with open(path, "wb") as file:
        for row in (table.header, *table.rows):
            page.append(list(map(typed, row)))
        book.save(file)
