"""Move degenerate duals so that as many reduced costs as possible have the right sign strictly.

After Jansson, "Rigorous lower and upper bounds in linear programming". An LP in the step, magnified
until the worst wrong sign is 1, gives each tight column a margin if it can have one. Those that
cannot are free or lie on a ray of zero cost. Nothing here is trusted: the caller checks the step.
"""

import numpy as np
from scipy import sparse

from ..core.arrays import Bools, Floats
from ..core.outcome import Status
from ..core.run import Run
from .data import Entries, LpData
from .enclosures import Enclosure
from .highs import Highs, HighsError

_MARGIN = 1e-2  # of the worst wrong sign: well over HiGHS's tolerance, and cheap for the bound
_REWARD = 1e5  # for a margin, against the step's length: a long step turns other signs round
_OUT_OF_REACH = 1e9  # times the worst wrong sign: a limit that no useful step comes near
_PRESOLVE_FROM = 5000  # nonzeros: on a smaller LP it costs more than it saves
_PIVOTS_PER_LINE = 10  # the simplex method needs about one, unless it cycles


def strict_step(
    data: LpData, entries: Entries, duals: Floats, reduced: Enclosure, tight: Bools, run: Run
) -> tuple[Floats, Bools] | None:
    """Return a step for the duals, and the tight columns that it leaves without a margin."""
    block = entries.block(np.isfinite(data.row_lower) | np.isfinite(data.row_upper), tight)
    rows, columns = block.rows, block.columns
    no_lower, no_upper = np.isinf(data.lower[columns]), np.isinf(data.upper[columns])
    least, most = (end[columns] * block.column_scale for end in reduced.ends())
    worst = np.maximum(-least * no_upper, most * no_lower).max(initial=0.0)
    if not 0 < worst < np.inf:
        return None
    room = (reduced.middle[columns] * block.column_scale / worst).clip(
        -_OUT_OF_REACH, _OUT_OF_REACH
    )
    to_zero = -duals[rows] / block.row_scale / worst
    within_reach = np.abs(to_zero) < _OUT_OF_REACH
    one_sided = np.flatnonzero(no_lower != no_upper)
    count = len(one_sided)
    lower = np.where(within_reach & np.isinf(data.row_upper[rows]), to_zero, -np.inf)
    upper = np.where(within_reach & np.isinf(data.row_lower[rows]), to_zero, np.inf)

    # The step is a rise less a fall, so that a multiplier which need not move stays where it is.
    width = 2 * len(rows) + count
    values = np.concatenate([block.values, -block.values, np.where(no_upper[one_sided], 1.0, -1.0)])
    constraints = np.concatenate([block.j, block.j, one_sided])
    variables = np.concatenate([block.i, block.i + len(rows), np.arange(2 * len(rows), width)])
    program = LpData(
        np.append(np.ones(2 * len(rows)), np.full(count, -_REWARD)),
        sparse.csr_array((values, (constraints, variables)), shape=(len(columns), width)),
        np.where(no_lower, room, -np.inf),
        np.where(no_upper, room, np.inf),
        np.zeros(width),
        np.concatenate([upper, -lower, np.full(count, _MARGIN)]),
    )
    solution = _solved(program, run)
    if solution is None:
        return None
    rise, fall, margin = np.split(solution, [len(rows), 2 * len(rows)])
    move = rise - fall
    step = np.zeros(entries.height)
    step[rows] = move * block.row_scale * worst
    vanishing = rows[(move <= lower) | (move >= upper)]
    step[vanishing] = -duals[vanishing]
    level = tight.copy()
    level[columns[one_sided[margin > _MARGIN / 2]]] = False
    return step, level


def _solved(program: LpData, run: Run) -> Floats | None:
    presolve = "on" if program.matrix.nnz >= _PRESOLVE_FROM else "off"
    limit = _PIVOTS_PER_LINE * sum(program.matrix.shape)
    try:
        highs = Highs(program, presolve=presolve, simplex_iteration_limit=limit)
    except HighsError:  # numbers beyond its limits
        return None
    if highs.run(run) is not Status.OPTIMAL:
        return None
    return np.array(highs.raw.getSolution().col_value)
