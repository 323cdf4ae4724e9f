"""The user's names for columns and rows."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from .arrays import Ints

_LISTED = 4  # names in one phrase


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

    def some_variables(self, columns: Ints) -> str:
        """Return "a, b, c, d and 7 more"."""
        return _listed(self.variables, columns)

    def some_rows(self, rows: Ints) -> str:
        return _listed(self.rows, rows)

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


def _listed(labels: Sequence[object], places: Ints) -> str:
    text = ", ".join(str(labels[k]) for k in places[:_LISTED])
    return text if len(places) <= _LISTED else f"{text} and {len(places) - _LISTED:,} more"
