"""Branch and bound on boxes for a quadratic on linear rows, with the semidefinite bound."""

import math
from abc import ABC, abstractmethod

import numpy as np

from ..core.arrays import Bools, Floats
from ..core.model import Model
from ..core.run import Run
from ..core.table import cell_text
from ..core.tolerances import FEASIBILITY
from ..search.incumbent import Incumbent
from ..search.problem import Expansion, Nodes, branched, closed, unfinished
from ..search.splits import Split, split_at
from ..tightening.propagation import Propagator, round_inward
from .minorant import Minorant
from .region import Region
from .relaxation import SemidefiniteRelaxation
from .splitting import Solution, room_for

_ROUND = 50  # iterations between bounds: the gap oscillates, and shorter rounds give up too soon
_PROGRESS = 0.75  # a node is cut once two rounds leave more of its gap than this
_SEARCH_EVERY = 4  # rounds: the moments change too little in one for a new local search
_NARROWEST = 1e-9  # of a first range: what the LPs' tolerance cannot tell from a point
_LEAST_SCORE = 1e-4  # of the most that a variable's products could be missed by
_FRACTION_WEIGHT = 4.0  # so an integer that is a quarter from whole outweighs any other variable
_OFF_THE_ENDS = 0.2  # of a range: the nearest that a cut comes to an end


class SemidefiniteSearch(ABC):
    """Minimises (x, 1) @ objective @ (x, 1) over a model's rows and integers, in a finite box.

    A node holds a box, then its parent's iterate as a warm start. Some best point has each
    `two_valued` variable at an end of its range.
    """

    batch = 1

    def __init__(self, model: Model, objective: Floats, box: Floats, two_valued: Bools) -> None:
        self.model, self.size, self.widths = model, model.column_count, box[1] - box[0]
        self._objective, self._box = objective, box
        self._two_valued = two_valued | (model.integer & (self.widths == 1))
        self._region = Region(model.matrix, model.row_lower, model.row_upper, self._two_valued)
        self._propagator = Propagator(model.matrix, model.row_lower, model.row_upper, model.integer)

    @abstractmethod
    def plain_bound(self, box: Floats, incumbent: Incumbent, run: Run) -> float:
        """Return a cheap bound, which settles a box that is empty or very small."""

    @abstractmethod
    def descend(self, x: Floats, incumbent: Incumbent, run: Run) -> None:
        """Search locally from any point, and offer what is found."""

    def tighten(self, box: Floats) -> bool:
        """Shrink a box in place, and return whether anything is left of it."""
        if (found := self._propagator.tighten(*box)) is not None:
            box[:] = found
        return found is not None

    def root(self) -> Floats:
        layout = SemidefiniteRelaxation.layout(self.size, self._region.label_count)
        return np.concatenate([*self._box, np.zeros(room_for(layout))])

    @np.errstate(all="ignore")
    def expand(self, nodes: Nodes, incumbent: Incumbent, run: Run) -> Expansion:
        ends, saved = np.split(nodes.data[0].copy(), [2 * self.size])
        lower, upper = box = ends.reshape(2, -1)
        if not self.tighten(box):
            return closed(math.inf)
        if (space := self._region.reduced_space(lower, upper)) is None:
            return closed(math.inf)
        if not space.dimension:  # the equations leave one point
            point = space.variables.matrix[:-1, -1]
            reach = space.variables.error[:-1] + FEASIBILITY * (upper - lower)
            if not self._shrink(lower, upper, point - reach, point + reach):
                return closed(math.inf)
        bound = self.plain_bound(box, incumbent, run)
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
            return closed(max(bound, self.plain_bound(box, incumbent, run)))
        relaxation.save(saved)
        children = [np.concatenate([*half, saved]) for half in cut.halves(lower, upper)]
        if notes:
            notes.append(cut.describe(self.model.names.variable(cut.column)))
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
        room = _NARROWEST * (self.widths + np.abs(least + most) / 2)
        np.fmax(lower, least - room, out=lower)
        np.fmin(upper, most + room, out=upper)
        round_inward(lower, upper, self.model.integer)
        first, last = self._box
        np.copyto(lower, last, where=self._two_valued & (lower > first))
        np.copyto(upper, first, where=self._two_valued & (upper < last))
        return not (lower > upper).any()

    def _search_from(self, x: Floats, covariance: Floats, incumbent: Incumbent, run: Run) -> None:
        """The moments are like those of good points: descend from their mean and their far ends."""
        values, vectors = np.linalg.eigh(covariance)
        axis = vectors[:, -1] * math.sqrt(max(values[-1], 0.0))
        for start in (x, x + axis, x - axis):
            self.descend(start, incumbent, run)

    def _cut(self, solution: Solution, lower: Floats, upper: Floats) -> Split | None:
        """Cut at its mean the variable whose products the relaxation misses most."""
        x, widths, products = solution.point, upper - lower, self._objective[:-1, :-1]
        # That is approximate: no variable gains more than its range allows, and none is starved.
        possible = widths * (np.abs(products) @ widths)
        scores = np.clip(np.abs(solution.errors), _LEAST_SCORE * possible, possible)
        fractions = self.model.integer * np.abs(x - np.rint(x))
        scores += _FRACTION_WEIGHT * fractions * (scores.max() or 1.0)
        points = np.clip(x, lower + _OFF_THE_ENDS * widths, upper - _OFF_THE_ENDS * widths)
        for j in np.argsort(-scores).tolist():
            if self._two_valued[j] and lower[j] < upper[j]:
                return Split(j, lower[j], upper[j])
            if (split := split_at(j, points[j], lower, upper, self.model.integer[j])) is not None:
                return split
        return None
