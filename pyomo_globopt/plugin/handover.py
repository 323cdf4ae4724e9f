"""HiGHS as a method, for a linear model that a solver has no structure for."""

from dataclasses import dataclass, replace

from ..core.model import Model
from ..core.outcome import Outcome
from ..core.run import Run
from ..pipeline.method import Method
from ..reductions.recipe import Recipe, Substitute


@dataclass(frozen=True)
class GeneralProgram:
    model: Model

    def describe(self) -> str:
        return f"a general {'integer ' if self.model.integer.any() else ''}linear program"


def handover(why: str, run: Run) -> Method:
    """Announce the handover, and return the method. HiGHS has a presolve of its own."""
    run.log(f"HiGHS takes this linear model: {why}")
    if (trace := run.tracing()) is not None:
        text = (
            f"HiGHS takes this linear model: {why}. It shows no steps; the solver simplex_bb does."
        )
        trace.add("handover", text)
    return Method("highs", GeneralProgram, _solve, Recipe(Substitute.NOTHING, bounds=False))


def without_reason(outcome: Outcome) -> Outcome:
    """Why rewritten rows are no transport problem is of no use to one who never wrote them."""
    if outcome.message.startswith("handed to HiGHS, as"):
        return replace(outcome, message="handed to HiGHS")
    return outcome


def _solve(problem: GeneralProgram, run: Run) -> Outcome:
    from ..lp.handover import solve_with_highs

    return solve_with_highs(problem.model, run)
