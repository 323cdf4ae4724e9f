"""Copy a .dat file and those that it loads or includes, checked and in plain ASCII, for Pyomo."""

import csv
import io
import re
from pathlib import Path
from typing import Any

from pyomo.dataportal.process_data import _process_token

from ..tables.csv_files import split_rows
from ..tables.text_files import read_text
from .dat_checks import Checker, Item, statements
from .disguise import disguised, revealed, tidied
from .errors import BadInput

_TEXT_FORMATS = ("csv", "tab", "json", "yaml", "yml", "dat")


class Copies:
    def __init__(self, model: Any, folder: Path, encoding: str | None) -> None:
        self._model, self._folder, self._encoding = model, folder, encoding
        self.originals: dict[Path, Path] = {}

    def text(self, path: Path) -> str:
        return tidied(read_text(path, self._encoding))

    def write(self, path: Path, text: str, suffix: str) -> Path:
        copy = self._folder / f"data{len(self.originals)}.{suffix}"
        copy.write_text(text)  # in the encoding with which Pyomo will open it
        self.originals[copy] = path
        return copy

    def dat(self, path: Path, including: tuple[Path, ...] = ()) -> Path:
        if path.resolve() in including:
            raise BadInput(f"{path} includes itself")
        text = disguised(self.text(path)) + "\n"
        checker, pieces, done = Checker(str(path), self._model), [], 0
        for namespace, items in statements(text):
            checker.check(namespace, items)
            if items[0].value not in ("load", "include") or len(items) < 2:
                continue
            named = _find(revealed(str(items[1].value)), path)
            words = [item.value for item in items[2:]]
            kind = str(_option(words, "using") or named.suffix[1:]).lower()
            if items[0].value == "include" or kind == "dat":
                name = self.dat(named, (*including, path.resolve())).as_posix()
            elif kind in _TEXT_FORMATS:
                name = self._loaded(named, kind, words).as_posix()
            else:  # a workbook or a database
                name = revealed(str(items[1].value))
            pieces += [text[done : items[1].start], f'"{name}"']
            done = items[1].end
        return self.write(path, "".join(pieces) + text[done:], "dat")

    def _loaded(self, path: Path, kind: str, words: list[Any]) -> Path:
        text = self.text(path)
        if kind not in ("csv", "tab"):
            return self.write(path, disguised(text), kind)
        if kind == "csv":
            rows, lines = split_rows(text, ",", str(path))
        else:
            lines = [k for k, line in enumerate(text.split("\n"), 1) if line.strip()]
            rows = [re.split("[\t ]+", line.strip()) for line in text.split("\n") if line.strip()]
        rows = [[disguised(cell.strip()) for cell in row] for row in rows]
        _check_table(path, rows, lines, words)
        if kind == "tab":
            return self.write(path, disguised(text), kind)
        out = io.StringIO()
        csv.writer(out, lineterminator="\n").writerows(rows)
        return self.write(path, out.getvalue(), kind)


def _find(name: str, parent: Path) -> Path:
    """Pyomo looks in the current folder. Failing that, look beside the file that names it."""
    beside = parent.parent / name
    return beside if not Path(name).exists() and beside.exists() else Path(name)


def _option(words: list[Any], name: str) -> Any:
    options = words[: words.index(":")] if ":" in words else words
    return dict(zip(options[::3], options[2::3], strict=False)).get(name)


def _selection(words: list[Any]) -> tuple[list[str], dict[str, str]]:
    """Return the index columns, and each parameter's column, of `: SET=[a,b] p q=column`."""
    rest = words[words.index(":") + 1 :] if ":" in words else []
    index, columns = [], {}
    while rest:
        name, column = rest[0], rest[2] if rest[1:2] == ["="] and rest[2:] else rest[0]
        rest = rest[3:] if rest[1:2] == ["="] else rest[1:]
        if isinstance(column, tuple):
            index = list(map(str, column))
        else:
            columns[str(name)] = str(column)
    return index, columns


def _check_table(path: Path, rows: list[list[str]], lines: list[int], words: list[Any]) -> None:
    """`words` are those of the load statement, after the file's name."""
    form, (index, columns) = _option(words, "format"), _selection(words)
    is_grid = form in ("array", "transposed_array")
    if len(rows) < 2 or not columns or form in ("set", "set_array") or not (index or is_grid):
        return
    header, checker, name = rows[0], Checker(str(path), None), next(iter(columns))
    used = [] if is_grid else [*index, *columns.values()]
    for column in used:
        if header.count(column) != 1:
            found = "several columns are" if column in header else "no column is"
            raise BadInput(f"{path}, line {lines[0]}: {found} named {column}")
    places = list(range(len(header))) if is_grid else [header.index(column) for column in used]
    for row, line in zip(rows[1:], lines[1:], strict=True):
        extra = row[len(header) :]
        few = len(row) <= max(places) or not all(row[k] for k in places)
        if few or any(extra) or (is_grid and extra):
            raise BadInput(
                f"{path}, line {line}: param {name} has too {'few' if few else 'many'} values in "
                f"'{','.join(row)}': the header has {len(header)} columns"
            )
        keys = (
            [[row[0], c] for c in header[1:]]
            if is_grid
            else [[row[k] for k in places[: len(index)]]]
        )
        for key in keys:
            checker.enter(name, tuple(map(_process_token, key)), Item(None, line))
