"""Shrink a box, in place, to a part that still holds a best point."""

import math

import numpy as np
from scipy import sparse

from ...core.arrays import Floats, Ints
from ...core.outcome import Status
from ...core.run import Run
from ...core.tolerances import EPS
from ...lp.program import LinearProgram
from ...tightening.propagation import PRIMAL_SIMPLEX, Ranges, form_ranges, round_inward
from .problem import ConcaveProblem, Plane

MOST_RANGED = 100  # coordinates: two LPs for each of more than this cost more than they save
_OUTWARD = 1 + 1e-9
_REFINEMENTS = 2


def coordinate_ranges(
    lp: LinearProgram, coordinates: Ints, run: Run, only_missing: bool = False
) -> Ranges:
    """Return the ranges of some of an LP's columns over its region."""
    count, data = len(coordinates), lp.data
    shape = count, len(data.cost)
    units = sparse.csr_array((np.ones(count), coordinates, np.arange(count + 1)), shape=shape)
    known = data.lower[coordinates], data.upper[coordinates]
    return form_ranges(lp, units, run, *known, only_missing)


def by_dominance(problem: ConcaveProblem) -> Ints:
    """Cap each variable where no row asks for more, if more can only cost more.

    With `shipped >= demand`, no route need carry more than the demand, whatever the supply.
    Return the columns that were capped.
    """
    matrix, curves, lower, upper = problem.matrix, problem.curves, problem.lower, problem.upper
    rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    columns, weights = matrix.indices, matrix.data
    caps = lower.copy()
    for sign, sides in ((1.0, problem.row_lower), (-1.0, -problem.row_upper)):
        # For the row sign * weights @ z >= side, take every other variable at its worst.
        terms = sign * weights * np.where(sign * weights > 0, lower[columns], upper[columns])
        size = np.bincount(rows, np.abs(terms))[rows] + np.abs(sides[rows])
        lacking = (
            sides[rows] - np.bincount(rows, terms)[rows] + np.bincount(rows)[rows] * EPS * size
        )
        needed = np.nan_to_num(
            lower[columns] + lacking / np.abs(weights), nan=math.inf, posinf=math.inf
        )
        asks = (sign * weights > 0) & np.isfinite(sides[rows])
        np.maximum.at(caps, columns[asks], needed[asks])
    caps = np.where(problem.integer, np.ceil(caps), caps)
    caps = np.where(np.isfinite(caps), np.minimum(caps, upper), upper)
    # A concave cost that is no lower at the upper bound than at the cap is no lower in between.
    slopes = problem.cost.copy()
    slopes[curves.columns] += curves.chords(caps[curves.columns], upper[curves.columns])[0]
    for surface in problem.surfaces:
        slopes[surface.columns] = math.nan
    slopes[problem.model.column_count :] = math.nan
    capped = np.flatnonzero((slopes >= 0) & (caps + 1e-9 * np.abs(caps) < upper))
    upper[capped] = caps[capped]
    return capped


def by_reduced_costs(
    problem: ConcaveProblem,
    plane: Plane,
    reduced: Floats,
    room: float,
    lower: Floats,
    upper: Floats,
) -> None:
    """Drop what would lift the LP's bound by more than `room`.

    Moving a coordinate off its bound costs its reduced cost, and also its curve's height over the
    chord. That sum is concave, so a chord of it overstates how far the coordinate can move.
    """
    curves, rising = problem.curves, reduced > 0
    start, rate = np.where(rising, lower, upper), np.abs(reduced)
    reach = _OUTWARD * room / rate
    columns = curves.columns
    short = (reach < upper - lower)[columns]
    if short.any():
        origin, sign, rate = start[columns], np.sign(reduced[columns]), rate[columns]
        step, (slopes, intercepts) = np.where(short, reach[columns], 0.0), plane.chords
        for _ in range(_REFINEMENTS):
            t = origin + sign * step
            rise = rate * step + curves.values(t) - slopes * t - intercepts
            step = np.where(rise > room, step * (_OUTWARD * room / rise), step)
        reach[columns[short]] = step[short]
    np.fmin(upper, np.where(rising, start + reach, math.inf), out=upper)
    np.fmax(lower, np.where(rising, -math.inf, start - reach), out=lower)
    round_inward(lower, upper, problem.integer)


def by_lps(
    problem: ConcaveProblem, plane: Plane, value: float, lower: Floats, upper: Floats, run: Run
) -> bool:
    """Keep to where the plane is at most `value`; return False if that is nowhere."""
    scale = float(np.abs(plane.slopes).max()) or 1.0
    side = (value - plane.intercept + 1e-12 * (abs(value) + abs(plane.intercept))) / scale
    lp = problem.program(simplex_strategy=PRIMAL_SIMPLEX)
    lp.set_bounds(lower, upper)
    lp.add_rows(plane.slopes[None] / scale, np.array([-math.inf]), np.array([side]))
    coordinates = problem.nonlinear()
    found = coordinate_ranges(lp, coordinates, run, len(coordinates) > MOST_RANGED)
    lower[coordinates], upper[coordinates] = found.lower, found.upper
    round_inward(lower, upper, problem.integer)
    return found.status is not Status.INFEASIBLE and not (lower > upper).any()
