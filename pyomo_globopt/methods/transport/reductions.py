"""Two simplifications of a problem, each with the way back for its potentials."""

from dataclasses import replace

import numpy as np

from ...core.arrays import Floats
from .problem import NOISE, Transport


def as_balanced(problem: Transport) -> Transport:
    """Write as equalities the rows that have no choice, because supply just covers demand."""
    needing, limiting = tight_axes(problem)
    need, limit = problem.need.copy(), problem.limit.copy()
    for axis in needing:
        limit[axis] = need[axis]
    for axis in limiting:
        need[axis] = limit[axis]
    return replace(problem, need=need, limit=limit)


def sign_balanced_rows(problem: Transport, potentials: Floats) -> None:
    """Give those rows the signs of their sides, by moving a constant from one axis to another."""
    needing, limiting = tight_axes(problem)
    ranged = potentials * (problem.need < problem.limit)
    for axis in needing:
        shift = max(0.0, -ranged[axis].min())
        potentials[axis] += shift
        potentials[limiting[0]] -= shift
    ranged = potentials * (problem.need < problem.limit)
    for axis in limiting:
        shift = max(0.0, ranged[axis].max())
        potentials[axis] -= shift
        potentials[needing[0]] += shift


def tight_axes(problem: Transport) -> tuple[list[slice], list[slice]]:
    """Return the axes that need, and those that allow, exactly the only possible total flow."""
    axes = problem.cells.axes
    most = min(problem.limit[axis].sum() for axis in axes)
    if np.isinf(most):
        return [], []
    needing = [axis for axis in axes if problem.need[axis].min() >= 0]
    # A surplus that is rounding to the whole may still matter to a small row.
    dust = min(NOISE * most, 1e-7 * problem.size.min())
    needing = [axis for axis in needing if problem.need[axis].sum() >= most - dust]
    return needing, [a for a in axes if needing and problem.limit[a].sum() <= most + dust]


def without_closed_cells(problem: Transport) -> Transport:
    """Give no capacity to the cells of a row whose total is 0."""
    closed = problem.limit == 0
    if not closed.any():
        return problem
    shut = problem.cells.spread(1.0 * closed) > 0
    return replace(problem, capacity=np.where(shut, 0.0, problem.capacity))


def price_closed_rows(problem: Transport, potentials: Floats) -> None:
    """Lower the potential of each such row until none of its cells would pay."""
    closed = problem.limit == 0
    for k, axis in enumerate(problem.cells.axes):
        if closed[axis].any():
            reduced = problem.reduced_costs(potentials)
            paying = np.flatnonzero((reduced < 0) & (problem.capacity > 0))
            drop = np.zeros(len(potentials))
            np.minimum.at(drop, problem.cells.rows_of(paying)[k], reduced[paying])
            potentials += drop * closed
