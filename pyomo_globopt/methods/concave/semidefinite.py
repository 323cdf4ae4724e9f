"""Branch and bound on boxes for a dense quadratic, with the semidefinite bound.

Chords along the eigenvectors of a quadratic need a tree that is exponential in its rank. This
bound costs a hundred LPs, but leaves a tree of some tens of nodes.
"""

import math

import numpy as np

from ...core.arrays import Floats
from ...core.quadratic import Quadratic
from ...core.run import Run
from ...core.table import cell_text
from ...core.tolerances import FEASIBILITY
from ...search.incumbent import Incumbent
from ...search.problem import Expansion, Nodes
from ...semidefinite.minorant import Minorant
from ...semidefinite.region import Region
from ...semidefinite.relaxation import SemidefiniteRelaxation
from ...semidefinite.splitting import Solution, room_for
from ...tightening.propagation import Propagator, form_bounds, round_inward
from .branching import Cut, cut_at
from .node import NodeSearch, branched, closed, unfinished
from .points import Points
from .problem import ConcaveProblem, solve_scaled

_ROUND = 30  # iterations between bounds: a bound costs about five
_PROGRESS = 0.75  # a node is cut once two rounds leave more of its gap than this
_SEARCH_EVERY = 4  # rounds: the moments change too little in one for a new local search
_NARROWEST = 1e-9  # of a first range: what the LPs' tolerance cannot tell from a point
_LEAST_SCORE = 1e-4  # of the most that a variable's products could be missed by
_FRACTION_WEIGHT = 4.0  # so an integer that is a quarter from whole outweighs any other variable
_OFF_THE_ENDS = 0.2  # of a range: the nearest that a cut comes to an end


class Semidefinite(NodeSearch):
    """A node holds the ends of the model's columns, then its parent's iterate as a warm start."""

    def __init__(self, problem: ConcaveProblem, points: Points, quadratic: Quadratic) -> None:
        super().__init__(problem, points, problem.program())
        model = problem.model
        self.size = model.column_count
        linear, products = quadratic.arrays(self.size)
        half = linear[None] / 2
        self._objective = np.block([[products.toarray(), half.T], [half, quadratic.constant]])
        binary = model.integer & (self.widths[: self.size] == 1)
        self._region = Region(model.matrix, model.row_lower, model.row_upper, binary)
        self._propagator = Propagator(model.matrix, model.row_lower, model.row_upper, model.integer)

    def root(self) -> Floats:
        lower, upper = self.problem.lower[: self.size], self.problem.upper[: self.size]
        layout = SemidefiniteRelaxation.layout(self.size, self._region.label_count)
        return np.concatenate([lower, upper, np.zeros(room_for(layout))])

    def explore(self, nodes: Nodes, incumbent: Incumbent, run: Run) -> Expansion:
        lower, upper, saved = np.split(nodes.data[0].copy(), [self.size, 2 * self.size])
        if (box := self._propagator.tighten(lower, upper)) is None:
            return closed(math.inf)
        lower, upper = box
        if (space := self._region.reduced_space(lower, upper)) is None:
            return closed(math.inf)
        if not space.dimension:  # the equations leave one point
            point = space.variables.matrix[:-1, -1]
            reach = space.variables.error[:-1] + FEASIBILITY * (upper - lower)
            if not self._shrink(lower, upper, point - reach, point + reach):
                return closed(math.inf)
        bound = self._bound_by_chords(lower, upper, incumbent, run)
        if run.stop() is not None:
            return unfinished(nodes, bound)
        if bound >= incumbent.cutoff or not space.dimension:
            return closed(bound)

        relaxation = SemidefiniteRelaxation(self._objective, space, saved)
        minorant = self._converge(relaxation, incumbent, run)
        bound = max(bound, minorant.bound)
        notes = []
        if run.tracing() is not None:
            notes.append(f"{cell_text(relaxation.iterations)} steps towards the semidefinite bound")
        if bound >= incumbent.cutoff:
            return closed(bound, notes)
        if run.stop() is not None:
            return unfinished(nodes, bound)

        if not self._shrink(lower, upper, *minorant.box(incumbent.value)):
            return closed(math.inf)
        if (cut := self._cut(relaxation.solution(), lower, upper)) is None:
            return closed(max(bound, self._bound_by_chords(lower, upper, incumbent, run)))
        relaxation.save(saved)
        children = [np.concatenate([*box, saved]) for box in cut.halves(lower, upper)]
        if notes:
            notes.append(cut.describe(self.problem))
        return branched(bound, children, notes)

    def _converge(
        self, relaxation: SemidefiniteRelaxation, incumbent: Incumbent, run: Run
    ) -> Minorant:
        """Iterate for as long as that closes the gap, and return the best bound's proof."""
        best, gaps = relaxation.minorant(), list[float]()
        while len(gaps) < 3 or gaps[-1] < _PROGRESS * gaps[-3]:
            relaxation.iterate(_ROUND, run)
            best = max(best, relaxation.minorant(), key=lambda found: found.bound)
            if len(gaps) % _SEARCH_EVERY == 0 and best.bound < incumbent.cutoff:
                self._search_from(*relaxation.moments(), incumbent, run)
            if best.bound >= incumbent.cutoff or run.stop() is not None:
                break
            gaps.append(incumbent.value - best.bound)
            run.heartbeat()
        return best

    def _shrink(self, lower: Floats, upper: Floats, least: Floats, most: Floats) -> bool:
        """Keep the box within another, in place; return whether anything is left."""
        room = _NARROWEST * (self.widths[: self.size] + np.abs(least + most) / 2)
        np.fmax(lower, least - room, out=lower)
        np.fmin(upper, most + room, out=upper)
        round_inward(lower, upper, self.problem.model.integer)
        return not (lower > upper).any()

    def _bound_by_chords(
        self, lower: Floats, upper: Floats, incumbent: Incumbent, run: Run
    ) -> float:
        """Solve the rectangular method's LP, which settles a box that is empty or very small."""
        problem = self.problem
        least, most = form_bounds(problem.forms, lower, upper)
        lower = np.maximum(np.append(lower, least), problem.lower)
        upper = np.minimum(np.append(upper, most), problem.upper)
        plane = problem.plane(lower, upper)
        self.lp.set_bounds(lower, upper)
        result = solve_scaled(self.lp, plane.slopes, run)
        if result.x is not None:
            self.points.offer(result.x, incumbent)
        return result.bound + plane.intercept

    def _search_from(self, x: Floats, covariance: Floats, incumbent: Incumbent, run: Run) -> None:
        """The moments are like those of good points: descend from their mean and their far ends."""
        values, vectors = np.linalg.eigh(covariance)
        axis = vectors[:, -1] * math.sqrt(max(values[-1], 0.0))
        for start in (x, x + axis, x - axis):
            z = np.append(start, self.problem.forms @ start)
            z = np.clip(z, self.problem.lower, self.problem.upper)
            self.points.improve(z, self.points.tangent(z), incumbent, run)

    def _cut(self, solution: Solution, lower: Floats, upper: Floats) -> Cut | None:
        """Cut at its mean the variable whose products the relaxation misses most."""
        x, widths, products = solution.point, upper - lower, self._objective[:-1, :-1]
        # That is approximate: no variable gains more than its range allows, and none is starved.
        possible = widths * (np.abs(products) @ widths)
        scores = np.clip(np.abs(solution.errors), _LEAST_SCORE * possible, possible)
        fractions = self.problem.model.integer * np.abs(x - np.rint(x))
        scores += _FRACTION_WEIGHT * fractions * (scores.max() or 1.0)
        points = np.clip(x, lower + _OFF_THE_ENDS * widths, upper - _OFF_THE_ENDS * widths)
        cuts = (
            cut_at(self.problem, j, points[j], lower, upper) for j in np.argsort(-scores).tolist()
        )
        return next((cut for cut in cuts if cut is not None), None)
