"""Bounds and infeasibility proofs that hold whatever multipliers an LP solver returns.

After Neumaier and Shcherbina, "Safe bounds in linear and mixed-integer linear programming".
"""

import math
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Sparse
from ..core.tolerances import EPS

# A reduced cost this small, against the terms that cancel in it, counts as zero on a side
# without a bound. No floating-point dual could bound an LP with a free variable otherwise.
_CANCELLATION = 1e-11
_SMALL_CANCELLATION = 1e-6  # is enough if what is left is noise beside the largest column
_DUAL_NOISE = 1e-13
_PURGES = 6


@dataclass
class LpData:
    """Minimise cost @ x with row_lower <= matrix @ x <= row_upper and lower <= x <= upper."""

    cost: Floats
    matrix: Sparse
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats


class Certifier:
    """Checks multipliers against an `LpData`. Make a new one when the matrix changes."""

    def __init__(self, data: LpData) -> None:
        self._data = data
        # Plain numpy: scipy's transpose would cost more than a small LP's solve.
        self._lengths = np.diff(data.matrix.indptr)
        self._columns = data.matrix.indices.astype(np.intp)
        self._longest = int(np.bincount(self._columns).max(initial=0)) + 2

    def bound(self, duals: Floats, cost: Floats | None = None) -> tuple[float, Floats]:
        """Return a lower bound on the LP from any duals, and the reduced costs behind it."""
        data = self._data
        cost = data.cost if cost is None else cost
        sides = np.where(duals > 0, data.row_lower, data.row_upper)
        usable = np.isfinite(sides)
        duals, sides = np.where(usable, duals, 0.0), np.where(usable, sides, 0.0)
        for _ in range(_PURGES):
            products = data.matrix.data * duals.repeat(self._lengths)
            reduced = cost - np.bincount(self._columns, products, len(cost))
            size = np.abs(cost) + np.bincount(self._columns, np.abs(products), len(cost))
            ends = np.where(reduced > 0, data.lower, data.upper)
            open_ended = np.isinf(ends)
            if not open_ended.any():
                break
            noise = _DUAL_NOISE * size.max()
            allowed = np.maximum(
                _CANCELLATION * size, np.minimum(_SMALL_CANCELLATION * size, noise)
            )
            spoilt = open_ended & (np.abs(reduced) > allowed)
            if not spoilt.any():
                reduced[open_ended] = ends[open_ended] = 0.0
                break
            # A multiplier that should be zero may spoil a column. Any duals give a bound: drop it.
            culprits = spoilt[self._columns] & (products != 0) & (np.abs(products) <= 1e3 * noise)
            if not culprits.any():
                return -math.inf, reduced
            duals[np.arange(len(duals)).repeat(self._lengths)[culprits]] = 0.0
        else:
            return -math.inf, reduced
        # Rounding may have flipped the sign of a tiny reduced cost, and so the end to use.
        error = self._longest * EPS * size
        other = np.where(reduced > 0, data.upper, data.lower)
        flipped = (np.abs(reduced) <= error) & np.isfinite(other)
        reach = np.maximum(np.abs(ends), np.abs(np.where(flipped, other, 0.0)))
        terms = np.concatenate([duals * sides, reduced * ends])
        # numpy adds pairwise, which loses under 32 ulps of the magnitudes.
        bound = float(terms.sum() - 32 * EPS * np.abs(terms).sum() - error @ reach)
        return (-math.inf if math.isnan(bound) else bound), reduced

    def proves_infeasible(self, ray: Floats) -> bool:
        """Return whether these row multipliers are a Farkas certificate."""
        return self.bound(ray, np.zeros_like(self._data.cost))[0] > 0
