"""The first tangents: spread over the part of each term's range where an optimum can lie.

Nothing here bears on validity. It decides how close the first master comes to the model, and so
how many masters there are.
"""

import math

import numpy as np
from scipy import sparse

from ...core.arrays import Floats, entry_rows
from ...curvature.form import ONE
from .cuts import NO_CUTS, Cuts, Separator
from .problem import ConvexProblem

_GRID = np.linspace(0, 1, 65)  # of a range, on which values and curvature are measured
_REACH = 10.0  # times the size of a moderate point: how far an endless range is covered
_ZOOMS = 2  # each narrows a range by up to the grid's fineness


@np.errstate(all="ignore")
def spread(problem: ConvexProblem, separator: Separator, count: int, cutoff: float) -> Cuts:
    """Return up to `count` cuts on each atom, for the points whose objective is under `cutoff`."""
    atoms = separator.all
    if not len(atoms):
        return NO_CUTS
    top = np.append(problem.linear.upper, 1.0)[separator.scale]
    top = np.where(np.isfinite(top) & (top > 0), top, math.nan)
    ends, ceilings = _ends(problem, separator, top), _ceilings(problem, cutoff)[separator.epigraph]
    for zoom in range(_ZOOMS + 1):
        grid = ends[0, :, None] + (ends[1] - ends[0])[:, None] * _GRID
        cuts = separator.at(atoms.repeat(len(_GRID)), grid.ravel())
        values = (cuts.slope * cuts.point + cuts.intercept).reshape(grid.shape)
        inside = values <= np.nan_to_num(ceilings / top, nan=math.inf, posinf=math.inf)[:, None]
        first, last = inside.argmax(axis=1), len(_GRID) - 1 - inside[:, ::-1].argmax(axis=1)
        if zoom == _ZOOMS or (last - first > 0.9 * len(_GRID)).all():
            break
        ends = grid[atoms, np.clip([first - 1, last + 1], 0, len(_GRID) - 1)]

    # The error of a tangent goes with f'' * distance**2, so they are spaced by the root of f''.
    density = np.nan_to_num(np.sqrt(np.maximum(np.diff(cuts.slope.reshape(grid.shape)), 0.0)))
    density += 1e-6 * density.max(axis=1, keepdims=True) + 1e-100
    total = np.pad(np.cumsum(density, axis=1), ((0, 0), (1, 0)))
    levels = 2 * atoms[:, None] + total / total[:, -1:]  # rising from one atom to the next
    wanted = 2 * atoms[:, None] + np.linspace(0, 1, count)
    points = np.interp(wanted.ravel(), levels.ravel(), grid.ravel())
    found = separator.usable(atoms.repeat(count), points)
    bare = np.setdiff1d(atoms, found.atom)
    return found + separator.usable(bare, separator.moderate.point[bare])


def _ends(problem: ConvexProblem, separator: Separator, top: Floats) -> Floats:
    """Return finite ends for each atom's u / s. Over a small s it can be huge, to no effect."""
    least, most, middle = (
        separator.tangents.least,
        separator.tangents.most,
        separator.moderate.point,
    )
    bounds = np.array([problem.linear.lower, problem.linear.upper])[:, separator.argument]
    scaled = (separator.scale != ONE) & np.isfinite(top)
    least, most = np.where(scaled, np.clip(bounds / top, least, most), [least, most])
    reach = _REACH * (1 + np.abs(middle))
    low = np.where(np.isfinite(least), least, np.minimum(middle, most) - reach)
    high = np.where(np.isfinite(most), most, np.maximum(middle, least) + reach)
    return np.array([low, high])


def _ceilings(problem: ConvexProblem, cutoff: float) -> Floats:
    """Return how large each column can be by the objective, and in a big-M row that is on."""
    linear = problem.linear
    matrix = sparse.vstack([linear.matrix, sparse.csr_array(linear.cost[None])], format="csr")
    sides = np.append(linear.row_upper, cutoff - problem.offset)
    rows, columns, weights = entry_rows(matrix), matrix.indices, matrix.data
    binary = (problem.integer & (linear.upper - linear.lower == 1))[columns]
    is_switch = binary & (np.bincount(rows, binary)[rows] == 1) & (rows < len(sides) - 1)
    ends = np.where((weights > 0) != is_switch, linear.lower[columns], linear.upper[columns])
    room = (sides - np.bincount(rows, weights * ends, len(sides)))[rows]
    usable = (weights > 0) & (room > 0) & np.isfinite(room)
    ceilings = np.full(len(linear.cost), math.inf)
    np.minimum.at(ceilings, columns[usable], (ends + room / weights)[usable])
    return ceilings
