"""A presolved model in the form that the interior-point method takes."""

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.tolerances import EPS
from .derivatives import Derivatives
from .presolve import Presolved
from .problem import STRICT

_STEEPEST = 100.0  # a function is scaled down until no slope at the start is larger
_LEAST_SCALE = 1e-8  # a start near a pole must not make a row vanish
_FLAT = 100.0  # a scale this much too small costs two digits of the test for optimality
_ROOM = 0.25 * STRICT  # of its scale: an inequality is widened by this, so that it has an interior
_ROUNDING = 4 * EPS
_HUGE = 1e30  # stands for an infinite derivative


class ScaledProblem:
    """Minimise f(x) with g(x) within `sides` and x within `box`, over the free variables alone.

    Each function is multiplied by its entry of `scales`, the objective's last. The Jacobian of g
    has the places `rows` and `columns`.
    """

    def __init__(
        self, functions: Derivatives, presolved: Presolved, row_scales: Floats, start: Floats
    ) -> None:

        self.functions, self._point = functions, start.copy()
        free = presolved.box[0] < presolved.box[1]
        live = np.bincount(functions.rows, free[functions.columns], len(row_scales[0]) + 1) > 0
        kept = np.append(np.isfinite(presolved.sides).any(axis=0) & live[:-1], True)
        self.free, self._kept = np.flatnonzero(free), np.flatnonzero(kept)
        self.size, self.row_count = len(self.free), len(self._kept) - 1
        self._place = np.where(free, free.cumsum() - 1, -1)
        # The objective takes in the rows that defined variables.
        self._definitions = presolved.definitions
        self._shares, self._offset = np.zeros(len(kept)), 0.0
        self._shares[-1] = 1.0
        for _, row, coefficient, side, cost in presolved.definitions:
            self._shares[row] = -cost / coefficient
            self._offset += cost * side / coefficient
        self._parts = np.flatnonzero(self._shares)
        in_free, shares = free[functions.columns], self._shares[functions.rows]
        self._entries = np.flatnonzero(in_free & kept[functions.rows] & (shares == 0))
        self.rows = (kept.cumsum() - 1)[functions.rows[self._entries]]
        self.columns = self._place[functions.columns[self._entries]]
        entries = np.flatnonzero(in_free & (shares != 0))
        self._in_objective = entries, self._place[functions.columns[entries]], shares[entries]

        self.evaluations = 0
        self.scales, self._entry_scales = np.ones(len(self._kept)), np.ones(len(self.rows))
        self.scales = self._scales_at(start[self.free])
        self._entry_scales = self.scales[self.rows]
        sides, sizes = presolved.sides[:, self._kept[:-1]], row_scales[:, self._kept[:-1]]
        room = np.where(sides[0] < sides[1], _ROOM * sizes, 0.0) * [[-1.0], [1.0]]
        self.sides = (sides + room) * self.scales[:-1]
        self._tolerance = STRICT / 2 * np.where(np.isinf(sides), np.inf, sizes).min(axis=0)
        self._tolerance *= self.scales[:-1]
        self.box = presolved.box[:, self.free]

    def _scales_at(self, x: Floats) -> Floats:
        gradient, slopes = self.slopes(x)
        steepest = np.append(np.zeros(self.row_count), np.abs(gradient).max(initial=0.0))
        np.maximum.at(steepest, self.rows, np.abs(slopes))
        return np.maximum(_STEEPEST / np.maximum(steepest / self.scales, _STEEPEST), _LEAST_SCALE)

    def is_too_flat(self, x: Floats) -> bool:
        """Return whether the start was so much steeper than x that the scales hide slopes at x."""
        if self.scales.min() * _FLAT >= 1:
            return False
        return bool((self._scales_at(x) > _FLAT * self.scales).any())

    def restored(self, x: Floats) -> Floats:
        """Return the model's point."""
        point = self._whole(x).copy()
        values = self.functions.values(point)
        for column, row, coefficient, side, _ in self._definitions:
            point[column] = (side - values[row]) / coefficient
        return point

    def _whole(self, x: Floats) -> Floats:
        self._point[self.free] = x
        return self._point

    def values(self, x: Floats) -> Floats:
        """Return g(x), then f(x)."""
        self.evaluations += 1
        values = self.functions.values(self._whole(x))
        if self._definitions:
            values[-1] = self._offset + self._shares[self._parts] @ values[self._parts]
        return np.asarray(values[self._kept] * self.scales)

    def slopes(self, x: Floats) -> tuple[Floats, Floats]:
        """Return the gradient of f and the Jacobian of g."""
        slopes = _finite(self.functions.jacobian(self._whole(x)))
        entries, columns, shares = self._in_objective
        gradient = np.bincount(columns, shares * slopes[entries], self.size) * self.scales[-1]
        return gradient, slopes[self._entries] * self._entry_scales

    def tolerances(self, x: Floats, slopes: Floats) -> Floats:
        """Return by how much each row may be missed, which includes the rounding of its terms."""
        terms = np.bincount(self.rows, np.abs(slopes * x[self.columns]), self.row_count)
        return np.asarray(self._tolerance + _ROUNDING * terms)

    def hessian(self, x: Floats, duals: Floats, weight: float) -> tuple[Ints, Ints, Floats]:
        """Return half the Hessian of weight * f + duals @ g, as `Derivatives` does."""
        multipliers = weight * self.scales[-1] * self._shares
        multipliers[self._kept[:-1]] = duals * self.scales[:-1]
        rows, columns, values = self.functions.hessian(self._whole(x), multipliers)
        if self.size < len(self._point):
            rows, columns = self._place[rows], self._place[columns]
            kept = (rows >= 0) & (columns >= 0)
            rows, columns, values = rows[kept], columns[kept], values[kept]
        return rows, columns, _finite(values)


def _finite(values: Floats) -> Floats:
    if np.isfinite(values.sum()):
        return values
    return np.nan_to_num(values, nan=0.0, posinf=_HUGE, neginf=-_HUGE)
