"""The linear relaxation: the extended formulation, with cuts in place of its atoms."""

import copy
import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ...core.arrays import Bools, Floats
from ...core.outcome import Status
from ...core.run import Run
from ...lp.data import sums
from ...lp.program import LinearProgram, LpResult
from ...lp.work import new_program
from .cuts import NO_CUTS, Cuts, Separator
from .problem import ConvexProblem

TOLERANCE = 2e-9  # a cut that is violated by less would not move the LP's solution
_OPTIONS: dict[str, Any] = {
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
}
_DISTANCES = 10.0 ** np.arange(0, 13, 2)  # along a ray, at which cuts are looked for
_MOST_RAYS = 100  # that are cut off in a row: with more, the infimum is an asymptote


class Relaxation:
    """The LP's rows are those of the problem, and then `cuts`."""

    def __init__(self, problem: ConvexProblem) -> None:
        self.problem, self.separator = problem, Separator(problem)
        self.lp = LinearProgram(**vars(problem.linear), **_OPTIONS)
        self.cuts = NO_CUTS
        self._first_cut = len(problem.linear.row_lower)

    def copy(self) -> "Relaxation":
        """Return one with the same cuts and basis, which goes its own way from here."""
        twin = copy.copy(self)
        twin.lp = new_program(self.lp)
        return twin

    def add(self, cuts: Cuts) -> None:
        if len(cuts):
            rows, sides = self.separator.rows(cuts)
            self.lp.add_rows(rows, sides, np.full(len(cuts), math.inf))
            self.cuts += cuts

    def binding(self, duals: Floats) -> Bools:
        """Return the cuts that these multipliers use. Those added since count as used."""
        used = np.ones(len(self.cuts), bool)
        used[: len(duals) - self._first_cut] = duals[self._first_cut :] != 0
        return used

    def prices(self, duals: Floats) -> Floats:
        """Return for each atom by how much the LP's value would rise with its term, about."""
        own = duals[self._first_cut :]
        return sums(self.cuts.atom[: len(own)], own, len(self.problem.atoms))

    def keep(self, kept: Bools) -> None:
        if not kept.all():
            self.lp.delete_rows(self._first_cut + np.flatnonzero(~kept))
            self.cuts = self.cuts[kept]

    @contextmanager
    def with_integers_of(self, x: Floats) -> Iterator[None]:
        linear = self.problem.linear
        self.lp.set_bounds(
            *np.where(self.problem.integer, np.rint(x), [linear.lower, linear.upper])
        )
        try:
            yield
        finally:
            self.lp.set_bounds(linear.lower, linear.upper)

    def solve(self, run: Run, proved: bool = True) -> LpResult:
        """Solve the LP. While it is unbounded, cuts far out along the ray are added."""
        for _ in range(_MOST_RAYS):
            result = self.lp.solve(run, floor=-math.inf if proved else math.inf)
            if result.status is not Status.UNBOUNDED or not self._cut_off(result):
                break
        return result

    def _cut_off(self, unbounded: LpResult) -> bool:
        assert unbounded.origin is not None and unbounded.ray is not None
        ray, separator = unbounded.ray / np.abs(unbounded.ray).max(), self.separator
        for distance in _DISTANCES * max(1.0, np.abs(unbounded.origin).max()):
            cuts = separator.separate(unbounded.origin + distance * ray, TOLERANCE)[0]
            rows = separator.rows(cuts)[0]
            if (rows @ ray < -TOLERANCE * (abs(rows) @ np.abs(ray))).any():
                self.add(cuts)
                return True
        return False
