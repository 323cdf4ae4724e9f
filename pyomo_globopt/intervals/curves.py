"""Enclose many functions of one variable at once, each on a grid over its own range.

A function is taken whole, however it is built, so x**0.7 / (1 - x/25) is bounded as one curve.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..core.arrays import Bools, Floats
from ..core.checkpoints import paced
from ..core.graph import Graph
from .derivatives import Derivatives
from .rewriting import rewritten
from .tape import Tape

_CELLS = 10  # leave a hundredth of the gap that one chord would; more cost more than they gain
# Of a range: a sliver at each end keeps a pole or an infinite slope there out of the other cells.
_SLIVER = 1e-9
_SHARES = np.r_[0.0, _SLIVER, np.arange(1, _CELLS) / _CELLS, 1 - _SLIVER, 1.0]
_REACH = 1e7  # times its finite end: where the last cell of an endless range begins


@dataclass
class Cells:
    """Axes are the ends of an interval (where there are two), the curves, and the cells or knots.

    The first or last cell of an endless range is a ray, whose two knots coincide.
    """

    knots: Floats
    at_knots: Floats
    value: Floats
    slope: Floats
    bend: Floats  # the second derivative
    defined: Bools  # on all of a cell, without which its derivatives say nothing
    empty: Bools  # defined nowhere in it
    endless: Bools  # (2, curves): whether the first cell, and the last, is a ray
    whole: Bools  # whether only integer arguments count


class Curves:
    """The functions `nodes` of a graph's only variable. Those marked `whole` take integers."""

    def __init__(self, shapes: Graph, nodes: Sequence[int], whole: Bools) -> None:
        self.count, self.whole = len(nodes), whole
        apart = Graph()
        roots = [
            shapes.copied(node, apart, {0: apart.variable(k)})
            for k, node in enumerate(paced(nodes))
        ]
        graph, roots, domain, _ = rewritten(apart, roots)
        derivatives, zero = Derivatives(graph, range(self.count)), graph.constant(0.0)
        slopes = [found.get(k, zero) for k, found in enumerate(derivatives.of(roots))]
        bends = [found.get(k, zero) for k, found in enumerate(derivatives.of(slopes))]

        # A limit without a variable is one of constants, which points are checked against.
        limits = [(n, False) for n in domain.closed] + [(n, True) for n in domain.open]
        owned = [(n, k, strict) for n, strict in limits for k in graph.columns(n)]
        places = np.array([k for _, k, _ in owned], np.intp), np.arange(len(owned))
        self._owners = sparse.csr_array(
            (np.ones(len(owned), bool), places), (self.count, len(owned))
        )
        self._strict = np.array([strict for _, _, strict in owned], bool)[:, None]
        self._on_cells = Tape(graph, [*roots, *slopes, *bends, *(n for n, _, _ in owned)])
        self._at_points = Tape(graph, [*roots, *slopes])
        self.domain = np.full((2, self.count), [[-math.inf], [math.inf]])
        for node, k, _ in owned:
            self._note_limit(graph, node, k)

    def _note_limit(self, graph: Graph, node: int, k: int) -> None:
        """Turn a limit weight * x + constant >= 0 into a bound."""
        op, args, constant, weights = graph[node]
        if op == "var":
            constant, weights = 0.0, (1.0,)
        elif op != "sum" or len(args) > 1 or graph[args[0]].op != "var":
            return
        end, outward = -constant / weights[0] + 0.0, -math.copysign(math.inf, weights[0])
        if constant and abs(weights[0]) != 1:
            end = math.nextafter(end, outward)
        if weights[0] > 0:
            self.domain[0, k] = max(self.domain[0, k], end)
        else:
            self.domain[1, k] = min(self.domain[1, k], end)

    def at(self, points: Floats) -> tuple[Floats, Floats]:
        """Enclose the values and the slopes at points of shape (curves * boxes, count)."""
        table = self._at_points(np.array([points, points]).reshape(2, self.count, -1))
        value, slope = table.reshape(2, 2, *points.shape).swapaxes(0, 1)
        return value, slope

    def cells(self, ranges: Floats) -> Cells:
        """Enclose each function and two derivatives on a grid over each of its ranges.

        Every function has as many ranges, and they are side by side.
        """
        endless, count, total = np.isinf(ranges), self.count, ranges.shape[1]
        whole = self.whole.repeat(total // count)
        knots = self._knots(ranges, endless, whole)
        cells = knots.shape[1] - 1
        boxes = np.empty((2, total, 2 * cells + 1))
        boxes[0, :, :cells], boxes[1, :, :cells] = knots[:, :-1], knots[:, 1:]
        boxes[:, :, cells:] = knots
        boxes[0, :, 0], boxes[1, :, cells - 1] = ranges
        table = self._on_cells(boxes.reshape(2, count, -1))
        low, high = table[:, 3 * count :]
        broken = (
            np.where(self._strict, low <= 0, low < 0),
            np.where(self._strict, high <= 0, high < 0),
        )
        undefined, empty = (
            (self._owners @ flags).reshape(total, -1)[:, :cells] for flags in broken
        )
        value, slope, bend = table[:, : 3 * count].reshape(2, 3, total, -1).swapaxes(0, 1)
        on_cells = value[:, :, :cells], slope[:, :, :cells], bend[:, :, :cells]
        return Cells(knots, value[:, :, cells:], *on_cells, ~undefined, empty, endless, whole)

    def _knots(self, ranges: Floats, endless: Bools, whole: Bools) -> Floats:
        """Space the knots evenly on a short range, and by orders of magnitude on a long one."""
        if has_rays := endless.any():
            anchor = np.clip(0.0, *ranges)
            far = anchor + np.array([[-_REACH], [_REACH]]) * (1 + np.abs(anchor))
            ranges = np.where(endless, far, ranges)
        lower, upper = ranges[:, :, None]
        first, last = np.arcsinh(ranges)[:, :, None]
        knots = np.sinh(first + (last - first) * _SHARES)
        if len(across := np.flatnonzero((ranges[0] < 0) & (ranges[1] > 0))):
            # Kinks, poles and the ends of domains are mostly at zero.
            knots[across, 2 + np.abs(knots[across, 2:-2]).argmin(axis=1)] = 0.0
        knots[whole] = np.rint(knots[whole])
        knots = np.sort(np.minimum(np.maximum(knots, lower), upper), axis=1)
        knots[:, 0], knots[:, -1] = ranges
        if has_rays:
            knots[endless[0], 1], knots[endless[1], -2] = (
                ranges[0, endless[0]],
                ranges[1, endless[1]],
            )
        return knots
