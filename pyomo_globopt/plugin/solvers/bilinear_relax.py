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
    CONFIG = options.declare(["tensor", "penalty", "decomposed", "mccormick"])

    def detect(self, model: Model, config: Any) -> Any:
        raise Mismatch("its algorithm is not written yet")

    def optimize(self, problem: Any, run: Run, config: Any) -> Outcome:
        raise NotImplementedError
