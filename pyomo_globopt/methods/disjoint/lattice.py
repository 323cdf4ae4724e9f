"""The faces of a block's polytope, each written as a mark on every constraint.

A constraint is marked tight, which gives the face; or loose, meaning that the vertices on it belong
to another node; or not at all. The marks list the lower ends of the variables and then of the
rows, and then their upper ends.
"""

from dataclasses import replace

import numpy as np

from ...core.arrays import Bools, Floats
from ...core.table import cell_text
from ...core.tolerances import EPS
from ...tightening.propagation import Propagator
from . import narration
from .block import Block
from .polytope import Polytope

_TIGHT = 1.0
_LOOSE = -1.0
# Of a constraint's terms. A vertex that is taken to lie on a facet gets no child there, so only a
# slack that rounding explains counts as zero. Taking a tight one for loose costs just a node.
_ROUNDING = 16 * EPS
_OFF_AN_END = 1e-6  # of a two-valued variable's range: far over rounding, and far under 1


class FaceLattice:
    def __init__(self, block: Block) -> None:
        self._block, polytope = block, block.polytope
        self._ends = np.array(
            [np.r_[block.lower, polytope.row_lower], np.r_[block.upper, polytope.row_upper]]
        )
        self.mark_count = self._ends.size
        # A bound that the rows imply is no facet, but a two-valued variable is branched to it.
        facets = np.isfinite(self._ends) & (self._ends[0] < self._ends[1])
        given = np.array([block.lower == polytope.lower, block.upper == polytope.upper])
        facets[:, : polytope.size] &= given | polytope.two_valued
        self._facets = facets.ravel()
        self._propagator = Propagator(polytope.matrix, polytope.row_lower, polytope.row_upper)

    def face(self, marks: Floats) -> Polytope | None:
        """Return the face on which the marked constraints are tight; None if plainly empty."""
        polytope, size = self._block.polytope, self._block.polytope.size
        tight = marks.reshape(self._ends.shape) == _TIGHT
        lower, upper = np.where(tight[::-1], self._ends[::-1], self._ends)
        if (lower > upper).any():
            return None
        box = round_to_ends(self._propagator, lower[:size], upper[:size], polytope.two_valued)
        if box is None:
            return None
        return replace(
            polytope, row_lower=lower[size:], row_upper=upper[size:], lower=box[0], upper=box[1]
        )

    def at_each_end(self, marks: Floats, variable: int) -> list[Floats]:
        """Return the two faces on which a variable is at its lower and at its upper end."""
        return [_marked(marks, k, _TIGHT) for k in (variable, self.mark_count // 2 + variable)]

    def around(self, marks: Floats, vertex: Floats) -> tuple[list[Floats], Floats]:
        """Return faces that share out the node's other vertices, and a node of this one alone."""
        children = []
        for k in np.flatnonzero(self._facets & (marks == 0) & self._is_off(vertex)).tolist():
            children.append(_marked(marks, k, _TIGHT))
            marks = _marked(marks, k, _LOOSE)
        return children, marks

    def describe(self, marks: Floats) -> str:
        names, size = self._block.names, self._block.polytope.size
        tight = marks.reshape(self._ends.shape) == _TIGHT
        return narration.listed(
            f"{names.variable(k)} = {cell_text(self._ends[end, k])}"
            if k < size
            else f"{names.row(k - size)} tight"
            for k, end in zip(*np.nonzero(tight.T), strict=True)
        )

    def _is_off(self, y: Floats) -> Bools:
        matrix = self._block.polytope.matrix
        size = np.abs(y) + np.minimum(self._block.widths(), 1.0)
        slack = np.abs(np.r_[y, matrix @ y] - self._ends)
        off: Bools = slack > _ROUNDING * np.r_[size, abs(matrix) @ size]
        return off.ravel()


def round_to_ends(
    propagator: Propagator, lower: Floats, upper: Floats, two_valued: Bools
) -> tuple[Floats, Floats] | None:
    """Fix each two-valued variable that the rows keep off one end. None: no vertex is left."""
    if not two_valued.any():
        return lower, upper
    if (implied := propagator.tighten(lower, upper)) is None:
        return None
    near = np.where(two_valued, upper - lower, 0.0) * _OFF_AN_END
    raised = two_valued & (implied[0] > lower + near)
    lowered = two_valued & (implied[1] < upper - near)
    if (raised & lowered).any():
        return None
    return np.where(raised, upper, lower), np.where(lowered, lower, upper)


def _marked(marks: Floats, constraint: int, mark: float) -> Floats:
    marks = marks.copy()
    marks[constraint] = mark
    return marks
