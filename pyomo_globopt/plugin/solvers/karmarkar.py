"""The `karmarkar` solver."""

from typing import Any

from ...core.errors import Mismatch
from ...core.model import Model
from ...core.outcome import Outcome
from ...core.run import Run
from .. import options
from ..base import Solver


class Karmarkar(Solver):
    name = "karmarkar"
    takes = "linear programs, and a convex objective on linear rows"
    CONFIG = options.declare(["ye_lustig", "known_optimum"])

    def detect(self, model: Model, config: Any) -> Any:
        raise Mismatch("its algorithm is not written yet")

    def optimize(self, problem: Any, run: Run, config: Any) -> Outcome:
        raise NotImplementedError
