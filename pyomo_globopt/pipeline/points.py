"""Measure a point on a model: its value, and whether it is feasible."""

import math
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats
from ..core.evaluation import exact_objective, exact_rows
from ..core.feasibility import bound_tolerances
from ..core.model import Model
from ..core.run import Run, Settings
from ..core.tolerances import FEASIBILITY

_NEARLY = 1e-2  # a larger violation is no matter of units
_GRACE, _GRACE_SHARE = 0.1, 0.05  # seconds and share past a time limit: half of what is promised
_LONGEST = 5.0  # seconds: from so near, a search that takes longer has lost its way


class Measure(NamedTuple):
    """`fault` says why `x` is not feasible, and is empty if it is."""

    x: Floats
    value: float
    violation: float
    fault: str


def measured(model: Model, x: Floats) -> Measure:
    """Round the integers, and move the point into its bounds unless the rows forbid that."""
    if not np.isfinite(x).all():
        return Measure(x, math.inf, math.inf, "the point found misses the bounds: it is not finite")
    if model.integer.any():
        x = np.where(model.integer, np.rint(x), x)
    inside = np.minimum(np.maximum(x, model.lower), model.upper) + 0.0
    found = _measured(model, inside)
    if found.fault and (x != inside).any():
        room = bound_tolerances(model)
        outside = _measured(model, np.clip(x, model.lower - room[0], model.upper + room[1]))
        return found if outside.fault else outside._replace(violation=FEASIBILITY)
    return found


def repaired(model: Model, found: Measure, run: Run) -> Measure:
    """Mend a point that only just misses a nonlinear model, by a local search; or else keep it.

    What held to 1e-9 in a scaled row can be off by 1e-5 in the user's. The search gets a moment
    even when time is up, as otherwise the user would be left with no point at all.
    """
    if model.is_linear or not found.violation < _NEARLY:
        return found
    from ..local.nlp import LocalSolver

    seconds = max(run.remaining, _GRACE + _GRACE_SHARE * run.elapsed)
    x = LocalSolver(model).solve(found.x, Run(Settings(time_limit=min(seconds, _LONGEST))))
    return found if x is None else measured(model, x)


def _measured(model: Model, x: Floats) -> Measure:
    value, worst = exact_objective(model, x), 0.0
    if model.row_count:
        violations = model.row_violations(x, exact_rows(model, x))
        if (worst := float(violations.max())) > FEASIBILITY:
            row = model.names.row(int(violations.argmax()))
            return Measure(x, math.inf, worst, f"the point found misses row {row} by {worst:.1e}")
    if not math.isfinite(value):
        fault = f"{model.names.objective} cannot be evaluated at the point found"
        return Measure(x, math.inf, worst, fault)
    return Measure(x, value, worst, "")
