"""An extended formulation in the making: linear rows, and atoms.

An atom is the constraint t >= w * s * f(u / s) on three columns, where f is a convex function of
one variable, w > 0 and s >= 0. That is the perspective of f, and with s = 1 it is f itself. Every
line a * v + b under f gives the cut t >= w * (a * u + b * s).

Each new column stands for a function of the model's variables. With those values, a feasible point
meets every row, bound and atom, so the formulation is a relaxation whatever else is true of it.
Coefficients are exact until a row is written, and are then rounded as those of any row are.
"""

import math
from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

from ...core.arrays import Bools, Floats
from ...core.checkpoints import checkpoint
from ...core.graph import Graph
from ...curvature.exact import Number, nearest, plus, rounded_down, rounded_up, times
from ...curvature.form import ONE, Affine
from ...curvature.shape import Shape, product

_FINEST_STEP = 1e-3  # of a form's least coefficient: finer steps are as good as continuous
_STEPS_A_COLUMN = 20  # of work, for the checkpoints


class Unproved(Exception):
    """No rule proves a term convex. `node` is the outermost such term, once that is known."""

    node: int | None = None


class Range(NamedTuple):
    least: float = -math.inf
    most: float = math.inf

    def within(self, other: "Range") -> "Range":
        return Range(max(self.least, other.least), min(self.most, other.most))


class Curve(NamedTuple):
    """A function of one variable that is convex on `arguments`, and has `values` there."""

    node: int  # of `Formulation.curves`, in variable 0
    arguments: Range
    values: Range
    direction: int = 0  # 1 if it is known to rise, -1 if to fall
    margin: float = 0.0  # by how much a tangent may lie over it, as it is convex only to rounding


@dataclass(frozen=True)
class Atom:
    curve: Curve
    weight: float  # a power of two, which puts t in the units of the row that first needed it
    epigraph: int
    argument: int
    scale: int = ONE
    step: float = 0.0  # if positive, u / s is `origin` plus a whole multiple of this
    origin: float = 0.0


class Row(NamedTuple):
    form: Affine
    lower: float
    upper: float
    source: int | None = None  # the model's row, if this is one of its sides


def combined(parts: Iterable[tuple[Number, Affine]]) -> Affine:
    """Return the sum of weight * form."""
    total: Affine = {}
    for weight, form in parts:
        for column, value in form.items():
            total[column] = plus(total.get(column, 0.0), times(weight, value))
    return {column: value for column, value in total.items() if value}


def scaled(weight: Number, form: Affine) -> Affine:
    return combined([(weight, form)])


def size_of(number: Number) -> Number:
    return -number if number < 0 else number


def quotient(top: Number, bottom: Number) -> Number:
    return top if bottom == 1 else Fraction(top) / Fraction(bottom)


def ratio_of(form: Affine, other: Affine) -> Number | None:
    """Return k if form = k * other."""
    if not form or form.keys() != other.keys():
        return None
    ratio, *rest = {quotient(value, other[column]) for column, value in form.items()}
    return None if rest else ratio


def _alone(form: Affine) -> int | None:
    """Return the column, if the form is nothing else."""
    is_alone = len(form) == 1 and ONE not in form and next(iter(form.values())) == 1
    return next(iter(form)) if is_alone else None


class Formulation:
    """The model's columns come first. In a form, the column ONE stands for the number 1."""

    def __init__(self, lower: Floats, upper: Floats, integer: Bools) -> None:
        self.ranges = [Range(*ends) for ends in zip(lower.tolist(), upper.tolist(), strict=True)]
        self.integer: list[bool] = integer.tolist()
        self.rows: list[Row] = []
        self.atoms: list[Atom] = []
        self.curves = Graph()
        self.proved: dict[Hashable, Curve] = {}  # many terms are one function on one range
        self.definitions: dict[int, Affine] = {}  # of the columns that stand for a form
        self.narrowed: list[tuple[int, Range]] = []  # bounds that a function's domain sets
        self.known: dict[Hashable, Affine] = {}  # what has been built already

    @contextmanager
    def tentatively(self) -> Iterator[None]:
        """Take back all that was added within, if it ends in `Unproved`."""
        lists: tuple[list[Any], ...] = self.ranges, self.rows, self.atoms, self.narrowed
        tables: tuple[dict[Any, Affine], ...] = self.definitions, self.known
        lengths, sizes = [len(each) for each in lists], [len(each) for each in tables]
        try:
            yield
        except Unproved:
            for each, length in zip(lists, lengths, strict=True):
                del each[length:]
            for table, size in zip(tables, sizes, strict=True):
                while len(table) > size:
                    table.popitem()
            raise

    def add_column(self, ends: Range) -> int:
        checkpoint(_STEPS_A_COLUMN)
        self.ranges.append(ends)
        return len(self.ranges) - 1

    def at_most_zero(self, form: Affine, source: int | None = None) -> None:
        self.rows.append(Row(form, -math.inf, 0.0, source))

    def column(self, form: Affine) -> int:
        """Return a column that equals the form."""
        if (alone := _alone(form)) is not None:
            return alone
        key = frozenset(form.items())
        if key not in self.known:
            column = self.add_column(self.range_of(form))
            self.definitions[column], self.known[key] = form, {column: 1.0}
            self.rows.append(Row({**form, column: -1.0}, 0.0, 0.0))
        return next(iter(self.known[key]))

    def range_of(self, form: Affine) -> Range:
        if (column := _alone(form)) is not None:
            return self.ranges[column]
        least: Number = 0.0
        most: Number = 0.0
        for column, weight in form.items():
            ends = (1.0, 1.0) if column == ONE else self.ranges[column]
            low, high = ends if weight > 0 else ends[::-1]
            least, most = plus(least, times(weight, low)), plus(most, times(weight, high))
        return Range(rounded_down(least), rounded_up(most))

    def ratio_range(self, form: Affine, scale: int) -> Range:
        """Return the range of form / scale."""
        if scale == ONE:
            return self.range_of(form)
        low, high = self.ranges[scale]
        inverse = Shape(
            least=rounded_down(1 / Fraction(high)) if 0 < high < math.inf else 0.0,
            most=rounded_up(1 / Fraction(low)) if low > 0 else math.inf,
        )
        rest = self.range_of({column: w for column, w in form.items() if column != scale})
        ends, shift = product(Shape(False, False, *rest), inverse), form.get(scale, 0.0)
        return Range(rounded_down(plus(ends.least, shift)), rounded_up(plus(ends.most, shift)))

    def product_range(self, ends: Range, scale: int) -> Range:
        """Return the range of scale times something between these ends."""
        if scale == ONE:
            return ends
        low, high = self.ranges[scale]
        found = product(Shape(False, False, *ends), Shape(False, False, max(low, 0.0), high))
        return Range(found.least, found.most)

    def step_of(self, form: Affine) -> float:
        """Return the distance between a form's values, if it has only integers; otherwise 0."""
        columns = [column for column in form if column != ONE]
        if not columns or not all(j < len(self.integer) and self.integer[j] for j in columns):
            return 0.0
        weights = [abs(Fraction(form[column])) for column in columns]
        common = math.lcm(*(weight.denominator for weight in weights))
        step = Fraction(math.gcd(*(int(weight * common) for weight in weights)), common)
        return nearest(step) if step >= _FINEST_STEP * min(weights) else 0.0

    def add_atom(self, curve: Curve, weight: Number, argument: Affine, scale: int = ONE) -> Affine:
        """Return a form that is at least weight * scale * f(argument / scale), for weight > 0."""
        column = self.column(argument)
        key = curve.node, column, scale
        if key not in self.known:
            unit = math.ldexp(1.0, math.frexp(nearest(weight))[1] - 1)
            values = Range(unit * curve.values.least, unit * curve.values.most)
            epigraph = self.add_column(self.product_range(values, scale))
            step = self.step_of(argument) if scale == ONE else 0.0
            origin = nearest(argument.get(ONE, 0.0))
            self.atoms.append(Atom(curve, unit, epigraph, column, scale, step, origin))
            self.known[key] = {epigraph: 1 / unit}
        return scaled(weight, self.known[key])
