"""Newton's method on the active set: the last digits of a local optimum.

With the rows and bounds that bind taken as equations, the optimality conditions are a square
system in the free variables and the multipliers y. With H the Hessian of the Lagrangian L and J the
Jacobian of the active rows, a step solves

    [H  J.T] [dx]     [gradient of L]
    [J   0 ] [dy] = - [g(x) - side  ]

A row that a step violates becomes active, and a variable that reaches a bound stays there. The
result may be a saddle or infeasible, so the caller must check it.
"""

import numpy as np
from scipy import sparse

from ..core.arrays import Floats, Ints
from ..core.run import Run
from .problem import STRICT, SmoothProblem

_STEPS = 8  # convergence is quadratic: if these do not suffice, the active set is wrong
_REGULARISATION = 1e-10  # on the diagonal, so that dependent rows leave the system solvable
_ON_BOUND = 1e-10  # a variable this near to a bound is held there
_SETTLED = 1e-10  # relative: after a step this short, the next is lost in rounding
_DIVERGED = 1e3  # relative: a step this long comes from a singular system
_DENSE_UP_TO = 250  # unknowns: a sparse factorisation costs more to set up than it saves
_DENSE_FROM = 0.1  # share of nonzeros, from which it fills in anyway


def newton(problem: SmoothProblem, x: Floats, duals: Floats, run: Run) -> Floats | None:
    """Return the stationary point near x on the rows that have duals, or None on divergence."""
    size, rows, columns = len(x), problem.rows, problem.columns
    sides = np.where(duals > 0, problem.row_lower, problem.row_upper)
    active = ((duals != 0) | (problem.row_lower == problem.row_upper)) & np.isfinite(sides)
    multipliers = np.append(np.where(active, -duals, 0.0), 1.0)
    free = ~problem.integer & (x > problem.lower + _ON_BOUND) & (x < problem.upper - _ON_BOUND)
    for _ in range(_STEPS):
        if run.stop() or not free.any():
            break
        values, slopes = problem.values(x)[:-1], problem.jacobian(x)
        below = ~active & (values < problem.row_lower - STRICT)
        above = ~active & (values > problem.row_upper + STRICT)
        sides = np.where(below, problem.row_lower, np.where(above, problem.row_upper, sides))
        active = active | below | above

        # The unknowns are the free variables' steps, then those of the active multipliers.
        unknown, moving = np.concatenate([free, active, [False]]), int(free.sum())
        left, right, curvatures = problem.hessian(x, multipliers)
        i, j = np.append(size + rows, left), np.append(columns, right)
        kept, place = unknown[i] & unknown[j], unknown.cumsum() - 1
        half = place[i[kept]], place[j[kept]], np.append(slopes, curvatures)[kept]
        gradient = np.bincount(columns, slopes * multipliers[rows], size)
        step = _solved(*half, moving, -np.append(gradient[free], (values - sides)[active]))
        if step is None or (length := np.abs(step[:moving]).max()) > _DIVERGED * _size(x):
            return None

        x = x.copy()
        x[free] += step[:moving]
        multipliers[:-1][active] += step[moving:]
        free &= (x > problem.lower) & (x < problem.upper)
        x = np.clip(x, problem.lower, problem.upper)
        if length < _SETTLED * _size(x):
            break
    return x


def _size(x: Floats) -> float:
    return 1 + float(np.abs(x).max())


def _solved(i: Ints, j: Ints, half: Floats, moving: int, side: Floats) -> Floats | None:
    """Solve the regularised system whose matrix is these entries plus their transpose."""
    order = len(side)
    diagonal = np.arange(order)
    rows, columns = np.concatenate([i, j, diagonal]), np.concatenate([j, i, diagonal])
    values = np.concatenate([half, half, np.where(diagonal < moving, 1, -1) * _REGULARISATION])
    try:
        if order <= _DENSE_UP_TO or len(values) > _DENSE_FROM * order * order:
            matrix = np.bincount(rows * order + columns, values, order * order)
            answer = np.linalg.solve(matrix.reshape(order, order), side)
        else:
            from scipy.sparse.linalg import splu

            answer = splu(sparse.csc_array((values, (rows, columns)), (order, order))).solve(side)
    except (np.linalg.LinAlgError, RuntimeError):
        return None
    return np.asarray(answer, float) if np.isfinite(answer).all() else None
