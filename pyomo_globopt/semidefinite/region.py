"""The rows of a polytope, from which each box of a search gets its `ReducedSpace`.

On a box, x = centre + half * t with t in [-1, 1]^n. The box gives two slacks to each variable, and
each inequality one more unless the box satisfies it. The equations are then solved.
"""

import numpy as np

from ..core.arrays import Bools, Floats, Ints, Sparse
from ..core.tolerances import EPS
from .affine import Affine, sum_error
from .reduced_space import DEPENDENT, ReducedSpace

MOST_CUTS = 8  # on one region: each makes every node's warm start larger
# Of a row's terms. A row that varies less over the box is mostly rounding, and is left out. It is
# also how far a row must be missed for the box to count as empty.
_FLAT = 1e-9
_AT_END = 1e-12  # of a two-valued variable's range: its ends may be derived, and so rounded
_REACHES_ZERO = 1.001  # a row that only touches the box is kept, as a corner there may be optimal
_CENTRING_ROUNDS = 2  # more shrink the ball by little


class Region:
    """The x with row_lower <= matrix @ x <= row_upper. Cuts may be added.

    Bounds need hold only at points whose `two_valued` variables are at an end of their range.
    `implied` has a row of lower bounds and one of upper bounds that follow from the rows, and NaN
    elsewhere. Those get no slack, which would only slow the iteration down.
    """

    def __init__(
        self,
        matrix: Sparse,
        row_lower: Floats,
        row_upper: Floats,
        two_valued: Bools | None = None,
        implied: Floats | None = None,
    ) -> None:
        rows, size, equal = matrix.toarray(), matrix.shape[1], row_lower == row_upper
        above, below = np.column_stack([rows, -row_lower]), np.column_stack([-rows, row_upper])
        self._equations = above[equal]
        self._inequalities = np.vstack(
            [above[np.isfinite(row_lower) & ~equal], below[np.isfinite(row_upper) & ~equal]]
        )
        self._two_valued = np.zeros(size, bool) if two_valued is None else two_valued
        self._implied = np.full((2, size), np.nan) if implied is None else implied
        # The labels are: the number 1, the lower bounds, the upper bounds, the rows, the cuts.
        self.label_count = 1 + 2 * size + len(self._inequalities) + MOST_CUTS
        self._latest: tuple[bytes, ReducedSpace | None] | None = None

    def add_cut(self, cut: Floats) -> None:
        """Add the inequality cut @ (x, 1) >= 0."""
        self._inequalities = np.vstack([self._inequalities, cut])
        self._latest = None

    def reduced_space(self, lower: Floats, upper: Floats) -> ReducedSpace | None:
        """Return the part inside a finite box, or None if one row alone shows it empty."""
        key = lower.tobytes() + upper.tobytes()
        if self._latest is None or self._latest[0] != key:
            self._latest = key, self._reduced_space(lower, upper)
        return self._latest[1]

    def _reduced_space(self, lower: Floats, upper: Floats) -> ReducedSpace | None:
        variables, coordinates = _unit_box(lower, upper)
        rows, equations = (_OnBox(r, variables) for r in (self._inequalities, self._equations))
        if (rows.middle + rows.swing < -rows.noise).any():
            return None
        if (np.abs(equations.middle) > equations.swing + equations.noise).any():
            return None

        free, size = np.flatnonzero(lower < upper), len(lower)
        count, two_valued = len(free), self._two_valued[free]
        halves, axes = np.full((count, 1), 0.5), np.eye(count) / 2
        binding = np.flatnonzero(rows.moving & (rows.middle < _REACHES_ZERO * rows.swing))
        scaled = rows.scaled(binding)
        one = np.eye(1, count + 1, count)
        slacks = np.block([[axes, halves], [-axes, halves], [scaled.matrix], [one]])
        # The box is rounded outward, so the slack of a variable at its end is only near zero.
        outward = _AT_END + 4 * EPS * variables.size[free] / (upper - lower)[free]
        outward[~two_valued] = 0.0
        errors = np.concatenate([outward, outward, scaled.error, [0.0]])
        labels = np.concatenate([1 + free, 1 + size + free, 1 + 2 * size + binding, [0]])

        needed = (np.array([lower, upper]) != self._implied)[:, free]
        kept = np.append(needed, np.ones(len(binding) + 1, bool))
        if not kept.all() and np.linalg.matrix_rank(slacks[kept], DEPENDENT) <= count:
            needed[:], kept[:] = True, True  # the slacks must span the space
        pairs = np.flatnonzero(two_valued & needed.all(axis=0))
        space = ReducedSpace(
            variables,
            Affine(slacks, errors, variables.extent).take(kept),
            coordinates,
            count,
            labels[kept],
            self.label_count,
            (np.cumsum(kept) - 1)[np.array([pairs, count + pairs])],
        )
        if equations.moving.any():
            space = space.on_equations(equations.scaled(np.flatnonzero(equations.moving)))
        for _ in range(_CENTRING_ROUNDS):
            space = space.recentred()
        return space


class _OnBox:
    """Affine functions of x on a box, where each stays within `swing` of `middle`."""

    def __init__(self, rows: Floats, variables: Affine) -> None:
        self._rows, self._extent = rows @ variables.matrix, variables.extent
        terms = np.abs(rows) @ variables.size
        self._error, self.noise = sum_error(rows.shape[1]) * terms, _FLAT * terms
        self.middle, self.swing = self._rows[:, -1], np.abs(self._rows[:, :-1]).sum(axis=1)
        self.moving = self.swing > self.noise

    def scaled(self, which: Ints) -> Affine:
        """Return some of them as functions of (t, 1), scaled to stay within 1 of zero."""
        largest = np.abs(self.middle[which]) + self.swing[which]
        rows = self._rows[which] / largest[:, None]
        return Affine(rows, self._error[which] / largest, self._extent)


def _unit_box(lower: Floats, upper: Floats) -> tuple[Affine, Affine]:
    """Return (x, 1) as a function of (t, 1), and the inverse. A fixed variable has no t."""
    free, centre = np.flatnonzero(lower < upper), (lower + upper) / 2
    half = np.nextafter(np.maximum(upper - centre, centre - lower)[free], np.inf)
    places = free, np.arange(len(free))
    basis, inverse = np.zeros((2, len(lower) + 1, len(free) + 1))
    basis[places], basis[:, -1] = half, np.append(centre, 1.0)
    inverse[places], inverse[-1] = 1 / half, np.append(-centre[free] / half, 1.0)
    variables = Affine.exact(basis, np.ones(len(free) + 1))
    return variables, Affine(inverse.T, EPS * variables.size @ np.abs(inverse), variables.size)
