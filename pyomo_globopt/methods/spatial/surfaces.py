"""The terms in several variables that a search knows as a whole, in a batch of boxes.

One that is convex or concave gets tangent planes, which need no branching. An opaque one has only
its interval enclosure, which closes as its variables are branched on.
"""

import numpy as np
from scipy import sparse

from ...core.arrays import Bools, Floats
from ...core.tolerances import EPS
from ...intervals.derivatives import Derivatives
from ...intervals.rewriting import rewritten
from ...intervals.tape import Tape
from ...tightening.products import Meet
from ...tightening.propagation import LARGEST_BOUND
from .problem import LiftedProblem
from .rows import Rows, spans

_LEAST_DEPTH = 2e-9  # of a cut: twice the LP's tolerance
_ROUNDING = 1e-12  # of a term's value, added to that
_INSIDE = 1e-6  # of a range: tangents touch this far from its ends, where slopes may be infinite
_STEEPEST = 1e8  # a steeper plane would spoil the LP


class SurfaceTerms:
    def __init__(self, problem: LiftedProblem) -> None:
        self._size = size = problem.model.column_count
        opaque = {j: found.node for j, found in problem.surfaces.items() if found.opaque}
        self.opaque = np.array(list(opaque), np.intp)
        graph, roots, domain, _ = rewritten(problem.graph, list(opaque.values()))
        self._enclosures = Tape(graph, [*roots, *domain.closed, *domain.open])
        self._ends = [len(roots), len(roots) + len(domain.closed)]  # of the values and the closed
        self._meet = Meet(self.opaque)

        curved = {j: found for j, found in problem.surfaces.items() if not found.opaque}
        self._results = np.array(list(curved), np.intp)
        self._signs = np.array([[1.0 if found.convex else -1.0] for found in curved.values()])
        graph, roots, domain, _ = rewritten(problem.graph, [s.node for s in curved.values()])
        partials = Derivatives(graph, range(size)).of(roots)
        entries = [(k, j, node) for k, found in enumerate(partials) for j, node in found.items()]
        self._owners, self._columns, nodes = np.array(entries, np.intp).reshape(-1, 3).T
        self._tangents = Tape(graph, [*roots, *nodes.tolist(), *domain.closed, *domain.open])
        self._lengths = np.bincount(self._owners, minlength=len(curved))
        places = self._owners, np.arange(len(entries))
        self._adder = sparse.csr_array((np.ones(len(entries)), places), (len(curved), len(entries)))

    def narrow(self, boxes: Floats) -> Bools:
        """Bound the opaque terms, in place. Return False for a box where one is never defined."""
        if not len(self.opaque):
            return np.ones(boxes.shape[1], bool)
        table = self._enclosures(boxes.transpose(0, 2, 1)).transpose(0, 2, 1)
        values, closed, strict = np.split(table, self._ends, axis=2)
        self._meet(boxes, values)
        return np.asarray(~((closed[1] < 0).any(axis=1) | (strict[1] <= 0).any(axis=1)))

    def errors(self, z: Floats) -> Floats:
        """Return how far each point is from each opaque term."""
        values = self._enclosures(np.array([z.T, z.T]))[:, : len(self.opaque)]
        errors: Floats = np.abs(values - z.T[self.opaque]).max(axis=0).T
        return np.fmin(errors, LARGEST_BOUND)

    def cuts(self, boxes: Floats, z: Floats, wanted: Bools) -> Rows:
        """Return the tangent planes that cut the points off."""
        return self._planes(boxes, z, wanted, _LEAST_DEPTH)

    def cuts_at(self, boxes: Floats, z: Floats, wanted: Bools) -> Rows:
        return self._planes(boxes, np.nan_to_num(z), wanted, -np.inf)

    def _planes(self, boxes: Floats, z: Floats, wanted: Bools, depth: float) -> Rows:
        """Here the boxes are on the last axis."""
        if not (count := len(self._results)):
            return Rows.joined()
        (lower, upper), z = boxes[:, :, : self._size].transpose(0, 2, 1), z.T
        room = _INSIDE * np.minimum(upper - lower, 1 + np.abs(z[: self._size]))
        x = np.clip(z[: self._size], lower + room, upper - room)
        columns, signs, adder = self._columns, self._signs, self._adder
        table = self._tangents(np.array([x, x]))
        values, partials, limits = np.split(table, [count, count + len(columns)], axis=1)
        heights, partials = (signs * values).min(axis=0), signs[self._owners] * partials
        low, high = partials.min(axis=0), partials.max(axis=0)
        # The true slope is only known to lie between these: take the end that an open side allows.
        down, up = (x - lower)[columns], (upper - x)[columns]
        slopes = np.where(up > down, low, high)
        loss = np.where(high == low, 0.0, (high - low) * np.minimum(down, up))
        along = slopes * x[columns]
        sizes = np.abs(heights) + adder @ (np.abs(along) + loss)
        sides = heights - adder @ (along + loss) - (self._lengths[:, None] + 4) * EPS * sizes

        depths = sides + adder @ (slopes * z[columns]) - signs * z[self._results]
        usable = (depths - _ROUNDING * np.abs(heights) > depth) & (np.abs(sides) < LARGEST_BOUND)
        usable &= adder @ (1.0 * ~(np.abs(slopes) < _STEEPEST)) == 0
        terms, nodes = np.nonzero(usable & wanted & (limits[0] >= 0).all(axis=0))
        lengths = self._lengths[terms]
        at = spans((self._lengths.cumsum() - self._lengths)[terms], lengths)
        firsts = lengths.cumsum() - lengths
        columns = np.insert(columns[at], firsts, self._results[terms])
        weights = np.insert(-slopes[at, nodes.repeat(lengths)], firsts, signs[terms, 0])
        found = Rows.fixed(lengths + 1, columns, weights, sides[terms, nodes])
        found.owners = nodes
        return found
