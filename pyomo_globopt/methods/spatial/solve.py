"""Solve a quadratic problem to global optimality."""

import numpy as np

from ...core.outcome import Outcome, Status
from ...core.run import Run
from ...local.digits import rounded_off
from ...search.loop import branch_and_bound
from . import narration
from .convexity import with_convex_part, with_squares
from .mixing import with_path_flows
from .problem import LiftedProblem
from .search import SpatialSearch


def solve(problem: LiftedProblem, run: Run) -> Outcome:
    """Run the spatial branch and bound with the relaxation that `run.settings.method` names."""
    method, model = run.settings.method, problem.model
    if method not in ("mccormick", "tensor"):
        method = "auto"
    algorithm = "mccormick" if method == "mccormick" else "tensor"
    empty = np.diff(problem.matrix.indptr) == 0
    failing = empty & ((problem.row_lower > 0) | (problem.row_upper < 0))
    if failing.any():
        row = model.names.row(int(failing.argmax()))
        message = f"the variables of row {row} cancel, and it does not hold"
        return Outcome(Status.INFEASIBLE, algorithm, message=message)
    relaxed = with_squares(problem, run)
    if method == "auto":
        relaxed = with_path_flows(with_convex_part(relaxed))
    if (stop := run.stop()) is not None:
        return Outcome(stop, algorithm)
    narration.reformulation(problem, relaxed, run)

    with run.interruptible():
        search = SpatialSearch(problem, relaxed, method)
    root = np.concatenate([relaxed.lower, relaxed.upper])
    result = branch_and_bound(search, root[None], run)
    # A value within the gap can come from a point that is still wrong in its third digit.
    solved = result.status is Status.OPTIMAL
    duals = search.heuristics.polish(result.incumbent, run) if solved else None
    outcome = result.outcome(algorithm)
    if result.kept and outcome.status is Status.PRECISION_LIMIT:
        column, side = result.kept[0][0]
        outcome.status = Status.UNPROVED
        outcome.message = (
            f"{relaxed.name(column)} needs a finite {'upper' if side else 'lower'} bound for its "
            "terms to be relaxed, and neither the rows nor the objective imply one"
        )
    if outcome.x is not None:
        outcome.x = rounded_off(model, outcome.x)
    outcome.duals = duals
    return outcome
