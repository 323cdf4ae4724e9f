"""Simplicial branch and bound.

A node is a simplex. The affine function that agrees with a concave objective at the vertices lies
under it inside, so an LP over the simplex and the rows bounds the node, and that LP's solution is
a feasible point. A simplex is split in two across one of its edges.
"""

import math

import numpy as np
from scipy import sparse

from ...core.arrays import Floats, Ints
from ...core.outcome import Status
from ...core.run import Run
from ...core.tolerances import INTEGRALITY
from ...lp.program import LpResult
from ...search.incumbent import Incumbent
from ...search.problem import Expansion, Nodes
from . import narration
from .branching import cut_at
from .curves import ROUNDING
from .node import NodeSearch, branched, closed, unfinished
from .points import Points
from .problem import ConcaveProblem, solve_scaled

_SHORTEST = 1e-13  # edge, relative to the root box
_OFF_THE_ENDS = 0.02  # of an edge: cuts that creep up to a vertex would shrink nothing


def simplex_coordinates(problem: ConcaveProblem) -> tuple[Ints, Floats]:
    """Return the coordinates that span the simplices, and the map from them to `nonlinear()`.

    They are the terms' own arguments or the variables in those, whichever are fewer.
    """
    arguments, size = problem.nonlinear(), problem.model.column_count
    rows = sparse.vstack([sparse.eye_array(size), problem.forms], format="csr")[arguments]
    columns = np.unique(rows.indices).astype(np.intp)
    if len(arguments) < len(columns):
        return arguments, np.eye(len(arguments))
    return columns, rows[:, columns].toarray()


class Simplicial(NodeSearch):
    """A node holds the ends of the integer variables, then the vertices of its simplex.

    The LP has a weight for each vertex. Its last rows say that the weights add up to one, and that
    the coordinates are the weighted mean of the vertices.
    """

    def __init__(self, problem: ConcaveProblem, points: Points, run: Run) -> None:
        super().__init__(problem, points, problem.program())
        self.coordinates, self._to_arguments = simplex_coordinates(problem)
        self._arguments = problem.nonlinear()
        self._first = self._enclosing_simplex(run)
        count, size = len(self.coordinates), len(problem.cost)
        zeros, sides = np.zeros(count + 1), np.eye(count + 1)[-1]
        self.lp.add_columns(
            zeros, sparse.csr_array((len(problem.row_lower), count + 1)), zeros, zeros + 1
        )
        rows = np.zeros((count + 1, size + count + 1))
        rows[np.arange(count), self.coordinates] = -1.0
        rows[:, size:] = 1.0
        self.lp.add_rows(rows, sides, sides)
        self._matrix = self.lp.data.matrix.copy()
        self._matrix.sort_indices()
        self._entries = np.flatnonzero(self._matrix.indices >= size)[: count * (count + 1)]

    def _enclosing_simplex(self, run: Run) -> Floats:
        """Return the lower corner of the root box, and one vertex along each axis from it."""
        corner, widths = self.problem.lower[self.coordinates], self.widths[self.coordinates]
        cost = np.zeros(len(self.widths))
        cost[self.coordinates] = np.where(widths > 0, -1 / widths, 0.0)
        farthest = -solve_scaled(self.lp, cost, run).bound + cost[self.coordinates] @ corner
        reach = float(np.clip(farthest, 1.0, max(1, len(corner))))
        return np.vstack([corner, corner + reach * np.diag(widths)])

    def root(self) -> Floats:
        return self._node(self.problem.lower, self.problem.upper, self._first)

    def _node(self, lower: Floats, upper: Floats, vertices: Floats) -> Floats:
        integers = self.points.integers
        return np.concatenate([lower[integers], upper[integers], vertices.ravel()])

    def explore(self, nodes: Nodes, incumbent: Incumbent, run: Run) -> Expansion:
        problem, integers = self.problem, self.points.integers
        lower, upper = problem.lower.copy(), problem.upper.copy()
        ends, flat = np.split(nodes.data[0], [2 * len(integers)])
        lower[integers], upper[integers] = ends.reshape(2, len(integers))
        vertices = flat.reshape(self._first.shape)

        values, slopes, intercept, exact = self._envelope(self._lifted(vertices), lower, upper)
        if nodes.depth[0] == 0:
            shown = values if exact else values * math.nan
            narration.simplex(problem, self.coordinates, vertices, shown, run)
        result = self._solve(vertices, values, slopes, lower, upper, run)
        if result.bound == math.inf:
            return closed(math.inf)
        bound = result.bound + intercept + values[0]
        if result.status is Status.UNBOUNDED:
            incumbent.offer_ray(np.zeros(problem.model.column_count), result.ray)
        if result.x is None:
            return closed(bound) if run.stop() is None else unfinished(nodes, bound)

        z, weights = np.split(result.x, [len(lower)])
        z = self.points.snapped(z, lower, upper)
        notes = [narration.point(problem, z, run)] if run.tracing() is not None else []
        self.points.offer(z, incumbent)
        if bound >= incumbent.cutoff:
            return closed(bound, notes)
        fractions = self.points.fractions(z)
        whole = fractions.max(initial=0.0) <= INTEGRALITY
        error = float(problem.values(z)) - bound
        missed = whole and error > incumbent.gap.allowed(bound) / 2
        if missed and (halves := self._bisect(vertices, weights, error if exact else math.inf)):
            children = [self._node(lower, upper, half) for half in halves]
            return branched(bound, children, notes and [*notes, narration.bisection(*halves)])
        if fractions.any():
            column = int(integers[fractions.argmax()])
            if (cut := cut_at(problem, column, z[column], lower, upper)) is not None:
                children = [self._node(*box, vertices) for box in cut.halves(lower, upper)]
                return branched(bound, children, notes and [*notes, cut.describe(problem)])
        return closed(bound, notes)

    def _envelope(
        self, corners: Floats, lower: Floats, upper: Floats
    ) -> tuple[Floats, Floats, float, bool]:
        """Return the terms' sum at each vertex, and an affine function for what that leaves out.

        A simplex reaches beyond the polytope. A term that is undefined or not concave at one of
        its vertices is left out, and takes its chord on the simplex's range within the box.
        The flag tells that no term was left out.
        """
        problem, curves = self.problem, self.problem.curves
        concave = corners.min(axis=0) >= problem.wide_lower
        concave &= corners.max(axis=0) <= problem.wide_upper
        least, most = lower.copy(), upper.copy()
        k = self._arguments
        least[k], most[k] = np.clip([corners.min(axis=0), corners.max(axis=0)], lower, upper)[:, k]

        heights = curves.values(corners[:, curves.columns])
        fits = concave[curves.columns] & np.isfinite(heights).all(axis=0)
        parts, exact = [heights[:, fits]], bool(fits.all())
        slopes, intercept = problem.cost.copy(), problem.constant
        if not exact:
            chords = curves.chords(least[curves.columns], most[curves.columns])
            slopes[curves.columns[~fits]] += chords[0][~fits]
            intercept += chords[1][~fits].sum()
        for surface in problem.surfaces:
            heights = surface.values(corners)
            if concave[surface.columns].all() and np.isfinite(heights).all():
                parts.append(heights[:, None])
            else:
                own, shift = surface.plane(least, most)
                slopes[surface.columns] += own
                intercept, exact = intercept + shift, False
        heights = np.hstack(parts)
        margin = ROUNDING * np.abs(heights).sum(axis=1).max()
        return heights.sum(axis=1), slopes, intercept - margin, exact

    def _solve(
        self,
        vertices: Floats,
        values: Floats,
        slopes: Floats,
        lower: Floats,
        upper: Floats,
        run: Run,
    ) -> LpResult:
        """Solve the node's LP, measured from vertex 0 so that a small simplex keeps its digits."""
        problem, lp, zeros = self.problem, self.lp, np.zeros(len(vertices))
        self._matrix.data[self._entries] = (vertices - vertices[0]).T.ravel()
        lp.set_matrix(self._matrix)
        sides = np.append(-vertices[0], 1.0)
        lp.set_row_bounds(np.append(problem.row_lower, sides), np.append(problem.row_upper, sides))
        lp.set_bounds(np.append(lower, zeros), np.append(upper, zeros + 1))
        return solve_scaled(lp, np.append(slopes, values - values[0]), run)

    def _lifted(self, vertices: Floats) -> Floats:
        """Return vertices as points of all coordinates, right where the terms look."""
        points = np.zeros((len(vertices), len(self.widths)))
        points[:, self._arguments] = vertices @ self._to_arguments.T
        return points

    def _bisect(self, vertices: Floats, weights: Floats, error: float) -> list[Floats]:
        """Split, under the LP's point, the edge whose bulge explains most of the error there.

        If none explains a fair share, or chords had a part in it, halve the longest edge.
        """
        i, j = np.triu_indices(len(vertices), 1)
        scaled = np.nan_to_num(vertices / self.widths[self.coordinates], posinf=0.0, neginf=0.0)
        squares = (scaled - scaled[0]) @ (scaled - scaled[0]).T
        lengths = squares[i, i] + squares[j, j] - 2 * squares[i, j]
        if lengths.max(initial=0.0) < _SHORTEST**2:
            return []
        edge, share = int(lengths.argmax()), 0.5
        used = np.flatnonzero(weights[i] * weights[j] > 0)
        if len(used) and math.isfinite(error):
            first, second = i[used], j[used]
            together = weights[first] + weights[second]
            shares = np.clip(weights[second] / together, _OFF_THE_ENDS, 1 - _OFF_THE_ENDS)
            points = self._lifted(vertices)
            between = points[first] + shares[:, None] * (points[second] - points[first])
            values = self.problem.values(points)
            chords = values[first] + shares * (values[second] - values[first])
            bulges = together * (self.problem.values(between) - chords)
            if bulges.max() > error / (4 * len(used)):
                edge, share = used[bulges.argmax()], shares[bulges.argmax()]
        new = vertices[i[edge]] + share * (vertices[j[edge]] - vertices[i[edge]])
        halves = [vertices.copy(), vertices.copy()]
        halves[0][j[edge]] = halves[1][i[edge]] = new
        return halves
