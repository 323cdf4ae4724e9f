"""The `al_pt4c` solver."""

from typing import TYPE_CHECKING, Any

from ...core.arrays import Floats
from ...core.model import Model
from ...core.outcome import Outcome
from ...core.run import Run
from ...reductions.recipe import Recipe
from .. import options
from ..base import Solver

if TYPE_CHECKING:
    from ...methods.transport.detect import TransportModel


class AlPt4c(Solver):
    name = "al_pt4c"
    takes = "axial transport with two or more indices"
    CONFIG = options.declare(name, ["primal", "dual"])

    # The axes and the potentials of the last optimum. They only ever say where to start.
    _last: tuple[tuple[int, ...], Floats] | None = None

    def recipe(self, model: Model) -> Recipe:
        """Scaling would hide the sums, and the method measures each row against its own total."""
        return Recipe(bounds=False, big_numbers=False, variables=False)

    def detect(self, model: Model, config: Any) -> "TransportModel":
        from ...methods.transport.detect import detect

        return detect(model)

    def optimize(self, problem: "TransportModel", run: Run, config: Any) -> Outcome:
        from ...methods.transport.solve import solve

        shape = problem.problem.cells.shape
        start = self._last[1] if self._last is not None and self._last[0] == shape else None
        outcome = solve(problem.problem, run, start, problem.conflict)
        if outcome.duals is not None:
            self._last = shape, outcome.duals
        return problem.restore(outcome)
