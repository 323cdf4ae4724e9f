"""Exact bounds on a linear form, from the box and from the rows that are multiples of it.

Propagation and LPs round outward, so x + y <= 0.3 comes back as x + y <= 0.3 + 1e-16. That is
enough to lose the concavity of (x + y - 0.3)**3. These bounds round only if they must.
"""

from collections import defaultdict
from collections.abc import Mapping
from fractions import Fraction
from functools import cached_property

from ..core.arrays import Floats
from ..core.model import Model
from .exact import Number, plus, rounded_down, rounded_up, times


class ExactRanges:
    def __init__(self, model: Model) -> None:
        self._model = model

    @cached_property
    def _rows_by_columns(self) -> dict[tuple[int, ...], list[int]]:
        matrix, found = self._model.matrix, defaultdict(list)
        columns, starts = matrix.indices.tolist(), matrix.indptr.tolist()
        for row in range(self._model.row_count):
            found[tuple(columns[starts[row] : starts[row + 1]])].append(row)
        return found

    def of(self, form: Mapping[int, float], lower: Floats, upper: Floats) -> tuple[float, float]:
        """Bound a form whose columns are in order, where the rows hold and lower <= x <= upper."""
        model = self._model
        least: Number = 0.0
        most: Number = 0.0
        for column, weight in form.items():
            low, high = _scaled(weight, lower[column], upper[column])
            least, most = plus(least, low), plus(most, high)
        for row in self._rows_by_columns.get(tuple(form), ()):
            entries = model.matrix.data[model.matrix.indptr[row] : model.matrix.indptr[row + 1]]
            pairs = zip(form.values(), entries.tolist(), strict=True)
            ratio, *others = {Fraction(own) / Fraction(entry) for own, entry in pairs}
            if not others:
                low, high = _scaled(ratio, model.row_lower[row], model.row_upper[row])
                least, most = max(least, low), min(most, high)
        return rounded_down(least), rounded_up(most)


def _scaled(weight: Number, lower: float, upper: float) -> list[Number]:
    return sorted([times(weight, float(lower)), times(weight, float(upper))])
