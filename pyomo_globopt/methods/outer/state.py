"""What outer approximation knows so far: its cuts, its best point and its bound."""

import math
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ...core.arrays import Floats
from ...core.run import Run
from ...core.tolerances import FEASIBILITY
from ...search.incumbent import Incumbent
from .problem import ConvexProblem
from .relaxation import Relaxation

if TYPE_CHECKING:
    from ...local.nlp import LocalSolver

_ACCEPTED = FEASIBILITY / 5  # a violation that leaves room for the way back through the reductions
_MOST_NODES = 2**31 - 1  # that HiGHS can count


class State:
    def __init__(self, problem: ConvexProblem, run: Run) -> None:
        self.problem, self.run = problem, run
        self.relaxation = Relaxation(problem)
        self.incumbent = Incumbent(run.settings.gap)
        self.bound, self.proof = -math.inf, "checked"
        self.nodes = self.iterations = 0
        self.priced_terms = 0  # those whose cuts have a multiplier when the LP phase ends
        self.spread = 0  # how many of the first cuts were spread before any point was known
        self.levels: dict[
            bytes, float
        ] = {}  # by integers that have been fixed: the LP's last value

    @property
    def is_closed(self) -> bool:
        return self.run.settings.gap.closed(self.incumbent.value, self.bound)

    @property
    def nodes_left(self) -> int:
        return min(self.run.settings.node_limit or _MOST_NODES, _MOST_NODES) - self.nodes

    def raise_bound(self, bound: float, proof: str = "checked") -> None:
        if bound > self.bound:
            self.bound, self.proof = bound, proof
        self.report()

    def report(self) -> None:
        value = self.incumbent.value
        self.run.progress(min(self.bound, value), value, nodes=self.nodes)

    def offer(self, point: Floats) -> float:
        """Keep a point, of the formulation or the model, if it is the best. Return its value."""
        model = self.problem.model
        x = point[: model.column_count]
        x = np.clip(np.where(model.integer, np.rint(x), x), model.lower, model.upper)
        if model.violation(x) > _ACCEPTED or not math.isfinite(value := model.objective_value(x)):
            return math.inf
        self.incumbent.offer(value, x)
        return value

    @cached_property
    def _local(self) -> "LocalSolver":
        from ...local.nlp import LocalSolver

        return LocalSolver(self.problem.model)

    def local_optimum(self, point: Floats) -> Floats | None:
        """Return what Newton's method makes of a point, with its integers held."""
        model = self.problem.model
        if model.integer.all() or self.run.stop() is not None:
            return None
        return self._local.solve(point[: model.column_count], self.run)
