"""What the simplicial method does to a simplex: enclose, take the envelope, solve the LP, bisect.

A point of a simplex is a weighted mean of its vertices. A concave function there is at least the
same mean of its values at the vertices, so the envelope's coefficients need never be solved for.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...core.arrays import Floats, Ints
from ...core.run import Run
from ...lp.program import LinearProgram, LpResult
from .curves import ROUNDING
from .problem import ConcaveProblem, solve_scaled

_SHORTEST = 1e-13  # edge, relative to the root box: a shorter one holds only a few floats
_OFF_THE_ENDS = 0.02  # of an edge: cuts that creep up to a vertex would shrink nothing
_FAIR_SHARE = 0.25  # of the error per edge: splitting for less may never shrink the long edges


class Simplex(NamedTuple):
    """The rows of `vertices`, with bounds on all coordinates, which branching on integers moves."""

    vertices: Floats
    lower: Floats
    upper: Floats


class Envelope(NamedTuple):
    """weights @ heights + slopes @ z + intercept, under the objective on a simplex.

    `heights` are the nonlinear terms at the vertices. Unless `exact`, some are left out of them,
    and have their chords in `slopes` and `intercept`.
    """

    heights: Floats
    slopes: Floats
    intercept: float
    exact: bool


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


class Simplices:
    """The simplices of one problem, which span `coordinates`."""

    def __init__(self, problem: ConcaveProblem) -> None:
        self._problem, self._arguments = problem, problem.nonlinear()
        self.coordinates, self._to_arguments = simplex_coordinates(problem)
        self._widths = (problem.upper - problem.lower)[self.coordinates]

    def enclosing(self, lp: LinearProgram, run: Run) -> Simplex:
        """Return the lower corner of the root box, and one vertex along each axis from it."""
        problem, widths = self._problem, self._widths
        corner, cost = problem.lower[self.coordinates], np.zeros(len(problem.cost))
        cost[self.coordinates] = np.where(widths > 0, -1 / widths, 0.0)
        farthest = -solve_scaled(lp, cost, run).bound + cost[self.coordinates] @ corner
        reach = float(np.clip(farthest, 1.0, max(1, len(corner))))
        vertices = np.vstack([corner, corner + reach * np.diag(widths)])
        return Simplex(vertices, problem.lower, problem.upper)

    def envelope(self, simplex: Simplex) -> Envelope:
        """Return the convex envelope of the objective, as far as it is concave on the simplex.

        A simplex reaches beyond the polytope. A term that is undefined or not concave at one of
        its vertices takes its chord on the simplex's range within the box.
        """
        problem, curves = self._problem, self._problem.curves
        corners, k = self._as_points(simplex.vertices), self._arguments
        ranges = np.array([corners.min(axis=0), corners.max(axis=0)])
        concave = (ranges[0] >= problem.wide_lower) & (ranges[1] <= problem.wide_upper)
        least, most = simplex.lower.copy(), simplex.upper.copy()
        least[k], most[k] = np.clip(ranges, simplex.lower, simplex.upper)[:, k]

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
        return Envelope(heights.sum(axis=1), slopes, intercept - margin, exact)

    def bisect(self, simplex: Simplex, weights: Floats, error: float) -> list[Simplex]:
        """Split, under the LP's point, the edge whose bulge explains most of the error there.

        If none explains a fair share, or the error is infinite, halve the longest edge. Return no
        halves if that is too short.
        """
        vertices = simplex.vertices
        i, j = np.triu_indices(len(vertices), 1)
        scaled = np.nan_to_num(vertices / self._widths, posinf=0.0, neginf=0.0)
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
            points = self._as_points(vertices)
            between = points[first] + shares[:, None] * (points[second] - points[first])
            values = self._problem.values(points)
            chords = values[first] + shares * (values[second] - values[first])
            bulges = together * (self._problem.values(between) - chords)
            if bulges.max() > _FAIR_SHARE * error / len(used):
                edge, share = used[bulges.argmax()], shares[bulges.argmax()]
        new = vertices[i[edge]] + share * (vertices[j[edge]] - vertices[i[edge]])
        halves = [vertices.copy(), vertices.copy()]
        halves[0][j[edge]] = halves[1][i[edge]] = new
        return [simplex._replace(vertices=half) for half in halves]

    def _as_points(self, vertices: Floats) -> Floats:
        """Return vertices as points of all coordinates, right where the terms look."""
        points = np.zeros((len(vertices), len(self._problem.cost)))
        points[:, self._arguments] = vertices @ self._to_arguments.T
        return points


class SimplexProgram:
    """The problem's LP, with a weight for each vertex after its columns.

    Its last rows say that the coordinates are the weighted mean of the vertices, and that the
    weights add up to one.
    """

    def __init__(self, problem: ConcaveProblem, lp: LinearProgram, coordinates: Ints) -> None:
        self._problem, self._lp = problem, lp
        count, size = len(coordinates), len(problem.cost)
        zeros, sides = np.zeros(count + 1), np.eye(count + 1)[-1]
        in_no_row = sparse.csr_array((len(problem.row_lower), count + 1))
        lp.add_columns(zeros, in_no_row, zeros, zeros + 1)
        rows = np.zeros((count + 1, size + count + 1))
        rows[np.arange(count), coordinates] = -1.0
        rows[:, size:] = 1.0
        lp.add_rows(rows, sides, sides)
        self._matrix = lp.data.matrix.copy()
        self._matrix.sort_indices()
        self._entries = np.flatnonzero(self._matrix.indices >= size)[: count * (count + 1)]

    def minimise(self, envelope: Envelope, simplex: Simplex, run: Run) -> LpResult:
        """Minimise the envelope. Measured from vertex 0, a small simplex keeps its digits."""
        problem, lp, (vertices, lower, upper) = self._problem, self._lp, simplex
        self._matrix.data[self._entries] = (vertices - vertices[0]).T.ravel()
        lp.set_matrix(self._matrix)
        zeros, sides = np.zeros(len(vertices)), np.append(-vertices[0], 1.0)
        lp.set_row_bounds(np.append(problem.row_lower, sides), np.append(problem.row_upper, sides))
        lp.set_bounds(np.append(lower, zeros), np.append(upper, zeros + 1))
        heights = envelope.heights
        found = solve_scaled(lp, np.append(envelope.slopes, heights - heights[0]), run)
        if found.bound < math.inf:  # an empty simplex stays so, even where a chord is -inf
            found.bound = found.bound + envelope.intercept + heights[0]
        return found
