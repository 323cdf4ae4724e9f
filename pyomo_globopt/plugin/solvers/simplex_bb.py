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
    """Solve a small linear or integer program on a tableau, with steps that a class can follow.

    It takes up to 1,000 rows, or 50 in fractions. With `trace=True` it records every tableau.

    Methods:
        primal: The two-phase simplex method.
        dual: The dual simplex method, from the slack basis.
        auto: Primal for a model that fits a page, in fractions or by Bland's rule; otherwise dual.

    Options:
        rule: "dantzig" (the default) pivots on the most negative entry, and "bland" on the first.
        exact: Work in fractions, as one does by hand.
        iteration_limit: Stop after this many pivots.

    `help(pyomo_globopt)` lists the options that every solver has.

    Example:
        >>> import pyomo.environ as pyo
        >>> import pyomo_globopt
        >>> m = pyo.ConcreteModel()
        >>> m.x = pyo.Var([1, 2], domain=pyo.NonNegativeIntegers)
        >>> m.wood = pyo.Constraint(expr=6 * m.x[1] + 4 * m.x[2] <= 24)
        >>> m.glue = pyo.Constraint(expr=m.x[1] + 2 * m.x[2] <= 6)
        >>> m.profit = pyo.Objective(expr=5 * m.x[1] + 4 * m.x[2], sense=pyo.maximize)
        >>> results = pyo.SolverFactory("simplex_bb").solve(m, exact=True)
        >>> results.solver.root_bound, m.profit()
        (21.0, 20.0)
    """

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
