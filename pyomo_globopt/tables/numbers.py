"""Numbers as people write them: 1400.5, 1400,5, 1 400,5, 1.400,5 and 1,400.5.

1,400 and 1.400 can each be read in two ways. The table's other numbers decide, by the decimal mark
that they show; if they show none, or both, it is an error.
"""

import math
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats
from .cells import Cell, label
from .messages import note, quoted

_FULL_WIDTH = {code + 0xFEE0: code for code in range(ord("!"), ord("~") + 1)}
_LOOKALIKES = _FULL_WIDTH | {0x2212: ord("-"), 0x2013: ord("-"), 0x2019: ord("'")}
_CURRENCY = re.compile(r"([-+]?)([$€£¥₹]) ?(.+)|(.+?) ?([$€£¥₹])")
_PLAIN = re.compile(r"[-+]?(?:\d+(?:([.,])\d*)?|([.,])\d+)(?:[eE][-+]?\d+)?", re.ASCII)
_DOUBTFUL = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_SURE = re.compile(r"-?\d+([.,])(?:\d\d?|\d{4,})", re.ASCII)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([., '])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d+)?", re.ASCII)
_INFINITE = {"inf", "+inf", "infinity", "∞"}
_OTHER_MARK = {".": ",", ",": "."}


class Number(NamedTuple):
    value: float  # NaN for an empty cell
    mark: str = ""  # the decimal mark that it shows
    grouped: float | None = None  # its value if that mark sets off thousands, where it might
    currency: str = ""


def number(cell: Cell) -> Number | None:
    """Return how a cell reads, or None if it is text."""
    if not isinstance(cell, str):
        return Number(cell)
    text, currency = cell, ""
    plain = _PLAIN.fullmatch(text)
    if not plain:
        text = label(text).translate(_LOOKALIKES)
        if not text or text.lower() in _INFINITE:
            return Number(math.inf if text else math.nan)
        if money := _CURRENCY.fullmatch(text):
            text, currency = money[4] or money[1] + money[3], money[2] or money[5]
        plain = _PLAIN.fullmatch(text)
    if plain:
        mark = plain[1] or plain[2] or ""
        grouped = float(text.replace(mark, "")) if _DOUBTFUL.fullmatch(text) else None
        return Number(float(text.replace(",", ".")), mark, grouped, currency)
    if groups := _GROUPED.fullmatch(text):
        value = float(text.replace(groups[1], "").replace(",", "."))
        return Number(value, groups[2] or _OTHER_MARK.get(groups[1], ""), None, currency)
    return None


def is_number(cell: Cell) -> bool:
    found = number(cell)
    return found is not None and not math.isnan(found.value)


def read_numbers(cells: Sequence[Cell], place: Callable[[int], str], usual_mark: str) -> Floats:
    """Return all the numbers of one table, with NaN for an empty cell.

    `place(k)` says where cell k is. `usual_mark` is the decimal mark to assume if none shows.
    """

    def said(cell: Cell) -> str:
        return f"{place(cells.index(cell))} is {quoted(label(cell))}"

    values: dict[Cell, float] = {}
    doubtful: dict[Cell, Number] = {}
    marks, currencies = set[str](), dict[str, Cell]()
    for cell in dict.fromkeys(cells):
        if isinstance(cell, str) and (sure := _SURE.fullmatch(cell)):  # most are: a short cut
            values[cell] = float(cell.replace(",", "."))
            marks.add(sure[1])
            continue
        found = number(cell)
        if found is None:
            raise ValueError(f"{said(cell)}, which is not a number")
        values[cell] = found.value
        if found.grouped is not None:
            doubtful[cell] = found
        elif found.mark:
            marks.add(found.mark)
        if found.currency and currencies.setdefault(found.currency, cell) and len(currencies) > 1:
            raise ValueError(f"{said(cell)}, but another cell is in {next(iter(currencies))}")

    noted = False
    for cell, found in doubtful.items():
        if (marks or {usual_mark}) == {found.mark}:
            continue
        assert found.grouped is not None
        if len(marks) != 1 or found.mark == usual_mark:
            decimal = f"{found.value:g}".replace(".", found.mark)
            decimal += "0" if _DOUBTFUL.fullmatch(decimal) else ""
            raise ValueError(
                f"{said(cell)}, which is ambiguous: write {found.grouped:.0f} or {decimal}"
            )
        values[cell] = found.grouped
        if not noted:
            note(f"{said(cell)}; read as {found.grouped:.0f}, by the other cells' decimal mark")
            noted = True
    return np.fromiter(map(values.__getitem__, cells), float, len(cells))
