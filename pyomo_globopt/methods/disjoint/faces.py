"""Branch and bound on the faces of y's polytope (Chagoya-Guzman, chapter IV, with its sections).

Minimise x'Cy + p'x + q'y, with x in K1 and y in K2. With x fixed that is linear in y, so some
optimum has y at a vertex of K2, and a node need only account for the vertices of its face. A
relaxation bounds the objective on K1 times the face: the PPBA (`tensor.py`), the PBAR
(`decomposed.py`), or the PBAR with penalties (`penalty.py`).

`search.loop` keeps the open faces and takes the one of least bound (IV.2.2).
"""

import math

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.outcome import Status
from ...core.run import Run
from ...lp.program import LpResult
from .descent import Descent
from .interfaces import Best, Branching, Estimate, Relaxation
from .lattice import FaceLattice
from .polytope import Polytope
from .problem import with_one


class FaceSearch:
    """Searches `descent`'s problem. Points come from `whole`, if that is only a region of it."""

    def __init__(
        self, descent: Descent, relaxation: Relaxation, whole: Descent | None = None
    ) -> None:
        self.descent, self.relaxation, self.whole = descent, relaxation, whole or descent
        self.name = relaxation.name
        self._lattice = FaceLattice(descent.y)

    def explore(self, marks: Floats, best: Best, run: Run) -> Branching:
        """Bound one face of K2, and replace it by smaller ones if it may hold a better point."""
        is_root = not marks.any()

        # IV.2.1. A node is a face of K2. An empty one has an infinite bound.
        if (face := self._lattice.face(marks)) is None:
            return Branching(math.inf)

        # IV.2.5. A face that is one vertex needs only an LP on x. The root shows its relaxation.
        if (face.lower == face.upper).all() and not (is_root and face.size):
            if self.descent.y.is_empty(run, face):
                return Branching(math.inf)
            return Branching(self._value_at(face.lower, best, run), note="a vertex")

        # IV.2.4. Bound the face by its relaxation.
        found = self.relaxation.estimate(face, best, run, is_root)

        # IV.3.5. From the relaxation's y, LPs on each block in turn reach a local optimum.
        if found.y is not None and found.bound < best.cutoff:
            self.whole.descend(found.y, best, run)

        # IV.2.6. Exclude the face if its bound reaches the best value.
        if found.bound >= best.cutoff:
            return Branching(found.bound, iterations=found.iterations)

        # IV.3.2. On a cube, branch to two opposite facets. IV.2.3. Otherwise, around a vertex.
        two_valued = self.descent.y.polytope.two_valued & (face.lower < face.upper)
        if two_valued.any():
            return self._branch_in_two(marks, np.flatnonzero(two_valued), found, run)
        return self._branch_around_vertex(marks, face, found, best, run)

    def _branch_in_two(self, marks: Floats, choices: Ints, found: Estimate, run: Run) -> Branching:
        """Fix at each end the variable whose products are underestimated most (IV.3.3)."""
        j = int(choices[0] if found.error is None else choices[found.error[choices].argmax()])
        note = "" if run.trace is None else f"branch on {self.descent.y.names.variable(j)}"
        return Branching(found.bound, self._lattice.at_each_end(marks, j), found.iterations, note)

    def _branch_around_vertex(
        self, marks: Floats, face: Polytope, found: Estimate, best: Best, run: Run
    ) -> Branching:
        """Solve one vertex of the face. Any other lies on a facet that this one is off."""
        vertex = self._vertex_for(found.x, face, run)
        if vertex.x is None:
            empty = vertex.status is Status.INFEASIBLE
            return Branching(math.inf if empty else found.bound, iterations=found.iterations)
        value = self._value_at(vertex.x, best, run)
        children, vertex_alone = self._lattice.around(marks, vertex.x)
        if not children:
            return Branching(max(found.bound, value), [], found.iterations, "one vertex is left")
        if value < best.cutoff:
            children.append(vertex_alone)
        return Branching(found.bound, children, found.iterations, "branch on its faces")

    def _vertex_for(self, x: Floats | None, face: Polytope, run: Run) -> LpResult:
        """Return the vertex of the face that is best for x, or any vertex if none is best."""
        cost = np.zeros(face.size) if x is None else (with_one(x) @ self.descent.cost)[:-1]
        vertex = self.descent.y.minimise(cost, run, face)
        if vertex.x is None and vertex.status is not Status.INFEASIBLE:
            return self.descent.y.minimise(np.zeros(face.size), run, face)
        return vertex

    def _value_at(self, y: Floats, best: Best, run: Run) -> float:
        """Return the least value with y at this vertex; the incumbent is then no worse."""
        bound = self.descent.best_x(y, run).bound
        if bound < best.value:
            self.whole.descend(y, best, run)
        return bound

    def root(self) -> Floats:
        return np.zeros(self._lattice.mark_count)

    def expand(self, node: Floats, bound: float, best: Best, run: Run) -> Branching:
        marks = node[: self._lattice.mark_count]
        found = self.explore(marks, best, run)
        if run.trace is not None:
            found.note = ", ".join(filter(None, [self._lattice.describe(marks), found.note]))
        return found
