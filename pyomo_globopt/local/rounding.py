"""Diving on the nonlinear program: round a few integers, and solve again with the rest relaxed.

Where an LP relaxation is weak, its integers say little. Those of a local optimum know the true
functions. Bounds are propagated through the linear rows after each rounding, so that a choice of
one from many stays one.
"""

import math
from dataclasses import replace

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.model import Model
from ..core.run import Run
from ..tightening.propagation import Propagator, linear_sides
from .nlp import LocalSolver

_STEPS = 6  # local solves in one dive, each of which takes some hundredths of a second
_EFFORT = 0.4  # of each: its point is only a guide
_MOST_WORK = 0.4  # about the seconds after which all that is left is rounded at once
_WHOLE = 1e-3  # an interior-point method leaves a variable about this near to its bound
_UPWARD = 0.8  # a switch that is a fifth on is set, as none of its rivals may be more
_PASSES = 3  # of propagation after one rounding


class NonlinearDive:
    def __init__(self, model: Model) -> None:
        self.model = model
        self.relaxed = LocalSolver(replace(model, integer=np.zeros_like(model.integer)))
        self._propagator = Propagator(model.matrix, *linear_sides(model), model.integer)

    def from_point(self, x: Floats, run: Run, held: Ints | None = None) -> Floats | None:
        """Return a point whose integers are whole or nearly so. Those `held` stay as in x."""
        model = self.model
        box = np.array([model.lower, model.upper])
        if held is not None:
            box[:, held] = x[held]
        until = self.relaxed.work + _MOST_WORK
        for left in range(_STEPS, 0, -1):
            if (found := self.relaxed.solve(x, run, box[0], box[1], _EFFORT)) is None:
                return None if left == _STEPS else np.clip(x, box[0], box[1])
            x = found
            loose = np.flatnonzero(model.integer & (np.abs(x - np.rint(x)) > _WHOLE))
            if not len(loose):
                break
            # Those about to round up go first: setting a choice settles its rivals too.
            order = loose[np.argsort(np.ceil(x[loose]) - x[loose], kind="stable")]
            is_late = self.relaxed.work > until
            for column in order[: None if is_late else 1 + len(order) // left].tolist():
                box = self._rounded(box, column, float(x[column]))
            if is_late:
                break
        return np.clip(x, box[0], box[1])

    def _rounded(self, box: Floats, column: int, value: float) -> Floats:
        """Fix a column at the nearest integer, or if the rows forbid that, on the other side."""
        is_switch = box[1, column] - box[0, column] <= 1
        nearest = math.floor(value + (_UPWARD if is_switch else 0.5))
        for whole in (nearest, nearest + (1 if value > nearest else -1)):
            if box[0, column] <= whole <= box[1, column] and box[0, column] < box[1, column]:
                trial = box.copy()
                trial[:, column] = whole
                if (found := self._propagator.tighten(trial[0], trial[1], _PASSES)) is not None:
                    return np.where(self.model.integer, found, box)
        return box
