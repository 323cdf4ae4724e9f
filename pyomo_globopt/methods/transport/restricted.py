"""The problem over a working set of cells, as the two simplex codes see it."""

from dataclasses import dataclass
from typing import Protocol

from ...core.arrays import Bools, Floats, Ints
from ...core.outcome import Status
from ...core.run import Run


@dataclass(frozen=True)
class Columns:
    """Variables with finite bounds and a one in each of their rows.

    `rows` has the shape (axes, columns). A row's slack has only one row, and fills its other
    places with the number of rows, which stands for none.
    """

    rows: Ints
    cost: Floats
    lower: Floats
    upper: Floats
    tolerance: Floats  # on the bounds
    cut: Bools  # whether the upper bound is only the problem's `room`, short of the capacity


class Restricted(Protocol):
    """Minimise over the columns added so far, with each row's total equal to its side."""

    iterations: int
    x: Floats  # after OPTIMAL
    potentials: Floats  # the latest, whatever the status
    ray: Floats | None  # after INFEASIBLE: ray @ sides exceeds what the columns can give,
    excess: float  # by this much

    def add(self, columns: Columns, load: Floats) -> None:
        """Take more columns, and with them the `load` that they had on each row outside."""

    def forgive(self, row: int, amount: float) -> None:
        """Let a row's total miss its side by `amount`, which is only rounding."""

    def solve(self, run: Run) -> Status:
        """Solve from the last basis."""
