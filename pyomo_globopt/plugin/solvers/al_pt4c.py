"""The `al_pt4c` solver."""

from typing import TYPE_CHECKING, Any

from ...core.arrays import Floats
from ...core.errors import Mismatch
from ...core.model import Model
from ...core.outcome import Outcome
from ...core.run import Run
from ...reductions.recipe import Recipe
from .. import options
from ..base import Solver

if TYPE_CHECKING:
    from ...methods.transport.detect import TransportModel
    from ...methods.transport.planning.detect import PlanningModel


class AlPt4c(Solver):
    """Solve a transport model with two or more indices: `SolverFactory("al_pt4c")`.

    The model has a flow for each cell (plant, city, mode, ...), a linear objective, and rows that
    total the flows of each value of each index. It may also have side rows (budgets, emissions),
    balance rows (depots, stock), extra columns (production, shortage) and integer flows. Any other
    linear model goes to HiGHS, and the log says why; with `fallback=False` it raises
    `IncompatibleModelError`, as a nonlinear one does.

    Options, besides those of every solver (`time_limit`, `tee`, `trace`, ...):
        method: "auto" and "dual" solve a working set of cells, and price all the others.
            "primal" is AL_PT4Cm of D. Aaid's thesis (Constantine, 2017), to follow by hand.
            It takes only plain totals.

    Example:
        >>> import pyomo.environ as pyo
        >>> import pyomo_globopt
        >>> supply, demand, cost = [60, 55], [35, 40, 25], [[2, 7, 9], [4, 5, 8]]
        >>> m = pyo.ConcreteModel()
        >>> m.x = pyo.Var(range(2), range(3), within=pyo.NonNegativeReals)
        >>> m.cost = pyo.Objective(expr=sum(cost[i][j] * m.x[i, j] for i, j in m.x))
        >>> m.supply = pyo.Constraint(range(2), rule=lambda m, i: sum(m.x[i, :]) <= supply[i])
        >>> m.demand = pyo.Constraint(range(3), rule=lambda m, j: sum(m.x[:, j]) >= demand[j])
        >>> results = pyo.SolverFactory("al_pt4c").solve(m)
        >>> pyo.value(m.cost)
        480.0
    """

    name = "al_pt4c"
    takes = "transport with two or more indices, side rows, depots and whole units"
    CONFIG = options.declare(name, ["primal", "dual"])

    # The axes and the potentials of the last optimum. They only ever say where to start.
    _last: tuple[tuple[int, ...], Floats] | None = None

    def recipe(self, model: Model) -> Recipe:
        """Scaling would hide the sums, and the method measures each row against its own total."""
        return Recipe(bounds=False, big_numbers=False, variables=False)

    def detect(self, model: Model, config: Any) -> "TransportModel | PlanningModel":
        from ...methods.transport.detect import detect

        try:
            return detect(model)
        except Mismatch as plain:
            if not model.is_linear or (config is not None and config.method == "primal"):
                raise
            from ...methods.transport.planning.detect import detect_planning

            try:
                return detect_planning(model)
            except Mismatch as wider:
                raise Mismatch(f"{plain}; and {wider}") from None

    def optimize(self, problem: "TransportModel | PlanningModel", run: Run, config: Any) -> Outcome:
        from ...methods.transport.detect import TransportModel
        from ...methods.transport.solve import solve

        if not isinstance(problem, TransportModel):
            from ...methods.transport.planning.solve import solve_planning

            return solve_planning(problem, run, fallback=config is None or config.fallback)
        shape = problem.problem.cells.shape
        start = self._last[1] if self._last is not None and self._last[0] == shape else None
        outcome = solve(problem.problem, run, start, problem.conflict)
        if outcome.duals is not None:
            self._last = shape, outcome.duals
        return problem.restore(outcome)
