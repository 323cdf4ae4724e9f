"""What concavity adds to the shared bound tightening. Each step shrinks a box in place."""

import math

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.outcome import Status
from ...core.run import Run
from ...lp.program import PRIMAL_SIMPLEX
from ...tightening.dominance import most_needed
from ...tightening.optimisation import add_cutoff, coordinate_ranges
from ...tightening.propagation import round_inward
from ...tightening.reduced_costs import OUTWARD, distances, within_distances
from .problem import ConcaveProblem, Plane

MOST_RANGED = 100  # coordinates: two LPs for each of more than this cost more than they save
_REFINEMENTS = 2  # of a distance by a chord: a third gains little
_LEAST_GAIN = 1e-9  # relative: a cap that is nearer to the bound is only its rounding


def by_dominance(problem: ConcaveProblem) -> Ints:
    """Cap each variable where no row asks for more, if more can only cost more.

    With `shipped >= demand`, no route need carry more than the demand, whatever the supply.
    Return the columns that were capped.
    """
    curves, upper = problem.curves, problem.upper
    sides = np.array([problem.row_lower, problem.row_upper])
    caps = most_needed(problem.matrix, sides, problem.lower, upper, problem.integer)
    # A concave cost that is no lower at the upper bound than at the cap is no lower in between.
    slopes = problem.cost.copy()
    slopes[curves.columns] += curves.chords(caps[curves.columns], upper[curves.columns])[0]
    for surface in problem.surfaces:
        slopes[surface.columns] = math.nan
    slopes[problem.model.column_count :] = math.nan
    capped = np.flatnonzero((slopes >= 0) & (caps + _LEAST_GAIN * np.abs(caps) < upper))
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
    curves, columns = problem.curves, problem.curves.columns
    reach = distances(reduced, room)
    short = (reach < upper - lower)[columns]
    if short.any():
        origin = np.where(reduced > 0, lower, upper)[columns]
        sign, rate = np.sign(reduced[columns]), np.abs(reduced[columns])
        step, (slopes, intercepts) = np.where(short, reach[columns], 0.0), plane.chords
        for _ in range(_REFINEMENTS):
            t = origin + sign * step
            rise = rate * step + curves.values(t) - slopes * t - intercepts
            step = np.where(rise > room, step * (OUTWARD * room / rise), step)
        reach[columns[short]] = step[short]
    lower[:], upper[:] = within_distances(lower, upper, reduced, reach)
    round_inward(lower, upper, problem.integer)


def by_lps(
    problem: ConcaveProblem, plane: Plane, value: float, lower: Floats, upper: Floats, run: Run
) -> bool:
    """Keep to where the plane is at most `value`; return False if that is nowhere."""
    lp = problem.program(simplex_strategy=PRIMAL_SIMPLEX)
    lp.set_bounds(lower, upper)
    add_cutoff(lp, plane.slopes, plane.intercept, value)
    coordinates = problem.nonlinear()
    found = coordinate_ranges(lp, coordinates, run, len(coordinates) > MOST_RANGED)
    lower[coordinates], upper[coordinates] = found.lower, found.upper
    round_inward(lower, upper, problem.integer)
    return found.status is not Status.INFEASIBLE and not (lower > upper).any()
