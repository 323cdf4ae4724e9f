"""The `concave_bb` solver."""

from typing import Any

from ...core.errors import Mismatch
from ...core.model import Model
from ...core.outcome import Outcome
from ...core.run import Run
from .. import options
from ..base import Solver


class ConcaveBB(Solver):
    name = "concave_bb"
    takes = "a concave objective on a polytope"
    CONFIG = options.declare(["simplicial", "rectangular"])

    def detect(self, model: Model, config: Any) -> Any:
        raise Mismatch("its algorithm is not written yet")

    def optimize(self, problem: Any, run: Run, config: Any) -> Outcome:
        raise NotImplementedError
