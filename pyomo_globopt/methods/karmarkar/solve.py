"""A projective solve from start to end: the two phases, then what the options ask of the result."""

import numpy as np

from ...core.outcome import Outcome, Status
from ...core.run import Run
from ...core.table import cell_text
from ...linear.proofs import closes
from .certificates import USUAL, Ended
from .projective import Projective
from .size import PivotingTooLarge
from .vertex import round_to_vertex


def solve(method: Projective) -> Outcome:
    certificates, options = method.certificates, method.options
    try:
        # Overflow shows as a step that is not finite, which ends the solve.
        with np.errstate(all="ignore"):
            method.phase_two(*method.phase_one())
    except Ended as end:
        outcome = certificates.finish(end)
    except PivotingTooLarge as reason:
        outcome = certificates.finish(Ended(Status.PRECISION_LIMIT, str(reason)))
    if certificates.closed:
        method.narrator.optimum(outcome, on_face=certificates.on_face is not None)
        if options.vertex:
            _round_to_vertex(method, outcome)
    if options.known_optimum is not None:
        _check_known_optimum(options.known_optimum, outcome, method.run)
    method.narrator.finish(outcome)
    return outcome


def _round_to_vertex(method: Projective, outcome: Outcome) -> None:
    assert outcome.x is not None
    model, run, certificates = method.model, method.run, method.certificates
    x, outcome.message = round_to_vertex(model, outcome.x, run)
    value = model.objective_value(x)
    if certificates.checker.is_feasible(x) and closes(run.settings.gap, value, outcome.bound):
        certificates.take(x)
        method.narrator.point("vertex", "It is rounded to a vertex that is no worse.", x)
    else:
        outcome.message = "rounding to a vertex lost accuracy, so the point may not be one"


def _check_known_optimum(known: float, outcome: Outcome, run: Run) -> None:
    """Say so if the solve has refuted the value given, and went on without it."""
    slack = max(USUAL.allowed(known), run.settings.gap.allowed(known))
    if outcome.status in (Status.INFEASIBLE, Status.UNBOUNDED):
        fact = f"the model is {outcome.status}"
    elif outcome.bound - slack <= known <= outcome.objective + slack:
        return
    elif outcome.status is Status.OPTIMAL:
        fact = f"the optimum is {cell_text(run.shown(outcome.objective), 10)}"
    else:
        fact = "a better point exists" if known > outcome.objective else "no point reaches it"
    wrong = f"known_optimum={cell_text(run.shown(known), 10)} is wrong: {fact}"
    outcome.message = "; ".join(filter(None, [wrong, outcome.message]))
    if outcome.status is not Status.INFEASIBLE:
        outcome.algorithm = "ye_lustig"
