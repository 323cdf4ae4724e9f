"""Bounds and infeasibility proofs that hold whatever multipliers an LP solver returns.

After Neumaier and Shcherbina, "Safe bounds in linear and mixed-integer linear programming". For
any y, cost @ x = y @ (A x) + (cost - y @ A) @ x, and each term has a least value between the sides
of its row or the bounds of its column. Rounding is allowed for, so the sum is a bound in exact
arithmetic. Where a term needs a bound that is missing, a row must imply one (`implied`), or other
multipliers must be proved to do without it (`repair`). Otherwise the bound is -inf.
"""

import math
from dataclasses import replace

import numpy as np

from ..core.arrays import Bools, Floats
from ..core.run import Run
from ..core.tolerances import EPS
from .data import SMALLEST, Entries, LpData
from .enclosures import UNDERFLOW, least_products, sum_rounded_down
from .implied import implied_bounds
from .repair import Multipliers, repaired

__all__ = ["Certifier", "LpData", "best_bound", "exact_bound", "usable_duals"]

# These three only choose what to try. No bound's validity rests on them.
_NEARLY_ZERO = 1e-6  # of the largest terms: an LP solver's tolerance leaves no worse a sign
_CHEAP = 1e-10  # of the bound's terms: what implied bounds may cost before a repair is tried
_FAR = (1e12, 1e6, 1e2, 0.0)  # distances from which bounds are done without, one after the other

_SUMMATION = 32 * EPS  # of the magnitudes: numpy adds pairwise, which loses less


class Certifier:
    """Checks multipliers against an `LpData`. Make a new one when the matrix changes.

    `run`, where a method takes it, lets a time limit end a long repair.
    """

    def __init__(self, data: LpData) -> None:
        self._data = data
        self.entries = Entries(data.matrix)

    @np.errstate(all="ignore")
    def bound(
        self, duals: Floats, cost: Floats | None = None, run: Run | None = None
    ) -> tuple[float, Floats]:
        """Return a lower bound on the LP from any duals, and the reduced costs behind it.

        The objective exceeds the bound by at least a reduced cost times its column's distance
        from the bound that it points to. So a reduced cost of doubtful sign is given as zero.
        """
        data, entries = self._data, self.entries
        cost = data.cost if cost is None else cost
        duals, sides = usable_duals(data, duals)
        # In place, as memory is what a large LP's bound costs.
        error = entries.combine_magnitudes(duals)
        error += np.abs(cost)
        error *= entries.rounding
        reduced = entries.combine(duals)
        np.subtract(cost, reduced, out=reduced)
        reduced -= error

        quick = None if entries.is_large else _by_corners(data, duals * sides, reduced, error)
        if quick is not None:
            return quick, nearest_zero(reduced, reduced + 2 * error)

        # Most columns rest at zero with a positive reduced cost, and add nothing.
        columns = (~(reduced >= 0) | (data.lower != 0)).nonzero()[0]
        least, lower, upper = reduced[columns], data.lower[columns], data.upper[columns]
        most = least + 2 * error[columns]
        reduced[columns] = nearest_zero(least, most)
        ends = _worst_ends(least, most, lower, upper)
        doubtful = np.isinf(ends)
        if not doubtful.any():
            return _total(duals, sides, least, most, ends), reduced

        open_ended, largest = columns[doubtful], error.max() / entries.rounding
        if not np.abs(reduced[open_ended]).max() <= _NEARLY_ZERO * largest:
            return -math.inf, reduced  # these duals are wrong by more than rounding
        reduced[open_ended] = 0.0
        lower[doubtful], upper[doubtful] = implied_bounds(data, entries, open_ended)
        charge = np.maximum(-least, most)[doubtful] @ (upper - lower)[doubtful]
        bound = -math.inf
        if charge < math.inf:
            bound = _total(duals, sides, least, most, _worst_ends(least, most, lower, upper))
            if charge <= _CHEAP * max(abs(bound), float(np.abs(duals) @ np.abs(sides))):
                return bound, reduced

        found = repaired(replace(data, cost=cost), entries, duals, run)
        if found is not None and (better := _rounded_bound(data, found)) > bound:
            return better, nearest_zero(*found.reduced.ends())
        return bound, reduced

    def proves_infeasible(self, ray: Floats, run: Run | None = None) -> bool:
        """Return whether these row multipliers, or some near them, are a Farkas certificate."""
        zero = np.zeros_like(self._data.cost)
        if self.bound(ray, zero, run)[0] > 0:
            return True
        with np.errstate(all="ignore"):
            ray, sides = usable_duals(self._data, ray)
            margin = _SUMMATION * float(np.abs(ray) @ np.abs(sides)) + UNDERFLOW
            data = replace(self._data, cost=zero)
            return _without_far_bounds(data, self.entries, ray, margin, run) >= margin


@np.errstate(all="ignore")
def best_bound(data: LpData, duals: Floats, wanted: float, run: Run | None = None) -> float:
    """Return the best lower bound that these duals lead to, or the first to reach `wanted`."""
    certifier = Certifier(data)
    bound = certifier.bound(duals, run=run)[0]
    if bound >= wanted:
        return bound
    duals, entries = usable_duals(data, duals)[0], certifier.entries
    if (found := repaired(data, entries, duals, run)) is not None:
        bound = max(bound, exact_bound(data, found))
    if bound >= wanted:
        return bound
    return max(bound, _without_far_bounds(data, entries, duals, wanted, run))


def usable_duals(data: LpData, duals: Floats) -> tuple[Floats, Floats]:
    """Return the duals without those that point to a missing side, and the sides pointed to."""
    sides = np.where(duals > 0, data.row_lower, data.row_upper)
    usable = np.isfinite(sides) & (np.abs(duals) >= SMALLEST)
    return np.where(usable, duals, 0.0), np.where(usable, sides, 0.0)


def nearest_zero(least: Floats, most: Floats) -> Floats:
    return np.minimum(most, np.maximum(least, 0.0))


def corner_terms(data: LpData, least: Floats, error: Floats) -> Floats:
    """Return the least that each column adds, with a reduced cost within `error` of least + error.

    That is at a corner of the two ranges. Zero times infinity is passed over, as another corner
    is no larger.
    """
    corners = np.array([least, least + 2 * error])[:, None] * np.array([data.lower, data.upper])
    return np.asarray(np.fmin.reduce(corners.reshape(4, *least.shape)))


def _by_corners(data: LpData, row_terms: Floats, least: Floats, error: Floats) -> float | None:
    """Return the bound in the fewest array operations, or None if this way does not suffice."""
    terms = np.concatenate([row_terms, corner_terms(data, least, error)])
    allowance = _SUMMATION * np.abs(terms).sum()
    return float(terms.sum() - allowance) if UNDERFLOW <= allowance < math.inf else None


def _worst_ends(least: Floats, most: Floats, lower: Floats, upper: Floats) -> Floats:
    """Return the bound at which each term is least, for a factor between `least` and `most`."""
    downward = (least >= 0) | ((most > 0) & ((upper <= 0) | (most * lower < least * upper)))
    needs_one = np.logical_or(least, most)  # an exact zero does not
    return np.where(needs_one, np.where(downward, lower, upper), 0.0)


def _total(duals: Floats, sides: Floats, least: Floats, most: Floats, ends: Floats) -> float:
    """Return a float under duals @ sides + r @ ends for every r between `least` and `most`."""
    factors = np.concatenate([duals, np.where(ends > 0, least, most)])
    ends = np.concatenate([sides, ends])
    terms = factors * ends
    allowance = _SUMMATION * np.abs(terms).sum()
    if allowance < UNDERFLOW and np.logical_and(factors, ends).any():
        allowance = UNDERFLOW
    bound = float(terms.sum() - allowance)
    return -math.inf if math.isnan(bound) else bound


def _rounded_bound(data: LpData, found: Multipliers) -> float:
    least, most = np.concatenate([found.duals.ends(), found.reduced.ends()], axis=1)
    lower = np.concatenate([data.row_lower, data.lower])
    upper = np.concatenate([data.row_upper, data.upper])
    return _total(np.zeros(0), np.zeros(0), least, most, _worst_ends(least, most, lower, upper))


def exact_bound(data: LpData, found: Multipliers) -> float:
    """Return the bound that these multipliers give, with only the last sum rounded."""
    rows = least_products(found.duals, data.row_lower, data.row_upper)
    columns = least_products(found.reduced, data.lower, data.upper)
    return sum_rounded_down(np.concatenate([rows, columns]))


def _without_far_bounds(
    data: LpData, entries: Entries, duals: Floats, wanted: float, run: Run | None
) -> float:
    """Repair the duals as if far bounds were missing, since they magnify what rounding leaves."""
    size = np.abs(data.cost) + entries.combine_magnitudes(duals)
    reduced = data.cost - entries.combine(duals)
    noise = _SUMMATION * size.max(initial=0.0)
    felt = np.abs(entries.values * duals[entries.rows]) > noise
    row_pull = np.where(np.bincount(entries.rows, felt, entries.height) > 0, duals, 0.0)
    pull = np.where(np.abs(reduced) > np.maximum(_NEARLY_ZERO * size, noise), reduced, 0.0)
    bound, dropped = -math.inf, 0
    for distance in _FAR:
        far = _far_ends(data.lower, data.upper, pull, distance)
        far_rows = _far_ends(data.row_lower, data.row_upper, row_pull, distance)
        count = sum(int(ends.sum()) for ends in (*far, *far_rows))
        if count == dropped:
            continue
        dropped = count
        relaxed = replace(
            data,
            row_lower=np.where(far_rows[0], -math.inf, data.row_lower),
            row_upper=np.where(far_rows[1], math.inf, data.row_upper),
            lower=np.where(far[0], -math.inf, data.lower),
            upper=np.where(far[1], math.inf, data.upper),
        )
        if (found := repaired(relaxed, entries, usable_duals(relaxed, duals)[0], run)) is not None:
            bound = max(bound, exact_bound(data, found))
        if bound >= wanted:
            break
    return bound


def _far_ends(lower: Floats, upper: Floats, pull: Floats, distance: float) -> tuple[Bools, Bools]:
    """Return the finite ends far from the point nearest to zero, unless a term rests on them."""
    nearest = np.clip(0.0, lower, upper)
    return (
        np.isfinite(lower) & (nearest - lower > distance) & (pull <= 0),
        np.isfinite(upper) & (upper - nearest > distance) & (pull >= 0),
    )
