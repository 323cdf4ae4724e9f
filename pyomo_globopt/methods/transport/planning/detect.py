"""Find a transport problem inside a larger linear model, and the way back to the model's rows."""

from dataclasses import dataclass, replace

import numpy as np

from ....core.arrays import Bools, Floats, Ints, entry_rows
from ....core.errors import Mismatch
from ....core.model import Model
from ....core.names import Names, counted
from ....core.outcome import Outcome
from ..detect import crossed_bounds, with_model_rows
from ..sums import Ranges, Sums, read_sums, round_inward
from .indices import Indices, Totals, find_indices


@dataclass(frozen=True)
class PlanningModel:
    """`core` has the model's columns and its rows `sums.longer`; the other rows are its bounds."""

    core: Model
    indices: Indices
    model: Model
    sums: Sums
    bounds: Ranges
    rounded: bool  # whether sides were rounded, as their variables are integers
    conflict: str  # bounds or sides that cross, in words

    def describe(self) -> str:
        found = self.indices
        counts = {
            "balance row": found.balance_rows,
            "side row": found.side_rows,
            "extra column": self.core.column_count - len(found.cells),
        }
        *parts, last = (
            f"{len(found.totals)} indices",
            *(counted(count, noun) for noun, count in counts.items() if count),
        )
        listed = f"{', '.join(parts)} and {last}" if parts else last
        text = f"transport with {listed}, {counted(len(found.cells), 'cell')}"
        return f"{text}, in whole units" if self.core.integer.any() else text

    def restore(self, outcome: Outcome) -> Outcome:
        """Return an outcome of `core` as one of the model."""
        return with_model_rows(outcome, self.core.cost, self._of_rows, self.rounded)

    def _of_rows(self, multipliers: Floats, cost: Floats | float) -> Floats:
        duals = np.zeros(self.model.row_count)
        if self.bounds.has_rows:
            self.bounds.add_prices(duals, cost - multipliers @ self.core.matrix)
            duals /= self.sums.scale
        duals[self.sums.longer] = multipliers
        return duals + 0.0


def detect_planning(model: Model) -> PlanningModel:
    """`model` is linear. Raise `Mismatch` if the working-set method would not pay on it."""
    sums = read_sums(model)
    rows = sums.longer
    if not 0 < len(rows) < 2 * model.column_count:
        raise Mismatch(f"it has {counted(len(rows), 'row')} of several variables")
    bounds = Ranges.of(model.lower, model.upper)
    single_columns = model.matrix.indices[model.matrix.indptr[sums.single]].astype(np.intp)
    bounds.tighten(single_columns, sums.single, sums)
    core = _core(model, rows, bounds)

    totals = Totals(core)
    indices = find_indices(core, totals)
    _require_more_than_totals(core, totals, indices)
    rounded = False
    if core.integer.any():
        _require_whole_flows(core, totals, indices)
        core, rounded = _rounded(core)
    conflict = crossed_bounds(model, bounds) or _without_whole_value(core)
    return PlanningModel(core, indices, model, sums, bounds, rounded, conflict)


def _core(model: Model, rows: Ints, bounds: Ranges) -> Model:
    if len(rows) == model.row_count:
        return model
    labels = [model.names.rows[i] for i in rows.tolist()]
    return replace(
        model,
        matrix=model.matrix[rows],
        row_lower=model.row_lower[rows],
        row_upper=model.row_upper[rows],
        lower=bounds.lower,
        upper=np.maximum(bounds.upper, bounds.lower),
        names=Names(model.names.variables, labels, model.names.objective),
    )


def _require_more_than_totals(core: Model, totals: Totals, indices: Indices) -> None:
    """Leave variables that only name a total to be substituted out: the rest is plain transport."""
    if indices.side_rows or not indices.balance_rows or not totals.even.all():
        return
    uses = np.bincount(core.matrix.indices, minlength=core.column_count)
    first = totals.pattern.indices[totals.pattern.indptr[:-1]]
    naming = (totals.lengths == 1) & totals.two_sided & totals.equation
    naming &= ((uses == 1) & ~core.integer)[first]
    if naming.sum() == indices.balance_rows == core.column_count - len(indices.cells):
        raise Mismatch(f"{core.names.variable(first[naming.argmax()])} stands for a total")


def _require_whole_flows(core: Model, totals: Totals, indices: Indices) -> None:
    """Turn down fixed charges: their LP bound is so weak that reduced costs rule out few cells."""
    first = totals.pattern.indices[totals.pattern.indptr[:-1]]
    binary = core.integer & (core.upper - core.lower <= 1)
    switches = (totals.lengths == 1) & totals.two_sided & ~totals.equation & binary[first]
    if switches.any():
        name = core.names.variable(first[switches.argmax()])
        raise Mismatch(f"{name} switches flows on and off")
    if 2 * core.integer[indices.cells].sum() < len(indices.cells):
        name = core.names.variable(int(core.integer.argmax()))
        raise Mismatch(f"{name} is an integer, but most flows are not")


def _rounded(core: Model) -> tuple[Model, bool]:
    """Round inward the bounds of integers, and the sides of rows that can only be whole."""
    matrix = core.matrix
    broken = ~core.integer[matrix.indices] | (matrix.data % 1 != 0)
    whole_rows = np.bincount(entry_rows(matrix), broken, core.row_count) == 0
    row_lower, row_upper, rows_moved = _inward_where(whole_rows, core.row_lower, core.row_upper)
    lower, upper, bounds_moved = _inward_where(core.integer, core.lower, core.upper)
    core = replace(core, row_lower=row_lower, row_upper=row_upper, lower=lower, upper=upper)
    return core, rows_moved or bounds_moved


def _inward_where(whole: Bools, lower: Floats, upper: Floats) -> tuple[Floats, Floats, bool]:
    lower, upper = lower.copy(), upper.copy()
    lower[whole], upper[whole], moved = round_inward(lower[whole], upper[whole])
    return lower, upper, moved


def _without_whole_value(core: Model) -> str:
    if (crossed := core.row_lower > core.row_upper).any():
        return f"row {core.names.row(int(crossed.argmax()))} cannot hold"
    if (crossed := core.lower > core.upper).any():
        return f"{core.names.variable(int(crossed.argmax()))} has no value within its limits"
    return ""
