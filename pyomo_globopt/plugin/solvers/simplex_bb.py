"""The `simplex_bb` solver."""

from typing import Any

from ...core.errors import Mismatch
from ...core.model import Model
from ...core.outcome import Outcome
from ...core.run import Run
from .. import options
from ..base import Solver


class SimplexBB(Solver):
    name = "simplex_bb"
    takes = "small linear and integer programs, step by step"
    CONFIG = options.declare(["primal", "dual"])

    def detect(self, model: Model, config: Any) -> Any:
        raise Mismatch("its algorithm is not written yet")

    def optimize(self, problem: Any, run: Run, config: Any) -> Outcome:
        raise NotImplementedError
