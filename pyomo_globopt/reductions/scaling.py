"""Centre the variables, and scale columns, rows and objective by powers of two.

A method's tolerances then mean the same in any units. Scaling rounds nothing, and centring rounds
each constant once. A variable's new name says what it stands for: "(year - 2020)", "(x/1024)".
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Bools, Floats, power_of_two
from ..core.model import Model
from ..core.table import cell_text
from ..core.terms import OBJECTIVE
from ..tightening.nonlinear import implied_bounds
from .reduction import Reduction
from .rewriting import Undefined, data_rounding, selection, with_variables
from .sizes import FAR, is_ordinary, lengths, medians, suggested_lengths, term_sizes

# A variable this many of its lengths from zero loses digits in every product.
_OFF_CENTRE = 100.0
_PINNED = 1e-8  # of a number or a range: what differs by less may owe it to rounding
_UNSEEN = 1e-12  # of a row's size: an error that no method's LPs can tell from none
# Lengths and sizes between these are left as they are, and the user's numbers with them.
_SHORTEST = 2.0**-6
_LONGEST = 2.0**10
_SMALLEST_ROW = 2.0**-6
_LARGEST_ROW = 2.0**14
_SMALLEST_OBJECTIVE = 2.0**-2
_LARGEST_OBJECTIVE = 2.0**17
# What is scaled gets about this size: tolerances are absolute under 1 and relative above.
_TARGET = 2.0**4


@dataclass(frozen=True)
class _Label:
    """The name of (variable - centre) / unit."""

    variable: object
    centre: float
    unit: float

    def __str__(self) -> str:
        if self.centre:
            sign = "-" if self.centre > 0 else "+"
            return f"({self.variable} {sign} {cell_text(abs(self.centre), 12)})"
        if self.unit > 1:
            return f"({self.variable}/{cell_text(self.unit, 17)})"
        return f"({cell_text(1 / self.unit, 17)}*{self.variable})"


@dataclass(frozen=True)
class Scaling(Reduction):
    """x = centres + units * v, and each row has been divided by its entry of `row_units`."""

    centres: Floats
    units: Floats
    row_units: Floats

    def forward(self, x: Floats) -> Floats:
        return (x - self.centres) / self.units

    def point(self, x: Floats) -> Floats:
        before, after = self.before, self.after
        full = self.centres + self.units * x
        full = np.where(x == after.lower, before.lower, full)
        return np.where(x == after.upper, before.upper, full)

    def direction(self, ray: Floats) -> Floats:
        return self.units * ray

    def duals(self, duals: Floats, x: Floats) -> Floats:
        return duals * self.unit / self.row_units


def centre(model: Model, near: Sequence[float] | None = None) -> Scaling | None:
    """Move each variable's range to zero, if some variable lies far off.

    A variable whose bounds do not say where it lies is centred on the point `near`, if given.
    """
    nearest = np.abs([model.lower, model.upper]).min(axis=0)
    if near is None and (nearest[np.isfinite(nearest)] < _OFF_CENTRE).all() and is_ordinary(model):
        return None
    lower, upper = implied_bounds(model) or (model.lower, model.upper)
    suggested, widths = suggested_lengths(model), upper - lower
    own, implied = _anchors(model.lower, model.upper, suggested), _anchors(lower, upper, suggested)
    # The user's bound becomes a plain zero, unless the rows keep the variable far from it.
    centres = np.where(np.abs(implied - own) > widths, _round(implied, widths), own)
    for ends in (model.lower, model.upper):
        centres = np.where(np.abs(centres - ends) <= _PINNED * np.abs(centres), ends, centres)
    roots = _roots(model)
    inner = (roots > lower) & (roots < upper) & (widths > np.abs(roots))
    centres = np.where(inner & (np.abs(roots) > _OFF_CENTRE), roots, centres)
    if near is not None:
        centres = np.where((centres == 0) & (widths > np.abs(near)), near, centres)
    centres = np.where(model.integer, np.rint(centres), centres)
    centres[model.integer & (np.abs(centres) < _OFF_CENTRE)] = 0.0  # a binary stays one
    if not centres.any():
        return None
    size, ones = model.column_count, np.ones(model.row_count)
    if (after := _moved(model, centres, np.ones(size))) is None:
        return None
    suggested = suggested_lengths(after)
    reach = np.fmin(widths, np.where(inner & np.isnan(suggested), 1.0, suggested))
    if near is None and not (np.abs(centres) > _OFF_CENTRE * reach)[reach > 0].any():
        return None
    note = f"Centred: {_changed(after, centres != 0)}"
    after = _with_room_in_equations(after, data_rounding(model, centres))
    return Scaling(model, after, note, centres, np.ones(size), ones)


def scale(model: Model, always: bool = False) -> Scaling | None:
    """Scale what is too small or too large, or with `always` everything."""
    if not always and is_ordinary(model):
        return None
    lower, upper = implied_bounds(model) or (model.lower, model.upper)
    # A range that is all but a point says nothing of the variable's units.
    pinned = upper - lower <= _PINNED * np.where(
        np.isinf(own := model.upper - model.lower), 1.0, own
    )
    lower, upper = np.where(pinned, [model.lower, model.upper], [lower, upper])
    found = lengths(model, lower, upper)
    off = (always | (found < _SHORTEST) | (found > _LONGEST)) & ~model.integer
    units = np.where(off, power_of_two(found / _TARGET), 1.0)

    count, found = model.row_count, np.where(model.integer, np.maximum(found, 1.0), found)
    sizes, rows = term_sizes(model, np.clip(0.0, lower, upper), found)
    typical, largest = medians(sizes, rows, count + 1), np.zeros(count + 1)
    np.maximum.at(largest, rows, sizes)
    # Scaling down by the largest term would let the tolerance swallow the others.
    small = largest < np.append(np.full(count, _SMALLEST_ROW), _SMALLEST_OBJECTIVE)
    large = typical > np.append(np.full(count, _LARGEST_ROW), _LARGEST_OBJECTIVE)
    row_units = np.where(small | large | always, power_of_two(typical / _TARGET), 1.0)
    row_units = np.where(small, power_of_two(np.sqrt(typical * largest) / _TARGET), row_units)
    if (units == 1).all() and (row_units == 1).all():
        return None
    if (after := _moved(model, np.zeros(len(units)), units)) is None:
        return None
    parts = [_changed(after, units != 1)] if (units != 1).any() else []
    if (scaled := np.flatnonzero(row_units[:-1] != 1)).size:
        parts.append(f"rows {model.names.some_rows(scaled)}")
    if row_units[OBJECTIVE] != 1:
        parts.append(model.names.objective)
    note = f"Scaled by powers of two: {'; '.join(parts)}"
    after, unit = _divided(after, row_units), float(row_units[OBJECTIVE])
    return Scaling(model, after, note, np.zeros(len(units)), units, row_units[:-1], unit=unit)


def _with_room_in_equations(model: Model, rounding: Floats) -> Model:
    """Let an equation give way by its rounding, where centring has made that large.

    Else the equations may have no exact solution. Every bound is then valid, and a point that
    meets them within a method's tolerance passes for optimal, however poor it is.
    """
    widths = model.upper - model.lower
    size = np.abs(model.row_lower) + model.magnitudes @ np.where(np.isinf(widths), 0.0, widths)
    gives = (model.row_lower == model.row_upper) & (rounding > _UNSEEN * size)
    room = np.where(gives, rounding, 0.0)
    return replace(model, row_lower=model.row_lower - room, row_upper=model.row_upper + room)


def _anchors(lower: Floats, upper: Floats, suggested: Floats) -> Floats:
    """Return the point of each range nearest to zero, or its one end that the rows come near."""
    nearer = np.where(-lower < upper, lower, upper)
    lopsided = (upper - lower > FAR * np.abs(nearer)) & (np.abs(nearer) < _OFF_CENTRE * suggested)
    return np.where(lopsided, nearer, np.clip(0.0, lower, upper))


def _roots(model: Model) -> Floats:
    """Return where each variable's differences, such as x - 500000, vanish; NaN without any."""
    graph, columns, roots = model.graph, [], []
    for index in graph.below(node for terms in model.terms.nonlinear.values() for node in terms):
        op, args, constant, weights = graph[index]
        if op == "sum" and len(args) == 1 and constant and graph[args[0]].op == "var":
            columns.append(int(graph[args[0]].value))
            roots.append(-constant / weights[0])
    return medians(np.array(roots), np.array(columns, np.intp), model.column_count)


def _round(values: Floats, widths: Floats) -> Floats:
    """Return numbers with few digits, within a width of the values."""
    step = power_of_two(np.maximum(widths, _PINNED / 4 * np.abs(values)))
    return np.asarray(np.rint(values / step) * step)


def _changed(after: Model, which: Bools) -> str:
    columns = np.flatnonzero(which)
    return after.names.some_variables(columns)


def _moved(model: Model, centres: Floats, units: Floats) -> Model | None:
    """Return the model in the variables (x - centres) / units."""
    every = np.arange(model.column_count)
    try:
        after = with_variables(model, every, selection(len(every), every, units), centres)
    except Undefined:
        return None
    labels = list(model.names.variables)
    for j in np.flatnonzero((centres != 0) | (units != 1)).tolist():
        labels[j] = _Label(labels[j], float(centres[j]), float(units[j]))
    lower, upper = (model.lower - centres) / units, (model.upper - centres) / units
    return replace(after, lower=lower, upper=upper, names=replace(model.names, variables=labels))


def _divided(model: Model, units: Floats) -> Model:
    """Divide each row, and by the last unit the objective."""
    matrix, graph = model.matrix.copy(), model.graph
    matrix.data /= units[:-1].repeat(np.diff(matrix.indptr))
    nodes = {row: graph.sum([(1 / units[row], node)]) for row, node in model.nodes.items()}
    return replace(
        model,
        cost=model.cost / units[OBJECTIVE],
        offset=model.offset / float(units[OBJECTIVE]),
        matrix=matrix,
        row_lower=model.row_lower / units[:-1],
        row_upper=model.row_upper / units[:-1],
        objective_node=nodes.pop(OBJECTIVE, None),
        row_nodes=nodes,
    )
