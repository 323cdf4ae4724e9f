"""What the interval Hessian adds to the interval method: bounds, smaller boxes and better cuts.

With d = x - c, Taylor's theorem puts f(x) in f(c) + g(c) d + d H(X) d / 2 and the gradient in
g(c) + H(X) d. The first gives a bound whose error is cubic in the width. The second is interval
Newton: a minimiser that is free to move has a gradient of 0.
"""

import math

import numpy as np

from ...core.arrays import Floats
from ...intervals import arithmetic as ia
from ...search.incumbent import Incumbent
from . import contraction, forms
from .batch import Batch
from .multipliers import multipliers

_ENDLESS = 1e3  # the range that a variable without bounds counts as, beyond the widest box
_BY_WIDTH = 0.05  # the weight of a side's width beside its slope: it only breaks near ties
_BY_WIDTH_ALONE = 2.0  # and where there is no slope: it outweighs the rest


def tighten(
    batch: Batch, bound: Floats, shrunk: Floats, incumbent: Incumbent
) -> tuple[Floats, Floats]:
    """Return higher bounds and smaller boxes, for those that the first order has left open."""
    parts = batch.family.parts[batch.members]
    open_ = (bound < incumbent.cutoffs[parts]) & (shrunk[0] <= shrunk[1]).all(axis=0)
    if not len(which := np.flatnonzero(open_ & batch.on.defined)):
        return bound, shrunk
    level = np.maximum(incumbent.values, incumbent.cutoffs)[parts[which]]
    more, steps = _second_order(batch.take(which), level)
    bound[which] = np.maximum(bound[which], more)
    shrunk[..., which] = ia.meet(shrunk[..., which], ia.add(batch.centre[:, which], steps))
    inward = np.array([np.ceil(shrunk[0]), np.floor(shrunk[1])])
    return bound, np.where(batch.family.integer, inward, shrunk)


def _second_order(batch: Batch, level: Floats) -> tuple[Floats, Floats]:
    """Return a bound, and the steps from the centre that may lead to a point under `level`."""
    family, on, at, steps = batch.family, batch.on, batch.at, batch.steps
    value, slope, hessian = at.value[:, 0], at.gradient[:, 0], on.hessian[:, 0]
    bound = forms.second_order(value, slope, hessian, steps)
    values, gradients, most = at.value, on.gradient, level[None]
    if family.rows:
        sides = family.loose_sides(batch.members)
        values = np.concatenate([values, ia.negate(values[:, 1:])], axis=1)
        gradients = np.concatenate([gradients, ia.negate(gradients[:, 1:])], axis=1)
        most = np.concatenate([most, sides[1], -sides[0]])
    allowed = contraction.under_planes(values, gradients, steps, most)

    free = np.logical_and(*batch.free_faces())
    if free.any():
        allowed = ia.meet(allowed, contraction.newton(slope, hessian, steps, free))
        # A minimiser that is free to move has no direction of negative curvature.
        diagonal = np.arange(family.size)
        allowed[0][free & (hessian[1, diagonal, diagonal] < 0)] = math.inf
    if batch.active.any():
        value, slope, hessian = _lagrangian(batch)
        bound = np.maximum(bound, forms.second_order(value, slope, hessian, steps))
    if family.size > 1:
        bound = np.maximum(bound, forms.along_axes(value, slope, hessian, steps))
    return bound, allowed


def _lagrangian(batch: Batch) -> tuple[Floats, Floats, Floats]:
    """Return the Taylor data of f + y (rows - sides), which lies under f at feasible points.

    At an optimum on a constraint f has a slope and the Lagrangian has none, so its bound errs by
    the square of a box's width and not by the width.
    """
    family, at, members, active = batch.family, batch.at, batch.members, batch.active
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


def smear(batch: Batch, width: Floats) -> Floats:
    """Weigh each side by how much f and the rows in doubt may change along it."""
    family, on, members, active = batch.family, batch.on, batch.members, batch.active
    change = np.where(width > 0, ia.magnitude(on.gradient) * width, 0.0)
    extent = np.minimum(family.root[1] - family.root[0], _ENDLESS + width.max(axis=0).max())[
        :, members
    ]
    relative = np.nan_to_num(width / extent)
    # Where slopes are infinite they say only which sides matter: take the longest of those.
    steep = np.isinf(change)
    change = np.where(steep.any(axis=1, keepdims=True), steep * relative, change)
    shares = np.nan_to_num(change / change.sum(axis=1, keepdims=True))
    weights = shares[0] + (shares[1:] * (active[0] | active[1])[:, None]).sum(axis=0)
    # No side is left uncut for ever. With no slope to go by, a domain's edge is sought evenly.
    share = np.nan_to_num(relative / relative.sum(axis=0))
    has_slope = on.defined | steep.any(axis=(0, 1))
    return np.asarray(weights + np.where(has_slope, _BY_WIDTH, _BY_WIDTH_ALONE) * share)
