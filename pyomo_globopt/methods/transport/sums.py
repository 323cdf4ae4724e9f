"""Read a model's rows as plain sums of flows with a range, merging those over the same cells."""

from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...core.errors import Mismatch
from ...core.model import Model
from ...core.outcome import Outcome, Status
from ...core.table import cell_text

SAME = 1e-14  # relative: coefficients this close differ by the rounding of a few products


def round_inward(lower: Floats, upper: Floats) -> tuple[Floats, Floats, bool]:
    """Return the whole ends within these, and whether any was not whole but for rounding."""
    ends = np.array([lower, upper])
    whole = np.isclose(ends, np.rint(ends), rtol=1e-15, atol=1e-9)
    inward = np.where(whole, np.rint(ends), [np.ceil(lower), np.floor(upper)]) + 0.0
    return inward[0], inward[1], not whole.all()


def in_whole_units(outcome: Outcome) -> Outcome:
    """Return the outcome of a rounded problem without multipliers, which price other sides."""
    message = outcome.message
    if outcome.status is Status.INFEASIBLE:
        message += ", in whole units"
    return replace(outcome, duals=None, certificate=None, message=message)


@dataclass
class Ranges:
    """Lower and upper ends, each with the model's row that sets it, or -1 if none does."""

    lower: Floats
    upper: Floats
    lower_row: Ints
    upper_row: Ints

    @staticmethod
    def of(lower: Floats, upper: Floats) -> "Ranges":
        return Ranges(lower.copy(), upper.copy(), np.full(len(lower), -1), np.full(len(lower), -1))

    def tighten(self, places: Ints, rows: Ints, sums: "Sums") -> None:
        """Narrow the range at each of `places` to that of the row beside it in `rows`."""
        for ends, source, sides, tighter in (
            (self.lower, self.lower_row, sums.lower[rows], np.maximum),
            (self.upper, self.upper_row, sums.upper[rows], np.minimum),
        ):
            tighter.at(ends, places, sides)
            setting = np.flatnonzero((sides == ends[places]) & np.isfinite(sides))[::-1]
            source[places[setting]] = rows[setting]

    def add_prices(self, duals: Floats, prices: Floats) -> None:
        """Add the price of each range to the dual of the row that sets the end it points to."""
        rows = np.where(prices > 0, self.lower_row, self.upper_row)
        np.add.at(duals, rows[rows >= 0], prices[rows >= 0])

    @property
    def has_rows(self) -> bool:
        return bool(max(self.lower_row.max(), self.upper_row.max()) >= 0)


@dataclass(frozen=True)
class Sums:
    """Row i of the model says lower[i] <= the sum of its variables <= upper[i]."""

    scale: Floats  # the coefficient that was divided out
    lower: Floats
    upper: Floats
    even: Bools  # whether that is true of a row: else its coefficients differ
    single: Ints  # the rows on one variable
    longer: Ints  # the other rows that say anything


def read_sums(model: Model) -> Sums:
    matrix = model.matrix
    lengths = np.diff(matrix.indptr)
    filled = np.flatnonzero(lengths)
    says = (lengths > 0) & (np.isfinite(model.row_lower) | np.isfinite(model.row_upper))
    scale, even = np.ones(model.row_count), np.ones(model.row_count, dtype=bool)
    if len(filled):
        starts = matrix.indptr[filled]
        least, most = (f.reduceat(matrix.data, starts) for f in (np.minimum, np.maximum))
        even[filled] = most - least <= SAME * np.abs(most)
        scale[filled] = most
    with np.errstate(over="ignore"):
        ends = model.row_lower / scale, model.row_upper / scale
    single, longer = np.flatnonzero(says & (lengths == 1)), np.flatnonzero(says & (lengths > 1))
    return Sums(scale, np.minimum(*ends) + 0.0, np.maximum(*ends) + 0.0, even, single, longer)


def require_plain(model: Model, sums: Sums) -> None:
    uneven = sums.longer[~sums.even[sums.longer]]
    if len(uneven):
        raise Mismatch(_uneven(model, uneven[0]))


def _uneven(model: Model, row: int) -> str:
    span = slice(*model.matrix.indptr[row : row + 2])
    columns, weights = model.matrix.indices[span], model.matrix.data[span]
    usual = int(np.argsort(weights, kind="stable")[len(weights) // 2])
    odd = int(np.abs(weights - weights[usual]).argmax())
    first, second = (
        f"{model.names.variable(columns[k])} by {cell_text(weights[k], 15)}" for k in (odd, usual)
    )
    return f"row {model.names.row(row)} is not a plain sum: it multiplies {first} but {second}"


def first_alike(model: Model, rows: Ints) -> Ints:
    """Return for each of `rows` the first of them over the very same variables."""
    starts, columns = model.matrix.indptr.tolist(), model.matrix.indices
    seen: dict[bytes, int] = {}
    alike = [
        seen.setdefault(columns[starts[i] : starts[i + 1]].tobytes(), i) for i in rows.tolist()
    ]
    return np.array(alike, dtype=np.intp)
