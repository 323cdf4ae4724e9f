"""A method for a model that comes out linear: it goes on as any linear model would."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from pyomo.contrib.solver.common.util import IncompatibleModelError

from ..core.arrays import Floats
from ..core.errors import Mismatch
from ..core.graph import PIECEWISE
from ..core.model import Model
from ..core.outcome import Outcome, Status
from ..core.run import Run
from ..pipeline.method import Method
from ..reductions.recipe import Linearise, Recipe
from .binary import ENUMERATION
from .handover import without_reason

_BRIEF = 5000  # boxes: about a tenth of a second
SolveLinear = Callable[[Model, Floats | None, Run], Outcome]


@dataclass(frozen=True)
class Rewritten:
    model: Model

    def describe(self) -> str:
        return f"linear once rewritten, with {self.model.describe()}"


def with_rewrites(methods: list[Method], model: Model, solve_linear: SolveLinear) -> list[Method]:
    """Add enumeration and the rewriting after the first method, for functions of one variable."""
    from ..reductions.linearisation.reduction import may_become_linear

    if not may_become_linear(model):
        return methods
    paying, every = (_as_linear(each, solve_linear) for each in (Linearise.PAYING, Linearise.ALL))
    enumeration = [ENUMERATION] if model.integer.any() else []
    first = [methods[0], *enumeration]
    if any(node.op in PIECEWISE for node in model.graph.nodes):
        boxes = next(method for method in methods if method.name == "interval_bb")
        first += [
            replace(paying, suits=lambda problem: not problem.model.integer.any()),
            _briefly(boxes),
        ]
    return [*first, paying, *methods[1:], every]


def _briefly(method: Method) -> Method:
    """A search of a small box is often over before HiGHS has started, or else hardly ever ends."""

    def solve(problem: Any, run: Run) -> Outcome:
        settings = run.settings
        if settings.node_limit is not None and settings.node_limit <= _BRIEF:
            return method.solve(problem, run)
        run.settings = replace(settings, node_limit=_BRIEF)
        try:
            outcome = method.solve(problem, run)
        finally:
            run.settings = settings
        if outcome.status in (Status.NODE_LIMIT, Status.PRECISION_LIMIT, Status.UNPROVED):
            raise Mismatch(f"{_BRIEF:,} boxes do not settle it")
        return outcome

    return replace(method, name=f"a brief {method.name}", solve=solve, owner=method.name)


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
    return Method("rewriting", _detect, solve, recipe, owner="globopt")


def _detect(model: Model) -> Rewritten:
    if not model.is_linear:
        raise Mismatch("it has a term with no exact linear form, or none without a missing bound")
    return Rewritten(model)
