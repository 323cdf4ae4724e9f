"""The `al_pt4c` solver."""

from typing import Any

from ...core.errors import Mismatch
from ...core.model import Model
from ...core.outcome import Outcome
from ...core.run import Run
from .. import options
from ..base import Solver


class AlPt4c(Solver):
    name = "al_pt4c"
    takes = "axial transport with two or more indices"
    CONFIG = options.declare(["primal", "dual"])

    def detect(self, model: Model, config: Any) -> Any:
        raise Mismatch("its algorithm is not written yet")

    def optimize(self, problem: Any, run: Run, config: Any) -> Outcome:
        raise NotImplementedError
