"""A cell as a label, and as a heading."""

import re
import unicodedata
from enum import Enum

Cell = str | float  # a workbook or a DataFrame holds numbers too; an empty cell is ""

_INVISIBLE = dict.fromkeys(map(ord, "\xad\u200b\u200e\u200f\u2060\ufeff"))
_COLOUR = re.compile(r"\x1b\[[\d;]*m")  # of a terminal, in text that a program printed
_UNIT = re.compile(r"(?<=\w)\s*[(\[]([^()\[\]]*)[)\]]$")
_REMARKS = {"note", "notes", "remark", "remarks", "comment", "comments", "description"}
_QUALIFIERS = {"min", "minimum", "max", "maximum", "least", "most", "exact", "exactly"}
_SUMS = {"total", "totals", "sum", "grandtotal"}


class Role(str, Enum):
    """What a column of numbers holds."""

    COST = "cost"
    CAPACITY = "capacity"
    MINIMUM = "minimum"
    AT_MOST = "at_most"
    AT_LEAST = "at_least"
    EXACTLY = "exactly"


SENSES = (Role.AT_MOST, Role.AT_LEAST, Role.EXACTLY)
ROLES = {role.value.replace("_", ""): role for role in Role} | {
    "supply": Role.AT_MOST,
    "demand": Role.AT_LEAST,
}


def label(cell: Cell) -> str:
    """Return the text that a person sees in a cell."""
    if not isinstance(cell, str):
        return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)
    if "\x1b" in cell:
        cell = _COLOUR.sub("", cell)
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell.translate(_INVISIBLE))
    return " ".join(cell.split())


def heading(cell: Cell) -> str:
    """Return a column's name without its case and spacing: "At most" is "atmost"."""
    return re.sub(r"[\s_.:-]+", "", _plain(cell))


def role(cell: Cell) -> Role | None:
    """Return what a heading, with or without a unit in brackets, says of its column."""
    found = ROLES.get(heading(_UNIT.sub("", _plain(cell)))) if isinstance(cell, str) else None
    # "supply (min)" states no unit, and may not mean at most.
    return None if found in SENSES and _QUALIFIERS & set(words(unit(cell))) else found


def unit(cell: Cell) -> str:
    match = _UNIT.search(_plain(cell))
    return match[1].strip() if match else ""


def words(cell: Cell) -> list[str]:
    return re.findall(r"[^\W\d_]+", _plain(re.sub("(?<=[a-z])(?=[A-Z])", " ", label(cell))))


def heads_remarks(cell: Cell) -> bool:
    return heading(cell) in _REMARKS


def heads_a_sum(cell: Cell) -> bool:
    return heading(cell) in _SUMS


def _plain(cell: Cell) -> str:
    return unicodedata.normalize("NFKC", label(cell)).casefold()
