"""The root of the search, where every costly step is tried: all nodes inherit what it gains."""

import math
from collections.abc import Callable

import numpy as np

from ...core.arrays import Floats
from ...core.run import Run
from ...lp.mip import start_early
from ...search.incumbent import Incumbent
from . import narration
from .bounding import Bounding
from .heuristics import STARTS, Heuristics
from .milp import MilpRelaxation
from .products import Factors
from .relaxation import Relaxation
from .separation import Separator

# Rounds of cuts, and of propagation.
_FIRST_ROUNDS = 8  # few, as there is no point yet to tell when the bound is good enough
_ROUNDS = 60
_TIGHTENINGS = 8  # rounds of tightening by LPs, which go on only while they pay
_LARGE = 1000  # LP columns, from which the first LP may take all the time: a point comes first
_QUICK_STEPS = 2  # of that first local search
_RANDOM_STARTS = 3  # while there is no point at all
_NEW_PRODUCTS = 200  # that may be tried, besides doubling their number
_ONLY = np.ones(1, bool)


class Root:
    """`bounding` has a batch of this one node. A step may replace it by a stronger one."""

    def __init__(
        self, bounding: Bounding, heuristics: Heuristics, incumbent: Incumbent, run: Run
    ) -> None:
        self.bounding, self.heuristics = bounding, heuristics
        self.incumbent, self.run = incumbent, run
        self.milp_bound = -math.inf  # on HiGHS's word

    @property
    def bound(self) -> float:
        return float(self.bounding.bounds[0])

    def is_over(self) -> bool:
        self.run.progress(min(self.bound, self.incumbent.value), self.incumbent.value)
        return not self.bounding.open_nodes(self.incumbent, self.run)

    def solve(self, box: Floats, method: str, by_milp: bool) -> None:
        if by_milp:
            start_early()
        incumbent, run, problem = self.incumbent, self.run, self.heuristics.problem
        relaxation = self.bounding.relaxation
        if run.start is not None:
            self.heuristics.search(run.start, box[1] - box[0], incumbent, run)
        elif len(relaxation.problem.cost) > _LARGE:
            self.heuristics.search(
                np.clip(0.0, *box), box[1] - box[0], incumbent, run, _QUICK_STEPS
            )
        self.bounding.relax(box[:, None], [relaxation.first_start], _FIRST_ROUNDS, incumbent, run)
        if self.is_over():
            return
        narration.first_relaxation(relaxation, run)
        steps: list[Callable[[], None]] = [self._find_points, self._cut_at_best]
        if not problem.lifted and (problem.in_term & ~problem.integer).any():
            steps += [self._find_points] * (len(STARTS) - 1)
        if method != "mccormick" and not problem.convex:
            steps.append(self._try_new_products)
        if method == "auto" and not problem.convex:
            steps += [self._try_cycles, self._find_any_point]
        for step in (*steps, self._tighten, self._search_and_tighten):
            step()
            if self.is_over():
                return
        relaxation = self.bounding.relaxation
        problem.require_signed_denominators(relaxation.boxes[:, 0])
        (relaxation.first_start,) = relaxation.warm_starts([0])
        if by_milp:
            milp = MilpRelaxation(relaxation, self.heuristics, incumbent, run)
            milp.refine(self.bound)
            self.milp_bound = milp.bound

    def _find_points(self) -> None:
        self.heuristics.from_relaxation(self.bounding, 0, self.incumbent, self.run)

    def _find_any_point(self) -> None:
        """All that follows works better with a value to beat."""
        model = self.heuristics.problem.model
        for _ in range(_RANDOM_STARTS):
            if self.incumbent.point is None and not (self.run.stop() or model.integer.any()):
                self.heuristics.from_random(self.incumbent, self.run)

    def _cut_at_best(self) -> None:
        """Add tangents at the best point: if the problem is convex, they prove it optimal."""
        relaxation = self.bounding.relaxation
        if (x := self.incumbent.point) is not None:
            relaxation.add(relaxation.separator.cuts_at(relaxation.problem.completed(x), _ONLY))
        self.bounding.cut(_ROUNDS, self.incumbent, self.run)

    def _try_new_products(self) -> None:
        """Multiply rows by variables that they do not yet meet, and keep that if it pays."""
        plain, incumbent = self.bounding, self.incumbent
        relaxation, problem = plain.relaxation, plain.relaxation.problem
        left, right = Factors(problem).missing_products(_NEW_PRODUCTS + len(problem.left))
        if not len(left):
            return
        extended = problem.extended(left, right)
        separator = Separator(extended, tensor=True, like=relaxation.separator)
        wider = Bounding(Relaxation(extended, separator, relaxation.lps.work), plain.stationarity)
        wider.bounds = plain.bounds.copy()
        wider.relax(relaxation.boxes, [wider.relaxation.first_start], _ROUNDS, incumbent, self.run)
        if wider.bounds[0] >= incumbent.cutoff or wider.paid(plain.bounds, incumbent)[0]:
            self.bounding = wider
            narration.new_products(len(left), self.bound, self.run)
        plain.bounds = wider.bounds

    def _try_cycles(self) -> None:
        """Add odd-cycle cuts, and go on looking for them at later nodes if they pay."""
        bounding, separator = self.bounding, self.bounding.relaxation.separator
        before, separator.cycles = bounding.bounds, True
        bounding.cut(_ROUNDS, self.incumbent, self.run)
        separator.cycles = bool(bounding.paid(before, self.incumbent)[0])
        if separator.cycles:
            narration.cycles(self.bound, self.run)

    def _search_and_tighten(self) -> None:
        """The tighter LP is a better start, and a better value tightens the box further."""
        cutoff = self.incumbent.cutoff
        self._find_points()
        if self.incumbent.value < cutoff and not self.is_over():
            self._tighten()

    def _tighten(self) -> None:
        bounding, incumbent, run = self.bounding, self.incumbent, self.run
        relaxation = bounding.relaxation
        for _ in range(_TIGHTENINGS):
            before, old = bounding.bounds.copy(), relaxation.boxes[:, 0]
            box = bounding.tightened_by_lps(0, incumbent, run)
            bounding.relax(box[:, None], relaxation.warm_starts([0]), _ROUNDS, incumbent, run)
            narration.tightened(relaxation, old, self.bound, run)
            bounded = np.isinf(relaxation.boxes).sum() < np.isinf(old).sum()
            if self.is_over() or not (bounded or bounding.paid(before, incumbent)[0]):
                break
