"""The method for polynomials in binaries, which only `globopt` has."""

from typing import Any

from ..core.arrays import Floats
from ..core.model import Model
from ..core.outcome import Outcome
from ..core.run import Run
from ..pipeline.method import Method
from ..reductions.recipe import Recipe


def _detect(model: Model) -> Any:
    from ..methods.binary.detect import detect

    return detect(model)


def _solve(problem: Any, run: Run) -> Outcome:
    from ..methods.binary.solve import solve

    return solve(problem, run)


def _first_point(problem: Any, run: Run) -> Floats | None:
    from ..methods.binary.tabu import tabu_search

    return tabu_search(problem, run)


ENUMERATION = Method(
    "enumeration",
    _detect,
    _solve,
    Recipe(big_numbers=False, variables=False),
    suits=lambda problem: problem.plan is not None,
    first_point=_first_point,
    owner="globopt",
)
