"""Check the routes that a table of totals says nothing of.

A depot that the table of stock leaves out would have stock without end, and a slip in a route's
label would take the route out of its total. Either gives a wrong plan that looks right.
"""

import re
import unicodedata
from collections import defaultdict

import numpy as np

from ..core.arrays import Bools
from ..core.names import counted
from .cells import Role, words
from .messages import nearest, note, quoted
from .routes import MISSPELT, Routes, combined
from .totals import Totals

_ENDS = 2  # a route has a total where it starts and one where it ends; more are side limits
_SUSPECTS = 20  # the rarest labels without a total, which are compared with all the others


def check_coverage(routes: Routes, totals: list[Totals]) -> None:
    groups = defaultdict(list)  # tables with the same index columns complete each other
    for table in totals:
        groups[tuple(table.axes)].append(table)
    covered = {
        axes: np.any([table.total_of >= 0 for table in group], axis=0)
        for axes, group in groups.items()
    }
    covers = np.sum(list(covered.values()), axis=0)
    for axes, group in groups.items():
        missing = ~covered[axes]
        if not missing.any():
            continue
        names = " or ".join(table.table.name for table in group)
        for axis in axes:
            _refuse_slips(routes, axis, covered[axes], names)
        # Without a row, at_least is 0. But at_most and exactly might be 0, or no limit at all.
        limits = any(table.sides.keys() - {Role.AT_LEAST} for table in group)
        supplies = any(words(n)[:1] == ["supply"] for table in group for n in table.table.names)
        doubtful = missing & limits & (supplies | (covers < _ENDS))
        route = int((doubtful if doubtful.any() else missing).argmax())
        place = routes.table.place(int(routes.rows[route]))
        cause = f"{place}: {routes.spell(route, axes)} has no row in {names}"
        if doubtful.any():
            raise ValueError(f"{cause}: add one, with at_most 0 for none or inf for no limit")
        note(f"{cause}, which leaves {counted(int(missing.sum()), 'route')} free")


def _refuse_slips(routes: Routes, k: int, covered: Bools, names: str) -> None:
    """A slip is like a label that has a total, and has only routes which that label lacks."""
    axis = routes.axes[k]
    listed = {axis.labels[code]: code for code in np.unique(axis.codes[covered])}
    unlisted = ~np.isin(axis.codes, list(listed.values()))
    codes, counts = np.unique(axis.codes[unlisted], return_counts=True)
    rest = combined([other.codes for other in routes.axes if other is not axis], len(covered))
    for code in codes[np.argsort(counts, kind="stable")[:_SUSPECTS]]:
        text, own = axis.labels[code], axis.codes == code
        # "Shop 12" is no slip for "Shop 13", but 1000 is one for 01000.
        digits, spaced = _digits(text), _spaced(text)
        alike = [other for other in listed if _digits(other) == digits]
        within = (other for other in listed if _spaced(other) in spaced)  # as in "Lyon (69)"
        close = nearest(text, alike, MISSPELT) or next(within, None)
        if close and not np.isin(rest[own], rest[axis.codes == listed[close]]).any():
            place = routes.table.place(int(routes.rows[own.argmax()]))
            raise ValueError(
                f"{place}: {axis.name} {quoted(text)} has no row in {names}; "
                f"did you mean {quoted(close)}? If not, add a row for it"
            )


def _spaced(text: str) -> str:
    parts = re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", text).casefold())
    return f" {' '.join(parts)} "


def _digits(text: str) -> list[str]:
    return [digits.lstrip("0") for digits in re.findall(r"\d+", text)]
