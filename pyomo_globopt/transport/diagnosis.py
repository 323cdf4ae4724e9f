"""Plain reasons why a transport problem has no solution, in the names of its rows."""

from collections.abc import Sequence
from itertools import permutations

import numpy as np

from ..core.table import cell_text
from .problem import Transport, rounding

_LISTED = 4


def amounts(first: float, second: float) -> tuple[str, str]:
    """Write two amounts with enough digits to tell them apart."""
    digits = 9 if cell_text(first, 9) != cell_text(second, 9) else 15
    return cell_text(first, digits), cell_text(second, digits)


def family(name: object) -> str:
    """Return a row's name without its own index: "supply" for "supply[Lyon]"."""
    text = str(name)
    return text[: text.rindex("[")] if text.endswith("]") and "[" in text else text


def plain_conflict(problem: Transport) -> str:
    """Return why the totals or one row's routes rule out any flow, or "" if they do not."""
    return _unbalanced(problem) or _row_out_of_reach(problem)


def _unbalanced(problem: Transport) -> str:
    axes = problem.cells.axes
    most = problem.limit + problem.sent
    # The minimum flows are explained row by row, so they do not count as a need here.
    asked = np.where(np.isfinite(problem.need), problem.need + problem.sent, 0.0)
    needs = [float(asked[axis].sum()) for axis in axes]
    limits = [float(most[axis].sum()) for axis in axes]
    for a, b in sorted(permutations(range(len(axes)), 2), key=sorted):
        unlimited_below = (np.isinf(problem.need) & (problem.sent < 0))[axes[a]].any()
        if needs[a] - limits[b] > rounding(2 * abs(needs[a])) and not unlimited_below:
            needing = [problem.names.rows[i] for i in range(len(asked))[axes[a]] if asked[i]]
            groups = needing, problem.limit_names[axes[b]]
            parts = [
                f"{label} totals {amount}"
                for label, amount in zip(_labels(groups), amounts(needs[a], limits[b]), strict=True)
            ]
            return " but ".join(parts if a < b else parts[::-1])
    return ""


def _labels(groups: Sequence[Sequence[object]]) -> list[str]:
    """Name each group of rows by its constraint if that tells them apart, else by its rows."""
    families = [{family(name) for name in group} for group in groups]
    labels = []
    for group, own in zip(groups, families, strict=True):
        if len(own) == 1 and not families[0] & families[1]:
            labels.append(min(own))
        else:
            listed = [str(name) for name in group[:_LISTED]] + ["..."] * (len(group) > _LISTED)
            labels.append(" + ".join(listed) or "the least flow")
    return labels


def _row_out_of_reach(problem: Transport) -> str:
    need, limit, sent = problem.need, problem.limit, problem.sent
    allowed = rounding(problem.size)
    for row in np.flatnonzero(need - limit > allowed)[:1]:
        low, high = amounts(need[row] + sent[row], limit[row] + sent[row])
        return f"{problem.names.row(row)} needs {low} but {problem.limit_names[row]} allows {high}"
    for row in np.flatnonzero(limit < -allowed)[:1]:
        high, low = amounts(limit[row] + sent[row], sent[row])
        return f"{problem.limit_names[row]} allows {high} but its routes carry at least {low}"
    carried = problem.cells.totals(problem.capacity)
    for row in np.flatnonzero(need - allowed > carried)[:1]:
        low, high = amounts(need[row] + sent[row], carried[row] + sent[row])
        return f"{problem.names.row(row)} needs {low} but its routes carry {high}"
    return ""
