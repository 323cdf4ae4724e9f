"""Interval branch and bound: one round on boxes of several variables."""

import math
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...core.run import Run
from ...intervals import arithmetic as ia
from ...intervals.functions import Enclosure
from ...search.incumbent import Incumbent
from . import contraction, forms, hyperplanes, narration
from .branching import centres, splittable
from .family import Family
from .method import Regions, rounding_floor
from .multipliers import multipliers

SECOND_ORDER = "interval_newton"  # the name of what `auto` runs
_SIMPLICES = {
    "right_simplex": hyperplanes.right_simplex,
    "admissible_simplex": hyperplanes.admissible_simplex,
}
_WORK = 1_000_000  # table cells in one round
_FEW_CELLS = 20_000  # below this many, a round costs the same however few there are


@dataclass
class _Batch:
    """Boxes, with enclosures on them and at their centres."""

    boxes: Floats
    members: Ints
    centre: Floats
    steps: Floats  # the range of x - centre
    on: Enclosure
    at: Enclosure

    def take(self, which: Ints) -> "_Batch":
        arrays = self.boxes[..., which], self.members[which], self.centre[:, which]
        return _Batch(*arrays, self.steps[..., which], self.on.take(which), self.at.take(which))


@dataclass
class Boxes:
    """`name` is natural, taylor, right_simplex, admissible_simplex or SECOND_ORDER."""

    name: str

    @property
    def order(self) -> int:
        return 2 if self.name == SECOND_ORDER else 1

    def _cells(self, family: Family) -> int:
        height = family.functions.tape(self.order).height
        evaluations = 1 + family.size // 2 * (self.name in _SIMPLICES)
        entries = (family.rows + 1) * family.size * (family.size if self.order == 2 else 1)
        return height * evaluations + 8 * entries + 30

    def batch(self, family: Family) -> int:
        return max(1, _WORK // self._cells(family))

    def halvings(self, family: Family, count: int) -> int:
        if self.name != SECOND_ORDER:
            return 1
        return max(1, (_FEW_CELLS // (count * self._cells(family))).bit_length())

    def bound(
        self, family: Family, boxes: Floats, members: Ints, incumbent: Incumbent, run: Run
    ) -> Regions:
        centre = centres(boxes, family.integer)
        on, at = family.enclose(boxes, members, self.order), family.at(centre, members, order=1)
        batch = _Batch(boxes, members, centre, ia.outward(boxes - centre), on, at)
        values = family.values(centre, members, at)
        family.offer(centre, members, values, incumbent)

        natural = on.value[0, 0].copy()
        if self.order == 2:  # the gradient has a Taylor form too
            gradient = forms.first_order(at.gradient, on.hessian, batch.steps)
            on.gradient = np.where(on.defined, ia.meet(on.gradient, gradient), on.gradient)
        taylor = forms.first_order(at.value, on.gradient, batch.steps)
        on.value = np.where(on.defined, ia.meet(on.value, taylor), on.value)
        if self.name == SECOND_ORDER:
            bound = on.value[0, 0].copy()
        else:
            bound = natural if self.name == "natural" else taylor[0, 0]
            if self.name in _SIMPLICES:
                bound = _by_planes(self.name, family, batch, incumbent)
            # The natural extension stands in where the gradient gives nothing.
            bound = np.where(on.defined & (bound > -math.inf), bound, natural)
        bound[family.infeasible(on, members)] = math.inf

        active = _active_sides(family, on, members)
        shrunk, monotone = _monotonicity_test(family, batch, active, incumbent.keep_ties)
        parts = family.parts[members]
        if self.name == SECOND_ORDER:
            open_ = (bound < incumbent.cutoffs[parts]) & (shrunk[0] <= shrunk[1]).all(axis=0)
            if len(which := np.flatnonzero(open_ & on.defined)):
                level = np.maximum(incumbent.values, incumbent.cutoffs)[parts[which]]
                more, steps = _second_order(family, batch.take(which), active[..., which], level)
                bound[which] = np.maximum(bound[which], more)
                shrunk[..., which] = ia.meet(shrunk[..., which], ia.add(centre[:, which], steps))
                inward = np.array([np.ceil(shrunk[0]), np.floor(shrunk[1])])
                shrunk = np.where(family.integer, inward, shrunk)
        gone = (shrunk[0] > shrunk[1]).any(axis=0)
        if (trace := run.tracing()) is not None:
            shown = narration.Boxes(self.name, boxes, on, bound, monotone, shrunk)
            narration.boxes(trace, shown, family, members, incumbent, run)
        bound[gone] = math.inf

        floor = rounding_floor(family, at, values)
        weights = shrunk[1] - shrunk[0]  # the thesis cuts the longest side
        if self.name == SECOND_ORDER:
            weights = _smear(family, on, weights, active, members)
        origin, atom = np.arange(len(members)), np.asarray(~splittable(boxes).any(axis=0))
        return Regions(shrunk, origin, bound, on.value[1, 0], floor, ~on.interior, atom, weights)


def _by_planes(name: str, family: Family, batch: _Batch, incumbent: Incumbent) -> Floats:
    def values(vertices: Floats) -> Floats:
        points, members = vertices.reshape(family.size, -1), np.tile(batch.members, family.size + 1)
        found = family.at(points, members, order=1 if family.rows else 0)
        family.offer(points, members, family.values(points, members, found), incumbent)
        return np.reshape(found.value[0, 0], vertices.shape[1:])

    return _SIMPLICES[name](hyperplanes.corner(batch.boxes, batch.on.gradient[:, 0]), values)


def _active_sides(family: Family, on: Enclosure, members: Ints) -> Bools:
    """Return which lower and which upper sides of the rows a box may reach."""
    rows, sides = on.value[:, 1:], family.sides[:, :, members]
    return np.asarray([rows[0] <= sides[0], rows[1] >= sides[1]] & np.isfinite(sides))


def _free(family: Family, batch: _Batch, active: Bools) -> Bools:
    """Return from which lower and which upper faces a small step out is surely feasible."""
    root = family.root[:, :, batch.members]
    inside = np.array([batch.boxes[0] > root[0], batch.boxes[1] < root[1]])
    return np.asarray(inside & ~family.integer & batch.on.interior & ~active.any(axis=(0, 1)))


def _monotonicity_test(
    family: Family, batch: _Batch, active: Bools, keep_ties: bool
) -> tuple[Floats, Bools]:
    """Return the boxes cut down to their better faces, and in which variables they were."""
    low, high = batch.on.gradient
    strictly = (low[0] > 0) | (high[0] < 0)
    usable = batch.on.defined & (strictly | (not keep_ties))
    rising, falling = usable & (low[0] >= 0), usable & (high[0] <= 0)
    if family.rows:  # the move to the face must not take a row nearer to a side it may reach
        grows, shrinks = high[1:] > 0, low[1:] < 0
        below, above = active[:, :, None]
        rising &= ~((below & grows) | (above & shrinks)).any(axis=0)
        falling &= ~((below & shrinks) | (above & grows)).any(axis=0)
    free = _free(family, batch, active) & strictly
    return contraction.to_faces(batch.boxes, rising, falling, free), rising | falling


def _second_order(
    family: Family, batch: _Batch, active: Bools, level: Floats
) -> tuple[Floats, Floats]:
    """Return a bound, and the steps from the centre that may lead to a point under `level`."""
    on, at, steps = batch.on, batch.at, batch.steps
    value, slope, hessian = at.value[:, 0], at.gradient[:, 0], on.hessian[:, 0]
    bound = forms.second_order(value, slope, hessian, steps)
    values, gradients, most = at.value, on.gradient, level[None]
    if family.rows:
        sides = family.loose_sides(batch.members)
        values = np.concatenate([values, ia.negate(values[:, 1:])], axis=1)
        gradients = np.concatenate([gradients, ia.negate(gradients[:, 1:])], axis=1)
        most = np.concatenate([most, sides[1], -sides[0]])
    allowed = contraction.under_planes(values, gradients, steps, most)

    free = np.logical_and(*_free(family, batch, active))
    if free.any():
        allowed = ia.meet(allowed, contraction.newton(slope, hessian, steps, free))
        # A minimiser that is free to move has no direction of negative curvature.
        diagonal = np.arange(family.size)
        allowed[0][free & (hessian[1, diagonal, diagonal] < 0)] = math.inf
    if active.any():
        value, slope, hessian = _lagrangian(family, batch, active)
        bound = np.maximum(bound, forms.second_order(value, slope, hessian, steps))
    if family.size > 1:
        bound = np.maximum(bound, forms.along_axes(value, slope, hessian, steps))
    return bound, allowed


def _lagrangian(family: Family, batch: _Batch, active: Bools) -> tuple[Floats, Floats, Floats]:
    """Return the Taylor data of f + y (rows - sides), which lies under f at feasible points.

    At an optimum on a constraint f has a slope and the Lagrangian has none, so its bound errs by
    the square of a box's width and not by the width.
    """
    at, members = batch.at, batch.members
    touching = batch.boxes == family.root[:, :, members]
    y = multipliers(at.gradient.mean(axis=0), active, touching, ia.magnitude(batch.steps))
    y, sides = y[: family.rows], family.loose_sides(members)
    side = np.where(y > 0, sides[1], np.where(y < 0, sides[0], 0.0))
    values = np.concatenate([at.value[:, :1], ia.outward(at.value[:, 1:] - side)], axis=1)
    weights = np.concatenate([np.ones((1, len(members))), y])

    def combined(x: Floats) -> Floats:
        factor = weights.reshape(1, len(weights), *[1] * (x.ndim - 3), -1)
        return ia.total(ia.multiply(factor, x), 1)

    return combined(values), combined(at.gradient), combined(batch.on.hessian)


def _smear(family: Family, on: Enclosure, width: Floats, active: Bools, members: Ints) -> Floats:
    """Weigh each side by how much f and the rows in doubt may change along it."""
    change = np.where(width > 0, ia.magnitude(on.gradient) * width, 0.0)
    extent = np.minimum(family.root[1] - family.root[0], 1e3 + width.max(axis=0).max())[:, members]
    relative = np.nan_to_num(width / extent)
    # Where slopes are infinite they say only which sides matter: take the longest of those.
    steep = np.isinf(change)
    change = np.where(steep.any(axis=1, keepdims=True), steep * relative, change)
    shares = np.nan_to_num(change / change.sum(axis=1, keepdims=True))
    weights = shares[0] + (shares[1:] * (active[0] | active[1])[:, None]).sum(axis=0)
    # No side is left uncut for ever. With no slope to go by, a domain's edge is sought evenly.
    share = np.nan_to_num(relative / relative.sum(axis=0))
    return np.asarray(weights + np.where(on.defined | steep.any(axis=(0, 1)), 0.05, 2.0) * share)
