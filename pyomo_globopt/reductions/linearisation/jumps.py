"""Bring a point to the side of each jump that its integers claim.

An LP has no strict rows, so t = floor(a) is written t <= a <= t + 1, and a point may lie at the
open end. Rounding may put one just past a closed end too. With the integers fixed, a small LP then
finds the least move that leaves a margin. If there is none, its Farkas certificate is an
inequality that the integers meet with equality, and must meet strictly: a cut.
"""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy import sparse

from ...core.arrays import Bools, Floats, entry_rows
from ...core.model import Model
from ...core.multilinear import combination
from ...core.run import Run
from ...core.tolerances import EPS
from ...lp.program import LinearProgram, LpResult
from ...tightening.propagation import linear_sides, propagated
from ..sizes import lengths
from .affine import CONSTANT, Affine, Box, are_short, highest, in_whole_numbers, value
from .definitions import Jump
from .formulation import Formulation

# Moves are counted in this share of a variable's length: far under any gap or tolerance.
_UNIT = 1e-11
_OF_VALUE = 1e-2  # a length is at least this share of the value, so that a move outlasts rounding
_OPEN_MARGIN = 10.0  # units: more than the rows may give
_STRIDES = (1.0, 100.0)  # times the unit: the longer, where large terms round by more
_FAR = 1e10  # units: no move is longer, and a row that is further off is not in the way
_MARGIN_WORTH = 1e4  # units of movement, for one of margin at a closed end
_TIDY = "{:.14g}"  # makes 8 of 8.000000000000002
_NEGLIGIBLE = 1e-9  # of the largest weight in a certificate, or of a length: less is rounding


class Jumps:
    """The jumps of a formulation's `model`. `cuts` gathers those that points have called for."""

    def __init__(self, formulation: Formulation, model: Model) -> None:
        self.formulation, self.model = formulation, model
        self.cuts: list[Affine] = []
        self._kinds = np.zeros(model.row_count, int)
        first = formulation.columns.model.row_count
        self._kinds[first : first + len(formulation.rows)] = [r.jump for r, _ in formulation.rows]

    def settled(self, x: Floats) -> Floats:
        """Return a point near `x` at which the model has the values claimed, or else `x`."""
        if not self._kinds.any() or not np.isfinite(x).all():
            return x
        model, barely = self.model, None
        rounded = np.clip(np.where(model.integer, np.rint(x), x), model.lower, model.upper)
        for point in self._candidates(rounded):
            if self._agrees(point, in_any_order=True):
                return point
            if barely is None and self._agrees(point, in_any_order=False):
                barely = point
        return x if barely is None else barely

    def _candidates(self, x: Floats) -> Iterator[Floats]:
        moves, is_open = self._moves(x), self._kinds == Jump.OPEN
        if (moves.slack[1, is_open] < _OPEN_MARGIN / 2).any():
            found = moves.solve(_OPEN_MARGIN * is_open)
            if found.x is None:
                if found.ray is not None:
                    self._cut_off(x, is_open)
                return
            x = moves.point(found)
        yield from (x, _tidy(x))
        margins = np.where(is_open, _OPEN_MARGIN / 2, 0.0)
        gives = np.arange(len(margins)) < self.formulation.columns.model.row_count
        for stride in _STRIDES:
            moves = self._moves(x, stride)
            if (found := moves.solve(margins, self._kinds == Jump.CLOSED, gives)).x is not None:
                yield from (moves.point(found), _tidy(moves.point(found)))

    @cached_property
    def _lengths(self) -> Floats:
        model = self.model
        found = lengths(model, model.lower, model.upper)
        lower, upper = propagated(model) or (model.lower, model.upper)
        return np.where(
            upper - lower > _NEGLIGIBLE * found, np.minimum(found, upper - lower), found
        )

    def _moves(self, x: Floats, stride: float = 1.0) -> "_Moves":
        return _Moves(self.model, x, stride * (self._lengths + _OF_VALUE * np.abs(x)))

    def _agrees(self, x: Floats, in_any_order: bool) -> bool:
        """Return whether no step is worse than claimed, even if its terms are added otherwise."""
        formulation, point = self.formulation, x.tolist()
        steps, graph = formulation.steps, formulation.columns.model.graph
        arguments = graph.evaluate([step.node for step in steps.values()], point)
        for (column, step), argument in zip(steps.items(), arguments, strict=True):
            terms = [w if j == CONSTANT else w * point[j] for j, w in step.argument.items()]
            terms = [term for term in terms if term]
            doubtful = in_any_order and len(terms) > 2 and not are_short(terms)
            noise = len(terms) * EPS * sum(map(abs, terms)) if doubtful else 0.0
            ends = [step.at(step.sign * argument + shift) for shift in (-noise, noise)]
            if column in formulation.pushed_down and point[column] < max(ends):
                return False
            if column in formulation.pushed_up and point[column] > min(ends):
                return False
        return True

    def _cut_off(self, x: Floats, is_open: Bools) -> None:
        """Find a cut for each group of open ends that cannot all be left."""
        moves, margins = self._moves(x), np.where(is_open, _OPEN_MARGIN, 0.0)
        while (ray := moves.solve(margins).ray) is not None:
            ray = np.where(np.abs(ray) > _NEGLIGIBLE * np.abs(ray).max(), ray, 0.0)
            multipliers = ray / moves.row_units
            weights = -(multipliers @ self.model.matrix) * self.model.integer
            weights *= np.abs(weights) > _NEGLIGIBLE * (np.abs(multipliers) @ self.model.magnitudes)
            if (cut := self._less_than_at(x, weights)) is not None:
                self.cuts.append(cut)
            if not margins[ray != 0].any():
                break
            margins[ray != 0] = 0.0

    def _less_than_at(self, x: Floats, weights: Floats) -> Affine | None:
        """Return a row that the integers meet if weights @ z < weights @ x, and `x` does not."""
        lower, upper = self.model.lower, self.model.upper
        best, worst = np.where(weights > 0, [lower, upper], [upper, lower])
        weights = weights * (x != best)  # an integer that is at its best cannot help
        resting = (weights != 0) & (x == worst)
        if (weights != 0)[~resting].any() and (cut := _one_step_under(x, weights)) is not None:
            return cut
        # The others must take that step, unless one of those at their worst leaves it.
        if (cut := _one_step_under(x, weights * ~resting)) is None:
            return None
        excess = highest(cut, Box(lower.tolist(), upper.tolist()))
        away = _zero_at(x, np.sign(weights) * resting)
        return combination([(1.0, cut), (excess, away)]) if excess < math.inf else None


def _zero_at(x: Floats, weights: Floats) -> Affine:
    form = {j: float(weights[j]) for j in np.flatnonzero(weights).tolist()}
    return {**form, CONSTANT: -value(form, x.tolist())}


def _one_step_under(x: Floats, weights: Floats) -> Affine | None:
    """Return weights @ z < weights @ x in whole numbers, if the weights have a common measure."""
    form = {j: float(weights[j]) for j in np.flatnonzero(weights).tolist()}
    if (whole := in_whole_numbers(form, strict=False)) is None:
        return None
    return {**whole, CONSTANT: 1.0 - value(whole, x.tolist())}


class _Moves:
    """The linear rows around `x`, magnified so that an LP's tolerance is under rounding."""

    def __init__(self, model: Model, x: Floats, sizes: Floats) -> None:
        self.model, self.x = model, x
        self.units = np.where(model.integer, 0.0, _UNIT * sizes)
        matrix = sparse.csr_array(model.matrix @ sparse.diags_array(self.units))
        largest = np.zeros(model.row_count)
        np.maximum.at(largest, entry_rows(matrix), np.abs(matrix.data))
        noise = 4 * EPS * (model.magnitudes @ np.abs(x))
        self.row_units = np.where(largest > 0, largest, np.maximum(noise, EPS) / _OF_VALUE)
        self.matrix = sparse.csr_array(sparse.diags_array(1 / self.row_units) @ matrix)
        lower, upper = linear_sides(model)
        values = model.matrix @ x
        self.slack = (np.array([values - lower, upper - values]) + noise) / self.row_units
        self.slack[:, largest == 0] = np.maximum(self.slack[:, largest == 0], 0.0)

    def solve(
        self, margins: Floats, soft: Bools | None = None, gives: Bools | None = None
    ) -> LpResult:
        """Move least, for `margins` under the upper sides.

        The `soft` rows get one unit more where they can, for which those in `gives` may give one.
        """
        model, size = self.model, self.model.column_count
        wanted = np.zeros(model.row_count, bool) if soft is None else soft
        give = np.zeros(model.row_count) if gives is None else 1.0 * gives
        slack = self.slack + np.array([give, give - wanted - margins])
        slack[slack > _FAR] = math.inf
        room = np.array([model.upper - self.x, self.x - model.lower])
        room = np.where(model.integer, 0.0, room / np.where(model.integer, 1.0, self.units))
        waived = -sparse.eye_array(model.row_count, format="csc")[:, np.flatnonzero(wanted)]
        count = waived.shape[1]
        lp = LinearProgram(
            np.append(np.ones(2 * size), np.full(count, _MARGIN_WORTH)),
            sparse.hstack([self.matrix, -self.matrix, waived], format="csr"),
            -slack[0],
            slack[1],
            np.zeros(2 * size + count),
            np.append(np.minimum(room, _FAR), np.ones(count)),
        )
        return lp.solve(Run())

    def point(self, found: LpResult) -> Floats:
        assert found.x is not None
        up, down = found.x[: 2 * len(self.x)].reshape(2, -1)
        moved: Floats = self.x + self.units * (up - down)
        return np.clip(moved, self.model.lower, self.model.upper)


def _tidy(x: Floats) -> Floats:
    return np.array([float(_TIDY.format(number)) for number in x.tolist()])
