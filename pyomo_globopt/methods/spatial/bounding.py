"""The bound on one box, and the ever costlier steps that raise it."""

import math

import numpy as np

from ...core.arrays import Floats
from ...core.outcome import Status
from ...core.run import Run
from ...lp.program import LpResult
from ...search.incumbent import Incumbent
from . import narration, tightening
from .points import Points
from .problem import QuadraticProblem
from .products import Factors
from ...tightening.products import Propagator
from .relaxation import Relaxation, WarmStart

_PAYS = 0.15  # share of the gap that a costly step must close to be worth taking again
_PROBING_WORK = 2_000_000  # pivots times rows, in one round of bound tightening by LPs


class Bounding:
    """One node at a time: `bound` is the best bound on it, and `result` its latest LP."""

    def __init__(self, relaxation: Relaxation, stationarity: tightening.Stationarity) -> None:
        self.relaxation, self.stationarity = relaxation, stationarity
        self.propagator = Propagator(relaxation.problem)
        self.bound = -math.inf
        self.result = LpResult(Status.ERROR)

    def is_over(self, incumbent: Incumbent, run: Run) -> bool:
        """Return whether the node is pruned, or time is up."""
        return self.bound >= incumbent.cutoff or run.stop() is not None

    def paid(self, before: float, incumbent: Incumbent) -> bool:
        """Return whether the bound has closed a fair share of the gap since it was `before`."""
        if before == -math.inf:
            return self.bound > before
        return self.bound - before > _PAYS * min(incumbent.value - before, 1 + abs(before))

    def relax(
        self, box: Floats | None, start: WarmStart, rounds: int, incumbent: Incumbent, run: Run
    ) -> None:
        """Propagate bounds through a box of x, and solve its LP with some rounds of cuts."""
        if box is not None:
            box = box[:, : self.relaxation.problem.size].copy()
            left = (box[0] <= box[1]).all() and self.stationarity.tighten(box)
            box = self.propagator.tightened(box, incumbent.value, rounds) if left else None
        if box is None:
            self.bound, self.result = math.inf, LpResult(Status.INFEASIBLE, math.inf)
        else:
            self.relaxation.load(box, start)
            self.cut(rounds, incumbent, run)

    def cut(self, rounds: int, incumbent: Incumbent, run: Run) -> None:
        self.result, bound = self.relaxation.bound(run, incumbent.value, incumbent.cutoff, rounds)
        self.bound = max(self.bound, bound)

    def touch(self, rounds: int, incumbent: Incumbent, run: Run) -> None:
        """Add tangents at the best point: if the problem is convex, they prove it optimal."""
        problem = self.relaxation.problem
        if incumbent.point is not None and (problem.left == problem.right).any():
            x = np.append(incumbent.point, np.zeros(problem.size - len(incumbent.point)))
            self.relaxation.add_tangents(Points(problem).completed(x))
        self.cut(rounds, incumbent, run)

    def probe(self, rounds: int, incumbent: Incumbent, run: Run) -> None:
        """Tighten by LPs the factors of the products that are missed, and bound the box again."""
        relaxation, result = self.relaxation, self.result
        problem, size = relaxation.problem, relaxation.problem.size
        wanted = problem.in_product.copy()
        if result.x is not None:
            wanted &= np.isinf(relaxation.box[:, :size]).any(axis=0)
            missed = problem.misses(result.x) > 1e-7
            wanted[problem.left[missed]] = wanted[problem.right[missed]] = True
        binary = problem.integer & (relaxation.box[1, :size] <= relaxation.box[0, :size] + 1)
        wanted &= problem.branchable & ~binary & ~self.stationarity.two_valued
        if not len(columns := np.flatnonzero(wanted)):
            return
        pivots = _PROBING_WORK // (100 + len(relaxation.rows))
        box = tightening.by_optimising(relaxation, result, columns, incumbent.value, run, pivots)
        self.relax(box, relaxation.warm_start(), rounds, incumbent, run)

    def try_new_products(self, rounds: int, incumbent: Incumbent, run: Run) -> None:
        """Multiply rows by variables that they do not yet meet, and keep that if it pays."""
        problem, before = self.relaxation.problem, self.bound
        left, right = Factors(problem).missing_products(200 + len(problem.left))
        if not len(left):
            return
        plain = self.relaxation, self.propagator, self.result
        self._use(problem.extended(left, right))
        self.relax(plain[0].box, self.relaxation.first_start, rounds, incumbent, run)
        if self.bound >= incumbent.cutoff or self.paid(before, incumbent):
            narration.new_products(len(left), self.bound, run)
        else:
            self.relaxation, self.propagator, self.result = plain

    def try_cycles(self, rounds: int, incumbent: Incumbent, run: Run) -> None:
        """Add odd-cycle cuts, and go on looking for them at later nodes if they pay."""
        before, self.relaxation.cycles = self.bound, True
        self.cut(rounds, incumbent, run)
        self.relaxation.cycles = self.paid(before, incumbent)
        if self.relaxation.cycles:
            narration.cycles(self.bound, run)

    def _use(self, problem: QuadraticProblem) -> None:
        self.relaxation = Relaxation(problem, tensor=True, work=self.relaxation.work)
        self.propagator = Propagator(problem)
