"""Bound what a big M multiplies, where only the objective does so.

In lot sizing nothing but its cost limits production, so `x <= 1e9 * on` cannot shrink. A trial
solve within moderate bounds gives a point. No better point lies beyond the bounds that its value
implies, and within those each M shrinks.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..core.arrays import Bools, Floats, entry_rows
from ..core.errors import Mismatch
from ..core.model import Model
from ..core.outcome import Outcome
from ..core.tolerances import Gap
from ..reductions.big_m import shrink_big_m
from ..reductions.sizes import is_ordinary, suggested_lengths
from ..tightening.nonlinear import implied_bounds, shaved
from .verifier import Verifier

# With an M this many times the other terms, a switch within HiGHS's tolerance lets some through.
_LEAKS = 1e5
_TRIAL_LENGTHS = 1e3  # how far a variable may move in the trial
_TRIAL_GAP = Gap(0.2, 0.0)  # any fair point will do
_TRIAL_NODES = 50
_TRIAL_SHARE = 0.25  # of the time


def within_reach(
    verifier: Verifier, solve: Callable[[Model], Outcome]
) -> tuple[Model, Floats] | None:
    """Return the model with bounds that keep every optimum, and a point of it; or else None."""
    model, run = verifier.model, verifier.run
    if not model.integer.any() or not model.row_count or is_ordinary(model):
        return None
    with run.interruptible(), np.errstate(over="ignore", invalid="ignore"):
        shrunk = model if (step := shrink_big_m(model)) is None else step.after
        lengths = _lengths(shrunk)
        if not (loose := _beside_a_big_m(shrunk, lengths)).any():
            return None
    reach = np.where(loose, np.ceil(_TRIAL_LENGTHS * lengths), np.inf)
    centre = np.clip(0.0, shrunk.lower, shrunk.upper)
    box = np.clip([centre - reach, centre + reach], model.lower, model.upper)
    try:
        with run.aside(_TRIAL_SHARE, gap=_TRIAL_GAP, node_limit=_TRIAL_NODES):
            found = solve(replace(model, lower=box[0], upper=box[1]))
    except Mismatch:
        return None
    if found.x is None:
        return None
    cutoff = found.objective + max(verifier.allowed(found.objective), 1e-3 * abs(found.objective))
    if (bounds := implied_bounds(shaved(model, box, cutoff), cutoff)) is None:
        return None
    lower, upper = np.where(loose, bounds, [model.lower, model.upper])
    run.note("reduction", "A trial solve gives a point, whose value bounds what a big M multiplies")
    lower, upper = np.minimum(lower, found.x), np.maximum(upper, found.x)
    return replace(model, lower=lower, upper=upper), found.x


def _switches(model: Model) -> Floats:
    """Return the largest coefficient of an integer in each row with one side."""
    matrix, largest = model.terms.matrix, np.zeros(model.row_count)
    np.maximum.at(largest, entry_rows(matrix), np.abs(matrix.data) * model.integer[matrix.indices])
    return np.where(np.isinf(model.row_upper - model.row_lower), largest, 0.0)


def _lengths(model: Model) -> Floats:
    """Return how far each variable moves, going by the sides that hold no big M."""
    sides, switches = np.array([model.row_lower, model.row_upper]), _switches(model)
    whole = np.rint(sides / np.where(switches > 0, switches, np.inf)) * switches
    sides = np.where(np.isfinite(sides), sides - whole, sides)
    lengths = suggested_lengths(replace(model, row_lower=sides[0], row_upper=sides[1]))
    return np.where(np.isnan(lengths), 1.0, lengths)


def _beside_a_big_m(model: Model, lengths: Floats) -> Bools:
    """Return the variables with a wide range whose term is tiny beside a switch's."""
    matrix, loose = model.terms.matrix, np.zeros(model.column_count, bool)
    terms = np.abs(matrix.data) * lengths[matrix.indices]
    loose[matrix.indices[_switches(model)[entry_rows(matrix)] > _LEAKS * terms]] = True
    return np.asarray(loose & (model.upper - model.lower > _TRIAL_LENGTHS * lengths))
