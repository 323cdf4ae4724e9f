"""Coordinates in which a region of a polytope has no equations and lies in a small ball."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core.arrays import Floats, Ints
from ..methods.disjoint.polytope import Polytope

MOST_CUTS = 8  # on one region
_FLAT = 1e-9  # of a row's terms: a row that varies less over the box is a constant
_ROUNDING = 1e-14  # of a row's terms: what its slack is widened by
_DEPENDENT = 1e-6  # equations are left out, which is safe, along smaller singular values
_BALANCING_ROUNDS = 3
_CENTRING_ROUNDS = 2


@dataclass
class ReducedSpace:
    """The region is (x, 1) = basis @ (s, 1) with slacks @ (s, 1) >= 0, and |s|^2 <= `radius2`."""

    basis: Floats
    coordinates: Floats  # (s, 1) = coordinates @ (x, 1)
    slacks: Floats
    labels: Ints  # of the slacks, the same in every space of a polytope
    slots: int  # every label is less than this
    radius2: float
    opposite: Ints  # two rows: the lower and upper slack of each two-valued variable

    @property
    def dimension(self) -> int:
        return int(self.basis.shape[1]) - 1

    @cached_property
    def balanced(self) -> tuple[Floats, Floats, Floats]:
        return balance(self.slacks)


def balance(slacks: Floats, last_weight: float | None = None) -> tuple[Floats, Floats, Floats]:
    """Return row weights, an orthonormal U and a triangular P with weights * slacks @ P = U.

    First-order methods are quickest when all rows of U are about as long as each other.
    """
    weights = np.ones(len(slacks))
    for _ in range(_BALANCING_ROUNDS):
        weights /= np.linalg.norm(np.linalg.qr(slacks * weights[:, None])[0], axis=1)
    weights /= weights.mean()
    if last_weight is not None:
        weights[-1] = last_weight
    orthonormal, triangle = np.linalg.qr(slacks * weights[:, None])
    return weights, orthonormal, np.linalg.inv(triangle)


class Region:
    """A bounded polytope as dense affine functions of (x, 1). Cuts may be added.

    Reduced spaces have no slack for a bound in `implied`: it would only slow the methods down.
    """

    def __init__(self, polytope: Polytope, implied: Floats | None = None) -> None:
        matrix, lower, upper = polytope.matrix.toarray(), polytope.row_lower, polytope.row_upper
        equal = lower == upper
        above, below = np.column_stack([matrix, -lower]), np.column_stack([-matrix, upper])
        self.equations = above[equal]
        self.inequalities = np.vstack(
            [above[np.isfinite(lower) & ~equal], below[np.isfinite(upper) & ~equal]]
        )
        self.implied = np.full((2, polytope.size), np.nan) if implied is None else implied
        self.slots = 1 + 2 * polytope.size + len(self.inequalities) + MOST_CUTS
        self.two_valued = polytope.two_valued
        self._latest: tuple[bytes, ReducedSpace | None] = b"", None

    def add_cut(self, cut: Floats) -> None:
        self.inequalities = np.vstack([self.inequalities, cut])
        self._latest = b"", None

    def reduced_space(self, lower: Floats, upper: Floats) -> ReducedSpace | None:
        """Return a space for the part inside a box, or None if that is plainly empty."""
        key = b"box" + lower.tobytes() + upper.tobytes()
        if key != self._latest[0]:
            self._latest = key, self._reduced_space(lower, upper)
        return self._latest[1]

    def _reduced_space(self, lower: Floats, upper: Floats) -> ReducedSpace | None:
        # First t, which has one entry in [-1, 1] for each variable that is not fixed.
        free = np.flatnonzero(lower < upper)
        count, centre, half = len(free), (lower + upper) / 2, (upper - lower)[free] / 2
        basis, coordinates = np.zeros((2, len(lower) + 1, count + 1))
        basis[free, np.arange(count)], basis[:, -1] = half, np.append(centre, 1.0)
        coordinates[free, np.arange(count)] = 1 / half
        coordinates[-1] = np.append(-centre[free] / half, 1.0)
        reach = np.append(np.maximum(np.abs(lower), np.abs(upper)), 1.0)

        rows, terms = self.inequalities @ basis, np.abs(self.inequalities) @ reach
        rows[:, -1] += _ROUNDING * terms
        swing = np.abs(rows[:, :-1]).sum(axis=1)
        if (rows[:, -1] + swing < -_FLAT * terms).any():
            return None
        binding = np.flatnonzero((rows[:, -1] < 1.001 * swing) & (swing > _FLAT * terms))
        rows = rows[binding] / (np.abs(rows[binding, -1]) + swing[binding])[:, None]
        halves, axes = np.full((count, 1), 0.5), np.eye(count) / 2
        one = np.append(np.zeros(count), 1.0)
        slacks = np.vstack([np.hstack([axes, halves]), np.hstack([-axes, halves]), rows, one])
        size = len(lower)
        labels = np.concatenate([1 + free, 1 + size + free, 1 + 2 * size + binding, [0]])
        needed = (np.array([lower, upper]) != self.implied)[:, free]
        kept = np.append(needed, np.ones(len(binding) + 1, bool))
        if not kept.all() and np.linalg.matrix_rank(slacks[kept], _DEPENDENT) <= count:
            needed[:], kept[:] = True, True
        pairs = np.flatnonzero(self.two_valued[free] & needed.all(axis=0))
        opposite = (np.cumsum(kept) - 1)[np.array([pairs, count + pairs])]
        space = ReducedSpace(
            basis, coordinates.T, slacks[kept], labels[kept], self.slots, count, opposite
        )

        equations, terms = self.equations @ basis, np.abs(self.equations) @ reach
        swing = np.abs(equations[:, :-1]).sum(axis=1)
        if (np.abs(equations[:, -1]) > swing + _FLAT * terms).any():
            return None
        moving = swing > _FLAT * terms
        if moving.any():
            space = _on_equations(space, equations[moving] / swing[moving, None])
        for _ in range(_CENTRING_ROUNDS):
            _centre(space)
        return space


def _centre(space: ReducedSpace) -> None:
    """If s = 0 is outside the region, move it closer, which makes the ball smaller."""
    outside = space.slacks[space.slacks[:, -1] < -_DEPENDENT]
    if not len(outside):
        return
    # A mix of the violated rows cuts a cap from the ball; the cap's rim gives the new ball.
    cut = -outside[:, -1] / ((outside[:, :-1] ** 2).sum(axis=1) + _FLAT) @ outside
    normal, depth = cut[:-1], -cut[-1]
    if depth**2 >= space.radius2 * (normal @ normal):  # empty, or a single point
        return
    step = normal * depth / (normal @ normal)
    space.basis[:, -1] += space.basis[:, :-1] @ step
    space.slacks[:, -1] += space.slacks[:, :-1] @ step
    space.coordinates[:-1, -1] -= step
    space.radius2 += _FLAT - float(step @ step)


def _on_equations(space: ReducedSpace, equations: Floats) -> ReducedSpace:
    """Return the space with t = nearest + directions @ s, which meets the equations for any s."""
    left, values, right = np.linalg.svd(equations[:, :-1])
    rank = int((values > _DEPENDENT * values[0]).sum())
    nearest = -(left[:, :rank].T @ equations[:, -1] / values[:rank]) @ right[:rank]
    directions = np.pad(right[rank:].T, ((0, 1), (0, 1)))
    directions[-1, -1] = 1.0
    embedding = directions.copy()
    embedding[:-1, -1] = nearest
    slacks = space.slacks @ embedding
    # A slack that the equations pin to zero is now rounding noise; the constant 1 replaces it.
    slacks[np.abs(slacks).sum(axis=1) < _DEPENDENT] = slacks[-1]
    pinned = (slacks[space.opposite] == slacks[-1]).all(axis=2).any(axis=0)
    radius2 = max(0.0, space.radius2 - float(nearest @ nearest)) + _FLAT
    return ReducedSpace(
        space.basis @ embedding,
        directions.T @ space.coordinates,
        slacks,
        space.labels,
        space.slots,
        radius2,
        space.opposite[:, ~pinned],
    )
