"""Optimisation-based bound tightening: minimise and maximise each variable or form over an LP.

The new bound is the one that the LP's duals prove, so it holds whatever the solver's tolerances.
A bound that some solution has already reached cannot move, and gets no LP (bound filtering).
With `add_cutoff`, the ranges are those of the points that could still be optimal.
"""

import math
from dataclasses import dataclass, field
from itertools import product

import numpy as np

from ..core.arrays import Floats, Ints, Sparse, power_of_two
from ..core.model import Model
from ..core.outcome import Status
from ..core.run import Run
from ..lp.program import PRIMAL_SIMPLEX, LinearProgram
from ..lp.work import Work
from .propagation import linear_sides, propagated, round_inward

_REACHED = 1e-9  # a known bound that a solution comes this near is not worth an LP
_CUTOFF_ROOM = 1e-12  # of the value and the constant: covers their rounding


@dataclass
class Budget:
    """Makes tightening partial, as at the nodes of a search. It also ends at an LP that fails."""

    work: Work  # which solves and counts the LPs
    pivots: int  # after which no further LP is begun
    reached: Floats  # for each form, how near to a bound a solution must come to rule out its LP
    point: Floats | None = None  # a solution that is known already


@dataclass
class Ranges:
    """Valid bounds. `status` is OPTIMAL if all were worked out, INFEASIBLE, or the limit hit."""

    status: Status
    lower: Floats
    upper: Floats
    points: list[Floats] = field(default_factory=list)  # the LPs' solutions: feasible vertices
    ray: Floats | None = None  # if an LP was infeasible: for `farkas.conflicting_rows`
    directions: list[Floats] = field(default_factory=list)  # along which an LP was unbounded

    def first_unbounded(self, among: Ints | None = None) -> tuple[int, str] | None:
        """Return the first index that lacks a bound, and the side: "lower" or "upper"."""
        among = np.arange(len(self.lower)) if among is None else among
        unbounded = among[np.isinf(self.upper[among] - self.lower[among])]
        if not len(unbounded):
            return None
        index = int(unbounded[0])
        return index, "lower" if math.isinf(self.lower[index]) else "upper"


def region(model: Model, lower: Floats, upper: Floats) -> LinearProgram:
    """Return an LP over the linear rows and these bounds, for a series of costs."""
    cost, sides = np.zeros(model.column_count), linear_sides(model)
    return LinearProgram(cost, model.matrix, *sides, lower, upper, simplex_strategy=PRIMAL_SIMPLEX)


def add_cutoff(lp: LinearProgram, slopes: Floats, constant: float, value: float) -> None:
    """Keep the LP to the points where slopes @ x + constant is at most `value`."""
    side = value - constant + _CUTOFF_ROOM * (abs(value) + abs(constant))
    scale = power_of_two(np.abs(slopes).max())
    lp.add_rows(slopes[None] / scale, np.array([-math.inf]), np.array([side / scale]))


def form_ranges(
    lp: LinearProgram,
    forms: Sparse | Floats | Ints,
    run: Run,
    lower: Floats | None = None,
    upper: Floats | None = None,
    only_missing: bool = False,
    budget: Budget | None = None,
) -> Ranges:
    """Return the range of each row of `forms @ x` over the LP's region. Its cost is overwritten.

    A vector of column numbers stands for those columns. `lower` and `upper` are what is known
    already. With `only_missing`, a finite one stays.
    """
    count = forms.shape[0]
    ends = np.full((2, count), [[-math.inf], [math.inf]])
    if lower is not None:
        ends[0] = lower
    if upper is not None:
        ends[1] = upper
    found = Ranges(Status.OPTIMAL, ends[0], ends[1])
    wanted = np.isinf(ends) | (not only_missing)
    reached, point = (_REACHED, None) if budget is None else (budget.reached, budget.point)
    for (side, sign), k in product(enumerate((1.0, -1.0)), range(count)):
        if point is not None:
            values, point = point[forms.astype(np.intp)] if forms.ndim == 1 else forms @ point, None
            wanted &= np.array([values - ends[0], ends[1] - values]) > reached
        if not wanted[side, k]:
            continue
        lp.set_cost(sign * _dense_row(forms, k, len(lp.data.cost)))
        # Without a budget the points are wanted too, so each solve is checked in full.
        if budget is None:
            result = lp.solve(run)
        else:
            result = budget.work.solve(lp, run, floor=sign * ends[side, k] + _REACHED)
        run.heartbeat()
        if result.status not in (Status.OPTIMAL, Status.UNBOUNDED, Status.ERROR):
            found.status, found.ray = result.status, result.ray
            break
        ends[side, k] = sign * max(sign * ends[side, k], result.bound) + 0.0
        if result.status is Status.UNBOUNDED and result.ray is not None:
            found.directions.append(result.ray)
        if (point := result.x) is not None:
            found.points.append(point)
        if budget is not None and (lp.iterations > budget.pivots or result.status is Status.ERROR):
            found.status = Status.ITERATION_LIMIT
            break
    return found


def _dense_row(forms: Sparse | Floats | Ints, k: int, width: int) -> Floats:
    row = np.zeros(width)
    if not isinstance(forms, np.ndarray):
        span = slice(*forms.indptr[k : k + 2])
        row[forms.indices[span]] = forms.data[span]
    elif forms.ndim == 1:
        row[forms[k]] = 1.0
    else:
        row[:] = forms[k]
    return row


def coordinate_ranges(
    lp: LinearProgram, columns: Ints, run: Run, only_missing: bool = False
) -> Ranges:
    """Return the ranges of some of an LP's columns over its region."""
    data = lp.data
    known = data.lower[columns], data.upper[columns]
    return form_ranges(lp, columns, run, *known, only_missing)


def column_ranges(
    model: Model, run: Run, columns: Ints | None = None, only_missing: bool = True
) -> Ranges:
    """Return bounds on every column from the linear rows; nonlinear rows are left out.

    All are propagated. LPs then settle the sides of `columns` (default: all) that are still
    infinite or, without `only_missing`, both of their sides. OPTIMAL does not prove feasibility
    unless there are `points`.
    """
    size = model.column_count
    columns = np.arange(size) if columns is None else np.asarray(columns, dtype=np.intp)
    if (bounds := propagated(model)) is None:
        return Ranges(Status.INFEASIBLE, model.lower.copy(), model.upper.copy())
    lower, upper = bounds
    if only_missing:
        columns = columns[np.isinf(upper[columns] - lower[columns])]
    if not len(columns):
        return Ranges(Status.OPTIMAL, lower, upper)
    found = coordinate_ranges(region(model, lower, upper), columns, run, only_missing)
    lower[columns], upper[columns] = found.lower, found.upper
    round_inward(lower, upper, model.integer)
    status = Status.INFEASIBLE if (lower > upper)[model.integer].any() else found.status
    return Ranges(status, lower, upper, found.points, found.ray, found.directions)
