"""A lower bound on a convex objective from an LP on its tangent planes.

One plane is not enough where a variable has no bound: the least slope that rounding leaves
makes its LP unbounded. Planes at points on either side of each input close the gap.
"""

import numpy as np
from scipy import sparse

from ...core.arrays import Floats
from ...core.model import Model
from ...core.run import Run
from ...lp.program import LinearProgram
from .objective import Objective

_OFFSETS = (-1.0, -1e-3, 1e-3, 1.0)  # relative to max(1, |input|)
_STEEPEST = 1e9


def tangent_bound(model: Model, objective: Objective, x: Floats, run: Run) -> float:
    """Minimise the linear part plus one variable for each term, which lies above its planes."""
    terms, owner = objective.terms, objective.owner
    count, u = len(objective.sizes), objective.inputs(x)
    place = np.arange(len(u)) - np.array(terms.starts)[owner]  # of each input within its term
    points, wanted = [u], [np.ones(count, dtype=bool)]
    for k in range(objective.sizes.max(initial=0)):
        for offset in _OFFSETS:
            moved = u + offset * np.maximum(1.0, np.abs(u)) * (place == k)
            points.append(np.clip(moved, (u + objective.lower) / 2, (u + objective.upper) / 2))
            wanted.append(objective.sizes > k)
    at = np.array(points).T
    values, slopes, defined = objective.enclose(at, at)

    planes, sides = [], []
    for k in np.flatnonzero(defined).tolist():
        slope = sparse.csr_array((slopes[:, :, k].mean(axis=0), (owner, np.arange(len(u)))))
        side = values[0, :, k] - slope @ at[:, k] - 1e-15 * (abs(slope) @ np.abs(at[:, k]))
        usable = wanted[k] & np.isfinite(side) & (abs(slope).sum(axis=1) < _STEEPEST)
        planes.append(sparse.hstack([-slope, sparse.eye_array(count)], "csr")[usable])
        sides.append(side[usable])
    floors = objective.enclose(objective.lower[:, None], objective.upper[:, None])[0][0, :, 0]
    # The inputs are columns too. Multiplied out, rounding would tilt the planes along directions
    # in which no input changes, and the LP would be unbounded.
    blocks = [
        [model.matrix, None],
        [terms.inputs, -sparse.eye_array(len(u), len(u) + count)],
        [None, sparse.vstack(planes) if planes else sparse.csr_array((0, len(u) + count))],
    ]
    zeros, free = np.zeros(len(u)), np.full(len(u), np.inf)
    lp = LinearProgram(
        np.concatenate([terms.linear, zeros, np.ones(count)]),
        sparse.block_array(blocks),
        np.concatenate([model.row_lower, zeros, *sides]),
        np.concatenate([model.row_upper, zeros, np.full(sum(map(len, sides)), np.inf)]),
        np.concatenate([model.lower, -free, np.where(floors > -_STEEPEST, floors, -np.inf)]),
        np.concatenate([model.upper, free, np.full(count, np.inf)]),
        primal_feasibility_tolerance=1e-10,
        dual_feasibility_tolerance=1e-10,
    )
    return terms.constant + lp.solve(run).bound
