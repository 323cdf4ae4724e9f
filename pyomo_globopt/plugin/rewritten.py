"""A method for a model that comes out linear: it goes on as any linear model would."""

from collections.abc import Callable
from dataclasses import dataclass

from pyomo.contrib.solver.common.util import IncompatibleModelError

from ..core.arrays import Floats
from ..core.errors import Mismatch
from ..core.model import Model
from ..core.outcome import Outcome, Status
from ..core.run import Run
from ..pipeline.method import Method
from ..reductions.recipe import Linearise, Recipe
from .handover import without_reason

SolveLinear = Callable[[Model, Floats | None, Run], Outcome]


@dataclass(frozen=True)
class Rewritten:
    model: Model

    def describe(self) -> str:
        return f"linear once rewritten, with {self.model.describe()}"


def with_rewrites(methods: list[Method], model: Model, solve_linear: SolveLinear) -> list[Method]:
    """Add the rewriting to `methods`, after the first: that solves functions of one variable."""
    from ..reductions.linearisation.reduction import may_become_linear

    if not may_become_linear(model):
        return methods
    paying, every = (_as_linear(each, solve_linear) for each in (Linearise.PAYING, Linearise.ALL))
    return [methods[0], paying, *methods[1:], every]


def _as_linear(linearise: Linearise, solve_linear: SolveLinear) -> Method:
    """Return the method. What else the linear model needs, `solve_linear` sees to."""

    def solve(problem: Rewritten, run: Run) -> Outcome:
        try:
            outcome = solve_linear(problem.model, run.start, run)
        except IncompatibleModelError:
            raise Mismatch("rewritten it would go to HiGHS, but fallback is off") from None
        if outcome.status is Status.UNBOUNDED:  # the point and the ray must be checked again
            from ..lp.handover import solve_with_highs

            return solve_with_highs(problem.model, run)
        return without_reason(outcome)

    recipe = Recipe(bounds=False, big_numbers=False, variables=False, linearise=linearise)
    return Method("globopt", _detect, solve, recipe)


def _detect(model: Model) -> Rewritten:
    if not model.is_linear:
        raise Mismatch("it has a term with no exact linear form, or none without a missing bound")
    return Rewritten(model)
