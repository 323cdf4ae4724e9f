"""Lower bounds on a convex objective from its tangent planes, valid in floating point.

A convex f has f(u) >= f(a) + g (u - a) for its gradient g at a, but g is known only as an interval.
A plane takes one end of it as its slope. It is then too high on one side of a, by at most the
interval's width times the distance from a, and is lowered by as much as that can come to.

One plane is not enough where a variable has no bound: the least slope that rounding leaves
makes its LP unbounded. Planes at points on either side of each input close the gap.
"""

import math

import numpy as np
from scipy import sparse

from ...core.arrays import Bools, Floats, Sparse
from ...core.model import Model
from ...core.run import Run
from ...core.tolerances import EPS
from ...intervals import arithmetic as ia
from ...linear.proofs import CertificateChecker
from ...lp.data import sums
from ...lp.program import LinearProgram
from .objective import Objective

_OFFSETS = (-1.0, -1e-3, 1e-3, 1.0)  # relative to max(1, |input|): near for a tight bound, and far
_STEEPEST = 1e9  # a steeper plane would spoil the LP's scaling
_LP_TOLERANCE = 1e-10  # the least that HiGHS takes


def bound_by_duals(
    checker: CertificateChecker, objective: Objective, x: Floats, duals: Floats
) -> float:
    """Return the bound that multipliers of the rows prove on the tangent plane at x."""
    terms, model, u = objective.terms, checker.model, objective.inputs(x)
    values, slopes, defined = objective.enclose(u[:, None], u[:, None])
    if not defined[0]:
        return -math.inf
    # The terms' planes at u add up to a constant plus gradient @ x, and both are intervals.
    slopes = slopes[:, :, 0]
    middle, size = slopes.mean(axis=0), ia.magnitude(slopes)
    radius = (slopes[1] - slopes[0] + (len(u) + 2) * EPS * size) @ abs(terms.inputs)
    curved = middle @ terms.inputs + np.array([-radius, radius])
    gradient = np.where(radius > 0, ia.outward(ia.outward(curved) + terms.linear), terms.linear)
    cost, width, reach = _one_end(gradient, x - model.lower, model.upper - x)
    parts: list[Floats] = [
        np.array([terms.constant, checker.bound(duals, cost)[0]]),
        values[0, :, 0],
        -ia.multiply(slopes, np.array([u, u]))[1],
        ia.multiply(ia.outward(gradient - cost), np.array([x, x]))[0],
        -width * reach,
    ]
    summands = np.concatenate(parts)
    return float(ia.down(summands.sum(), (len(summands) + 2) * np.abs(summands).sum()))


def tangent_bound(
    model: Model, objective: Objective, x: Floats, run: Run, wanted: float = -math.inf
) -> float:
    """Minimise the linear part plus one variable for each term, which lies above its planes.

    A bound under `wanted` may be given as -inf, where to prove it would take more LPs.
    """
    terms, count = objective.terms, len(objective.sizes)
    planes, sides, tilts = _planes(objective, objective.inputs(x))
    floors = objective.enclose(objective.lower[:, None], objective.upper[:, None])[0][0, :, 0]
    # The inputs are columns too. Multiplied out, rounding would tilt the planes along directions
    # in which no input changes, and the LP would be unbounded.
    blocks = [
        [model.matrix, None],
        [terms.inputs, -sparse.eye_array(len(tilts), len(tilts) + count)],
        [None, planes],
    ]
    zeros, free = np.zeros(len(tilts)), np.full(len(tilts), np.inf)
    cost = np.concatenate([terms.linear, zeros, np.ones(count)])
    lp = LinearProgram(
        cost,
        sparse.block_array(blocks),
        np.concatenate([model.row_lower, zeros, sides]),
        np.concatenate([model.row_upper, zeros, np.full(len(sides), np.inf)]),
        np.concatenate([model.lower, -free, np.where(floors > -_STEEPEST, floors, -np.inf)]),
        np.concatenate([model.upper, free, np.full(count, np.inf)]),
        primal_feasibility_tolerance=_LP_TOLERANCE,
        dual_feasibility_tolerance=_LP_TOLERANCE,
    )
    bound = lp.solve(run).bound
    # The planes are too high by at most tilt * max |u[i]|, and that is some u[i] or its negative.
    tilt = float(tilts.sum()) * (1 + len(tilts) * EPS)
    for i in np.flatnonzero(tilts):
        for sign in (-1, 1):
            if terms.constant + bound <= wanted or run.stop() is not None:
                return -math.inf
            tilted = cost.copy()
            tilted[len(terms.linear) + i] = sign * tilt
            lp.set_cost(tilted)
            bound = min(bound, lp.solve(run).bound)
    return math.nextafter(terms.constant + bound, -math.inf)


def _planes(objective: Objective, u: Floats) -> tuple[Sparse, Floats, Floats]:
    """Return rows and sides that say term - slope @ inputs >= side, for planes around u.

    They hold but for tilts @ |inputs|. An input has a tilt only if nothing limits its reach.
    """
    owner, count = objective.owner, len(objective.sizes)
    at, wanted = _points(objective, u)
    values, slopes, defined = objective.enclose(at, at)
    at, wanted = at[:, defined], wanted[:, defined]
    values, slopes = values[..., defined], slopes[..., defined]
    alone = (objective.sizes[owner] == 1)[:, None]
    planes, sides, tilts = [sparse.csr_array((0, len(u) + count))], [np.zeros(0)], np.zeros(len(u))
    for k, a in enumerate(at.T):
        # The slope of a term of one input only rises. Beyond a point where it is surely outside
        # this plane's interval of slopes, the term only moves away from the plane.
        low, high = slopes[:, :, k, None]
        left = np.where(alone & (slopes[1] <= low), at, -np.inf).max(axis=1)
        right = np.where(alone & (slopes[0] >= high), at, np.inf).min(axis=1)
        left, right = np.maximum(left, objective.lower), np.minimum(right, objective.upper)
        slope, width, reach = _one_end(slopes[:, :, k], np.abs(a - left), np.abs(right - a))
        endless = np.isinf(reach)
        loss = width * np.where(endless, np.abs(a), reach)  # as |u - a| <= |u| + |a|
        size = (objective.sizes + 2) * sums(owner, np.abs(slope * a) + loss, count)
        side = ia.down(values[0, :, k] - sums(owner, slope * a + loss, count), size)
        usable = wanted[:, k] & np.isfinite(side) & (sums(owner, np.abs(slope), count) < _STEEPEST)
        tilts = np.maximum(tilts, np.where(endless & usable[owner], width, 0.0))
        rows = sparse.csr_array((-slope, (owner, np.arange(len(u)))))
        planes.append(sparse.hstack([rows, sparse.eye_array(count)], "csr")[usable])
        sides.append(side[usable])
    return sparse.vstack(planes), np.concatenate(sides), tilts


def _points(objective: Objective, u: Floats) -> tuple[Floats, Bools]:
    """Return u and points beside it as columns, and which terms get a plane at each."""
    place = np.arange(len(u)) - np.array(objective.terms.starts)[objective.owner]  # in its term
    points, wanted = [u], [np.ones(len(objective.sizes), dtype=bool)]
    for k in range(objective.sizes.max(initial=0)):
        for offset in _OFFSETS:
            moved = u + offset * np.maximum(1.0, np.abs(u)) * (place == k)
            points.append(np.clip(moved, (u + objective.lower) / 2, (u + objective.upper) / 2))
            wanted.append(objective.sizes > k)
    return np.array(points).T, np.array(wanted).T


def _one_end(slopes: Floats, left: Floats, right: Floats) -> tuple[Floats, Floats, Floats]:
    """Return s, width and reach with g * d >= s * d - width * reach for every g in `slopes`.

    The step d goes at most `left` down and `right` up. The lower end errs only on a step down,
    and the upper only on a step up, so the end is taken that errs on the shorter side.
    """
    width = (slopes[1] - slopes[0]) * (1 + 4 * EPS)  # which covers the rounding of the reach too
    reach = np.where(width == 0, 0.0, np.minimum(left, right))
    return np.where(left <= right, slopes[0], slopes[1]), width, reach
