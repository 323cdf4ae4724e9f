"""Bounds that linear rows imply: first by propagation, then by LPs. All are valid as computed."""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from ..core.arrays import Bools, Floats, Ints, Sparse
from ..core.model import Model
from ..core.outcome import Status
from ..core.run import Run
from ..core.tolerances import EPS, FEASIBILITY, INTEGRALITY
from ..lp.program import LinearProgram

_PROGRESS = 1e-3  # of a range: a round that gains less on every variable is the last
_LARGEST = 1e15  # a derived bound beyond this would only harm the LPs that receive it
_REACHED = 1e-9  # a known bound that a solution comes this near is not worth an LP
PRIMAL_SIMPLEX = 4  # the basis stays feasible when only the cost changes


class Propagator:
    """Tightens bounds row by row, all rows at once. Make one per matrix and keep it."""

    def __init__(
        self, matrix: Sparse, row_lower: Floats, row_upper: Floats, integer: Bools | None = None
    ) -> None:
        # Each finite side becomes an inequality: sum(weights * x[columns]) <= side.
        count = len(row_lower)
        rows = np.repeat(np.arange(count), np.diff(matrix.indptr))
        rows = np.concatenate([rows, rows + count])
        weights = np.concatenate([matrix.data, -matrix.data])
        sides = np.concatenate([row_upper, -row_lower])
        kept = np.isfinite(sides)[rows] & (weights != 0)
        self._rows, self._weights = rows[kept], weights[kept]
        self._columns = np.tile(matrix.indices, 2)[kept].astype(np.intp)
        self._sides = sides[self._rows]
        self._positive = self._weights > 0
        self._ulps = (self._row_sums(np.ones(len(self._rows))) + 4) * EPS
        self._whole = (self._weights % 1 == 0) & (self._sides % 1 == 0)
        self._integer = integer if integer is not None and integer.any() else None

    def _row_sums(self, values: Floats | Bools) -> Floats:
        """Return, for each entry, the sum over its row."""
        return np.asarray(np.bincount(self._rows, values)[self._rows], dtype=float)

    def tighten(
        self, lower: Floats, upper: Floats, rounds: int = 10
    ) -> tuple[Floats, Floats] | None:
        """Return bounds at least as tight, or None if no point within them meets the rows."""
        for _ in range(rounds if len(self._rows) else 0):
            with np.errstate(over="ignore", invalid="ignore"):
                least, most = self._round(lower, upper)
                if (least > most).any():
                    # Rows may hold to a tolerance only; then the LP has the last word.
                    scale = np.maximum(1.0, np.minimum(np.abs(least), np.abs(most)))
                    return None if (least - most > FEASIBILITY * scale).any() else (lower, upper)
                step = _PROGRESS * np.where(np.isinf(most - least), 1.0, most - least)
                gained = ((least - lower > step) | (upper - most > step)).any()
            lower, upper = least, most
            if not gained:
                break
        return lower, upper

    def _round(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        columns, weights, positive = self._columns, self._weights, self._positive
        ends = np.where(positive, lower[columns], upper[columns])
        missing = np.isinf(ends)
        ends[missing] = 0.0
        terms = weights * ends
        room = self._sides - (self._row_sums(terms) - terms)
        size = self._row_sums(np.abs(terms)) + np.abs(self._sides)
        # Whole numbers add exactly, and "x >= 0" must not come out as "x >= -1e-16".
        exact = (self._row_sums(~self._whole | (ends != np.floor(ends))) == 0) & (size < 2.0**52)
        exact &= room % weights == 0
        limits = np.where(exact, room, room + self._ulps * size) / weights
        usable = np.abs(limits) < _LARGEST
        if missing.any():
            usable &= self._row_sums(missing) == missing
        least, most = lower.copy(), upper.copy()
        np.minimum.at(most, columns[usable & positive], limits[usable & positive])
        np.maximum.at(least, columns[usable & ~positive], limits[usable & ~positive] + 0.0)
        if self._integer is not None:
            round_inward(least, most, self._integer)
        return least, most


def round_inward(lower: Floats, upper: Floats, integer: Bools) -> None:
    """Make the bounds of integer variables whole, in place."""
    lower[integer] = np.ceil(lower[integer] - INTEGRALITY) + 0.0
    upper[integer] = np.floor(upper[integer] + INTEGRALITY)


def propagated(model: Model) -> tuple[Floats, Floats] | None:
    """Return the bounds that a model's linear rows imply at sight.

    None means that no point meets them, even to the feasibility tolerance.
    """
    row_lower, row_upper = _linear_sides(model)
    for tolerance in (0.0, FEASIBILITY):
        sides = _loosened(row_lower, -tolerance), _loosened(row_upper, tolerance)
        propagator = Propagator(model.matrix, *sides, model.integer)
        if (box := propagator.tighten(model.lower.copy(), model.upper.copy())) is not None:
            return box
    return None


def _loosened(sides: Floats, tolerance: float) -> Floats:
    return sides + tolerance * np.maximum(1.0, np.abs(sides)) if tolerance else sides


def _linear_sides(model: Model) -> tuple[Floats, Floats]:
    row_lower, row_upper = model.row_lower.copy(), model.row_upper.copy()
    row_lower[list(model.row_nodes)], row_upper[list(model.row_nodes)] = -math.inf, math.inf
    return row_lower, row_upper


def region(model: Model, lower: Floats, upper: Floats) -> LinearProgram:
    """Return an LP over the linear rows and these bounds, for a series of costs."""
    cost, sides = np.zeros(model.column_count), _linear_sides(model)
    return LinearProgram(cost, model.matrix, *sides, lower, upper, simplex_strategy=PRIMAL_SIMPLEX)


def form_bounds(forms: Sparse, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Return bounds on each row of `forms @ x` over a box. `forms` holds no zeros."""
    count, lengths = forms.shape[0], np.diff(forms.indptr)
    rows = np.repeat(np.arange(count), lengths)
    ends = forms.data * lower[forms.indices], forms.data * upper[forms.indices]
    bounds = []
    for terms, outward in ((np.minimum(*ends), -1.0), (np.maximum(*ends), 1.0)):
        error = (lengths + 1) * EPS * np.bincount(rows, np.abs(terms), count)
        bounds.append(np.bincount(rows, terms, count) + outward * error + 0.0)
    return bounds[0], bounds[1]


@dataclass
class Ranges:
    """Valid bounds. `status` is OPTIMAL if all were worked out, INFEASIBLE, or the limit hit."""

    status: Status
    lower: Floats
    upper: Floats
    points: list[Floats] = field(default_factory=list)  # the LPs' solutions: feasible vertices
    ray: Floats | None = None  # if an LP was infeasible: for `farkas.conflicting_rows`
    directions: list[Floats] = field(default_factory=list)  # along which an LP was unbounded

    def first_unbounded(self, among: Ints | None = None) -> tuple[int, str] | None:
        """Return the first index that lacks a bound, and the side: "lower" or "upper"."""
        among = np.arange(len(self.lower)) if among is None else among
        unbounded = among[np.isinf(self.upper[among] - self.lower[among])]
        if not len(unbounded):
            return None
        index = int(unbounded[0])
        return index, "lower" if math.isinf(self.lower[index]) else "upper"


def form_ranges(
    lp: LinearProgram,
    forms: Sparse | Floats,
    run: Run,
    lower: Floats | None = None,
    upper: Floats | None = None,
    only_missing: bool = False,
) -> Ranges:
    """Return the range of each row of `forms @ x` over the LP's region. Its cost is overwritten.

    `lower` and `upper` are what is known already. A side that some solution reaches needs no LP,
    and with `only_missing` neither does one that is finite.
    """
    count = forms.shape[0]
    found = Ranges(
        Status.OPTIMAL,
        np.full(count, -math.inf) if lower is None else lower.copy(),
        np.full(count, math.inf) if upper is None else upper.copy(),
    )
    sides = {1.0: found.lower, -1.0: found.upper}
    wanted = {sign: np.isinf(ends) | (not only_missing) for sign, ends in sides.items()}
    for sign, ends in sides.items():
        for k in range(count):
            if not wanted[sign][k]:
                continue
            lp.set_cost(sign * _dense_row(forms, k))
            result = lp.solve(run)
            run.heartbeat()
            if result.status not in (Status.OPTIMAL, Status.UNBOUNDED, Status.ERROR):
                found.status, found.ray = result.status, result.ray
                return found
            ends[k] = sign * max(sign * ends[k], result.bound) + 0.0
            if result.status is Status.UNBOUNDED and result.ray is not None:
                found.directions.append(result.ray)
            if result.x is not None:
                found.points.append(result.x)
                values = forms @ result.x
                for other, known in sides.items():
                    wanted[other] &= other * (values - known) > _REACHED
    return found


def _dense_row(forms: Sparse | Floats, k: int) -> Floats:
    if isinstance(forms, np.ndarray):
        return np.asarray(forms[k])
    row, span = np.zeros(forms.shape[1]), slice(*forms.indptr[k : k + 2])
    row[forms.indices[span]] = forms.data[span]
    return row


def column_ranges(
    model: Model, run: Run, columns: Ints | None = None, only_missing: bool = True
) -> Ranges:
    """Return bounds on every column from the linear rows; nonlinear rows are left out.

    All are propagated. LPs then settle the sides of `columns` (default: all) that are still
    infinite or, without `only_missing`, both of their sides. OPTIMAL does not prove feasibility
    unless there are `points`.
    """
    size = model.column_count
    columns = np.arange(size) if columns is None else np.asarray(columns, dtype=np.intp)
    if (bounds := propagated(model)) is None:
        return Ranges(Status.INFEASIBLE, model.lower.copy(), model.upper.copy())
    lower, upper = bounds
    if only_missing:
        columns = columns[np.isinf(upper[columns] - lower[columns])]
    if not len(columns):
        return Ranges(Status.OPTIMAL, lower, upper)
    lp = region(model, lower, upper)
    count = len(columns)
    units = sparse.csr_array((np.ones(count), columns, np.arange(count + 1)), shape=(count, size))
    found = form_ranges(lp, units, run, lower[columns], upper[columns], only_missing)
    lower[columns], upper[columns] = found.lower, found.upper
    round_inward(lower, upper, model.integer)
    status = Status.INFEASIBLE if (lower > upper)[model.integer].any() else found.status
    return Ranges(status, lower, upper, found.points, found.ray, found.directions)
