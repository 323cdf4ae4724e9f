"""The bounds that single rows give to a few columns that lack one.

If a row's terms sum to at least `least` over the box and to at most `side`, no term can lie more
than `side - least` above its own least value. Every rounding is allowed for.

This is one step of `tightening.propagation`, for a few columns and with nothing to set up: a
proof may need it after every solve of an LP whose matrix has just changed.
"""

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.tolerances import EPS
from .data import Entries, LpData, sums
from .enclosures import UNDERFLOW


def implied_bounds(data: LpData, entries: Entries, columns: Ints) -> tuple[Floats, Floats]:
    """Return valid lower and upper bounds on these columns. If one is free, none is sought."""
    lower, upper = data.lower[columns], data.upper[columns]
    upward = upper == np.inf
    if (upward & (lower == -np.inf)).any():
        return lower, upper
    indices = entries.matrix.indices
    wanted = np.zeros(entries.width, dtype=bool)
    wanted[columns] = True
    chosen = wanted[indices].nonzero()[0]
    rows = entries.matrix.indptr.searchsorted(chosen, side="right") - 1
    places = columns.searchsorted(indices[chosen])
    values = entries.values[chosen]

    # A row's upper side limits a term that rises towards the missing bound, its lower side others.
    from_above = (values > 0) == upward[places]
    room = np.full(len(chosen), np.inf)
    if from_above.any():
        above = _room(entries, data.lower, data.upper, data.row_upper, 1.0)
        room = np.where(from_above, above[rows], room)
    if not from_above.all():
        below = _room(entries, data.upper, data.lower, data.row_lower, -1.0)
        room = np.where(from_above, room, below[rows])
    width = np.full(len(columns), np.inf)
    np.fmin.at(width, places, np.abs(room / values))

    start = np.where(upward, lower, upper)
    width += 4 * EPS * (width + np.abs(start)) + UNDERFLOW
    return np.where(upward, lower, start - width), np.where(upward, start + width, upper)


def _room(entries: Entries, first: Floats, second: Floats, sides: Floats, sign: float) -> Floats:
    """Return how far each row is from its side, with its columns at the ends that are furthest.

    Those are `first` for a positive entry and `second` for a negative one.
    """
    if entries.is_positive:
        matrix = entries.matrix
        activity = matrix @ first
        size = activity if first.min() >= 0 else matrix @ np.abs(first)
    else:
        ends = np.where(entries.values > 0, first[entries.columns], second[entries.columns])
        terms = entries.values * ends
        activity = sums(entries.rows, terms, entries.height)
        size = sums(entries.rows, np.abs(terms), entries.height)
    error = (entries.lengths + 4) * EPS * (size + np.abs(sides)) + UNDERFLOW
    return np.asarray(sign * (sides - activity) + error)
