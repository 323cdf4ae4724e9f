"""Intervals cut into pieces, with f, f' and f'' enclosed on the pieces and at their ends."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints
from ...intervals.functions import Enclosure
from .family import Family

_WIDEST = 1e308  # stands for a width that overflows


class Cut(NamedTuple):
    """Arrays hold every interval's first piece (or end), then every second one, and so on."""

    intervals: int
    a: Floats
    b: Floats
    members: Ints
    on: Enclosure
    ends: Floats
    end_members: Ints
    at: Enclosure

    def both_ends(self, at_ends: Floats) -> tuple[Floats, Floats]:
        """Return the entries for each piece's a, and for its b."""
        return at_ends[..., : -self.intervals], at_ends[..., self.intervals :]


def cut(family: Family, low: Floats, high: Floats, members: Ints, n: int) -> Cut:
    grid = np.minimum(low + np.arange(n + 1)[:, None] / n * np.minimum(high - low, _WIDEST), high)
    if family.has_integers:
        grid = np.floor(grid)
    elif n > 1 and len(across := np.flatnonzero((low < 0) & (high > 0))):
        # Kinks and edges of domains are most often at 0, which even cuts would never reach.
        grid[1 + np.abs(grid[1:-1, across]).argmin(axis=0), across] = 0.0
    grid[-1] = high
    ends, a, b = grid.ravel(), grid[:-1].ravel(), grid[1:].ravel()
    # An end is a box of no width, so one call encloses pieces and ends alike.
    boxes = np.concatenate([a, ends, b, ends]).reshape(2, 1, -1)
    owners, split = members[None].repeat(2 * n + 1, axis=0).ravel(), len(a)
    found = family.enclose(boxes, owners, order=2)
    on, at = found.take(slice(split)), found.take(slice(split, None))
    return Cut(len(members), a, b, owners[:split], on, ends[None], owners[split:], at)
