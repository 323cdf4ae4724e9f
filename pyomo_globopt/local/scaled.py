"""A presolved model in the form that the interior-point method takes."""

import numpy as np

from ..core.arrays import Floats, Ints
from .derivatives import Derivatives
from .presolve import Presolved
from .problem import STRICT

_STEEPEST = 100.0  # a function is scaled down until no slope at the start is larger
_LEAST_SCALE = 1e-8  # a start near a pole must not make a row vanish
_ROOM = 0.25 * STRICT  # of its scale: an inequality is widened by this, so that it has an interior
_HUGE = 1e30  # stands for an infinite derivative


class ScaledProblem:
    """Minimise f(x) with g(x) within `sides` and x within `box`, over the free variables alone.

    Each function is multiplied by its entry of `scales`, the objective's last. The Jacobian of g
    has the places `rows` and `columns`. A row may be missed by its `tolerance`.
    """

    def __init__(
        self, functions: Derivatives, presolved: Presolved, row_scales: Floats, start: Floats
    ) -> None:
        self._functions, self._point = functions, start.copy()
        free = presolved.box[0] < presolved.box[1]
        live = np.bincount(functions.rows, free[functions.columns], len(row_scales[0]) + 1) > 0
        kept = np.append(np.isfinite(presolved.sides).any(axis=0) & live[:-1], True)
        self.free, self._kept = np.flatnonzero(free), np.flatnonzero(kept)
        self.size, self.row_count = len(self.free), len(self._kept) - 1
        self._place = np.where(free, free.cumsum() - 1, -1)
        self._entries = np.flatnonzero(kept[functions.rows] & free[functions.columns])
        rows = (kept.cumsum() - 1)[functions.rows[self._entries]]
        columns = self._place[functions.columns[self._entries]]
        self._split = split = int(rows.searchsorted(self.row_count))
        self.rows, self.columns, self._in_objective = rows[:split], columns[:split], columns[split:]

        steepest = np.zeros(len(self._kept))
        np.fmax.at(steepest, rows, np.abs(functions.jacobian(start)[self._entries]))
        self.scales = np.maximum(_STEEPEST / np.maximum(steepest, _STEEPEST), _LEAST_SCALE)
        self._entry_scales = self.scales[rows]
        sides, sizes = presolved.sides[:, self._kept[:-1]], row_scales[:, self._kept[:-1]]
        room = np.where(sides[0] < sides[1], _ROOM * sizes, 0.0) * [[-1.0], [1.0]]
        self.sides = (sides + room) * self.scales[:-1]
        self.tolerance = STRICT / 2 * np.where(np.isinf(sides), np.inf, sizes).min(axis=0)
        self.tolerance *= self.scales[:-1]
        self.box = presolved.box[:, self.free]
        self._multipliers = np.zeros(len(kept))

    def whole(self, x: Floats) -> Floats:
        """Return the model's point, in an array that the next call overwrites."""
        self._point[self.free] = x
        return self._point

    def values(self, x: Floats) -> Floats:
        """Return g(x), then f(x)."""
        return np.asarray(self._functions.values(self.whole(x))[self._kept] * self.scales)

    def slopes(self, x: Floats) -> tuple[Floats, Floats]:
        """Return the gradient of f and the Jacobian of g."""
        slopes = _finite(self._functions.jacobian(self.whole(x))[self._entries])
        slopes *= self._entry_scales
        gradient = np.zeros(self.size)
        gradient[self._in_objective] = slopes[self._split :]
        return gradient, slopes[: self._split]

    def hessian(self, x: Floats, duals: Floats, weight: float) -> tuple[Ints, Ints, Floats]:
        """Return half the Hessian of weight * f + duals @ g, as `Derivatives` does."""
        self._multipliers[self._kept[:-1]] = duals * self.scales[:-1]
        self._multipliers[-1] = weight * self.scales[-1]
        rows, columns, values = self._functions.hessian(self.whole(x), self._multipliers)
        if self.size < len(self._point):
            rows, columns = self._place[rows], self._place[columns]
            kept = (rows >= 0) & (columns >= 0)
            rows, columns, values = rows[kept], columns[kept], values[kept]
        return rows, columns, _finite(values)


def _finite(values: Floats) -> Floats:
    if np.isfinite(values.sum()):
        return values
    return np.nan_to_num(values, nan=0.0, posinf=_HUGE, neginf=-_HUGE)
