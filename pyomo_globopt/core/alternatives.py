"""What a model may ask besides its rows and bounds: special ordered sets, and rows on a switch."""

from collections.abc import Sequence
from dataclasses import dataclass

from .arrays import Ints
from .names import counted


@dataclass(frozen=True, eq=False)
class SpecialSet:
    """All of `columns` are zero but for `level` neighbours."""

    name: object
    columns: Ints
    level: int


@dataclass(frozen=True, eq=False)
class Condition:
    """A row of the model that need hold, or even have a value, only if all `binaries` are 1."""

    row: int
    binaries: Ints


@dataclass(frozen=True)
class Alternatives:
    sets: Sequence[SpecialSet] = ()
    conditions: Sequence[Condition] = ()

    def __bool__(self) -> bool:
        return bool(self.sets or self.conditions)

    def describe(self) -> str:
        parts = [counted(len(self.sets), "special ordered set")] if self.sets else []
        if self.conditions:
            parts.append(f"{counted(len(self.conditions), 'row')} in disjuncts")
        return " and ".join(parts)
