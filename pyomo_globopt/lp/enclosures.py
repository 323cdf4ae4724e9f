"""Multipliers and reduced costs to twice the precision of a float, with bounds on their error.

A product of two floats is exactly the sum of two (Dekker). Floats that are first rounded to a
common grid add without error, and what that rounding took off is a float too (Rump, Ogita and
Oishi, "Accurate floating-point summation"). So a reduced cost that is exactly zero is seen to be.
Overflow gives NaN, which passes no test of sign.
"""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.tolerances import EPS
from .data import SMALLEST, Entries, sums

UNDERFLOW = 1e-290  # a smaller product may have lost digits
_SPLITTER = 2.0**27 + 1


@dataclass
class Enclosure:
    """Real numbers, each within `radius` of the exact sum `head + tail`."""

    head: Floats
    tail: Floats
    radius: Floats

    @classmethod
    def of(cls, values: Floats) -> "Enclosure":
        return cls(values.copy(), np.zeros(len(values)), np.zeros(len(values)))

    @property
    def middle(self) -> Floats:
        return self.head + self.tail

    def ends(self) -> tuple[Floats, Floats]:
        """Return floats below and above the numbers."""
        middle = self.middle
        reach = self.radius * (1 + 4 * EPS) + 2 * EPS * np.abs(middle)
        return middle - reach, middle + reach

    def misdirected(self, lower: Floats, upper: Floats) -> Bools:
        """Return where a number times x may fall without end for x between these bounds."""
        least, most = self.ends()
        wrong: Bools = (~(least >= 0) & (upper == math.inf)) | (~(most <= 0) & (lower == -math.inf))
        return wrong

    def set_zero(self, where: Bools | Ints) -> None:
        self.head[where] = self.tail[where] = self.radius[where] = 0.0

    def set_exactly(self, k: int, value: Fraction) -> None:
        self.head[k] = head = float(value)
        self.tail[k] = tail = float(value - Fraction(head))
        exact = value == Fraction(head) + Fraction(tail)
        self.radius[k] = 0.0 if exact else math.ulp(tail)


def reduced_costs(entries: Entries, cost: Floats, duals: Floats) -> Enclosure:
    """Return cost - duals @ A."""
    factors = duals.repeat(entries.lengths)
    used = np.flatnonzero((factors != 0) & (entries.values != 0))
    columns, width = entries.columns[used], entries.width
    products, errors, lost = _exact_products(entries.values[used], -factors[used])
    groups = np.concatenate([np.arange(width), columns])
    head, rest = _leading_sums(groups, np.concatenate([cost, products]), width)
    groups = np.concatenate([groups, columns])
    tail, rest = _leading_sums(groups, np.concatenate([rest, errors]), width)
    return Enclosure(head, tail, 2 * sums(groups, np.abs(rest), width) + sums(columns, lost, width))


def moved(entries: Entries, reduced: Enclosure, step: Floats, radius: Floats) -> Enclosure:
    """Return the reduced costs after the duals have moved by `step`, give or take `radius`."""
    reach = entries.rounding * np.abs(step) + radius
    reach[(step != 0) | (radius != 0)] += SMALLEST
    spread = entries.combine_magnitudes(reach)
    error = 2 * spread + EPS * np.abs(reduced.tail) * (spread != 0)
    tail = reduced.tail - entries.combine(step)
    return Enclosure(reduced.head.copy(), tail, reduced.radius + error)


def least_products(factors: Enclosure, lower: Floats, upper: Floats) -> Floats:
    """Return floats whose exact sum is at most factors @ x for every x between these bounds."""
    least, most = factors.ends()
    used = (least != 0) | (most != 0)
    rises, falls = used & (least >= 0), used & (most <= 0)
    signed, unsure = rises | falls, used & ~rises & ~falls
    ends = np.where(rises, lower, upper)[signed]
    terms = [-2 * factors.radius[signed] * np.abs(ends)]
    for part in (factors.head, factors.tail):
        products, errors, lost = _exact_products(part[signed], ends)
        terms += [products, errors, -lost]
    worst = np.minimum(least[unsure] * upper[unsure], most[unsure] * lower[unsure])
    terms.append(worst - 2 * EPS * np.abs(worst))
    if unsure.any() or factors.radius.any():
        terms.append(np.array([-UNDERFLOW]))
    return np.concatenate(terms)


def sum_rounded_down(terms: Floats) -> float:
    """Return the largest float that is at most the exact sum, or -inf if a term is not finite."""
    if not np.isfinite(np.abs(terms).sum()):
        return -math.inf
    listed = terms[terms != 0].tolist()
    total = math.fsum(listed)
    return total if math.fsum([*listed, -total]) >= 0 else math.nextafter(total, -math.inf)


def _exact_products(a: Floats, b: Floats) -> tuple[Floats, Floats, Floats]:
    """Return p, e and a limit on |a * b - p - e|, which is zero unless the product underflows."""
    products = a * b
    a_high, a_low = _halves(a)
    b_high, b_low = _halves(b)
    errors = a_low * b_low - (((products - a_high * b_high) - a_low * b_high) - a_high * b_low)
    underflows = (np.abs(products) < UNDERFLOW) & (a != 0) & (b != 0)
    return products, errors, UNDERFLOW * underflows


def _halves(values: Floats) -> tuple[Floats, Floats]:
    spread = _SPLITTER * values
    high = spread - (spread - values)
    return high, values - high


def _leading_sums(groups: Ints, terms: Floats, count: int) -> tuple[Floats, Floats]:
    """Return each group's exact sum of the terms' leading bits, and what is left of each term."""
    size = sums(groups, np.abs(terms), count)
    grid = np.where(size < math.inf, np.ldexp(4.0, np.frexp(size)[1]), math.nan)[groups]
    leading = (grid + terms) - grid
    return sums(groups, leading, count), terms - leading
