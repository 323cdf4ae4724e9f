"""The `concave_bb` solver."""

from typing import Any

from ...core.model import Model
from ...core.outcome import Outcome
from ...core.run import Run
from .. import options
from ..base import Solver


class ConcaveBB(Solver):
    """Prove the minimum of a concave objective on linear rows, or the maximum of a convex one.

    Variables may be integer. Concavity is proved first, within the rows and bounds; if that fails,
    the error names the term.

    Methods:
        simplicial: Split simplices, and bound by the affine function through their vertices.
        rectangular: Split boxes over the terms' arguments, and bound each term by its chord.
        auto: Rectangular, unless the objective's form allows a faster route.

    It has no options of its own: `help(pyomo_globopt)` lists those that every solver has.

    Example:
        >>> import pyomo.environ as pyo
        >>> import pyomo_globopt
        >>> m = pyo.ConcreteModel()
        >>> m.x = pyo.Var([1, 2], bounds=(0, 64))
        >>> m.demand = pyo.Constraint(expr=m.x[1] + m.x[2] >= 100)
        >>> m.cost = pyo.Objective(expr=9 * pyo.sqrt(m.x[1]) + 10 * pyo.sqrt(m.x[2]))
        >>> results = pyo.SolverFactory("concave_bb").solve(m)
        >>> round(m.cost(), 4)
        132.0
    """

    name = "concave_bb"
    takes = "a concave objective on a polytope"
    CONFIG = options.declare(name, ["simplicial", "rectangular"])

    def detect(self, model: Model, config: Any) -> Any:
        from ...methods.concave.detect import find_concave

        return find_concave(model)

    def optimize(self, problem: Any, run: Run, config: Any) -> Outcome:
        from ...methods.concave.solve import solve

        with run.interruptible():
            problem.proof.finish(run)
            found = problem.problem()
        return solve(found, run, problem.proof.status)
