"""Simplicial branch and bound: minimise a concave F on a polytope X.

This is algorithm 3.2.1 of the thesis that docs/concave_bb.md cites, with its step numbers. The
convex envelope g of F on a simplex S is the affine function that agrees with F at the vertices.
It lies under F on S, so one LP over X and S bounds F there, and that LP's solution is feasible.

`search.loop` keeps the open simplices, takes the one of least bound LB (k.8), and stops once
UB - LB is within the gap (k.2). X is all in the LP, so the second case of k.3 never arises.
"""

import math

import numpy as np

from ...core.arrays import Floats
from ...core.outcome import Status
from ...core.run import Run
from ...core.tolerances import INTEGRALITY
from ...search.incumbent import Incumbent
from ...search.problem import Expansion, Nodes, branched, closed, unfinished
from . import narration
from .node import NodeSearch
from .points import Points
from .problem import ConcaveProblem
from .simplices import Simplex, SimplexProgram, Simplices


class Simplicial(NodeSearch):
    """A node holds the ends of the integer variables, then the vertices of its simplex."""

    def __init__(self, problem: ConcaveProblem, points: Points, run: Run) -> None:
        super().__init__(problem, points, problem.program())
        self._simplices = Simplices(problem)
        # 0.1. Find a simplex that holds X. From here on it is treated like any other.
        self._first = self._simplices.enclosing(self.lp, run)
        self._program = SimplexProgram(problem, self.lp, self._simplices.coordinates)

    def explore(self, nodes: Nodes, incumbent: Incumbent, run: Run) -> Expansion:
        """Step k, for one simplex.

        It begins at k.5, as the search bounds a simplex when it takes it up, not when it is made.
        """
        problem, simplex = self.problem, self._simplex(nodes.data[0])

        # k.5 (0.2). Find the convex envelope g of F on the simplex.
        envelope = self._simplices.envelope(simplex)
        if nodes.depth[0] == 0:
            narration.simplex(problem, self._simplices.coordinates, simplex, envelope, run)

        # k.6 (0.3). Minimise g over the part of X in the simplex: its least value is the bound.
        found = self._program.minimise(envelope, simplex, run)
        if found.status is Status.UNBOUNDED:
            incumbent.offer_ray(np.zeros(problem.model.column_count), found.ray)
        if found.x is None:
            return closed(found.bound) if run.stop() is None else unfinished(nodes, found.bound)
        x, weights = np.split(found.x, [len(simplex.lower)])
        x = self.points.snapped(x, simplex.lower, simplex.upper)
        notes = [] if run.tracing() is None else [narration.point(problem, x, run)]

        # k.1. The LP's point x is in X: if F(x) < UB, it is the new best point.
        self.points.offer(x, incumbent)

        # k.7. Eliminate the simplex if its bound reaches UB.
        if found.bound >= incumbent.cutoff:
            return closed(found.bound, notes)

        # k.4. Bisect it, if what keeps it open is that g lies under F at x.
        whole = self.points.fractions(x).max(initial=0.0) <= INTEGRALITY
        error = float(problem.values(x)) - found.bound
        if whole and error > incumbent.gap.allowed(found.bound) / 2:
            halves = self._simplices.bisect(simplex, weights, error if envelope.exact else math.inf)
            if halves:
                if notes:
                    notes.append(narration.bisection(halves[0].vertices, halves[1].vertices))
                return branched(found.bound, [self._node(half) for half in halves], notes)

        # The thesis has no integer variables.
        return self._branch_on_integer(simplex, x, found.bound, notes)

    def root(self) -> Floats:
        return self._node(self._first)

    def _branch_on_integer(
        self, simplex: Simplex, x: Floats, bound: float, notes: list[str]
    ) -> Expansion:
        """Keep the simplex, and round the most fractional variable both ways, if there is one."""
        fractions = self.points.fractions(x)
        if not fractions.any():
            return closed(bound, notes)
        column = int(self.points.integers[fractions.argmax()])
        if (cut := self.problem.split_at(column, x[column], simplex.lower, simplex.upper)) is None:
            return closed(bound, notes)
        if notes:
            notes.append(cut.describe(self.problem.name(cut.column)))
        boxes = cut.halves(simplex.lower, simplex.upper)
        return branched(bound, [self._node(Simplex(simplex.vertices, *b)) for b in boxes], notes)

    def _node(self, simplex: Simplex) -> Floats:
        integers = self.points.integers
        ends = simplex.lower[integers], simplex.upper[integers]
        return np.concatenate([*ends, simplex.vertices.ravel()])

    def _simplex(self, node: Floats) -> Simplex:
        integers = self.points.integers
        lower, upper = self.problem.lower.copy(), self.problem.upper.copy()
        lower[integers], upper[integers], flat = np.split(node, [len(integers), 2 * len(integers)])
        return Simplex(flat.reshape(self._first.vertices.shape), lower, upper)
