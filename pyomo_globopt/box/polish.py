"""Local descent from many points at once: Newton's method along the active constraints."""

import math

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.run import Run
from ..intervals.functions import Enclosure
from .family import Family
from .multipliers import finite, multipliers, solve_normal

# Multiples of Newton's step: long ones for a flat minimum such as x**4, short ones for a kink.
_LENGTHS = np.array([1.0, 3.0, 0.5, 0.2, 0.05, 1e-2, 1e-3, 1e-4, 1e-6])
_SETTLED = 1e-8  # a step this short, relatively, changes f by less than rounding does
_ACTIVE = 1e-9
_PROJECTIONS = 6


def polish(
    family: Family, points: Floats, members: Ints, run: Run, rounds: int = 30
) -> tuple[Floats, Floats]:
    """Return points no worse than these, and their values: +inf where none is feasible."""
    points, here = _projected(family, points, members, run)
    values = family.values(points, members, here).copy()
    points, moving = points.copy(), np.arange(len(members))
    for _ in range(rounds):
        x, owners = points[:, moving], members[moving]
        step = _direction(family, x, owners, here)
        going = (np.abs(step) > _SETTLED * (1 + np.abs(x))).any(axis=0) & (
            values[moving] < math.inf
        )
        if not going.any() or run.stop():
            break
        moving, count = moving[going], int(going.sum())
        trials = x[:, None, going] + _LENGTHS[:, None] * step[:, None, going]
        owners = np.tile(owners[going], len(_LENGTHS))
        trials, found = _projected(family, trials.reshape(family.size, -1), owners, run)
        tried = family.values(trials, owners, found)
        best = tried.reshape(-1, count).argmin(axis=0) * count + np.arange(count)
        better = tried[best] < values[moving]
        moving, best = moving[better], best[better]
        if not len(moving):
            break
        points[:, moving], values[moving], here = trials[:, best], tried[best], found.take(best)
    return points, values


def _direction(family: Family, x: Floats, members: Ints, here: Enclosure) -> Floats:
    """Return Newton's step, with the curvature made positive, in the directions left free."""
    gradients = finite(0.5 * (here.gradient[0] + here.gradient[1]))
    hessians = finite(0.5 * (here.hessian[0] + here.hessian[1]))
    slope, hessian, n = gradients[0], hessians[0], family.size
    if n == 1:
        step = -slope / np.maximum(
            np.abs(hessian[0]), 1e-3 * np.abs(slope) / (1 + np.abs(x)) + 1e-300
        )
        return np.where(family.integer, 0.0, step)
    root = family.root[:, :, members]
    touching = (x == root) | family.integer
    held = (touching[0] & (slope >= 0)) | (touching[1] & (slope <= 0))
    along = np.eye(n) * ~held.T[:, None]  # projects onto the free directions
    if family.rows:
        rows, sides = here.value[:, 1:].mean(axis=0), family.sides[:, :, members]
        active = np.abs(rows - sides) <= _ACTIVE * (1 + np.abs(rows))
        y = multipliers(gradients, active, touching, np.ones_like(x))
        hessian = hessian + np.einsum("rb,rjkb->jkb", y[: family.rows], hessians[1:])
        binding = (y[: family.rows] != 0) | active.all(axis=0)
        along = np.eye(n) * ((y[family.rows :] == 0) & ~touching.all(axis=0)).T[:, None]
        normals = (gradients[1:] * binding[:, None]).transpose(2, 0, 1) @ along
        along = along - np.linalg.pinv(normals, 1e-10) @ normals
    curvatures, axes = np.linalg.eigh(along @ hessian.transpose(2, 0, 1) @ along)
    pull = axes.transpose(0, 2, 1) @ along @ slope.T[:, :, None]
    # Where f is flat, the step is held to about the size of x.
    flat = 1e-10 * np.abs(curvatures).max(axis=1) + 1e-300
    least = flat[:, None, None] + 0.1 * np.abs(pull) / (1 + np.abs(x).max(axis=0))[:, None, None]
    return finite(
        -(along @ axes @ (pull / np.maximum(np.abs(curvatures)[:, :, None], least)))[:, :, 0].T
    )


def _projected(family: Family, x: Floats, members: Ints, run: Run) -> tuple[Floats, Enclosure]:
    """Move points into the box, then towards the rows that they miss by Gauss-Newton steps."""
    root = family.root[:, :, members]
    x = np.minimum(np.maximum(x, root[0]), root[1])
    if not family.rows:
        return x, family.at(x, members, order=2)
    sides = family.sides[:, :, members]
    held = np.zeros((family.rows, len(members)), bool)  # rows that have been missed stay met
    for _ in range(_PROJECTIONS):
        found = family.at(x, members, order=1)
        rows = finite(found.value[:, 1:].mean(axis=0))
        miss = np.clip(rows, sides[0], sides[1]) - rows
        held |= miss != 0
        normals = finite(found.gradient[:, 1:].mean(axis=0)) * held[:, None]
        wish = (normals * miss[:, None]).sum(axis=0)
        stuck = family.integer | ((x == root[0]) & (wish <= 0)) | ((x == root[1]) & (wish >= 0))
        normals = normals * ~stuck
        y = solve_normal(normals.transpose(2, 0, 1), miss.T).T
        step = finite((normals * y[:, None]).sum(axis=0))
        if not (np.abs(step) > 1e-14 * (1 + np.abs(x))).any() or run.stop():
            break
        x = np.clip(x + step, root[0], root[1])
    return x, family.at(x, members, order=2)
