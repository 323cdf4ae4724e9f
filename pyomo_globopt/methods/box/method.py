"""What the search asks of a method, for a batch of finite boxes of one family."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...core.run import Run
from ...intervals.functions import Enclosure
from ...search.incumbent import Incumbent
from .family import Family

# Work is counted in cells: one operation of a function's tape on one box.
ROUND_CELLS = 1_000_000  # keeps a round under a tenth of a second, so that limits hold
FEW_CELLS = 20_000  # below this many, a round costs the same however few there are
BOOKKEEPING = 30  # what a box costs besides its tape


@dataclass
class Regions:
    """Bounded boxes that together hold every global minimiser of the batch."""

    boxes: Floats  # (2, variables, count)
    origin: Ints  # the box of the batch that each came from
    bound: Floats
    ceiling: Floats  # an upper bound of f
    floor: Floats  # what rounding allows a bound to reach: no use in splitting beyond it
    doubt: Bools  # it may reach the edge of the domain of f or of a row
    atom: Bools  # it was bounded when already too small to split
    weights: Floats  # (variables, count): how much splitting each side should gain

    def take(self, which: Bools | Ints) -> "Regions":
        return Regions(*[array[..., which] for array in vars(self).values()])


def rounding_floor(family: Family, at: Enclosure, values: Floats) -> Floats:
    """Return how near a bound can be expected to come to f at each feasible point."""
    # Twice the width of the enclosure under its lower end.
    floor = 3 * at.value[0, 0] - 2 * at.value[1, 0]
    usable = np.isfinite(floor + values)
    if family.jumps:  # at a jump the enclosure is wide, but not from rounding
        usable &= np.isfinite(at.gradient[1, 0]).all(axis=0)
    return np.where(usable, floor, np.inf)


class Method(Protocol):
    def batch(self, family: Family) -> int:
        """Return how many boxes to take at once."""

    def bound(
        self, family: Family, boxes: Floats, members: Ints, incumbent: Incumbent, run: Run
    ) -> Regions:
        """Bound the boxes, or pieces of them, and offer the feasible points met."""

    def halvings(self, family: Family, count: int) -> int:
        """Return how often to bisect each of `count` regions that survive."""
