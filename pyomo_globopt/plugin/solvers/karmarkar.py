"""The `karmarkar` solver."""

import math
import sys
from typing import Any

from ...core.model import Model
from ...core.outcome import Outcome, Status
from ...core.run import Run
from ...reductions.recipe import FOR_TEACHING, Recipe
from .. import options
from ..base import Solver


class Karmarkar(Solver):
    """Solve a linear program, or a convex objective on linear rows, by the projective method.

    The objective must be differentiable and the variables continuous. A linear model with integer
    variables goes to HiGHS. Duals and reduced costs are returned.

    Methods:
        ye_lustig: Each step aims at the current value, or at the bound once that gains more.
        known_optimum: Each step aims at the option of that name.
        auto: The second if that option is given, and otherwise the first.

    Options:
        known_optimum: The optimal value. It is never taken as a proof.
        step: This part of the inscribed radius (0.25 in the theory); by default, long steps.
        vertex: Round the optimum of a linear program to a vertex.
        iteration_limit: Stop after this many iterations, of both phases together.

    `help(pyomo_globopt)` lists the options that every solver has.

    Example:
        >>> import pyomo.environ as pyo
        >>> import pyomo_globopt
        >>> m = pyo.ConcreteModel()
        >>> m.x = pyo.Var([1, 2], domain=pyo.NonNegativeReals)
        >>> m.wood = pyo.Constraint(expr=6 * m.x[1] + 4 * m.x[2] <= 24)
        >>> m.glue = pyo.Constraint(expr=m.x[1] + 2 * m.x[2] <= 6)
        >>> m.profit = pyo.Objective(expr=5 * m.x[1] + 4 * m.x[2], sense=pyo.maximize)
        >>> results = pyo.SolverFactory("karmarkar").solve(m)
        >>> round(m.x[1].value, 6), round(m.x[2].value, 6)
        (3.0, 1.5)
    """

    name = "karmarkar"
    takes = "linear programs, and a convex objective on linear rows"
    CONFIG = options.declare(
        name,
        ["ye_lustig", "known_optimum"],
        known_optimum=options.option(
            None,
            options.real(-sys.float_info.max, sys.float_info.max),
            "The optimal value, if it is known; the steps then aim at it.",
        ),
        step=options.option(
            None,
            options.real(0.001, 0.999),
            "Step this part of the inscribed radius (0.25 in the theory); by default, long steps.",
        ),
        vertex=options.option(False, options.flag, "Round a linear optimum to a vertex."),
        iteration_limit=options.option(None, options.whole(0), "Stop after this many iterations."),
    )

    def recipe(self, model: Model) -> Recipe:
        return FOR_TEACHING if model.is_linear else Recipe()

    def detect(self, model: Model, config: Any) -> Any:
        from ...linear.detect import detect_linear, require_continuous

        require_continuous(model)
        if model.is_linear:
            return detect_linear(model)
        from ...methods.karmarkar.detect import detect_convex

        return detect_convex(model)

    def optimize(self, problem: Any, run: Run, config: Any) -> Outcome:
        from ...methods.karmarkar.projective import Options, Projective
        from ...methods.karmarkar.solve import solve

        known = config.known_optimum
        if known is None and config.method == "known_optimum":
            raise ValueError("method known_optimum of karmarkar needs the option known_optimum")
        choices = Options(
            known_optimum=None
            if known is None or config.method == "ye_lustig"
            else run.minimised(known),
            step=config.step,
            vertex=config.vertex,
            iteration_limit=math.inf if config.iteration_limit is None else config.iteration_limit,
        )
        if problem.model.is_linear:
            return solve(Projective(problem.model, run, choices))
        from ...methods.karmarkar.convex import solve_convex

        if choices.vertex:
            run.log("The option vertex is left aside: a curved objective need not end at one")
        with run.interruptible():
            problem.proof.finish(run)
        if (status := problem.proof.status) is not None:
            reason = (
                "the rows and bounds have no common point" if status is Status.INFEASIBLE else ""
            )
            return Outcome(status, choices.method, message=reason)
        with run.interruptible():
            terms = problem.terms()
        return solve_convex(problem.model, terms, run, choices)
