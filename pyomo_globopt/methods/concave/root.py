"""The first box: the ranges of the coordinates, cut down to where the terms are defined."""

import math

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...core.errors import Mismatch
from ...core.outcome import Status
from ...core.run import Run
from ...core.table import cell_text
from ...lp.program import PRIMAL_SIMPLEX, LinearProgram
from ...tightening.optimisation import Ranges, coordinate_ranges
from ...tightening.propagation import round_inward
from .curves import Curves
from .growth import final_slope
from .problem import ConcaveProblem, solve_scaled
from .surfaces import Choice
from .tightening import MOST_RANGED

_FAR = 1e6  # how far along a ray the objective is sampled
_ENDLESS = 1e18  # stands for a missing bound when a curve is probed: HiGHS takes 1e20 as infinite
_OVERFLOW = 1e300  # a value beyond this is about to leave the floats
_CLEARLY = 1e-6  # relative: a difference of values that rounding cannot explain
_LP_TOLERANCE = 1e-9  # a smaller move of a bound, or entry of a ray, is the LP's noise
# Where a curve's domain is looked for: evenly over its range, and at every scale from its ends.
_SAMPLES = np.linspace(0, 1, 65)[1:-1, None]
_POWERS = 2.0 ** np.arange(-40, 60, 2)[:, None]


def find_root_box(problem: ConcaveProblem, run: Run) -> Ranges:
    """Tighten the problem's bounds in place. UNBOUNDED holds only if there is an integer point."""
    curves, lower, upper = problem.curves, problem.lower, problem.upper
    coordinates = problem.nonlinear()
    if len(coordinates) > MOST_RANGED:
        ends = np.array([lower[curves.columns], upper[curves.columns]])
        settled = np.isfinite(ends + curves.values(ends)).all(axis=0)
        coordinates = np.setdiff1d(coordinates, curves.columns[settled])
    lp = problem.program(simplex_strategy=PRIMAL_SIMPLEX)
    found = coordinate_ranges(lp, coordinates, run)
    if found.status is not Status.OPTIMAL:
        return found
    lower[coordinates], upper[coordinates] = found.lower, found.upper
    round_inward(lower, upper, problem.integer)
    cut = not (lower > upper).any() and _keep_to_domains(problem, run)
    round_inward(lower, upper, problem.integer)
    if (lower > upper).any():
        found.status = Status.INFEASIBLE
    elif cut:
        return find_root_box(problem, run)
    elif (ray := _falling_ray(problem, lp, found.directions, run)) is not None:
        found.status, found.ray = Status.UNBOUNDED, ray
    return found


def require_bounds(problem: ConcaveProblem, coordinates: Ints, purpose: str) -> None:
    """Raise `Mismatch` for the first of these coordinates that lacks a bound."""
    box = Ranges(Status.OPTIMAL, problem.lower, problem.upper)
    if (missing := box.first_unbounded(coordinates)) is not None:
        coordinate, side = missing
        raise Mismatch(
            f"{problem.name(coordinate)} has no {side} bound, the rows imply none, "
            f"and {purpose} needs one"
        )


def _keep_to_domains(problem: ConcaveProblem, run: Run) -> bool:
    """Move each bound in to where its curve starts to be defined; return whether any mattered."""
    curves, model = problem.curves, problem.model
    ends = np.array([problem.lower[curves.columns], problem.upper[curves.columns]])
    probes = np.clip(ends, -_ENDLESS, _ENDLESS)
    values = curves.values(probes)
    outside = ~np.isfinite(values)
    if not outside.any():
        _require_chords_below(problem, probes, values, np.isfinite(ends).all(axis=0))
        return False
    inside = _defined_points(problem, probes)
    mattered = False
    for side, bounds in enumerate((problem.lower, problem.upper)):
        edge, beyond = _edges(curves, inside, np.where(outside[side], probes[side], inside))
        at_edge = curves.values(edge)
        overflow = np.isinf(ends[side]) & (at_edge < -_OVERFLOW)  # a steep fall, not a pole
        poles = np.isinf(curves.values(beyond)) & outside[side] & ~overflow
        if poles.any():
            raise _pole(problem, int(poles.argmax()), float(beyond[poles.argmax()]))
        moved = outside[side] & ~overflow
        bounds[curves.columns[moved]] = edge[moved] + 0.0
        for k in np.flatnonzero(moved & (np.abs(edge - ends[side]) > _LP_TOLERANCE)):
            mattered = True
            relation = f"{problem.name(curves.columns[k])} {('>=', '<=')[side]} {edge[k] + 0.0:g}"
            run.log(f"Keeping to {relation}, where {curves.terms[k].written(model)} is defined")
    return mattered


def _pole(problem: ConcaveProblem, curve: int, at: float) -> Mismatch:
    curves = problem.curves
    return Mismatch(
        f"the term {curves.terms[curve].written(problem.model)} has no finite value near "
        f"{problem.name(curves.columns[curve])} = {cell_text(round(at, 9))}, "
        "which the rows and bounds allow"
    )


def _require_chords_below(
    problem: ConcaveProblem, ends: Floats, values: Floats, bounded: Bools
) -> None:
    """Catch a pole that lies within a rounding error of an end, and so just inside it."""
    excess = values.mean(axis=0) - problem.curves.values(ends.mean(axis=0))
    above = bounded & (excess > _CLEARLY * (1 + np.abs(values).max(axis=0)))
    if above.any():
        k = int(above.argmax())
        raise _pole(problem, k, float(ends[values[:, k].argmax(), k]))


def _defined_points(problem: ConcaveProblem, ends: Floats) -> Floats:
    """Return for each curve a point of its range where it has a value."""
    curves, (lower, upper) = problem.curves, ends
    around_zero = np.concatenate([[[0.0]], _POWERS, -_POWERS]) + np.zeros(len(curves))
    samples = [lower + _SAMPLES * (upper - lower), ends, lower + _POWERS, upper - _POWERS]
    points = np.clip(np.concatenate([*samples, around_zero]), lower, upper)
    defined = np.isfinite(curves.values(points))
    if (nowhere := ~defined.any(axis=0)).any():
        term = curves.terms[int(nowhere.argmax())].written(problem.model)
        raise Mismatch(f"the term {term} has no value at any point tried within the bounds")
    return np.asarray(points[defined.argmax(axis=0), np.arange(len(curves))])


def _edges(curves: Curves, inside: Floats, outside: Floats) -> tuple[Floats, Floats]:
    """Bisect to the last float at which each curve is defined, and the first at which it is not."""

    def floats(ranks: Ints) -> Floats:
        return np.asarray(np.copysign(np.abs(ranks).view(float), ranks))

    # The bits of a float, read as an integer, count the floats between it and zero.
    good, bad = (np.abs(t).view(np.int64) * np.where(t < 0, -1, 1) for t in (inside, outside))
    for _ in range(65):  # once for each bit, and once to end on neighbours
        middle = (good >> 1) + (bad >> 1) + (good & bad & 1)
        defined = np.isfinite(curves.values(floats(middle)))
        good, bad = np.where(defined, middle, good), np.where(defined, bad, middle)
    return floats(good), floats(bad)


def _falling_ray(
    problem: ConcaveProblem, lp: LinearProgram, rays: list[Floats], run: Run
) -> Floats | None:
    """Give each curve without an end its final slope; return a ray on which the objective falls.

    A term that has no such slope needs bounds, and `Mismatch` says so.
    """
    curves = problem.curves
    rays = [ray / np.abs(ray).max() for ray in rays]
    needy = [(s.columns, s.term) for s in problem.surfaces if not isinstance(s, Choice)]
    for side, (direction, ends) in enumerate(((-1.0, problem.lower), (1.0, problem.upper))):
        for k in np.flatnonzero(np.isinf(ends[curves.columns])):
            slope = final_slope(problem.graph, curves.terms[k].node, direction)
            curves.final_slopes[side, k] = direction * slope
            # The other terms, being concave, rise at most linearly along the ray.
            if slope == -math.inf:
                for ray in rays:
                    if ray[curves.columns[k]] * direction > _LP_TOLERANCE:
                        return ray
            if not math.isfinite(slope):
                needy.append((curves.columns[[k]], curves.terms[k]))
    if needy and rays and (start := solve_scaled(lp, 0 * problem.cost, run).x) is not None:
        for ray in rays:  # a concave function that once falls along a ray falls without end
            step = _FAR * (1 + np.abs(start).max()) * ray
            here, far = problem.values(np.array([start, start + step]))
            if far < here - _CLEARLY * (1 + abs(here) + np.abs(problem.cost) @ np.abs(step)):
                return ray
    for columns, term in needy:
        if np.isinf(problem.upper[columns] - problem.lower[columns]).any():
            require_bounds(problem, columns, f"the term {term.written(problem.model)}")
    return None
