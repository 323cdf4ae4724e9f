"""Rows whose coefficients follow the box, so that one definition serves every node."""

from dataclasses import dataclass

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
        return cls(counts, columns, weights, keys, lower, upper, side_keys)

    @classmethod
    def joined(cls, *parts: "Rows") -> "Rows":
        return cls(*map(np.concatenate, zip(*(vars(p).values() for p in parts), strict=True)))

    def __len__(self) -> int:
        return len(self.counts)

    def take(self, rows: Ints) -> "Rows":
        counts = self.counts[rows]
        at = spans((self.counts.cumsum() - self.counts)[rows], counts)
        entries = self.columns[at], self.weights[at], self.keys[at]
        return Rows(counts, *entries, self.lower[rows], self.upper[rows], self.side_keys[rows])

    def within(self, box: Floats, size: int) -> "Evaluated":
        """Return the rows in a box of z, loosened by all that rounding can have cost."""
        ends = np.concatenate([box[0, :size], box[1, :size], [1.0]])
        missing = np.isinf(ends)
        ends[missing] = 0.0
        values = self.weights * ends[self.keys]
        lower = self.lower * ends[self.side_keys[:, 0]] * ends[self.side_keys[:, 1]]
        starts = np.concatenate([[0], self.counts.cumsum()])
        reach = np.where(np.isinf(box), 0.0, np.abs(box)).max(axis=0)
        sizes = np.add.reduceat(np.abs(values) * reach[self.columns], starts[:-1]) + np.abs(lower)
        lower -= np.where(self.side_keys[:, 1] == ONE, 0.0, 4 * EPS * sizes)
        if missing.any():
            void = missing[self.side_keys].any(axis=1)
            lower[void] = -np.inf
            values[np.repeat(void, self.counts)] = 0.0
        return Evaluated(starts, self.columns, values, lower, self.upper)


@dataclass
class Evaluated:
    """Rows in one box. A column may be repeated within a row."""

    starts: Ints
    columns: Ints
    values: Floats
    lower: Floats
    upper: Floats

    def matrix(self, width: int) -> Sparse:
        """Return the rows as a matrix, which takes over `values`."""
        entries = self.values, self.columns.astype(np.int32), self.starts.astype(np.int32)
        return sparse.csr_array(entries, (len(self.lower), width))

    def violations(self, z: Floats, widths: Floats) -> Floats:
        """Return by how much z misses each row, as a share of how far the row can vary."""
        terms = self.values * z[self.columns]
        activity = np.add.reduceat(terms, self.starts[:-1])
        excess = np.maximum(self.lower - activity, activity - self.upper)
        spread = np.add.reduceat(np.abs(self.values) * widths[self.columns], self.starts[:-1])
        shares: Floats = np.where(excess > _LEAST_EXCESS, excess, 0.0) / (spread + _LEAST_SPREAD)
        return shares


def spans(starts: Ints, counts: Ints) -> Ints:
    """Return start, start + 1, ... for `count` steps from each start, end to end."""
    shifts: Ints = np.repeat(starts - (counts.cumsum() - counts), counts)
    return np.arange(len(shifts)) + shifts
