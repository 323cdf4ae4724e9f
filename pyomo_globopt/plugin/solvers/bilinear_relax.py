"""The `bilinear_relax` solver."""

from typing import Any

from ...core.errors import Mismatch
from ...core.model import Model
from ...core.outcome import Outcome
from ...core.run import Run
from .. import options
from ..base import Solver


class BilinearRelax(Solver):
    """Prove the global optimum of a model with products of variables in its objective or rows.

    A disjoint bilinear program has two blocks of variables that meet only in the objective's
    products, and gets a search of its own. Other quadratic models, and polynomials and quotients,
    get spatial branch and bound. Variables may be integer.

    Methods:
        tensor: Bound by one LP with the products of the constraints (the PPBA, or RLT).
        decomposed: By small LPs on each block (the PBAR). For disjoint programs only.
        penalty: By the PBAR with penalties on the rows that it leaves out. Likewise.
        mccormick: By the products of bounds alone.
        auto: By what suits the model's structure.

    It has no options of its own: `help(pyomo_globopt)` lists those that every solver has.

    Example:
        >>> import pyomo.environ as pyo
        >>> import pyomo_globopt
        >>> m = pyo.ConcreteModel()
        >>> m.x = pyo.Var(bounds=(0, 6))
        >>> m.y = pyo.Var(bounds=(0, 4))
        >>> m.area = pyo.Constraint(expr=m.x * m.y <= 4)
        >>> m.length = pyo.Objective(expr=m.x + m.y, sense=pyo.maximize)
        >>> results = pyo.SolverFactory("bilinear_relax").solve(m)
        >>> round(m.length(), 4)
        6.6667
    """

    name = "bilinear_relax"
    takes = "bilinear and quadratic objectives and rows"
    needs_bounds = True
    CONFIG = options.declare(name, ["tensor", "penalty", "decomposed", "mccormick"])

    def detect(self, model: Model, config: Any) -> Any:
        from ...methods.disjoint import detect as disjoint

        if model.is_linear:
            raise Mismatch("it has no product of variables")
        try:
            return disjoint.detect(model)
        except Mismatch as reason:
            if config.method in ("penalty", "decomposed"):
                raise Mismatch(
                    f"method '{config.method}' needs two blocks of variables that meet only in "
                    f"the objective's products, but {reason}"
                ) from None
        from ...methods.spatial import detect as spatial

        return spatial.detect(model)

    def optimize(self, problem: Any, run: Run, config: Any) -> Outcome:
        from ...methods.disjoint.problem import Disjoint

        if isinstance(problem, Disjoint):
            from ...methods.disjoint.solve import solve as solve_disjoint

            return solve_disjoint(problem, run)
        from ...methods.spatial.solve import solve

        return solve(problem, run)
