"""Find whole flows by small MILPs on the cells of least reduced cost.

With the LP's bound L and its reduced costs r, any plan costs at least L + |r| if it moves a cell
of whole units off the bound that r points to. So the lesser of a MILP's bound over some cells, and
L plus the least |r| of the others, bounds every plan. The set grows until that proves the best
plan found. HiGHS solves the MILPs, so the bound is its word.
"""

import math
from contextlib import nullcontext
from dataclasses import replace

import numpy as np

from ....core.arrays import Floats, Ints
from ....core.model import Model
from ....core.outcome import Outcome, Status
from ....core.run import Run
from ....core.tolerances import FEASIBILITY, INTEGRALITY, rounding
from ....lp.bounds import Certifier
from ....lp.data import LpData
from ....lp.handover import solve_with_highs
from . import narration

_CELLS_PER_ROW = 3  # in the first MILP, beside the LP's own
_GROWTH = 3  # from one MILP to the next, so that the last takes most of the time
_TRIAL_NODES = 200  # for a MILP that can only find a plan: too few cells make a hard puzzle
_LEFT_OUT = 4  # a MILP on trial leaves out at least one cell in so many
_STOPS = (Status.TIME_LIMIT, Status.INTERRUPTED, Status.MEMORY_LIMIT)


class NeedsEveryCell(Exception):
    """Nothing can be left out, so the model is HiGHS's. `best` is what is known of it."""

    def __init__(self, reason: str, best: Outcome | None = None) -> None:
        super().__init__(reason)
        self.best = best


def solve_whole_units(model: Model, relaxed: Outcome, run: Run) -> Outcome:
    """`relaxed` is the outcome of the model without regard to integers."""
    name = model.names.variable(int(model.integer.argmax()))
    if relaxed.status is Status.INFEASIBLE:
        return relaxed
    if relaxed.status is Status.UNBOUNDED:
        raise NeedsEveryCell(f"{name} is an integer, and the relaxation is unbounded")
    best = Outcome(relaxed.status, relaxed.algorithm, bound=relaxed.bound)
    best.iterations = relaxed.iterations
    _offer(model, best, run.start)
    _offer(model, best, relaxed.x)
    if relaxed.x is None or relaxed.duals is None:
        return best
    floor, prices = _prices(model, relaxed.x, relaxed.duals, run)
    best.bound = min(floor, best.objective)
    if run.settings.gap.closed(best.objective, best.bound):
        # The duals are those of a plan only if it is the relaxation's optimum.
        is_relaxed = best.objective <= relaxed.objective + rounding(best.objective)
        return replace(best, duals=relaxed.duals if is_relaxed else None)

    order = np.argsort(prices, kind="stable")
    ranked = prices[order]
    movable = int(np.isfinite(ranked).sum())
    least = int((ranked < 0).sum())
    best.root_bound, best.proof = best.bound, "highs"
    size = min(least + _CELLS_PER_ROW * model.row_count, movable - movable // _LEFT_OUT)
    while True:
        # Only these cells can be in a plan that is better by more than the gap.
        cutoff = best.objective - run.settings.gap.allowed(best.objective)
        needed = max(least, int(_bounds(model, floor + ranked[:movable]).searchsorted(cutoff)))
        is_last = needed <= size
        size = max(min(size, needed), least)
        columns = np.sort(order[:size])
        if best.x is not None:  # the best plan starts the search
            columns = np.union1d(columns, np.flatnonzero(best.x != relaxed.x))
        if len(columns) >= movable:
            reason = f"{name} is an integer, and the reduced costs rule out no cell"
            raise NeedsEveryCell(reason, best)

        found = _solve_part(model, columns, relaxed.x, best, is_last, run)
        best.iterations, best.nodes = best.iterations + found.iterations, best.nodes + found.nodes
        _offer(model, best, found.x)
        inside = math.inf if found.status is Status.INFEASIBLE else found.bound
        outside = float(_bounds(model, floor + ranked[size : size + 1])[0])
        best.bound = min(max(best.bound, min(inside, outside)), best.objective)
        narration.whole_units(model, run, best, len(columns))
        if run.settings.gap.closed(best.objective, best.bound):
            return replace(best, status=Status.OPTIMAL)
        if best.nodes >= (run.settings.node_limit or math.inf):
            return replace(best, status=Status.NODE_LIMIT)
        if found.status in _STOPS:
            return replace(best, status=found.status)
        if is_last:
            raise NeedsEveryCell(f"{name} is an integer, and rounding hides the proof", best)
        size *= _GROWTH


def by_highs(model: Model, run: Run, best: Outcome | None) -> Outcome:
    """Hand the whole model over, and keep what was known if it is better."""
    if best is None:
        return solve_with_highs(model, run)
    outcome = _with_limits(model, run, best.x, _nodes_left(best, run))
    outcome.iterations += best.iterations
    outcome.nodes += best.nodes
    if best.x is not None and best.objective < outcome.objective:
        outcome.x, outcome.objective = best.x, best.objective
        if outcome.status is Status.INFEASIBLE:  # which that plan refutes
            outcome.status, outcome.message = Status.PRECISION_LIMIT, ""
    outcome.bound = max(outcome.bound, best.bound)
    return outcome


def _offer(model: Model, best: Outcome, x: Floats | None) -> None:
    """Keep a point if it is a plan in whole units, and better than the best."""
    if x is None or np.abs(x - np.rint(x))[model.integer].max() > INTEGRALITY:
        return
    x = np.where(model.integer, np.rint(x) + 0.0, x)
    if model.violation(x) <= FEASIBILITY and model.objective_value(x) < best.objective:
        best.x, best.objective = x, model.objective_value(x)


def _prices(model: Model, x: Floats, duals: Floats, run: Run) -> tuple[float, Floats]:
    """Return L, and the least cost of moving each column from x; -1 for those of every MILP."""
    bound, reduced = Certifier(LpData.of(model)).bound(duals, run=run)
    resting = ((x == model.lower) & (reduced >= 0)) | ((x == model.upper) & (reduced <= 0))
    prices = np.where(resting & model.integer, np.abs(reduced), -1.0)
    return bound + model.offset, np.where(model.lower < model.upper, prices, np.inf)


def _bounds(model: Model, values: Floats) -> Floats:
    """Round bounds up to what a plan can cost, if all costs are whole."""
    paying = model.cost != 0
    if not (model.integer[paying].all() and (model.cost % 1 == 0).all()):
        return values
    return np.maximum(values, np.ceil(values - model.offset - FEASIBILITY) + model.offset)


def _solve_part(
    model: Model, columns: Ints, resting: Floats, best: Outcome, is_last: bool, run: Run
) -> Outcome:
    """Solve the MILP on these columns, with the others as in `resting`. Its point has them all."""
    x = resting.copy()
    x[columns] = 0.0
    load = model.matrix @ x
    part = Model(
        model.cost[columns],
        model.objective_value(x),
        model.matrix[:, columns],
        model.row_lower - load,
        model.row_upper - load,
        model.lower[columns],
        model.upper[columns],
        model.integer[columns],
        model.names.take(columns.tolist(), range(model.row_count)),
    )
    start, nodes = None if best.x is None else best.x[columns], _nodes_left(best, run)
    if not is_last:
        nodes = min(nodes or _TRIAL_NODES, _TRIAL_NODES)
    # Until the last, its bounds are not the model's.
    with nullcontext() if is_last else run.quietly():
        found = _with_limits(part, run, start, nodes)
    if found.x is not None:
        x[columns], found.x = found.x, x
    return found


def _nodes_left(best: Outcome, run: Run) -> int | None:
    limit = run.settings.node_limit
    return None if limit is None else max(limit - best.nodes, 1)


def _with_limits(model: Model, run: Run, start: Floats | None, nodes: int | None) -> Outcome:
    before = run.settings, run.start
    run.settings, run.start = replace(run.settings, node_limit=nodes), start
    try:
        return solve_with_highs(model, run)
    finally:
        run.settings, run.start = before
