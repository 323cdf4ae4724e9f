"""The standard form that both linear methods work in, and the way back to the model."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..core.arrays import Floats, Ints, Sparse
from ..core.model import Model
from ..core.table import cell_text
from ..core.tolerances import EPS
from ..lp.data import balancing_scales
from .numbers import Numbers, numbers

# Measuring a variable from a bound further off than this would cost it its last digits.
_FAR = 1e5
_SCALING_SWEEPS = 6  # of geometric scaling: further ones seldom change a power of two
_LISTED = 10  # changes of variable that a trace spells out


@dataclass(frozen=True)
class StandardForm:
    """Minimise cost @ v + offset with matrix @ v = rhs and 0 <= v <= upper.

    The first columns are parts of the model's variables: x[j] is anchor[j] plus sign[k] * v[k]
    for each k with source[k] == j. A fixed variable has no part and a free one has two. The
    other columns are the slacks of the inequalities; that of a range has an upper bound.

    Rows keep their order, without those that are empty or have no finite side. Dependent rows
    stay, as only solving tells whether they agree: both methods cope with them.
    """

    model: Model
    exact: bool
    matrix: Sparse  # CSC, always of floats
    rhs: Numbers
    cost: Numbers
    upper: Numbers
    offset: float
    anchor: Numbers
    source: Ints
    sign: Ints
    rows: Ints  # the model's row behind each row
    slack_rows: Ints  # the row of each slack

    @property
    def parts(self) -> int:
        return len(self.source)

    def name(self, column: int) -> str:
        """Name a column: x' is a shifted x, x+ and x- are its halves, s(row) is a slack."""
        names = self.model.names
        if column >= self.parts:
            return f"s({names.row(self.rows[self.slack_rows[column - self.parts]])})"
        j, rises = self.source[column], self.sign[column] > 0
        if np.count_nonzero(self.source[max(column - 1, 0) : column + 2] == j) == 2:
            return names.variable(j) + ("+" if rises else "-")
        if self.anchor[j] or not rises:
            return names.variable(j) + "'"
        return names.variable(j)

    def describe(self) -> str:
        """Return the changes of variable, for a trace."""
        changed = np.flatnonzero((self.sign < 0) | (self.anchor[self.source] != 0))
        changes = []
        for k in changed[:_LISTED]:
            j, part = self.source[k], self.name(k)
            start = self.name(k - 1) if part.endswith("-") else cell_text(self.anchor[j])
            sign = "+" if self.sign[k] > 0 else "-"
            changes.append(f"{self.model.names.variable(j)} = {start} {sign} {part}")
        if len(changed) > _LISTED:
            changes.append("and so on")
        text = "Standard form: every variable is at least 0, and s(...) is the slack of a row"
        text += " or a bound."
        if changes:
            text += f" We put {', '.join(changes)}."
        return text

    def direction(self, v: Numbers) -> Numbers:
        """Return the move in the model's variables for a move in these."""
        move = np.zeros_like(self.anchor)
        np.add.at(move, self.source, self.sign * v[: self.parts])
        return move

    def point(self, v: Numbers) -> Floats:
        x: Floats = (self.anchor + self.direction(v)).astype(float)
        return np.clip(x, self.model.lower, self.model.upper) + 0.0

    def duals(self, y: Numbers) -> Floats:
        duals = np.zeros(self.model.row_count)
        duals[self.rows] = y
        return duals

    def part_bounds(self, lower: Floats, upper: Floats) -> tuple[Numbers, Numbers]:
        """Return the bounds on the parts that keep the model's variables within these."""
        low, high = (
            (numbers(side, self.exact) - self.anchor)[self.source] * self.sign
            for side in (lower, upper)
        )
        return np.maximum(np.minimum(low, high), 0), np.maximum(np.maximum(low, high), 0)


def standard_form(model: Model, exact: bool = False) -> StandardForm:
    """Return the model's rows, bounds and linear cost in standard form."""
    origin, source, sign = _parts(model.lower, model.upper)
    anchor = numbers(origin, exact)
    ends = numbers(np.where(sign > 0, model.upper[source], model.lower[source]), exact)

    has_side = np.isfinite(model.row_lower) | np.isfinite(model.row_upper)
    rows = np.flatnonzero(has_side & (np.diff(model.matrix.indptr) > 0))
    matrix = model.matrix[rows]
    taken = (numbers(matrix.toarray(), exact) if exact else matrix) @ anchor
    low, high = (numbers(side[rows], exact) for side in (model.row_lower, model.row_upper))
    # A range is measured from the side that v = 0 misses, or else from the nearer one.
    from_below = (high == math.inf) | (taken - low < high - taken)
    slack_rows = np.flatnonzero(low != high)
    slacks = sparse.csc_array(
        (np.where(from_below[slack_rows], -1.0, 1.0), slack_rows, np.arange(len(slack_rows) + 1)),
        shape=(len(rows), len(slack_rows)),
    )
    columns = matrix.tocsc()[:, source]
    columns.data = columns.data * np.repeat(sign, np.diff(columns.indptr))
    rhs = np.where(from_below, low, high) - taken
    if not exact:
        rhs[np.abs(rhs) <= 4 * EPS * (abs(matrix) @ np.abs(origin))] = 0.0
    cost = numbers(model.cost, exact)
    return StandardForm(
        model,
        exact,
        matrix=sparse.hstack([columns, slacks], format="csc"),
        rhs=rhs,
        cost=np.concatenate([cost[source] * sign, numbers(np.zeros(len(slack_rows)), exact)]),
        upper=np.concatenate([(ends - anchor[source]) * sign, (high - low)[slack_rows]]),
        offset=cost @ anchor + numbers([model.offset], exact)[0],
        anchor=anchor,
        source=source,
        sign=sign,
        rows=rows,
        slack_rows=slack_rows,
    )


def _parts(lower: Floats, upper: Floats) -> tuple[Floats, Ints, Ints]:
    """Measure each variable up from its lower bound, down from its upper, or both ways from 0."""
    up = lower >= -_FAR
    down = ~up & (upper <= _FAR)
    count = np.where(lower == upper, 0, np.where(up | down, 1, 2))
    source = np.repeat(np.arange(len(lower)), count)
    second = np.diff(source, prepend=-1) == 0
    anchor = np.where(up, lower, np.where(down, upper, 0.0))
    return anchor, source, np.where(down[source] | second, -1, 1)


def scales(matrix: Sparse) -> tuple[Floats, Floats]:
    """Return powers of two for the rows and the columns that bring the entries near 1."""
    entries = matrix.tocoo()
    height, width = matrix.shape
    return balancing_scales(entries.row, entries.col, entries.data, height, width, _SCALING_SWEEPS)


def scaled(matrix: Sparse, row: Floats, column: Floats) -> Sparse:
    """Return a CSC matrix with its rows and columns multiplied by these."""
    result = matrix.copy()
    result.data = matrix.data * row[matrix.indices] * np.repeat(column, np.diff(matrix.indptr))
    return result
