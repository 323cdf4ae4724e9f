"""The user's names for columns and rows."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any


@dataclass(frozen=True)
class Names:
    """Labels whose `str` is the name: Pyomo takes microseconds to spell one, so it waits."""

    variables: Sequence[object]
    rows: Sequence[object]
    objective: str = "objective"

    def variable(self, column: int) -> str:
        return str(self.variables[column])

    def row(self, row: int) -> str:
        return str(self.rows[row])

    def take(self, columns: Iterable[int], rows: Iterable[int]) -> "Names":
        """Return the names of some columns and rows, numbered in the order given."""
        return Names(
            [self.variables[j] for j in columns], [self.rows[i] for i in rows], self.objective
        )

    def __reduce__(self) -> tuple[Any, ...]:
        # A Pyomo component would drag its whole model into the pickle.
        return Names, (list(map(str, self.variables)), list(map(str, self.rows)), self.objective)


def counted(count: int, noun: str) -> str:
    """Return "1 row" or "1,200 rows"."""
    return f"{count:,} {noun}" + "s" * (count != 1)


def listed(names: Iterable[str], count: int, most: int = 4) -> str:
    """Return "a, b, c, d and 7 more" for the first of `count` names; the rest are not spelt."""
    text = ", ".join(islice(names, most))
    return text if count <= most else f"{text} and {count - most:,} more"
