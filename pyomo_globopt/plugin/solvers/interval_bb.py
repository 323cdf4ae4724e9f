"""The `interval_bb` solver."""

from typing import Any

from ...core.model import Model
from ...core.outcome import Outcome
from ...core.run import Run
from ...reductions.recipe import FOR_INTERVALS, Recipe
from .. import options
from ..base import Solver


class IntervalBB(Solver):
    """Prove the global optimum of a function of a few variables by interval branch and bound.

    It takes any of Pyomo's expressions, integer variables and rows. The bound holds in floating
    point. The work grows exponentially with the number of variables that interact.

    Methods:
        natural: Bound a box by the expression in interval arithmetic.
        taylor: By the value at its centre and an enclosure of the gradient.
        right_simplex: By the supporting hyperplanes at a vertex and at its neighbours.
        admissible_simplex: By those on a path from a vertex to its opposite.
        auto: By the best of the natural, Taylor and second-order forms, with interval Newton.

    It has no options of its own: `help(pyomo_globopt)` lists those that every solver has.

    Example:
        >>> import pyomo.environ as pyo
        >>> import pyomo_globopt
        >>> m = pyo.ConcreteModel()
        >>> m.x = pyo.Var(bounds=(-2, 2))
        >>> m.y = pyo.Var(bounds=(-2, 2))
        >>> m.f = pyo.Objective(expr=m.x**4 + m.y**4 - 4 * m.x * m.y)
        >>> results = pyo.SolverFactory("interval_bb").solve(m)
        >>> round(m.f(), 6)
        -2.0
    """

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
