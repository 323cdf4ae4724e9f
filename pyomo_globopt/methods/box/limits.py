"""Bounds on boxes that touch a singular point or reach infinity, and proofs of unboundedness.

Each function returns a bound on each box, and whether f surely has no lower bound on it.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...core.run import Run
from ...intervals import arithmetic as ia
from ...intervals.functions import Functions
from ...intervals.growth import BOUNDED, LONGEST_REACH, Growth, Limit, Order, around, interval
from .family import Family

_ZERO = Fraction(0)
_ONE = Fraction(1)
_CLOSE = 1e-2  # a box this near to a singular point suffers from it, though it does not touch it
_MOST_ANCHORS = 12  # points tried as singular for one variable: each costs a pass over f
_SAMPLE_REACH = 1e-3  # any small t will do to read off a degree
_MARGIN = 1e-9  # relative: far more than the rounding of a power
_DIRECTIONS = 64  # cells into which the directions towards infinity are cut


class Limits:
    """The limits of one family's functions. Its methods run under np.errstate(all="ignore")."""

    def __init__(self, family: Family) -> None:
        self.family, functions = family, family.functions
        graph = functions.graph
        # A divisor or a logarithm's argument vanishes only where one of these does.
        below = graph.below(functions.domain.open)
        self._factors = [k for k in below if graph[k].op not in ("const", "var", "abs", "pow")]
        self._of_factors = Functions(graph, self._factors, range(family.size))
        self._anchors: dict[int, list[Fraction]] = {}
        for op, args, value, weights in (graph[k] for k in below):
            if op == "var" and value < family.size:
                self._anchors[int(value)] = [_ZERO, _ONE, -_ONE]
            elif op == "sum" and len(args) == 1 and graph[args[0]].op == "var":
                known = self._anchors.get(int(graph[args[0]].value), [])
                known.append(-Fraction(value) / Fraction(weights[0]))

    def singular(
        self, boxes: Floats, members: Ints, doubt: Bools, run: Run
    ) -> tuple[Floats, Bools]:
        """Let t be the distance to a point, or the size of a factor that vanishes."""
        count = len(members)
        bound, falls = np.full(count, -math.inf), np.zeros(count, bool)
        full = self.family.with_parameters(boxes, members)
        for seed, anchor, offset, crosses in self._seeds(full, members, doubt):
            reach = ia.magnitude(offset)
            touches = doubt & ia.holds_zero(offset)
            near = np.flatnonzero(reach <= np.where(touches, LONGEST_REACH, _CLOSE))
            if run.stop():
                break
            least = np.full(count, -math.inf)
            least[near] = math.inf
            for side in (0, 1):
                sign = 2 * side - 1
                if not len(at := near[(sign * offset[side, near] > 0) | (reach[near] == 0)]):
                    continue
                moving = Growth(anchor or _ZERO, Order(_ONE), interval(sign, sign))
                columns = _plain(full[:, :, at])
                if anchor is not None:
                    columns[seed] = moving
                seeds = {seed: moving} if anchor is None else {}
                low, fall = self._follow(Limit(reach[at]), columns, seeds, members[at])
                least[at] = np.minimum(least[at], low)
                falls[at] |= fall & crosses[side, at]
            bound = np.maximum(bound, least)
        return bound, falls

    def _seeds(
        self, full: Floats, members: Ints, doubt: Bools
    ) -> Iterator[tuple[int, Fraction | None, Floats, Bools]]:
        """Yield a column and its anchor, or a node and None; the range of t, with its sign; and
        for each side whether t surely comes to 0 from there within the box."""
        family = self.family
        nearest = full.mean(axis=0)
        for j, known in self._anchors.items():
            ends = family.root[:, j, members[doubt]]
            ends = np.unique(ends[ends == full[:, j, doubt]]).tolist()
            for anchor in [*dict.fromkeys([*known, *map(Fraction, ends)])][:_MOST_ANCHORS]:
                below, above = near = around(anchor)
                offset = ia.add(full[:, j], ia.negate(near))
                inside = (full[0, j] <= below) & (full[1, j] >= above)
                nearest[j, inside] = below[0]
                sides = np.array([full[0, j] < above, full[1, j] > below])
                yield j, anchor, offset, sides & inside & ~family.integer[j]
        if not self._factors:
            return
        found = self._of_factors.enclose(full, order=1)
        samples = np.array([self._of_factors.at(x).value for x in (*full, nearest)])
        least, most = samples[:, 1].min(axis=0), samples[:, 0].max(axis=0)
        # By the intermediate value theorem, if the factor is continuous and no integer moves.
        connected = ~(family.integer & (full[0] < full[1])[: family.size]).any(axis=0)
        for k, node in enumerate(self._factors):
            smooth = connected & np.isfinite(found.gradient[:, k]).all(axis=(0, 1))
            crosses = np.array([(least[k] < 0) & (most[k] >= 0), (most[k] > 0) & (least[k] <= 0)])
            yield node, None, found.value[:, k], crosses & smooth

    def tails(self, boxes: Floats, members: Ints, run: Run) -> tuple[Floats, Bools]:
        """Let t be a negative power of whichever infinite variable is the largest."""
        count = len(members)
        bound, falls = np.full(count, -math.inf), np.zeros(count, bool)
        full = self.family.with_parameters(boxes, members)
        patterns, which = np.unique(np.isinf(boxes), axis=2, return_inverse=True)
        for k in range(patterns.shape[2]):
            at, infinite = np.flatnonzero(which.ravel() == k), patterns[:, :, k]
            far = np.flatnonzero(infinite.any(axis=0)).tolist()
            weightings = [[_ONE] * len(far)]
            if len(far) > 1:
                weightings.append([self._degree(full[:, :, at[:1]], j) for j in far])
            for degrees in dict.fromkeys(map(tuple, weightings)):
                if run.stop():
                    return bound, falls
                low, fall = self._tail(full[:, :, at], members[at], far, degrees, run)
                bound[at], falls[at] = np.maximum(bound[at], low), falls[at] | fall
        return bound, falls

    def _degree(self, box: Floats, j: int) -> Fraction:
        """Return the degree of the objective in one variable, with the others at zero."""
        columns = [Growth()] * self.family.size + _plain(box[:, self.family.size :])
        columns[j] = Growth(_ZERO, Order(-_ONE), interval(1.0, 1.0))
        functions = self.family.functions
        (found,) = Limit(np.array([_SAMPLE_REACH])).evaluate(
            functions.graph, functions.roots[:1], columns, {}
        )
        return max(_ONE, -found.order.power)

    def _tail(
        self, full: Floats, members: Ints, far: list[int], degrees: Sequence[Fraction], run: Run
    ) -> tuple[Floats, Bools]:
        """Write x[j] = d[j] * t**(-1 / degree[j]), with all |d| <= 1 and one of them equal to 1."""
        count = len(members)
        bound, falls = np.full(count, -math.inf), np.zeros(count, bool)
        radius = ia.absolute(full[:, far])[0]
        reach = (radius ** -np.array(degrees, float)[:, None]).min(axis=0) * (1 + _MARGIN)
        if not len(near := np.flatnonzero(reach <= LONGEST_REACH)):
            return bound, falls
        # A half-line that starts before 0 holds points of either sign.
        spans = [
            (-float(full[0, j, near].min() < 0), float(full[1, j, near].max() > 0)) for j in far
        ]
        cuts = (
            max(1, int(_DIRECTIONS ** (1 / max(1, len(far) - 1)) + _MARGIN)) if len(far) > 1 else 1
        )
        cells = [list(itertools.pairwise(np.linspace(*span, cuts + 1))) for span in spans]
        directions = np.array(
            [
                cell
                for lead, span in enumerate(spans)
                for sign in filter(None, span)
                for cell in itertools.product(*cells[:lead], [(sign, sign)], *cells[lead + 1 :])
            ]
        ).T
        each = directions.shape[2]
        bound[near] = math.inf
        # With one infinite variable each sign goes alone, so that exp knows which way it grows.
        for group in np.split(directions, each if len(far) == 1 else 1, axis=2):
            at = np.repeat(near, group.shape[2])
            columns, sizes = _plain(full[:, :, at]), np.tile(group, len(near))
            for k, (j, degree) in enumerate(zip(far, degrees, strict=True)):
                columns[j] = Growth(_ZERO, Order(-1 / degree), sizes[:, k])
            low, fall = self._follow(Limit(reach[at]), columns, {}, members[at])
            ends = full[:, far][:, :, at]
            ahead = ((sizes[1] > 0) & (ends[1] == math.inf)) | (
                (sizes[0] < 0) & (ends[0] == -math.inf)
            )
            np.minimum.at(bound, at, low)
            falls[at[fall & ahead.all(axis=0)]] = True
        return bound, falls

    def _follow(
        self, limit: Limit, columns: list[Growth], seeds: dict[int, Growth], members: Ints
    ) -> tuple[Floats, Bools]:
        """Return a bound for all t, and whether f falls without end along feasible points."""
        functions = self.family.functions
        graph, (closed, open_) = functions.graph, functions.domain
        objective, *rows = limit.evaluate(graph, functions.roots, columns, seeds)
        order, size = limit.leading(objective)
        bound = limit.range(objective if order >= BOUNDED else Growth(_ZERO, order, size))[0]
        falls, sides = limit.falls(objective), self.family.loose_sides(members)
        for k, row in enumerate(rows):
            low, high = limit.range(row)
            falls &= (low >= sides[0, k]) & (high <= sides[1, k])
            bound[(low > sides[1, k]) | (high < sides[0, k])] = math.inf
        if falls.any():
            for k, guard in enumerate(limit.evaluate(graph, closed + open_, columns, seeds)):
                least = limit.leading(guard)[1][0]
                falls &= least >= 0 if k < len(closed) else least > 0
        return bound, falls


def _plain(boxes: Floats) -> list[Growth]:
    """Return each column as an interval, or as an exact number if it is one in every box."""
    return [
        Growth(Fraction(ends[0, 0])) if (ends == ends[0, 0]).all() else Growth(size=ends)
        for ends in boxes.transpose(1, 0, 2)
    ]
