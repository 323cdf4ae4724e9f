"""What the log and the trace say of an attempt, and what the plots are left to draw."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from ..core.outcome import Outcome
from ..core.run import Run
from .choice import Attempt


@contextmanager
def of_attempt(
    attempt: Attempt, run: Run, is_first: bool
) -> Iterator[Callable[[Outcome], Outcome]]:
    """Tell of the reductions, and yield a function that keeps an outcome for the plots.

    The plots get the model before any change of variables. Once they have an attempt, a later one
    in changed variables is not traced.
    """
    trace = run.trace
    plain, changed = attempt.chain.split(attempt.chain.plain)
    for step in plain.steps:
        run.log(step.note)
    for step in changed.steps:
        run.note("reduction", step.note)
    run.log(f"Structure: {attempt.problem.describe()}")
    if trace is None:
        yield lambda outcome: outcome
        return
    if not is_first and changed.steps:
        run.trace = None
    else:
        trace.model, trace.data = plain.model, {}

    def keep(outcome: Outcome) -> Outcome:
        if trace.model is not None and trace.model.column_count == plain.model.column_count:
            trace.x = None if outcome.x is None else changed.point(outcome.x)
        if run.trace is not None and changed.steps and "path" in trace.data:
            trace.data["path"] = [changed.point(np.array(x, float)) for x in trace.data["path"]]
        return outcome

    try:
        yield keep
    finally:
        run.trace = trace
