"""Prove a term concave by enclosing its Hessian on ever smaller boxes.

Measure each input in units of its range. If no eigenvalue of the Hessian exceeds b >= 0, then
taking b / 2 times a squared distance from the term leaves it concave. So with n inputs, no chord
lies more than n * b / 2 over the term, and no tangent that much under it: this is the margin.
"""

import math
from fractions import Fraction

import numpy as np

from ..core.arrays import Floats
from ..core.elementary import FUNCTIONS
from ..core.graph import TESTS, Graph
from ..core.tolerances import EPS
from ..intervals.arithmetic import TINY, magnitude
from ..intervals.derivatives import Derivatives
from ..intervals.functions import Functions
from ..intervals.growth import LONGEST_REACH, Growth, Limit, Order, interval
from .squares import NEGLIGIBLE
from .term import Term

MOST_INPUTS = 8  # beyond this, halving boxes gets nowhere
_MOST_ROUNDS = 60  # of halving: enough to reach the last digit of a range
_MOST_BOXES = 2000  # open at once
_ROUNDING = 1e-11  # of the term's own size: a larger bulge or jump is real, and refutes it
_REACHES = 16.0 ** -np.arange(12)  # the shares of a range on which a singular end is tried
_EIGENVALUE_ERROR = 4 * EPS  # times order and norm: that of LAPACK, and of forming the matrix


def margin_by_hessian(graph: Graph, term: Term, lower: Floats, upper: Floats) -> float:
    """Return how far from concave the term may be between its inputs' bounds: inf if not proved."""
    inputs = list(term.inputs)
    if len(inputs) > MOST_INPUTS:
        return math.inf
    function, box = term.compiled(graph), np.array([lower[inputs], upper[inputs]])
    with np.errstate(all="ignore"):
        if not _may_jump(graph, term):
            inner = _without_ends(box)
            if len(inputs) == 1:
                inner = _without_singular_ends(function, box, inner)
            return _bulge(function, inner)
        if len(inputs) > 1:
            return _bulge(function, box)
        inner = _without_ends(box)
        return _jump_at_ends(function, box, inner) + _bulge(function, inner)


def _may_jump(graph: Graph, term: Term) -> bool:
    ops = {graph[node].op for node in graph.below([term.node])}
    return any(op in TESTS or (op in FUNCTIONS and not FUNCTIONS[op].continuous) for op in ops)


def _without_ends(box: Floats) -> Floats:
    """Move each end in to the next double, as a logarithm may start there, or a fixed charge."""
    steps = np.maximum(np.abs(box - np.nextafter(box, box[::-1])), TINY)
    steps[np.isinf(box)] = 0.0
    inner = np.array([box[0] + steps[0], box[1] - steps[1]])
    return np.where(inner[0] <= inner[1], inner, box)


def _jump_at_ends(function: Functions, box: Floats, inner: Floats) -> float:
    """Return how far the term may jump up at an end. A jump down keeps it concave."""
    finite = np.isfinite(box)
    outer, near = (function.at(t[finite][None]).value[:, 0] for t in (box, inner))
    jump = float((outer[1] - near[0]).max(initial=0.0))
    return jump if jump <= _ROUNDING * magnitude(near).max(initial=0.0) else math.inf


def _without_singular_ends(function: Functions, box: Floats, inner: Floats) -> Floats:
    """Leave out a piece at each end where the leading term of f'' shows f concave.

    Plain intervals give infinity - infinity there, as for sqrt(x) + x**1.5 at 0. The piece that is
    proved overlaps what is left, so the two join without a kink.
    """
    graph, domain, inner = function.graph, function.domain, inner.copy()
    reaches = min(LONGEST_REACH, float(box[1, 0] - box[0, 0]) / 2) * _REACHES
    for side, inward in enumerate((1.0, -1.0)):
        end = float(box[side, 0])
        if math.isinf(end) or not reaches[0] or _is_regular(function, end):
            continue
        derivatives, zero = Derivatives(graph, {0}), graph.constant(0.0)
        slope = derivatives.of(function.roots)[0].get(0, zero)
        bend = derivatives.of([slope])[0].get(0, zero)
        limit, x = (
            Limit(reaches),
            Growth(Fraction(end), Order(Fraction(1)), interval(inward, inward)),
        )
        found = limit.evaluate(graph, [bend, *domain.closed, *domain.open], [x], {})
        curvature, *distances = (limit.leading(growth)[1] for growth in found)
        proved = curvature[1] <= 0
        for distance in distances:
            proved &= distance[0] > 0
        if proved.any():
            moved = end + inward * reaches[proved.argmax()] / 2
            inner[side, 0] = moved if moved != end else inner[side, 0]
    return inner


def _is_regular(function: Functions, point: float) -> bool:
    found = function.at(np.array([[point]]), order=2)
    return bool(found.interior.all() and np.isfinite(found.hessian).all())


def _bulge(function: Functions, box: Floats) -> float:
    """Return the margin on a box, by halving it until each part is concave or as good as flat."""
    boxes, bounded = box[:, :, None], np.isfinite(box).all()
    widths = np.where(np.isinf(box[1] - box[0]), 1.0, box[1] - box[0])
    flat = highest = 0.0
    if bounded:  # a range that was rounded outward may reach just past a change of curvature
        typical = magnitude(function.at(_middles(boxes), order=2).hessian)[0, :, :, 0]
        size = np.nan_to_num(typical * np.outer(widths, widths), posinf=0.0).max()
        flat = min(_ROUNDING * size, NEGLIGIBLE)
    for _ in range(_MOST_ROUNDS):
        found = function.enclose(boxes, order=2)
        largest = _largest_eigenvalue(found.hessian[:, 0], widths)[1]
        proved = found.defined & (largest <= flat)
        highest = largest[proved].max(initial=highest)
        boxes = boxes[:, :, ~proved]
        if not boxes.size:
            return float(len(widths) * highest / 2)
        middles = _middles(boxes)
        at = function.at(middles, order=2)
        bulges = _largest_eigenvalue(at.hessian[:, 0], widths)[0] > flat
        if bulges.any() or not at.defined.all() or boxes.shape[2] > _MOST_BOXES:
            break
        boxes = _halves(boxes, middles, widths)
    return math.inf


def _largest_eigenvalue(hessians: Floats, widths: Floats) -> tuple[Floats, Floats]:
    """Return bounds on the largest eigenvalue of each interval matrix, in units of the widths."""
    scale = np.outer(widths, widths)
    least, most = np.where(scale > 0, np.moveaxis(hessians, -1, 1) * scale, 0.0)
    if len(widths) == 1:
        return least[:, 0, 0], most[:, 0, 0]
    # The worst diagonal is its upper end; off it, the midpoint is good to within the radius.
    diagonal = np.eye(len(widths), dtype=bool)
    middle = np.where(diagonal, most, (least + most) / 2)
    radius = np.where(diagonal, 0.0, (most - least) / 2).sum(axis=2).max(axis=1)
    finite = np.isfinite(middle).all(axis=(1, 2))
    values = np.linalg.eigvalsh(np.where(finite[:, None, None], middle, 0.0))
    error = radius + _EIGENVALUE_ERROR * len(widths) * (np.abs(values).max(axis=1) + radius)
    spread = (most - least).max(axis=(1, 2))
    largest = values[:, -1]
    return (
        np.where(finite, largest - error - spread, -np.inf),
        np.where(finite, largest + error, np.inf),
    )


def _middles(boxes: Floats) -> Floats:
    lower, upper = boxes
    beyond = np.where(np.isinf(upper), lower + 1 + np.abs(lower), upper - 1 - np.abs(upper))
    middles: Floats = np.where(np.isinf(upper - lower), beyond, (lower + upper) / 2)
    return np.where(np.isnan(middles), 0.0, middles)


def _halves(boxes: Floats, middles: Floats, widths: Floats) -> Floats:
    sides = np.nan_to_num((middles - boxes[0]) / widths[:, None]).argmax(axis=0)
    each = np.arange(len(sides))
    left, right = boxes.copy(), boxes.copy()
    left[1, sides, each] = right[0, sides, each] = middles[sides, each]
    return np.concatenate([left, right], axis=2)
