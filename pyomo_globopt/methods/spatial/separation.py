"""Find the valid rows that the LPs' points violate, for a batch of boxes at once."""

import numpy as np

from ...core.arrays import Bools, Floats
from . import cuts
from .curves import CurveTerms
from .problem import LiftedProblem
from .products import Factors
from .rows import Rows
from .surfaces import SurfaceTerms

_VIOLATED = 1e-6  # share of a row's range: a row that is violated by less cannot move the bound
_EXTRA_CUTS = 50  # in a round, besides one for each product: more would mostly end up slack
_TANGENT_GAP = 2e-9  # under a square: twice the LP's tolerance, so that the tangent cuts
_ROUNDING = 1e-12  # of a square, added to that
_STRADDLE = 1e-8  # of a point: tangents this far to each side lose only rounding between them
_FARTHEST = 1e8  # a tangent to a square further out would spoil the LP


class Separator:
    """McCormick's rows and the row products wait in a pool. The other cuts are made when needed.

    Each method takes a point for every box, and a mask of the boxes that are `wanted`.
    """

    def __init__(
        self, problem: LiftedProblem, tensor: bool, like: "Separator | None" = None
    ) -> None:
        """`like` is that of a problem which differs only in its products."""
        self.problem = problem
        self.cycles = False  # whether to look for odd-cycle cuts
        self.curves: CurveTerms | None = None if like is None else like.curves
        self.surfaces: SurfaceTerms | None = None if like is None else like.surfaces
        if like is None and problem.curves:
            self.curves = CurveTerms(problem)
        if like is None and problem.surfaces:
            self.surfaces = SurfaceTerms(problem)
        self.terms = [terms for terms in (self.curves, self.surfaces) if terms is not None]
        factors = Factors(problem)
        self.pool, first = factors.envelopes()
        self.envelope_count = len(self.pool)
        if tensor:
            products = factors.row_products()
            self.pool = Rows.joined(self.pool, products)
            first = np.append(first, products.upper == 0)
        self.product_count = len(self.pool) - self.envelope_count
        self.first_rows = self.pool.take(np.flatnonzero(first))
        self._squares = np.flatnonzero(problem.left == problem.right)
        self._bases = problem.left[self._squares]

    def move_to(self, boxes: Floats) -> None:
        self.boxes = boxes

    def first_cuts(self, points: list[Floats | None], alive: Bools) -> list[Rows]:
        """Return cuts on the curves at each parent's point, or spread over a box without one."""
        if self.curves is None or not alive.any():
            return []
        boxes, found = self.boxes, []
        known = np.array([point is not None for point in points])
        if (alive & ~known).any():
            spread = self.curves.first_points(boxes)
            found += [self.curves.cuts_at(boxes, z, alive & ~known) for z in spread]
        if (alive & known).any():
            zero = np.zeros(boxes.shape[2])
            z = np.clip([zero if point is None else point for point in points], *boxes)
            found.append(self.curves.cuts(boxes, z, alive & known))
        return found

    def cuts(self, z: Floats, wanted: Bools) -> list[Rows]:
        problem, nodes = self.problem, np.flatnonzero(wanted)
        found = [terms.cuts(self.boxes, z, wanted) for terms in self.terms]
        if len(self.pool):
            found.append(self._from_pool(z, nodes))
        if len(self._squares):
            x, w = z[:, self._bases], z[:, problem.size + self._squares]
            step = np.where(problem.integer[self._bases], x % 1 * (1 - x % 1), 0.0)
            low = x * x + step - w > _TANGENT_GAP + _ROUNDING * w
            found.append(self._tangents(x, low & wanted[:, None]))
        for k in nodes.tolist() if self.cycles else ():
            if (cycles := cuts.odd_cycles(problem, self.boxes[:, k], z[k])) is not None:
                cycles.owners += k
                found.append(cycles)
        return [rows for rows in found if rows]

    def _from_pool(self, z: Floats, nodes: np.ndarray) -> Rows:
        shares = self.pool.violations(self.boxes[:, nodes], self.problem.size, z[nodes])
        violated, most = shares > _VIOLATED, _EXTRA_CUTS + len(self.problem.left)
        if violated.sum(axis=1).max() > most:
            violated &= np.argsort(np.argsort(-shares, kind="stable"), kind="stable") < most
        at, rows = np.nonzero(violated)
        found = self.pool.take(rows)
        found.owners = nodes[at]
        return found

    def _tangents(self, points: Floats, wanted: Bools) -> Rows:
        """Return tangents to the squares, given a point for each square of each box."""
        nodes, squares = np.nonzero(wanted & (np.abs(points) < _FARTHEST))
        found = cuts.tangents(self.problem, self._squares[squares], points[nodes, squares])
        found.owners = nodes
        return found

    def cuts_at(self, x: Floats, wanted: Bools) -> list[Rows]:
        """Return a tangent to each term at one good point, where bounds must be at their best."""
        everywhere = np.tile(x, (len(wanted), 1))
        found = [terms.cuts_at(self.boxes, everywhere, wanted) for terms in self.terms]
        points = everywhere[:, self._bases]
        needed = wanted[:, None] & self.problem.locks[0][self._squares]
        # A lone tangent leaves its neighbours duals of either sign, which spoil an endless range.
        endless = np.isinf(self.boxes[:, :, self._bases]).any(axis=0)
        endless &= ~self.problem.integer[self._bases]
        steps = np.where(endless, _STRADDLE * np.abs(points), 0.0)
        found.append(self._tangents(points - steps, needed))
        found.append(self._tangents(points + steps, needed & endless))
        return [rows for rows in found if rows]

    def far_cuts(self, distance: float, wanted: Bools) -> list[Rows]:
        """Return tangents far out on the squares and curves whose variable has no bound."""
        anchor, found = np.clip(0.0, *self.boxes), []
        for sign, ends in zip((-1, 1), self.boxes, strict=True):
            far, endless = anchor + sign * distance * (1 + np.abs(anchor)), np.isinf(ends)
            found.append(
                self._tangents(far[:, self._bases], endless[:, self._bases] & wanted[:, None])
            )
            if self.curves is not None:
                some = wanted & endless[:, self.curves.arguments].any(axis=1)
                found.append(self.curves.cuts_at(self.boxes, far, some))
        return [rows for rows in found if rows]
