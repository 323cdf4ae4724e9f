"""From a point that is nearly feasible to one that is, by Gauss-Newton steps of least length.

Each variable's move is measured against its room, the distance to its nearer bound. So the point
stays inside the box, and a variable that is on a bound stays there. An inequality gives way in
proportion to its slack.
"""

import numpy as np

from ..core.arrays import Floats
from ..core.run import Run
from .kkt import Kkt
from .problem import STRICT
from .scaled import ScaledProblem
from .starts import room

_DAMPING = 1e-14  # on rows of length 1, so that dependent ones leave the system solvable
_TO_BOUND = 0.999  # the share of its room that a variable may use in a step
_ON_BOUND = 1e-7  # relative: the barrier keeps a variable about this far from a bound that binds
_LAST_STEPS = 2  # mend so short a move
_MOST_SETBACKS = 3  # steps that gain little, after which the point is not near enough


def on_bounds(problem: ScaledProblem, kkt: Kkt, x: Floats, run: Run) -> Floats | None:
    """Return as good a point as x that lies on the bounds that x is very near to, or None."""
    box, value = problem.box, problem.values(x)[-1]
    near = np.abs(box - x) <= _ON_BOUND * np.minimum(np.maximum(1.0, np.abs(x)), box[1] - box[0])
    if not near.any():
        return None
    moved = projected(problem, kkt, np.select(list(near), list(box), x), run, _LAST_STEPS)
    ceiling = value + STRICT * max(problem.scales[-1], abs(value))
    return moved if moved is not None and problem.values(moved)[-1] <= ceiling else None


def projected(problem: ScaledProblem, kkt: Kkt, x: Floats, run: Run, steps: int) -> Floats | None:
    """Return a feasible point near x, or None."""
    box, sides, count = problem.box, problem.sides, problem.row_count
    least, setbacks = np.inf, 0
    for taken in range(steps + 1):
        values, slopes = problem.values(x), problem.slopes(x)[1]
        if not np.isfinite(values).all():
            break
        values = values[:-1]
        excess = values - np.clip(values, sides[0], sides[1])
        if (np.abs(excess) <= problem.tolerances(x, slopes)).all():
            return x
        total = np.abs(excess).sum()
        least, setbacks = min(least, total), setbacks + (total > 0.9 * least)
        if setbacks > _MOST_SETBACKS or taken == steps or run.stop():
            break
        units = room(x, box)
        slopes = slopes * units[problem.columns]
        lengths = np.sqrt(np.bincount(problem.rows, slopes * slopes, count))
        lengths[lengths == 0] = 1.0
        slack = np.maximum(np.minimum(values - sides[0], sides[1] - values), 0.0)
        kkt.load(None, slopes / lengths[problem.rows])
        if not kkt.factorise(np.ones(len(x)), np.minimum(slack / lengths, 1e6) ** 2 + _DAMPING):
            break
        step = units * kkt.solve(np.zeros(len(x)), -excess / lengths)[0]
        x = x + np.clip(step, _TO_BOUND * (box[0] - x), _TO_BOUND * (box[1] - x))
    return None
