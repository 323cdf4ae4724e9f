"""Local descent from many points at once: Newton's method along the active constraints.

This is a batched special case beside `local`, which descends from one point by LPs. A pass of the
interval tape costs nearly the same for one point as for many: on the models of several variables
in `benchmarks.box`, the same descents take five times as long one point at a time.
"""

import math

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.run import Run
from ...intervals.functions import Enclosure
from .family import Family
from .multipliers import finite, multipliers, solve_normal

# Multiples of Newton's step: a long one for a flat minimum such as x**4, short ones for a kink.
_LENGTHS = np.array([1.0, 3.0, 0.5, 0.2, 0.05, 1e-2, 1e-3, 1e-4, 1e-6])
_SETTLED = 1e-8  # a step this short, relatively, changes f by less than rounding does
_ACTIVE = 1e-9
_PROJECTIONS, _ON_BOUNDS = 8, 5  # steps in all, and those that leave no bound
_ROUNDS, _ROUGH_ROUNDS = 50, 12


def polish(
    family: Family, points: Floats, members: Ints, run: Run, rough: bool = False
) -> tuple[Floats, Floats]:
    """Return points no worse than these, and their values: +inf where none is feasible.

    A rough descent stops once it gains little.
    """
    points = _projected(family, points, members, np.full((family.rows, len(members)), np.nan), run)
    here = family.at(points, members, order=2)
    values = family.values(points, members, here).copy()
    moving = np.arange(len(members))
    for _ in range(_ROUGH_ROUNDS if rough else _ROUNDS):
        x, owners = points[:, moving], members[moving]
        step, targets = _direction(family, x, owners, here)
        going = (np.abs(step) > _SETTLED * (1 + np.abs(x))).any(axis=0)
        going = np.flatnonzero(going & (values[moving] < math.inf))
        if not (count := len(going)) or run.stop():
            break
        moving, each = moving[going], going.repeat(len(_LENGTHS))
        trials = x[:, each] + (step[:, going, None] * _LENGTHS).reshape(family.size, -1)
        trials = _projected(family, trials, owners[each], targets[:, each], run)
        found = family.at(trials, owners[each], order=2)
        tried = family.values(trials, owners[each], found)
        best = tried.reshape(count, -1).argmin(axis=1) + len(_LENGTHS) * np.arange(count)
        gains = values[moving] - tried[best]
        moving, best, gains = moving[gains > 0], best[gains > 0], gains[gains > 0]
        points[:, moving], values[moving] = trials[:, best], tried[best]
        if rough:
            # A start is dropped when, at its pace, it will not soon catch up with its part's best.
            leaders = np.full(len(family.parts), math.inf)
            np.minimum.at(leaders, members, values)
            behind = values[moving] - leaders[members[moving]]
            fast = gains > 0.1 * np.maximum(behind, run.settings.gap.absolute)
            moving, best = moving[fast], best[fast]
        if not len(moving):
            break
        here = found.take(best)
    return points, values


def _direction(family: Family, x: Floats, members: Ints, here: Enclosure) -> tuple[Floats, Floats]:
    """Return Newton's step in the directions left free, with the curvature made positive; and the
    side at which each row is to stay, or NaN."""
    gradients = finite(0.5 * (here.gradient[0] + here.gradient[1]))
    hessians = finite(0.5 * (here.hessian[0] + here.hessian[1]))
    slope, hessian, n = gradients[0], hessians[0], family.size
    targets = np.full((family.rows, len(members)), np.nan)
    if n == 1:
        least = 0.1 * np.abs(slope) / (1 + np.abs(x)) + 1e-300
        return -slope / np.maximum(np.abs(hessian[0]), least) * ~family.integer, targets
    touching = (x == family.root[:, :, members]) | family.integer
    held = (touching[0] & (slope >= 0)) | (touching[1] & (slope <= 0))
    along = np.eye(n) * ~held.T[:, None]  # projects onto the free directions
    if family.rows:
        rows, sides = here.value[:, 1:].mean(axis=0), family.sides[:, :, members]
        active = np.abs(rows - sides) <= _ACTIVE * (1 + np.abs(rows))
        y, pushes = np.split(multipliers(gradients, active, touching, np.ones_like(x)), [len(rows)])
        hessian = hessian + np.einsum("rb,rjkb->jkb", y, hessians[1:])
        binding = (y != 0) | active.all(axis=0)
        targets[binding] = np.where(active[0], sides[0], sides[1])[binding]
        along = np.eye(n) * ((pushes == 0) & ~touching.all(axis=0)).T[:, None]
        normals = (gradients[1:] * binding[:, None]).transpose(2, 0, 1) @ along
        along = along - np.linalg.pinv(normals, 1e-10) @ normals
    curvatures, axes = np.linalg.eigh(along @ finite(hessian).transpose(2, 0, 1) @ along)
    pull = (axes.transpose(0, 2, 1) @ along @ slope.T[:, :, None])[:, :, 0]
    # Where f is flat, the step is held to ten times the size of x.
    least = 1e-10 * np.abs(curvatures).max(axis=1, keepdims=True) + 1e-300
    least = least + 0.1 * np.abs(pull) / (1 + np.abs(x).max(axis=0))[:, None]
    lengths = -pull / np.maximum(np.abs(curvatures), least)
    step = finite((along @ axes @ lengths[:, :, None])[:, :, 0].T)
    return np.where(np.einsum("bjj->jb", along) > 1e-12, step, 0.0), targets


def _projected(family: Family, x: Floats, members: Ints, targets: Floats, run: Run) -> Floats:
    """Move points into the box, then by Gauss-Newton steps onto the rows' targets and onto any
    side that they miss."""
    root, sides = family.root[:, :, members], family.sides[:, :, members]
    x = np.minimum(np.maximum(x, root[0]), root[1])
    for count in range(_PROJECTIONS if family.rows else 0):
        found = family.at(x, members, order=1)
        rows = finite(found.value[:, 1:].mean(axis=0))
        nearest = np.clip(rows, sides[0], sides[1])
        if count == _ON_BOUNDS:  # too much was held: now only what is missed matters
            targets = np.full_like(targets, np.nan)
        targets = np.where(nearest != rows, nearest, targets)
        miss = np.nan_to_num(targets - rows)
        normals = finite(found.gradient[:, 1:].mean(axis=0)) * ~np.isnan(targets)[:, None]
        inward = (normals * miss[:, None]).sum(axis=0) * (count >= _ON_BOUNDS)
        stuck = family.integer | ((x == root[0]) & (inward <= 0)) | ((x == root[1]) & (inward >= 0))
        normals = normals * ~stuck
        y = solve_normal(normals.transpose(2, 0, 1), miss.T).T
        step = finite((normals * y[:, None]).sum(axis=0))
        x = np.clip(x + step, root[0], root[1])
        if (np.abs(miss) <= 1e-11 * (1 + np.abs(rows))).all() or run.stop():
            break
    return np.asarray(x)
