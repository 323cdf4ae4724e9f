"""The many small LPs of a search, and a count of their cost that does not depend on the clock."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ..core.run import Run
from .program import LinearProgram, LpResult

OPTIONS: dict[str, Any] = {
    # A bound must come within 1e-6 of the optimum, and the usual 1e-7 on each row loses more.
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
    "simplex_dual_edge_weight_strategy": 1,  # Devex: exact weights cost more than a node's pivots
}
_SMALL_SOLVE = 30_000  # pivots times entries that cost as much as one call to the solver
_PIVOT_OVERHEAD = 300  # entries that cost as much as a pivot's fixed work
_CYCLING = 1000  # pivots for each hundred rows and columns: a sound solve needs far fewer


def new_program(like: LinearProgram | None = None, **options: Any) -> LinearProgram:
    """Return an empty LP, or a copy of one with its basis."""
    if like is None:
        none, matrix = np.zeros(0), sparse.csr_array((0, 0))
        return LinearProgram(none, matrix, none, none, none, none, **OPTIONS, **options)
    copy = LinearProgram(**vars(like.data), **OPTIONS, **options)
    copy.set_basis(like.basis())
    return copy


def most_pivots(rows_and_columns: int) -> int:
    return _CYCLING * (1 + rows_and_columns // 100)


@dataclass
class Work:
    """Counts the LPs of a search: these counts steer it, where the clock must not."""

    effort: float = 0.0  # in solves of a small LP
    pivots: int = 0

    def solve(
        self, lp: LinearProgram, run: Run, cutoff: float = math.inf, floor: float = -math.inf
    ) -> LpResult:
        """Solve an LP as `LinearProgram.solve` does, with an end to any cycling."""
        before, data = lp.iterations, lp.data
        lp.configure(simplex_iteration_limit=most_pivots(sum(data.matrix.shape)))
        result = lp.solve(run, cutoff, floor)
        self.count(lp.iterations - before, data.matrix.nnz)
        return result

    def count(self, pivots: int, entries: int) -> None:
        """Note one solve of an LP with so many entries."""
        self.effort += 1 + pivots * (_PIVOT_OVERHEAD + entries) / _SMALL_SOLVE
        self.pivots += pivots
