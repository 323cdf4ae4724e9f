"""The concave terms of one coordinate each, and the chords that lie under them."""

import math
from collections import defaultdict

import numpy as np

from ...core.arrays import Floats
from ...core.graph import Graph
from ...core.tolerances import EPS
from ...curvature.term import Term
from .formula import Formula, Pattern, pattern_of

ROUNDING = 16 * EPS  # allowed for in a term's value, relative to the numbers that make it up


class Curves:
    """Curve k is `terms[k]`, a function of the coordinate `columns[k]`."""

    def __init__(self, graph: Graph, terms: list[Term]) -> None:
        families: dict[Pattern, list[tuple[Term, list[float]]]] = defaultdict(list)
        for term in terms:
            pattern, numbers = pattern_of(graph, term)
            families[pattern].append((term, numbers))
        self.terms: list[Term] = []
        self._formulas: list[tuple[slice, Formula]] = []
        for pattern, members in families.items():
            span = slice(len(self.terms), len(self.terms) + len(members))
            self._formulas.append((span, Formula(pattern, [numbers for _, numbers in members])))
            self.terms += [term for term, _ in members]
        self.columns = np.array([term.inputs[0] for term in self.terms], dtype=np.intp)
        # The slopes far to the left and to the right, for curves whose range has no end there.
        self.final_slopes = np.full((2, len(terms)), math.nan)

    def __len__(self) -> int:
        return len(self.terms)

    def values(self, t: Floats) -> Floats:
        """Return each curve's value; the last axis of `t` runs over the curves."""
        values = np.empty(t.shape)
        for span, formula in self._formulas:
            values[..., span] = formula([t[..., span]])
        return values

    def chords(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """Return slope and intercept of the best line under each curve on its range.

        A range may lack one end: a concave curve never falls faster than its final slope.
        """
        ends = np.array([lower, upper])
        endless = np.isinf(ends)
        if any_endless := endless.any():
            ends = np.where(endless, ends[::-1], ends)
        values = self.values(ends)
        width = ends[1] - ends[0]
        slopes = np.where(width > 0, (values[1] - values[0]) / width, 0.0)
        if any_endless:
            slopes = np.where(endless[0], self.final_slopes[0], slopes)
            slopes = np.where(endless[1], self.final_slopes[1], slopes)
        rises = slopes * ends
        margins = ROUNDING * (np.abs(values) + np.abs(rises))
        return slopes, (values - rises - margins).min(axis=0)
