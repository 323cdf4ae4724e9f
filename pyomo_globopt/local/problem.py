"""What successive LPs and Newton's method need to know of a smooth problem."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from ..core.arrays import Bools, Floats, Ints

STRICT = 1e-9  # a violation far inside the tolerance, so that no value is gained by leaning on it


@dataclass(eq=False)
class SmoothProblem(ABC):
    """Minimise f(x) with row_lower <= g(x) <= row_upper and lower <= x <= upper.

    The functions are numbered with the rows first and the objective last. Their first derivatives
    can be nonzero only at the places (`rows[k]`, `columns[k]`), none of which is repeated. A row
    that is not among `nonlinear_rows` has no constant. Integer variables are held still.
    """

    lower: Floats
    upper: Floats
    integer: Bools
    row_lower: Floats
    row_upper: Floats
    nonlinear_rows: Bools
    rows: Ints
    columns: Ints

    @abstractmethod
    def values(self, x: Floats) -> Floats:
        """Return g(x), then f(x) up to a constant."""

    @abstractmethod
    def jacobian(self, x: Floats) -> Floats:
        """Return the first derivatives at the places `rows` and `columns`."""

    @abstractmethod
    def hessian(self, x: Floats, multipliers: Floats) -> tuple[Ints, Ints, Floats]:
        """Return rows, columns and values of an H for which H + H.T is the Lagrangian's Hessian.

        The Lagrangian is the sum of multiplier * function. Entries at one place are added.
        """

    @abstractmethod
    def measure(self, x: Floats) -> tuple[float, float]:
        """Return f(x), and the worst relative violation of a row."""
