"""Perspective cuts, for terms whose variables a binary switches off.

If z = 0 forces u = b, then t >= f(u) can be t >= z * f(v / z) + (1 - z) * f(b) with
v = u - (1 - z) * b. That is the same for whole z, and the convex hull between (Frangioni and
Gentile; Günlük and Linderoth). The same atom serves a row in which z = 0 fixes all but a monotone
term, and leaves that row true even at the end b of the term's range where it is largest.
"""

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np

from ...core.arrays import entry_rows
from ...core.checkpoints import checkpoint
from ...core.model import Model
from ...curvature.exact import Number, plus, times
from ...curvature.form import ONE, Affine
from .formulation import Atom, Formulation, Range, combined
from .tangents import value_range

Switch = tuple[int, float]  # a binary, and the value at which it is off
_Off = dict[int, dict[Switch, float]]  # by column: its value when each of its switches is off
_MOST_SWITCHES = 50  # in one row: with more, it is no switch but a knapsack


def with_perspectives(model: Model, built: Formulation) -> int:
    """Replace the atoms that are switched by their perspectives, and return how many."""
    if not (off := _switched_columns(model, built)):
        return 0
    plain, built.atoms, count = built.atoms, [], 0
    for atom in plain:
        form = built.definitions.get(atom.argument, {atom.argument: 1.0})
        found = _when_off(form, off) if atom.scale == ONE else None
        values = Range() if found is None else value_range(built.curves, atom.curve, found[1])
        if found is None or not math.isfinite(values.most - values.least):
            built.atoms.append(atom)
            continue
        over = _perspective(built, atom, *found, values.least)
        if values.least == values.most == 0:  # the term is its perspective, and needs no new row
            built.atoms[-1] = replace(built.atoms[-1], epigraph=atom.epigraph)
        else:
            built.at_most_zero(combined([(1.0, over), (-1.0, {atom.epigraph: 1.0})]))
        off[atom.epigraph] = {found[0]: atom.weight * values.most}  # no row has it negated
        count += 1
    _without_idle_slack(built, off)
    return count + _with_switched_rows(built, off)


def _without_idle_slack(built: Formulation, off: _Off) -> None:
    """Take from each row the slack that it has when a switch fixes all of it: a needless big M."""
    for place, row in enumerate(built.rows):
        found = None if row.source is None else _when_off(row.form, off)
        if found is not None and found[1] < 0:
            form = combined([(1.0, row.form), (-found[1], _idle(found[0]))])
            built.rows[place] = row._replace(form=form)


def _idle(switch: Switch) -> Affine:
    """Return the form that is 1 when the switch is off, and otherwise 0."""
    binary, off_value = switch
    return {binary: 1.0} if off_value else {binary: -1.0, ONE: 1.0}


def _with_switched_rows(built: Formulation, off: _Off) -> int:
    monotone = {a.epigraph: a for a in built.atoms if a.scale == ONE and a.curve.direction}
    count = 0
    for place, row in enumerate(built.rows):
        atoms = [monotone[column] for column in row.form if column in monotone]
        if row.source is None or len(atoms) != 1:
            continue
        atom, rest = atoms[0], dict(row.form)
        weight, curve = rest.pop(atom.epigraph), atom.curve
        end = curve.arguments.most if curve.direction > 0 else curve.arguments.least
        if (found := _when_off(rest, off)) is None or not math.isfinite(end + curve.values.most):
            continue
        if weight > 0 and plus(found[1], times(weight, atom.weight * curve.values.most)) <= 0:
            over = _perspective(built, atom, found[0], end, curve.values.most)
            built.rows[place] = row._replace(form=combined([(1.0, rest), (weight, over)]))
            count += 1
    return count


def _perspective(
    built: Formulation, atom: Atom, switch: Switch, at: Number, value: float
) -> Affine:
    """Add the perspective of an atom, and return the form that stands for its epigraph."""
    idle = _idle(switch)
    on = combined([(1.0, {ONE: 1.0}), (-1.0, idle)])
    form = built.definitions.get(atom.argument, {atom.argument: 1.0})
    scale, argument = built.column(on), built.column(combined([(1.0, form), (-at, idle)]))
    epigraph = built.add_column(built.product_range(built.ranges[atom.epigraph], scale))
    built.atoms.append(replace(atom, epigraph=epigraph, argument=argument, scale=scale))
    return combined([(1.0, {epigraph: 1.0}), (atom.weight * value, idle)])


def _when_off(form: Affine, off: _Off) -> tuple[Switch, Number] | None:
    """Return a switch that fixes the whole form, and the value at which it does."""
    columns = [column for column in form if column != ONE]
    if not columns or not all(column in off for column in columns):
        return None
    for switch in off[columns[0]]:
        if columns != [switch[0]] and all(switch in off[column] for column in columns):
            value = form.get(ONE, 0.0)
            for column in columns:
                value = plus(value, times(form[column], off[column][switch]))
            return switch, value
    return None


def _switched_columns(model: Model, built: Formulation) -> _Off:
    """Find the linear rows that leave no room once a binary is off, as x <= 20 * z does."""
    matrix = model.matrix
    lower, upper = np.array(built.ranges[: model.column_count]).T
    binary = model.integer & (lower == 0) & (upper == 1)
    rows, off = entry_rows(matrix), defaultdict[int, dict[Switch, float]](dict)
    for sign, sides in ((1.0, model.row_upper), (-1.0, model.row_lower)):
        weights = sign * matrix.data
        ends = np.where(weights > 0, lower[matrix.indices], upper[matrix.indices])
        room = sign * sides - np.bincount(rows, weights * ends, model.row_count)
        closing = binary[matrix.indices] & np.isclose(np.abs(weights), room[rows])
        closing &= (np.bincount(rows, closing, model.row_count) <= _MOST_SWITCHES)[rows]
        for entry in np.flatnonzero(closing).tolist():
            span = slice(*matrix.indptr[rows[entry] : rows[entry] + 2])
            values = dict(zip(matrix.indices[span].tolist(), ends[span].tolist(), strict=True))
            checkpoint(len(values))
            switch = int(matrix.indices[entry]), 1 - float(ends[entry])
            values[switch[0]] = switch[1]
            least: Number = 0.0
            for weight, value in zip(weights[span].tolist(), values.values(), strict=True):
                least = plus(least, times(weight, value))
            if least >= sign * sides[rows[entry]]:
                for column, value in values.items():
                    off[column][switch] = value
    return off
