"""Find an axial transport problem in a model's matrix.

Every row must be a plain sum, up to a factor. A row on one variable is a bound. The others are
sorted into axes, and an axis that misses some cells gets one more row for them, with no sides.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from ...core.arrays import Bools, Floats, Ints, Sparse
from ...core.errors import Mismatch
from ...core.model import Model
from ...core.names import Names, counted
from ...core.outcome import Outcome
from .axes import MOST_AXES, colour_any_order, colour_in_order, side_rows
from .cells import Cells, cells_of
from .diagnosis import amounts, family
from .problem import Transport, above_minimum, rounding
from .sums import Ranges, Sums, first_alike, in_whole_units, read_sums, require_plain, round_inward

NO_ROW = "(no row)"


@dataclass(frozen=True)
class TransportModel:
    """A transport problem, and the way back to the model's rows. The cells are its columns."""

    problem: Transport
    model: Model
    scale: Floats  # of each of the model's rows
    totals: Ranges
    bounds: Ranges
    rounded: bool  # whether sides were rounded, as the flows are integers
    conflict: str  # a cell's bounds that cross, in words

    def describe(self) -> str:
        cells = self.problem.cells
        capped = int(np.isfinite(self.problem.capacity).sum())
        shape = " x ".join(map(str, cells.shape))
        text = (
            f"transport with {len(cells.shape)} indices ({shape}), {counted(cells.count, 'cell')}"
        )
        return f"{text}, {capped:,} with a capacity" if capped else text

    def restore(self, outcome: Outcome) -> Outcome:
        """Return an outcome of the transport problem as one of the model."""
        if outcome.x is not None and self.model.integer.any():
            outcome.x = np.where(self.model.integer, np.rint(outcome.x) + 0.0, outcome.x)
        return with_model_rows(outcome, self.problem.cost, self._of_rows, self.rounded)

    def _of_rows(self, potentials: Floats, cost: Floats | float) -> Floats:
        """Return the multipliers of the model's rows, those that stand for bounds included."""
        duals = np.zeros(self.model.row_count)
        self.totals.add_prices(duals, potentials)
        if self.bounds.has_rows:
            self.bounds.add_prices(duals, cost - self.problem.cells.spread(potentials))
        return duals / self.scale + 0.0


def with_model_rows(
    outcome: Outcome,
    cost: Floats,
    of_rows: Callable[[Floats, Floats | float], Floats],
    rounded: bool,
) -> Outcome:
    """Give an outcome the multipliers of the model's rows, by `of_rows(multipliers, cost)`."""
    if rounded:
        return in_whole_units(outcome)
    if outcome.certificate is not None:
        outcome.certificate = of_rows(outcome.certificate, 0.0)
    if outcome.duals is not None:
        outcome.duals = of_rows(outcome.duals, cost)
    return outcome


def detect(model: Model) -> TransportModel:
    _require_linear(model)
    sums = read_sums(model)
    require_plain(model, sums)
    alike = first_alike(model, sums.longer)
    leaders, total_of = np.unique(alike, return_inverse=True)
    if not len(leaders):
        raise Mismatch(f"no row adds up {model.names.variable(0)} with other flows")
    pattern = _pattern(model.matrix, leaders)
    single_cells = model.matrix.indices[model.matrix.indptr[sums.single]].astype(np.intp)
    colours = _axes(model, pattern, leaders, single_cells)

    # table[axis, cell] is the first of the model's rows that the cell has on the axis.
    table = np.full((max(2, colours.max() + 1), model.column_count), -1)
    for axis in range(colours.max() + 1):
        own = _pattern(pattern, np.flatnonzero(colours == axis))
        table[axis, own.indices] = np.repeat(leaders[colours == axis], np.diff(own.indptr))
    adopted = _adopt_single_rows(model, sums, single_cells, table, len(leaders))
    if (table[1] < 0).all():
        name = model.names.row(leaders[0])
        raise Mismatch(f"no second index crosses row {name}: its variables are in no other sum")

    cells, firsts = _number_rows(table, model.row_count)
    place = np.zeros(model.row_count + 1, dtype=np.intp)
    place[firsts] = np.arange(len(firsts))
    totals = Ranges.of(np.full(len(firsts), -math.inf), np.full(len(firsts), math.inf))
    rows = np.concatenate([sums.longer, sums.single[adopted]])
    totals.tighten(place[np.concatenate([leaders[total_of], sums.single[adopted]])], rows, sums)
    bounds = Ranges.of(model.lower, model.upper)
    bounds.tighten(single_cells[~adopted], sums.single[~adopted], sums)
    if (endless := np.isinf(bounds.lower)).any():
        name = model.names.variable(int(endless.argmax()))
        raise Mismatch(f"{name} has no lower bound, which a flow must have")

    rounded = _round_for_integers(model, cells, totals, bounds)
    problem = _problem(model, cells, firsts, totals, bounds)
    conflict = crossed_bounds(model, bounds)
    return TransportModel(problem, model, sums.scale, totals, bounds, rounded, conflict)


def _require_linear(model: Model) -> None:
    if model.objective_node is not None:
        raise Mismatch(f"objective {model.names.objective} is not linear")
    if model.row_nodes:
        raise Mismatch(f"row {model.names.row(min(model.row_nodes))} is not linear")
    if not model.column_count:
        raise Mismatch("it has no unfixed variable")


def _pattern(matrix: Sparse, rows: Ints) -> Sparse:
    """Return some rows, in rising order, with ones for their coefficients."""
    first, last = (int(rows[0]), int(rows[-1]) + 1) if len(rows) else (0, 0)
    if last - first == len(rows):
        starts = matrix.indptr[first : last + 1]
        columns, starts = matrix.indices[starts[0] : starts[-1]], starts - starts[0]
    else:
        part = matrix[rows]
        columns, starts = part.indices, part.indptr
    return csr_array((np.ones(len(columns)), columns, starts), shape=(len(rows), matrix.shape[1]))


def _axes(model: Model, pattern: Sparse, rows: Ints, single_cells: Ints) -> Ints:
    """Return the axis of each row of `pattern`, which are the model's `rows`."""
    names = model.names
    depth = np.bincount(pattern.indices, minlength=model.column_count)
    axes = int(depth.max())
    if axes > MOST_AXES:
        name = names.variable(int(depth.argmax()))
        raise Mismatch(f"{name} is in {axes} sums, which would take over {MOST_AXES} indices")
    has_single = np.bincount(single_cells, minlength=len(depth)) > 0
    if not has_single.all():  # these may be totals left with one route, unlike a set of capacities
        depth = np.minimum(depth + has_single, axes)
    if len(aside := rows[side_rows(pattern, depth)]):
        raise Mismatch(f"row {names.row(aside[-1])} adds up a few flows that share no index")
    colours = colour_in_order(pattern, axes)
    if colours[-1] >= 0:
        return colours
    if (found := colour_any_order(pattern, axes)) is not None:
        return found
    name = names.row(rows[np.argmax(colours < 0)])
    raise Mismatch(f"row {name} fits none of {axes} indices: it shares flows with a row of each")


def _adopt_single_rows(
    model: Model, sums: Sums, cells: Ints, table: Ints, total_count: int
) -> Bools:
    """Put on an axis the totals that are left with one route; return which rows those are.

    As bounds they would give the same optimum. This is for the sake of messages and traces, and
    of a problem with a single origin, so names may help to tell them from capacities.
    """
    adopted = np.zeros(len(cells), dtype=bool)
    for owners in table if len(cells) else ():
        # A variable with no lower bound of its own needs its rows as bounds.
        candidates = np.flatnonzero(
            ~adopted & (owners[cells] < 0) & (model.lower[cells] > -math.inf)
        )
        if not len(candidates):
            continue
        members = np.unique(owners)[1:]
        if len(members) and len(candidates) > 100 + 10 * total_count:  # so many are capacities
            continue
        kinds = {family(model.names.rows[i]) for i in members[:: len(members) // 50 + 1]}
        indexed = len(members) > 0 and model.names.row(members[0]).endswith("]")
        # A row that asks for flow is more likely a total than one that only limits it.
        for k in candidates[np.argsort(~(sums.lower[sums.single[candidates]] > 0), kind="stable")]:
            row = sums.single[k]
            if owners[cells[k]] < 0 and (not indexed or family(model.names.rows[row]) in kinds):
                owners[cells[k]], adopted[k] = row, True
        if not len(members) and (owners < 0).any():  # a few bounds make no second index
            owners[:], adopted[candidates] = -1, False
    return adopted


def _number_rows(table: Ints, row_count: int) -> tuple[Cells, Ints]:
    """Return the cells, and for each of their rows the model's, or -1 for a skipped one."""
    firsts: list[Ints] = []
    for owners in table:
        present = np.zeros(row_count + 1, dtype=bool)  # the last place answers for -1
        present[owners] = True
        owners[:] = (np.cumsum(present) - 1 + sum(map(len, firsts)))[owners]
        firsts.append(np.append(np.arange(row_count), -1)[present])
    return cells_of([len(rows) for rows in firsts], table), np.concatenate(firsts)


def _round_for_integers(model: Model, cells: Cells, totals: Ranges, bounds: Ranges) -> bool:
    """Make the data whole, so that every vertex is; return whether that changed any."""
    if not model.integer.any():
        return False
    name = model.names.variable(int(model.integer.argmax()))
    if (axes := sum(length > 1 for length in cells.shape)) > 2:
        raise Mismatch(f"{name} is an integer, and with {axes} indices a vertex need not be")
    changed = False
    for ranges in (totals, bounds):
        ranges.lower, ranges.upper, moved = round_inward(ranges.lower, ranges.upper)
        changed |= moved
    if changed and not model.integer.all():
        raise Mismatch(f"{name} is an integer, but other flows and some of the data are not")
    return changed


def _problem(model: Model, cells: Cells, firsts: Ints, totals: Ranges, bounds: Ranges) -> Transport:
    def labels(sources: Ints) -> list[object]:
        rows = np.where(sources < 0, firsts, sources).tolist()
        return [model.names.rows[i] if i >= 0 else NO_ROW for i in rows]

    problem = Transport(
        cells,
        model.cost,
        np.maximum(bounds.upper, bounds.lower),
        totals.lower,
        totals.upper,
        Names(model.names.variables, labels(totals.lower_row), model.names.objective),
        labels(totals.upper_row),
        model.offset,
    )
    return above_minimum(problem, bounds.lower) if bounds.lower.any() else problem


def crossed_bounds(model: Model, bounds: Ranges) -> str:
    """Say which rows or bounds leave a cell no flow, if they do by more than rounding."""
    names = model.names
    crossed = np.flatnonzero(bounds.lower > bounds.upper)
    lower, upper = bounds.lower[crossed], bounds.upper[crossed]
    crossed = crossed[lower - upper > rounding(np.abs(lower))]
    if not len(crossed):
        return ""
    j = crossed[0]
    low, high = amounts(bounds.lower[j], bounds.upper[j])
    asking, limiting = bounds.lower_row[j], bounds.upper_row[j]
    if limiting < 0 and asking >= 0:
        return f"{names.row(asking)} needs {low} but its routes carry {high}"
    asker = names.row(asking) if asking >= 0 else names.variable(j)
    return f"{asker} needs {low} but {names.row(limiting)} allows {high}"
