"""The `concave_bb` solver."""

from typing import Any

from ...core.model import Model
from ...core.outcome import Outcome
from ...core.run import Run
from .. import options
from ..base import Solver


class ConcaveBB(Solver):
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
