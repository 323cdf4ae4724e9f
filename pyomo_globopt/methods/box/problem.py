"""A function on a box, as a sum of parts that share no variable."""

from dataclasses import dataclass

from ...core.arrays import Floats
from ...core.graph import Graph
from ...core.model import Model
from ...core.names import Names, counted


@dataclass(frozen=True)
class Part:
    """Some columns, their share of the objective, and the rows on them."""

    columns: list[int]
    objective: int  # a node
    rows: list[int]  # nodes
    sides: list[tuple[float, float]]


@dataclass(frozen=True)
class BoxProblem:
    """Minimise the sum of the parts' objectives. A column that is in no part appears nowhere."""

    graph: Graph
    parts: list[Part]
    lower: Floats
    upper: Floats
    integer: list[bool]
    names: Names
    model: Model | None = None  # if it has linear rows that may imply missing bounds

    @property
    def size(self) -> int:
        """The number of variables that appear."""
        return sum(len(part.columns) for part in self.parts)

    @property
    def largest_part(self) -> int:
        return max(len(part.columns) for part in self.parts)

    @property
    def constrained(self) -> bool:
        """Whether there is a row other than a plain bound on a variable."""
        return any(part.rows for part in self.parts)

    def describe(self) -> str:
        rows = sum(len(part.rows) for part in self.parts)
        text = f"a function of {counted(self.size, 'variable')} on a box"
        if rows:
            text += f", with {counted(rows, 'constraint')}"
        if len(self.parts) > 1:
            largest = counted(self.largest_part, "variable")
            text += f"; it separates into {len(self.parts):,} parts of at most {largest}"
        return text
