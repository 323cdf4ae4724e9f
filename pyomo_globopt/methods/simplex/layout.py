"""The tableau as a student writes it: every variable at least 0, and a row for every bound."""

import math
from fractions import Fraction
from typing import Any, NamedTuple

from ...core.table import Table, cell_text
from .tableau import Tableau

_DIGITS = 12  # that are shown: a few pivots leave rounding in the others


class Variable(NamedTuple):
    """A column of the `Tableau` itself, or the slack of its "lower" or its "upper" bound."""

    column: int
    bound: str = ""

    @property
    def sign(self) -> int:
        return -1 if self.bound == "upper" else 1


def tidy(number: Any) -> Any:
    """Return a fraction, or a float without the rounding in its last digits."""
    if isinstance(number, Fraction | int):
        return Fraction(number)
    return float(f"{number:.{_DIGITS}g}") if abs(number) > 10.0**-_DIGITS else 0.0


class Layout:
    """Names the variables, and keeps each row in its place from one tableau to the next."""

    def __init__(self, tableau: Tableau) -> None:
        self.tableau = tableau
        self.shows_artificials = False
        self._rows: list[Variable] = []

    def name(self, variable: Variable) -> str:
        t, form, j = self.tableau, self.tableau.form, variable.column
        if variable.bound:
            relation = "<=" if variable.bound == "upper" else ">="
            return f"s({self.name(Variable(j))}{relation}{cell_text(self._origin(variable))})"
        if j < t.real_columns:
            return form.name(j)
        return f"a({form.model.names.row(form.rows[t.artificial_rows[j - t.real_columns]])})"

    def at(self, column: int, upper: bool) -> Variable:
        """Return the variable that is zero when a column is at this bound."""
        t = self.tableau
        if column >= t.real_columns:
            return Variable(column)
        if upper:
            return Variable(column, "upper")
        return Variable(column, "lower" if t.lower[column] > 0 else "")

    def resting(self, column: int) -> Variable:
        return self.at(column, self.tableau.at_upper[column])

    def value(self, variable: Variable) -> Any:
        t, j = self.tableau, variable.column
        return tidy(variable.sign * (t.values[j] * t.unit[j] - self._origin(variable)))

    def _origin(self, variable: Variable) -> Any:
        t, j = self.tableau, variable.column
        return tidy({"": 0, "lower": t.lower[j], "upper": t.upper[j]}[variable.bound] * t.unit[j])

    def swap(self, entering: Variable, leaving: Variable) -> None:
        self._rows = [entering if row == leaving else row for row in self._rows]

    def forget_order(self) -> None:
        self._rows = []

    def table(
        self,
        goal: str,
        value: Any,
        entering: Variable | None = None,
        leaving: Variable | None = None,
        dual: bool = False,
    ) -> Table:
        """Return the tableau, whose last row is `goal`, with the pivot and the ratios behind it."""
        t = self.tableau
        basis = t.basis.tolist()
        real = range(t.real_columns)
        artificial = range(t.real_columns, len(t.unit))
        bounds = [Variable(j, "upper") for j in real if t.upper[j] < math.inf]
        bounds += [Variable(j, "lower") for j in real if t.lower[j] > 0]
        columns = [*map(Variable, real), *bounds]
        columns += [Variable(j) for j in artificial if self.shows_artificials or j in basis]
        outside = {self.resting(v.column) for v in columns if v.column not in basis}
        inside = dict.fromkeys([*self._rows, *map(Variable, basis), *columns])
        self._rows = rows = [v for v in inside if v in columns and v not in outside]

        zero = Fraction(0) if t.exact else 0.0

        def entry(row: Variable, column: Variable) -> Any:
            i, j = row.column, column.column
            if column not in outside:
                return zero + (row == column)
            rate = t.body[basis.index(i), j] if i in basis else -int(i == j)
            return tidy(row.sign * column.sign * tidy(rate) * t.unit[i] / t.unit[j])

        def reduced(column: Variable) -> Any:
            j = column.column
            counts = column in outside and abs(t.reduced[j]) > t.cost_tolerance[j]
            return tidy(column.sign * t.reduced[j] / t.unit[j]) if counts else zero

        header = ["basis", *map(self.name, columns), "value"]
        body: list[list[Any]]
        body = [[self.name(v), *(entry(v, c) for c in columns), self.value(v)] for v in rows]
        body.append([goal, *map(reduced, columns), tidy(value)])
        if entering is None or leaving is None:
            return Table(header, body)
        i, k = rows.index(leaving), columns.index(entering) + 1
        if dual:
            side = 1 if body[i][-1] > 0 else -1
            ratios = [
                tidy(cost / abs(rate)) if rate * side > 0 and column in outside else None
                for column, rate, cost in zip(columns, body[i][1:], body[-1][1:], strict=False)
            ]
            body.append(["ratio", *ratios, None])
        else:
            header.append("ratio")
            for line in body:
                line.append(tidy(line[-1] / line[k]) if line[k] > 0 else None)
            body[-1][-1] = None
        return Table(header, body, marked={(i, k)})
