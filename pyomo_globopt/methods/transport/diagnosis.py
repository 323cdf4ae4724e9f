"""Plain reasons why a transport problem has no solution, in the names of its rows."""

from collections.abc import Sequence
from itertools import permutations
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...core.table import cell_text
from .problem import Transport, rounding

_LISTED = 4  # rows in one phrase


def amounts(first: float, second: float) -> tuple[str, str]:
    """Write two amounts with enough digits to tell them apart."""
    digits = 9 if cell_text(first, 9) != cell_text(second, 9) else 15
    return cell_text(first, digits), cell_text(second, digits)


def family(name: object) -> str:
    """Return a row's name without its own index: "supply" for "supply[Lyon]"."""
    text = str(name)
    return text[: text.rindex("[")] if text.endswith("]") and "[" in text else text


class Conflict(NamedTuple):
    text: str
    weights: Floats | None  # of the rows, if their sum shows the conflict


def plain_conflict(problem: Transport) -> Conflict | None:
    """Return why the totals or one row's routes rule out any flow, if they do."""
    return _unbalanced(problem) or _row_out_of_reach(problem)


def _unbalanced(problem: Transport) -> Conflict | None:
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
                for label, amount in zip(labels(groups), amounts(needs[a], limits[b]), strict=True)
            ]
            weights = np.zeros(len(asked))
            weights[axes[a]], weights[axes[b]] = 1.0, -1.0
            return Conflict(" but ".join(parts if a < b else parts[::-1]), weights)
    return None


def labels(groups: Sequence[Sequence[object]]) -> list[str]:
    """Name each group of rows by its constraint if that tells them apart, else by its rows."""
    families = [{family(name) for name in group} for group in groups]
    found = []
    for group, own in zip(groups, families, strict=True):
        if len(own) == 1 and not families[0] & families[1]:
            found.append(min(own))
        else:
            listed = [str(name) for name in group[:_LISTED]]
            if len(group) > _LISTED:
                listed.append("...")
            found.append(" + ".join(listed) or "the least flow")
    return found


def _row_out_of_reach(problem: Transport) -> Conflict | None:
    need, limit, sent = problem.need, problem.limit, problem.sent
    allowed, rows = rounding(problem.size), np.arange(len(need))
    if (crossed := need - limit > allowed).any():
        row = int(crossed.argmax())
        low, high = amounts(need[row] + sent[row], limit[row] + sent[row])
        text = f"{problem.names.row(row)} needs {low} but {problem.limit_names[row]} allows {high}"
        return Conflict(text, None)
    if (overfull := limit < -allowed).any():
        row = int(overfull.argmax())
        high, low = amounts(limit[row] + sent[row], sent[row])
        text = f"{problem.limit_names[row]} allows {high} but its routes carry at least {low}"
        return Conflict(text, -1.0 * (rows == row))
    carried = problem.cells.totals(problem.capacity)
    if (short := need - allowed > carried).any():
        row = int(short.argmax())
        low, high = amounts(need[row] + sent[row], carried[row] + sent[row])
        text = f"{problem.names.row(row)} needs {low} but its routes carry {high}"
        return Conflict(text, 1.0 * (rows == row))
    return None
