"""What a new column t stands for, and the rows that hold it there.

Each kind gives the rows for t >= f and for t <= f apart, as a model seldom needs both: a maximum
that is minimised needs only the first, and so no binary.
"""

import enum
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from ...core.multilinear import combination
from .affine import UNIT, Affine, Box, minus, negated, span, value


class Jump(enum.IntEnum):
    """Whether a row ends where a function jumps, and if so whether the end belongs to it."""

    NONE = 0
    CLOSED = 1
    OPEN = 2


class Row(NamedTuple):
    """form <= 0, unless `off` is 1. Then the form is at most the largest of `excess`: the big M."""

    form: Affine
    off: Affine | None = None
    excess: Sequence[Affine] = ()
    jump: Jump = Jump.NONE


NewBinary = Callable[["Definition"], Affine]


class Definition(Protocol):
    def value(self, x: Sequence[float]) -> float: ...

    def span(self, box: Box) -> tuple[float, float]: ...

    def at_least(self, t: Affine) -> Iterator[Row]: ...

    def at_most(self, t: Affine, new_binary: NewBinary) -> Iterator[Row]: ...


@dataclass(frozen=True)
class Maximum:
    pieces: Sequence[Affine]
    floor: float = -math.inf  # known beyond what the pieces' ranges say: 0 for an absolute value

    def value(self, x: Sequence[float]) -> float:
        return max(value(piece, x) for piece in self.pieces)

    def span(self, box: Box) -> tuple[float, float]:
        least, most = zip(*(span(piece, box) for piece in self.pieces), strict=True)
        return max(self.floor, *least), max(most)

    def at_least(self, t: Affine) -> Iterator[Row]:
        for piece in self.pieces:
            yield Row(minus(piece, t))

    def at_most(self, t: Affine, new_binary: NewBinary) -> Iterator[Row]:
        """Binaries choose the piece, and the last is chosen if no other is."""
        chosen = [new_binary(Chosen(self, k)) for k in range(len(self.pieces) - 1)]
        any_other = combination((1.0, binary) for binary in chosen)
        if len(chosen) > 1:
            yield Row(minus(any_other, UNIT))
        offs = [*(minus(UNIT, binary) for binary in chosen), any_other]
        for piece, off in zip(self.pieces, offs, strict=True):
            excess = [minus(other, piece) for other in self.pieces if other is not piece]
            yield Row(minus(t, piece), off, excess)


@dataclass(frozen=True)
class Chosen:
    """1 if this is the first of a maximum's largest pieces. The maximum writes its rows."""

    maximum: Maximum
    piece: int

    def value(self, x: Sequence[float]) -> float:
        values = [value(piece, x) for piece in self.maximum.pieces]
        return float(values.index(max(values)) == self.piece)

    def span(self, box: Box) -> tuple[float, float]:
        return 0.0, 1.0

    def at_least(self, t: Affine) -> Iterator[Row]:
        yield from ()

    def at_most(self, t: Affine, new_binary: NewBinary) -> Iterator[Row]:
        yield from ()


@dataclass(frozen=True)
class Step:
    """A function that jumps. Its argument is also `sign` times `node` of the model's graph."""

    argument: Affine
    node: int
    sign: float

    def at(self, argument: float) -> float:
        raise NotImplementedError

    def value(self, x: Sequence[float]) -> float:
        return self.at(value(self.argument, x))

    def span(self, box: Box) -> tuple[float, float]:
        least, most = sorted(map(self.at, span(self.argument, box)))
        return least, most


class Floor(Step):
    def at(self, argument: float) -> float:
        return float(math.floor(argument)) if math.isfinite(argument) else argument

    def at_least(self, t: Affine) -> Iterator[Row]:
        yield Row(minus(minus(self.argument, t), UNIT), jump=Jump.OPEN)

    def at_most(self, t: Affine, new_binary: NewBinary) -> Iterator[Row]:
        yield Row(minus(t, self.argument), jump=Jump.CLOSED)


class Indicator(Step):
    """1 if the argument is at most 0."""

    def at(self, argument: float) -> float:
        return float(argument <= 0)

    def at_least(self, t: Affine) -> Iterator[Row]:
        yield Row(negated(self.argument), t, jump=Jump.OPEN)

    def at_most(self, t: Affine, new_binary: NewBinary) -> Iterator[Row]:
        yield Row(self.argument, minus(UNIT, t), jump=Jump.CLOSED)


@dataclass(frozen=True)
class Monomial:
    """A product of binaries, by Fortet's inequalities."""

    factors: Sequence[Affine]

    def value(self, x: Sequence[float]) -> float:
        return math.prod(value(factor, x) for factor in self.factors)

    def span(self, box: Box) -> tuple[float, float]:
        return 0.0, 1.0

    def at_least(self, t: Affine) -> Iterator[Row]:
        ones = [(1.0, factor) for factor in self.factors]
        yield Row(combination([*ones, (1.0 - len(ones), UNIT), (-1.0, t)]))

    def at_most(self, t: Affine, new_binary: NewBinary) -> Iterator[Row]:
        for factor in self.factors:
            yield Row(minus(t, factor))


@dataclass(frozen=True)
class Switched:
    """A binary times a form, by Glover's inequalities: the McCormick envelope, which is exact."""

    switch: Affine
    form: Affine

    def value(self, x: Sequence[float]) -> float:
        return value(self.switch, x) * value(self.form, x)

    def span(self, box: Box) -> tuple[float, float]:
        least, most = span(self.form, box)
        return min(least, 0.0), max(most, 0.0)

    def at_least(self, t: Affine) -> Iterator[Row]:
        yield Row(minus(self.form, t), minus(UNIT, self.switch), [self.form])
        yield Row(negated(t), self.switch, [negated(self.form)])

    def at_most(self, t: Affine, new_binary: NewBinary) -> Iterator[Row]:
        return Switched(self.switch, negated(self.form)).at_least(negated(t))
