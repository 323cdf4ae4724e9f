"""The `kbbm_bb` solver."""

from typing import Any

from ...core.model import Model
from ...core.outcome import Outcome
from ...core.run import Run
from ...reductions.recipe import FOR_INTERVALS, Recipe
from .. import options
from ..base import Solver


class KbbmBB(Solver):
    """Prove the global optimum of a function on a box, above all of one variable.

    It takes any of Pyomo's expressions, integer variables and rows. A sum of functions of one
    variable each is split. Variables that interact get an Aliénor curve, then an interval search.

    Methods:
        kbbm: Cut an interval into pieces, and put a parabola under f on each.
        kbb: One parabola on the whole interval, which is then halved.
        alpha_bb: f less a parabola that makes it convex.
        alienor: Only follow ever denser curves. It finds good points, and seldom a proof.
        auto: KBBm with as many pieces as cost no more than a few would.

    Options:
        pieces: How many KBBm cuts an interval into: 16, or up to 192 under auto.
        all_minima: Keep every global minimiser: see `model.solutions.select`.
        curve: Aliénor's curve, "cosine" (the default) or "spiral".

    `help(pyomo_globopt)` lists the options that every solver has.

    Example:
        >>> import pyomo.environ as pyo
        >>> import pyomo_globopt
        >>> m = pyo.ConcreteModel()
        >>> m.x = pyo.Var(bounds=(2.7, 7.5))
        >>> m.f = pyo.Objective(expr=pyo.sin(m.x) + pyo.sin(10 * m.x / 3))
        >>> results = pyo.SolverFactory("kbbm_bb").solve(m)
        >>> round(m.x.value, 4), round(m.f(), 4)
        (5.1457, -1.8996)
    """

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
            False, options.flag, "Keep every global minimiser: see `model.solutions.select`."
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
