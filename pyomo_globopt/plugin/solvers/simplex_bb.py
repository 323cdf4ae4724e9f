"""The `simplex_bb` solver."""

import math
from typing import Any

from ...core.errors import Refusal
from ...core.model import Model
from ...core.outcome import Outcome
from ...core.run import Run
from ...reductions.recipe import FOR_TEACHING, Recipe
from .. import options
from ..base import Solver


class SimplexBB(Solver):
    name = "simplex_bb"
    takes = "small linear and integer programs, step by step"
    CONFIG = options.declare(
        name,
        ["primal", "dual"],
        rule=options.option(
            "dantzig",
            options.choice("dantzig", "bland"),
            "The pivot rule: the most negative entry (dantzig) or the first one (bland).",
        ),
        exact=options.option(False, options.flag, "Work in fractions, as one does by hand."),
        iteration_limit=options.option(None, options.whole(0), "Stop after this many pivots."),
    )

    def recipe(self, model: Model) -> Recipe:
        return FOR_TEACHING

    def detect(self, model: Model, config: Any) -> Any:
        from ...linear.detect import detect_linear
        from ...methods.simplex.sizes import excess

        problem = detect_linear(model)
        if (reason := excess(model, config.exact)) is not None:
            raise Refusal(reason)
        return problem

    def optimize(self, problem: Any, run: Run, config: Any) -> Outcome:
        from ...methods.simplex.integer import solve_milp
        from ...methods.simplex.rules import Rules
        from ...methods.simplex.sizes import fits_a_page
        from ...methods.simplex.solve import solve_lp

        model = problem.model
        rules = Rules(
            bland=config.rule == "bland",
            by_hand=config.exact or fits_a_page(model),
            iteration_limit=math.inf if config.iteration_limit is None else config.iteration_limit,
        )
        method = config.method
        if method == "auto":
            method = "primal" if rules.by_hand or rules.bland else "dual"
        if model.integer.any():
            return solve_milp(model, run, rules, method, config.exact)
        return solve_lp(model, run, rules, method, config.exact)[0]
