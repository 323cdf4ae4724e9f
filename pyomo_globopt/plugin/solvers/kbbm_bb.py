"""The `kbbm_bb` solver."""

from typing import Any

from ...core.model import Model
from ...core.outcome import Outcome
from ...core.run import Run
from ...reductions.recipe import FOR_INTERVALS, Recipe
from .. import options
from ..base import Solver


class KbbmBB(Solver):
    name = "kbbm_bb"
    takes = "a function on a box"
    CONFIG = options.declare(
        name,
        ["kbbm", "kbb", "alpha_bb", "alienor"],
        pieces=options.option(
            None,
            options.whole(1, 100_000),
            "The pieces that KBBm cuts an interval into: by default 16, or up to 192 under auto.",
        ),
        all_minima=options.option(
            False, options.flag, "Return every global minimiser, through the solution loader."
        ),
        curve=options.option(
            "cosine", options.choice("cosine", "spiral"), "The curve that Aliénor follows."
        ),
    )

    def recipe(self, model: Model) -> Recipe:
        return FOR_INTERVALS

    def detect(self, model: Model, config: Any) -> Any:
        from ...methods.box.detect import detect

        if config.all_minima and config.method == "alienor":
            raise ValueError("all_minima needs a search of the whole box, which alienor is not")
        return detect(model)

    def optimize(self, problem: Any, run: Run, config: Any) -> Outcome:
        from ...methods.box.solve import Options, solve_kbbm

        return solve_kbbm(problem, run, Options(config.pieces, config.all_minima, config.curve))
