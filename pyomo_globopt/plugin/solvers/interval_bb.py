"""The `interval_bb` solver."""

from typing import Any

from ...core.model import Model
from ...core.outcome import Outcome
from ...core.run import Run
from ...reductions.recipe import FOR_INTERVALS, Recipe
from .. import options
from ..base import Solver


class IntervalBB(Solver):
    name = "interval_bb"
    takes = "a function of a few variables on a box"
    CONFIG = options.declare(name, ["natural", "taylor", "right_simplex", "admissible_simplex"])

    def recipe(self, model: Model) -> Recipe:
        return FOR_INTERVALS

    def detect(self, model: Model, config: Any) -> Any:
        from ...methods.box.detect import detect

        return detect(model)

    def optimize(self, problem: Any, run: Run, config: Any) -> Outcome:
        from ...methods.box.solve import solve_intervals

        return solve_intervals(problem, run)
