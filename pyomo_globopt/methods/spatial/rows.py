"""Rows whose coefficients follow the box, so that one definition serves every node."""

from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np
from scipy import sparse

from ...core.arrays import Floats, Ints, Sparse
from ...core.tolerances import EPS

ONE = -1  # the key of a coefficient that depends on no bound
_LEAST_EXCESS = 1e-8  # ten times the LP's tolerance: a row violated by less would not cut
_LEAST_SPREAD = 1e-9  # keeps a row of fixed variables from dividing by zero


@dataclass
class Rows:
    """Sparse rows over z, in terms of `ends`: the lower bounds of x, the upper bounds, and a 1.

    An entry is weight * ends[key]. A row's lower side is lower * ends[k0] * ends[k1], for its two
    `side_keys`. A row that needs an infinite bound says nothing. No row is without entries.
    Rows whose second side key is ONE are exact, and the others are loosened to cover rounding.
    """

    counts: Ints  # of entries in each row
    columns: Ints
    weights: Floats
    keys: Ints
    lower: Floats
    upper: Floats
    side_keys: Ints
    owners: Ints  # which box of a batch each row is for

    @classmethod
    def fixed(
        cls,
        counts: Ints,
        columns: Ints,
        weights: Floats,
        lower: Floats,
        upper: Floats | None = None,
    ) -> "Rows":
        """Return rows that are the same in every box."""
        upper = np.full(len(lower), np.inf) if upper is None else upper
        keys, side_keys = np.full(len(columns), ONE), np.full((len(lower), 2), ONE)
        return cls(counts, columns, weights, keys, lower, upper, side_keys, np.zeros_like(counts))

    @classmethod
    def joined(cls, *parts: "Rows") -> "Rows":
        columns = zip(*(vars(part).values() for part in (*parts, _NONE)), strict=True)
        return cls(*map(np.concatenate, columns))

    def __len__(self) -> int:
        return len(self.counts)

    def take(self, rows: Ints) -> "Rows":
        counts = self.counts[rows]
        at = spans((self.counts.cumsum() - self.counts)[rows], counts)
        entries = self.columns[at], self.weights[at], self.keys[at]
        sides = self.lower[rows], self.upper[rows], self.side_keys[rows]
        return Rows(counts, *entries, *sides, self.owners[rows])

    def split(self, lengths: list[int]) -> list["Rows"]:
        """Return runs of consecutive rows. They are copies, so that each can be freed alone."""
        starts, parts = np.append(0, self.counts.cumsum()), []
        for first, last in pairwise(accumulate(lengths, initial=0)):
            rows, at = slice(first, last), slice(starts[first], starts[last])
            entries = self.columns[at], self.weights[at], self.keys[at]
            sides = self.lower[rows], self.upper[rows], self.side_keys[rows], self.owners[rows]
            arrays: tuple[np.ndarray, ...] = (self.counts[rows], *entries, *sides)
            parts.append(Rows(*(array.copy() for array in arrays)))
        return parts

    def within(self, boxes: Floats, size: int) -> tuple[Sparse, Floats, Floats]:
        """Return the matrix and the sides, each row in its owner's box of z.

        They are loosened by all that rounding can have cost. A column may be repeated in a row.
        """
        ends, missing = _ends(boxes, size)
        owners, first = self.owners.repeat(self.counts), self.owners[:, None]
        values = self.weights * ends[owners, self.keys]
        lower = self.lower * ends[first, self.side_keys].prod(axis=1)
        starts = np.append(0, self.counts.cumsum())
        inexact = self.side_keys[:, 1] != ONE
        if inexact.any():
            reach = np.where(np.isinf(boxes), 0.0, np.abs(boxes)).max(axis=0)
            sizes = np.add.reduceat(np.abs(values) * reach[owners, self.columns], starts[:-1])
            lower -= np.where(inexact, 4 * EPS * (sizes + np.abs(lower)), 0.0)
        if missing.any():
            void = missing[first, self.side_keys].any(axis=1)
            lower[void] = -np.inf
            values[np.repeat(void, self.counts)] = 0.0
        entries = values, self.columns.astype(np.int32), starts.astype(np.int32)
        return sparse.csr_array(entries, (len(lower), boxes.shape[2])), lower, self.upper

    def violations(self, boxes: Floats, size: int, z: Floats) -> Floats:
        """Return by how much each box's point misses every row, as a share of the row's range."""
        ends, missing = _ends(boxes, size)
        widths = boxes[1] - boxes[0]
        widths = np.where(np.isinf(widths), 1 + np.abs(z), widths)
        values, starts = self.weights * ends.take(self.keys, 1), self.counts.cumsum() - self.counts
        activity = np.add.reduceat(values * z.take(self.columns, 1), starts, axis=1)
        first, second = self.side_keys.T
        lower = self.lower * ends.take(first, 1) * ends.take(second, 1)
        excess = np.maximum(lower - activity, activity - self.upper)
        violated = (excess > _LEAST_EXCESS) & ~(missing.take(first, 1) | missing.take(second, 1))
        spread = np.add.reduceat(np.abs(values) * widths.take(self.columns, 1), starts, axis=1)
        return np.where(violated, excess / (spread + _LEAST_SPREAD), 0.0)


def _ends(boxes: Floats, size: int) -> tuple[Floats, np.ndarray]:
    """Return the `ends` of each box, with zero for those that are missing, and which those are."""
    ends = np.hstack([boxes[0, :, :size], boxes[1, :, :size], np.ones((boxes.shape[1], 1))])
    missing = np.isinf(ends)
    ends[missing] = 0.0
    return ends, missing


def spans(starts: Ints, counts: Ints) -> Ints:
    """Return start, start + 1, ... for `count` steps from each start, end to end."""
    shifts: Ints = np.repeat(starts - (counts.cumsum() - counts), counts)
    return np.arange(len(shifts)) + shifts


_NONE = Rows.fixed(np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros(0), np.zeros(0))
