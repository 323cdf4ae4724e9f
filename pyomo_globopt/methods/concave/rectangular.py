"""Rectangular branch and bound, after Falk and Soland.

A node is a box. Under each term lies its chord, so an LP bounds the node, and that LP's solution
is a feasible point. The box is cut near that point, across the term that its chord misses most.
"""

import math

import numpy as np

from ...core.arrays import Floats
from ...core.outcome import Status
from ...core.run import Run
from ...core.tolerances import INTEGRALITY
from ...search.incumbent import Incumbent
from ...search.problem import Expansion, Nodes, branched, closed, unfinished
from ...search.pseudocosts import Pseudocosts
from ...search.splits import Split
from ...tightening.propagation import Propagator
from . import narration, tightening
from .node import NodeSearch
from .points import Points
from .problem import ConcaveProblem, Plane, solve_scaled

_ROOT_ROUNDS = 8  # of tightening by LPs; they go on while each closes a good part of the gap
_WORTHWHILE = 0.75  # of the gap: a round that leaves more is the last
_SEARCH_EVERY = 64  # nodes between local searches, each of which costs a few LPs
_NEGLIGIBLE = 0.01  # of the gap allowed: chords that miss by less need no cut
_VALUE_ROUNDING = 1e-14  # of the bound: nor do those that miss by its rounding
_MINOR = 1e-3  # of the largest error: cutting a term that misses by less would gain nothing
_NO_ROUNDING = 0, -1, 0.0  # the side, column and size of a node that no integer was rounded for


class Rectangular(NodeSearch):
    """A node holds the ends of `columns`, then the side, column and size of its last rounding."""

    def __init__(self, problem: ConcaveProblem, points: Points) -> None:
        super().__init__(problem, points, problem.program())
        self.columns = np.union1d(problem.nonlinear(), np.flatnonzero(problem.integer))
        self._propagator = Propagator(
            problem.matrix, problem.row_lower, problem.row_upper, problem.integer
        )
        self._pseudocosts = Pseudocosts(problem.model.column_count)
        self._solved = 0

    def root(self) -> Floats:
        return self._node(self.problem.lower, self.problem.upper, _NO_ROUNDING)

    def _node(self, lower: Floats, upper: Floats, rounding: tuple[int, int, float]) -> Floats:
        return np.concatenate([lower[self.columns], upper[self.columns], rounding])

    def explore(self, nodes: Nodes, incumbent: Incumbent, run: Run) -> Expansion:
        problem, at_root = self.problem, nodes.depth[0] == 0
        lower, upper = problem.lower.copy(), problem.upper.copy()
        lower[self.columns], upper[self.columns] = nodes.data[0, :-3].reshape(2, -1)
        bound, gap = -math.inf, math.inf
        for rounds_left in range(_ROOT_ROUNDS if at_root else 0, -1, -1):
            if (box := self._propagator.tighten(lower, upper, rounds=2)) is None:
                return closed(math.inf)
            lower, upper = box
            plane = problem.plane(lower, upper)
            self.lp.set_bounds(lower, upper)
            if plane.intercept == -math.inf:
                return self._without_plane(plane, lower, upper, incumbent, run)
            if at_root:
                narration.chords(problem, plane, lower, upper, run)
            result = solve_scaled(self.lp, plane.slopes, run)
            if result.status is Status.UNBOUNDED:  # chords to infinity have the final slopes
                incumbent.offer_ray(np.zeros(problem.model.column_count), result.ray)
            own = result.bound + plane.intercept
            bound = max(bound, own)
            self._learn(nodes, min(bound, incumbent.value))
            if result.x is None or bound >= incumbent.value:
                return closed(bound) if run.stop() is None else unfinished(nodes, bound)

            z = self.points.snapped(result.x, lower, upper)
            notes = [narration.point(problem, z, run)] if run.tracing() is not None else []
            self._find_points(z, plane, bound, incumbent, run)
            if bound >= incumbent.cutoff:
                return closed(bound, notes)
            errors = self._errors(z, plane)
            if errors.sum() < _NEGLIGIBLE * incumbent.gap.allowed(bound) + _VALUE_ROUNDING * abs(
                bound
            ):
                errors[:] = 0.0  # what keeps this node open is not the chords
            room = incumbent.value - own
            if math.isfinite(room) and result.reduced_costs is not None:
                tightening.by_reduced_costs(
                    problem, plane, result.reduced_costs, room, lower, upper
                )
            if not rounds_left or not room < _WORTHWHILE * gap:
                break
            gap = room
            narration.tightening(own, incumbent.value, run)
            if not tightening.by_lps(problem, plane, incumbent.value, lower, upper, run):
                return closed(math.inf)
        return self._branch(bound, z, errors, lower, upper, notes)

    def _learn(self, nodes: Nodes, bound: float) -> None:
        side, column, size = nodes.data[0, -3:].tolist()
        if column >= 0:
            self._pseudocosts.record(int(side), int(column), bound - nodes.bound[0], size)

    def _find_points(
        self, z: Floats, plane: Plane, bound: float, incumbent: Incumbent, run: Run
    ) -> None:
        promising = self.points.offer(z, incumbent) or self._solved % _SEARCH_EVERY == 0
        self._solved += 1
        if promising and bound < incumbent.cutoff:
            self.points.improve(z, plane.slopes, incumbent, run)

    def _errors(self, z: Floats, plane: Plane) -> Floats:
        """Return by how much each curve, then each surface, lies over the plane at z."""
        problem, (slopes, intercepts) = self.problem, plane.chords
        t = z[problem.curves.columns]
        errors = problem.curves.values(t) - slopes * t - intercepts
        if not problem.surfaces:
            return errors
        parts = zip(problem.surfaces, plane.planes, strict=True)
        return np.append(errors, [s.values(z) - a @ z[s.columns] - b for s, (a, b) in parts])

    def _branch(
        self,
        bound: float,
        z: Floats,
        errors: Floats,
        lower: Floats,
        upper: Floats,
        notes: list[str],
    ) -> Expansion:
        """Round a fractional variable; else cut a term; else round what is only nearly whole."""
        fractions = self.points.fractions(z)
        loose = fractions > INTEGRALITY
        cut = None if loose.any() else self._cut_of_term(z, errors, lower, upper)
        roundings: list[tuple[int, int, float]] = [_NO_ROUNDING] * 2
        if cut is None and fractions.any():
            columns = self.points.integers[loose if loose.any() else fractions > 0]
            column = self._pseudocosts.best_to_round(columns, z)
            cut = self.problem.split_at(column, z[column], lower, upper)
            roundings = [(0, column, z[column] % 1), (1, column, 1 - z[column] % 1)]
        if cut is None:
            return closed(bound, notes)
        halves = zip(cut.halves(lower, upper), roundings, strict=True)
        children = [self._node(*box, rounding) for box, rounding in halves]
        if notes:
            notes.append(cut.describe(self.problem.name(cut.column)))
        return branched(bound, children, notes)

    def _cut_of_term(self, z: Floats, errors: Floats, lower: Floats, upper: Floats) -> Split | None:
        problem, curves = self.problem, self.problem.curves
        for k in np.argsort(-errors)[: np.count_nonzero(errors > _MINOR * errors.max(initial=0.0))]:
            if k < len(curves):
                # Through z both chords become exact at z, but a cut near an end gains little.
                column = int(curves.columns[k])
                middle = (lower[column] + upper[column]) / 2
                point = (z[column] + middle) / 2 if math.isfinite(middle) else z[column]
            else:
                column, point = problem.surfaces[k - len(curves)].split(
                    lower, upper, z, self.widths
                )
            if (cut := problem.split_at(column, float(point), lower, upper)) is not None:
                return cut
        return None

    def _without_plane(
        self, plane: Plane, lower: Floats, upper: Floats, incumbent: Incumbent, run: Run
    ) -> Expansion:
        """Cut a box on which some term has nothing under it, such as one with no end."""
        problem = self.problem
        result = solve_scaled(self.lp, np.zeros(len(lower)), run)
        if result.status is Status.INFEASIBLE:
            return closed(math.inf)
        if result.x is not None:
            self.points.offer(result.x, incumbent)
        endless = problem.curves.columns[~np.isfinite(plane.chords[1])]
        places = [(int(column), 0.0) for column in endless]
        for surface, (_, intercept) in zip(problem.surfaces, plane.planes, strict=True):
            if intercept == -math.inf:
                places.append(surface.split(lower, upper, (lower + upper) / 2, self.widths))
        if not places or (cut := problem.split_at(*places[0], lower, upper)) is None:
            return closed(-math.inf)
        children = [self._node(*box, _NO_ROUNDING) for box in cut.halves(lower, upper)]
        return branched(
            -math.inf,
            children,
            [] if run.trace is None else [cut.describe(problem.name(cut.column))],
        )
