"""The `bilinear_relax` solver."""

from typing import Any

from ...core.errors import Mismatch
from ...core.model import Model
from ...core.outcome import Outcome
from ...core.run import Run
from .. import options
from ..base import Solver


class BilinearRelax(Solver):
    name = "bilinear_relax"
    takes = "bilinear and quadratic objectives and rows"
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
