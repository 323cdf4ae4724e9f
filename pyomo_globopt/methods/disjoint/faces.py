"""Branch and bound on the faces of y's polytope (Chagoya-Guzman, chapter IV).

Some optimum has y at a vertex, so a node need only account for the vertices that it holds.
A node marks each side of each bound and row: as tight, which gives its face, or as loose,
meaning that the vertices on that side belong to another node.
"""

import math
from dataclasses import replace

import numpy as np

from ...core.arrays import Bools, Floats
from ...core.outcome import Status
from ...core.run import Run
from ...core.table import cell_text
from ...tightening.propagation import Propagator
from . import narration
from .descent import Descent
from .interfaces import Best, Branching, Estimate, Relaxation
from .polytope import Polytope
from .problem import with_one

_TIGHT, _LOOSE = 1.0, -1.0
_ON_SIDE = 1e-10  # of the terms in a row: a smaller slack is zero


class FaceSearch:
    """Searches `descent`'s problem. Points come from `whole`, if that is only a region of it."""

    def __init__(
        self, descent: Descent, relaxation: Relaxation, whole: Descent | None = None
    ) -> None:
        self.descent, self.relaxation, self.whole = descent, relaxation, whole or descent
        self.name = relaxation.name
        block, polytope = descent.y, descent.y.polytope
        # Both arrays hold the lower sides, then the upper; the variables, then the rows.
        self.ends = np.array(
            [np.r_[block.lower, polytope.row_lower], np.r_[block.upper, polytope.row_upper]]
        )
        self.facets = np.isfinite(self.ends) & (self.ends[0] < self.ends[1])
        given = np.array([block.lower == polytope.lower, block.upper == polytope.upper])
        self.facets[:, : polytope.size] &= given | polytope.two_valued
        self.propagator = Propagator(polytope.matrix, polytope.row_lower, polytope.row_upper)

    def root(self) -> Floats:
        return np.zeros(self.ends.size)

    def expand(self, node: Floats, bound: float, best: Best, run: Run) -> Branching:
        marks = node[: self.ends.size].reshape(self.ends.shape)
        found = self._expand(marks, best, run)
        if run.trace is not None:
            found.note = ", ".join(filter(None, [self._describe(marks), found.note]))
        return found

    def _expand(self, marks: Floats, best: Best, run: Run) -> Branching:
        if (face := self._face(marks)) is None:
            return Branching(math.inf)
        if (face.lower == face.upper).all() and (marks.any() or not face.size):
            if self.descent.y.is_empty(run, face):
                return Branching(math.inf)
            return Branching(self._settle(face.lower, best, run), note="a vertex")

        found = self.relaxation.estimate(face, best, run, root=not marks.any())
        if found.y is not None and found.bound < best.cutoff:
            self.whole.descend(found.y, best, run)
        result = Branching(found.bound, iterations=found.iterations)
        if found.bound >= best.cutoff:
            return result
        error = np.zeros(face.size) if found.error is None else found.error
        halves = self.descent.y.polytope.two_valued & (face.lower < face.upper)
        if halves.any():
            j = int(np.where(halves, error, -math.inf).argmax())
            result.children = [_marked(marks, (end, j), _TIGHT).ravel() for end in (0, 1)]
            if run.trace is not None:
                result.note = f"branch on {self.descent.y.names.variable(j)}"
        else:
            self._branch_around_vertex(marks, face, found, result, best, run)
        return result

    def _branch_around_vertex(
        self,
        marks: Floats,
        face: Polytope,
        found: Estimate,
        result: Branching,
        best: Best,
        run: Run,
    ) -> None:
        """Settle one vertex of the face. Any other lies on a side that this one is off (IV.2.3)."""
        descent = self.descent
        cost = np.zeros(face.size) if found.x is None else (with_one(found.x) @ descent.cost)[:-1]
        vertex = descent.y.minimise(cost, run, face)
        if vertex.x is None and vertex.status is not Status.INFEASIBLE:
            vertex = descent.y.minimise(0 * cost, run, face)
        if vertex.x is None:
            result.bound = math.inf if vertex.status is Status.INFEASIBLE else result.bound
            return
        settled = self._settle(vertex.x, best, run)
        off = self.facets & (marks == 0) & self._off_sides(vertex.x)
        for side in zip(*np.nonzero(off), strict=True):
            result.children.append(_marked(marks, side, _TIGHT).ravel())
            marks = _marked(marks, side, _LOOSE)
        if not result.children:
            result.bound = max(result.bound, settled)
        elif settled < best.cutoff:  # the vertex itself is still open
            result.children.append(marks.ravel())
        result.note = "branch on its faces" if result.children else "one vertex is left"

    def _settle(self, y: Floats, best: Best, run: Run) -> float:
        """Return the least value with y at this vertex; the incumbent is then no worse."""
        bound = self.descent.best_x(y, run).bound
        if bound < best.value:
            self.whole.descend(y, best, run)
        return bound

    def _off_sides(self, y: Floats) -> Bools:
        block = self.descent.y
        matrix = block.polytope.matrix
        size = np.abs(y) + np.minimum(block.widths(), 1.0)
        slack = np.abs(np.r_[y, matrix @ y] - self.ends)
        off: Bools = slack > _ON_SIDE * np.r_[size, abs(matrix) @ size]
        return off

    def _face(self, marks: Floats) -> Polytope | None:
        """Return the face on which the marked sides are tight, or None if it is plainly empty."""
        lower, upper = np.where(marks[::-1] == _TIGHT, self.ends[::-1], self.ends)
        if (lower > upper).any():
            return None
        polytope, size = self.descent.y.polytope, self.descent.y.polytope.size
        box = round_to_ends(self.propagator, lower[:size], upper[:size], polytope.two_valued)
        if box is None:
            return None
        return replace(
            polytope, row_lower=lower[size:], row_upper=upper[size:], lower=box[0], upper=box[1]
        )

    def _describe(self, marks: Floats) -> str:
        names, size = self.descent.y.names, self.descent.y.polytope.size
        return narration.listed(
            f"{names.variable(k)} = {cell_text(self.ends[end, k])}"
            if k < size
            else f"{names.row(k - size)} tight"
            for k, end in zip(*np.nonzero(marks.T == _TIGHT), strict=True)
        )


def round_to_ends(
    propagator: Propagator, lower: Floats, upper: Floats, two_valued: Bools
) -> tuple[Floats, Floats] | None:
    """Fix each two-valued variable that the rows keep off one end. None: no vertex is left."""
    if not two_valued.any():
        return lower, upper
    if (implied := propagator.tighten(lower, upper)) is None:
        return None
    near = np.where(two_valued, upper - lower, 0.0) * 1e-6
    raised = two_valued & (implied[0] > lower + near)
    lowered = two_valued & (implied[1] < upper - near)
    if (raised & lowered).any():
        return None
    return np.where(raised, upper, lower), np.where(lowered, lower, upper)


def _marked(marks: Floats, side: tuple[int, ...], mark: float) -> Floats:
    marks = marks.copy()
    marks[side] = mark
    return marks
