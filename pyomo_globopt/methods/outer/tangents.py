"""Lines under convex functions of one variable, with their rounding allowed for.

Intervals enclose f(p) and f'(p). A slope a from that enclosure may be off by its width, which
costs the width times the distance to where f' has surely passed a. The line is lowered by that.
For a whole-numbered argument the secant between two neighbours is valid, and is the convex hull.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.graph import Graph
from ...core.tolerances import EPS
from ...curvature.exact import Number, rounded_down, rounded_up, times
from ...intervals.arithmetic import LIBRARY_ERROR
from ...intervals.functions import Functions
from .formulation import Atom, Curve, Range

_ROUNDING = 4 * EPS  # of its terms: what working out an intercept can lose
_OUTWARD = (LIBRARY_ERROR + 4 * EPS) * np.array([-1, 1])[:, None, None]  # a power, and a slope
_UNDERFLOW = 1e-100  # a smaller value may have lost its digits
_FINEST_STEP = 1e-6  # of the argument: a secant over a shorter step is only a tangent with noise


class Lines(NamedTuple):
    """slope * v + intercept, under w * f. Both are NaN where f has no value or no slope."""

    slope: Floats
    intercept: Floats


def value_range(curves: Graph, curve: Curve, at: Number) -> Range:
    """Enclose a curve at one point; the range is endless if it may have no value there."""
    if not curve.arguments.least <= at <= curve.arguments.most:
        return Range()
    if _as_power(curves, curve.node) == (1, 2):
        return Range(rounded_down(times(at, at)), rounded_up(times(at, at)))
    box = np.array([rounded_down(at), rounded_up(at)])[:, None, None]
    found = Functions(curves, [curve.node], []).enclose(box)
    return Range(*found.value[:, 0, 0].tolist()) if found.defined[0] else Range()


def _as_power(curves: Graph, node: int) -> tuple[float, float]:
    """Return c and p if a curve is c * v**p, and otherwise zeros. Powers need no compiling."""
    op, args, constant, weights = curves[node]
    factor = 1.0
    if op == "sum" and len(args) == 1 and not constant:
        factor, node = weights[0], args[0]
    is_power = curves[node].op == "pow" and curves[curves[node].args[0]].op == "var"
    return (factor, curves[node].value) if is_power else (0.0, 0.0)


class Tangents:
    """Each method takes the atoms' numbers, which may repeat, and a point for each."""

    def __init__(self, curves: Graph, atoms: Sequence[Atom]) -> None:
        self._curves = curves
        self._powers = np.array([_as_power(curves, a.curve.node) for a in atoms]).reshape(-1, 2).T
        self._compiled: dict[int, Functions] = {}
        self._nodes = np.array([atom.curve.node for atom in atoms], np.intp)
        figures = [(*a.curve.arguments, a.curve.margin, a.weight, a.step, a.origin) for a in atoms]
        table = np.array(figures).reshape(-1, 6).T
        self.least, self.most, self._margin, self.weight, self.step, self._origin = table

    @np.errstate(all="ignore")
    def at(self, atoms: Ints, points: Floats) -> Lines:
        """Return the highest line at each point, which is first brought within its range."""
        least, most, step = self.least[atoms], self.most[atoms], self.step[atoms]
        points = np.minimum(np.maximum(points, least), most)
        reach = 1 + np.abs(points)
        around = np.array(
            [points, np.maximum(points - reach, least), np.minimum(points + reach, most)]
        )
        stepped = np.zeros(len(atoms), bool)
        if step.any():
            left = self._origin[atoms] + step * np.floor((points - self._origin[atoms]) / step)
            left = np.where(left + step > most, left - step, left)
            left = np.where(left < least, left + step, left)
            stepped = (step > _FINEST_STEP * reach) & (left >= least) & (left + step <= most)
            around[:, stepped] = np.array([left, left, left + step])[:, stepped]
        (values, _), (low, high) = self._enclosed(atoms, around)
        points = around[0]

        slope = (low[0] + high[0]) / 2
        before = np.where(high[1] <= low[0], reach, points - least)
        after = np.where(low[2] >= high[0], reach, most - points)
        slope = np.where(np.isinf(after), low[0], np.where(np.isinf(before), high[0], slope))
        doubts = np.array([(high[0] - slope) * before, (slope - low[0]) * after])
        doubt = np.fmax(np.fmax(*doubts), 0.0)  # zero times infinity is no doubt
        if stepped.any():
            slope = np.where(stepped, (values[2] - values[0]) / step, slope)
            doubt = np.where(stepped, _ROUNDING * np.abs(values[2]), doubt)
        doubt += _ROUNDING * (np.abs(values[0]) + np.abs(slope * points)) + self._margin[atoms]
        intercept = values[0] - slope * points - doubt
        weight = np.where(np.isfinite(intercept), self.weight[atoms], math.nan)
        return Lines(weight * slope, weight * intercept)

    def _enclosed(self, atoms: Ints, points: Floats) -> tuple[Floats, Floats]:
        """Return the two ends of the values and of the slopes, at rows of points."""
        sign, exponent = self._powers[:, atoms]
        value = sign * points**exponent
        slope = np.where(
            points == 0, np.where(exponent > 1, 0.0, math.nan), exponent * value / points
        )
        values, slopes = (each + _OUTWARD * (np.abs(each) + _UNDERFLOW) for each in (value, slope))
        nodes = self._nodes[atoms]
        for node in np.unique(nodes[sign == 0]).tolist():
            if node not in self._compiled:
                self._compiled[node] = Functions(self._curves, [node], [0])
            own = nodes == node
            found = self._compiled[node].at(points[:, own].reshape(1, -1), order=1)
            shape = 2, len(points), -1
            values[:, :, own] = np.where(found.defined, found.value[:, 0], math.nan).reshape(shape)
            gradient = np.where(found.defined, found.gradient[:, 0, 0], math.nan)
            slopes[:, :, own] = gradient.reshape(shape)
        return values, slopes
