"""The terms in several variables that a search knows as a whole.

One that is convex or concave gets tangent planes, which need no branching. An opaque one has only
its interval enclosure, which closes as its variables are branched on.
"""

import numpy as np

from ...core.arrays import Floats
from ...core.tolerances import EPS
from ...intervals.derivatives import Derivatives as Partials
from ...intervals.rewriting import rewritten
from ...intervals.tape import Tape
from ...local.derivatives import Derivatives
from ...tightening.products import uncrossed
from ...tightening.propagation import LARGEST_BOUND
from .problem import LiftedProblem
from .rows import Rows

_LEAST_DEPTH = 2e-9  # of a cut: twice the LP's tolerance
_ROUNDING = 1e-12  # of a term's value, added to that
_INSIDE = 1e-6  # of a range: tangents touch this far from its ends, where slopes may be infinite
_STEEPEST = 1e8  # a steeper plane would spoil the LP


class SurfaceTerms:
    def __init__(self, problem: LiftedProblem) -> None:
        surfaces = list(problem.surfaces.values())
        self.results = np.array(list(problem.surfaces), np.intp)
        self._size = problem.model.column_count
        self._signs = np.array([1.0 if s.convex else -1.0 if s.concave else 0.0 for s in surfaces])
        self._values = Derivatives(problem.graph, [surface.node for surface in surfaces])
        graph, roots, _, _ = rewritten(problem.graph, [surface.node for surface in surfaces])
        self.opaque = np.flatnonzero(self._signs == 0)
        self._enclosures = Tape(graph, [roots[k] for k in self.opaque])
        partials = Partials(graph, range(self._size))
        entries = [
            (k, j, node)
            for k in np.flatnonzero(self._signs).tolist()
            for j, node in sorted(partials.of([roots[k]])[0].items())
        ]
        self._owners, self._columns, nodes = np.array(entries, np.intp).reshape(-1, 3).T
        self._tangents = Tape(graph, [*roots, *nodes.tolist()])

    def narrow(self, box: Floats) -> bool:
        """Bound the opaque terms, in place. Return whether anything is left."""
        if not len(self.opaque):
            return True
        lower, upper = self._enclosures(box[:, : self._size, None])[:, :, 0]
        columns = self.results[self.opaque]
        lower = np.where(lower > -LARGEST_BOUND, np.minimum(lower, LARGEST_BOUND), -np.inf)
        upper = np.where(upper < LARGEST_BOUND, np.maximum(upper, -LARGEST_BOUND), np.inf)
        box[:, columns] = np.maximum(box[0, columns], lower), np.minimum(box[1, columns], upper)
        return uncrossed(box)

    def errors(self, z: Floats, prices: Floats) -> Floats:
        """Return for each of the model's variables what the errors of its opaque terms cost."""
        errors = np.abs(self._values.values(z[: self._size]) - z[self.results])
        costs = np.where(self._signs == 0, np.fmin(errors, LARGEST_BOUND), 0.0) * prices
        return np.bincount(self._values.columns, costs[self._values.rows], self._size).astype(float)

    def cuts(self, box: Floats, z: Floats, only_violated: bool = True) -> Rows | None:
        """Return tangent planes at z."""
        lower, upper = box[:, : self._size]
        room = _INSIDE * np.minimum(upper - lower, 1 + np.abs(z[: self._size]))
        x = np.clip(z[: self._size], lower + room, upper - room)
        values, signs, count = self._values.values(x), self._signs, len(self.results)
        least = _LEAST_DEPTH + _ROUNDING * np.abs(values)
        wanted = np.isfinite(values) & (signs != 0)
        if only_violated:
            wanted &= signs * (values - z[self.results]) > least
        if not wanted.any():
            return None

        table = self._tangents(np.array([x, x])[:, :, None])[:, :, 0]
        owners, columns = self._owners, self._columns
        heights = (signs * table[:, :count]).min(axis=0)
        ends = signs[owners] * table[:, count:]
        low, high = ends.min(axis=0), ends.max(axis=0)
        # The true slope is only known to lie between these: take the end that an open side allows.
        down, up = (x - lower)[columns], (upper - x)[columns]
        slopes = np.where(up > down, low, high)
        loss = np.where(high == low, 0.0, (high - low) * np.minimum(down, up))
        along = slopes * x[columns]
        sizes = np.abs(heights) + np.bincount(owners, np.abs(along) + loss, count)
        lengths = np.bincount(owners, minlength=count)
        sides = heights - np.bincount(owners, along + loss, count) - (lengths + 4) * EPS * sizes
        wanted &= np.bincount(owners, ~(np.abs(slopes) < _STEEPEST), count) == 0
        wanted &= np.abs(sides) < LARGEST_BOUND
        if only_violated:
            planes = sides + np.bincount(owners, slopes * z[columns], count)
            wanted &= planes - signs * z[self.results] > least
        if not wanted.any():
            return None
        order = np.argsort(np.append(np.arange(count), owners), kind="stable")
        entries = np.append(self.results, columns)[order], np.append(signs, -slopes)[order]
        return Rows.fixed(lengths + 1, *entries, sides).take(np.flatnonzero(wanted))
