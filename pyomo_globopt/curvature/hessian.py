"""Prove a term concave by enclosing its Hessian on ever smaller boxes."""

import numpy as np

from ..core.arrays import Floats
from ..core.graph import TESTS, Graph
from ..core.tolerances import EPS
from ..intervals.functions import Functions
from .rules import SLIVER
from .term import Term

MOST_INPUTS = 8
_ROUNDS = 60
_BOXES = 2000  # open at once
_JUMPS = {*TESTS, "floor", "ceil"}
_FLAT = 1e-13  # a convex bulge this low, over the whole range, is rounding


def concave_by_hessian(graph: Graph, term: Term, lower: Floats, upper: Floats) -> bool:
    """Return whether the term is surely concave between the bounds of its inputs."""
    inputs, count = list(term.inputs), len(term.inputs)
    if count > MOST_INPUTS:
        return False
    function = term.compiled(graph)
    lower, upper = lower[inputs], upper[inputs]
    with np.errstate(all="ignore"):
        # The ends are left out: a logarithm may start there, or the curvature change sign.
        sliver = np.minimum(SLIVER * np.maximum(1.0, np.abs([lower, upper])), (upper - lower) / 2)
        sliver[np.isinf([lower, upper])] = 0.0
        inner = np.array([lower + sliver[0], upper - sliver[1]])
        if any(graph[node].op in _JUMPS for node in graph.below([term.node])):
            if count > 1:
                inner = np.array([lower, upper])
            elif _jumps_up(function, np.append(lower, upper), inner.ravel()):
                return False
        boxes = inner[:, :, None]
        widths = np.where(np.isinf(upper - lower), 1.0, upper - lower)
        flat = _FLAT if np.isfinite(upper - lower).all() else 0.0
        for _ in range(_ROUNDS):
            found = function.enclose(boxes, order=2)
            proved = found.defined & (_eigenvalue_range(found.hessian[:, 0], widths)[1] <= flat)
            boxes = boxes[:, :, ~proved]
            if not boxes.size:
                return True
            middles = _middles(boxes)
            at = function.at(middles, order=2)
            bulges = _eigenvalue_range(at.hessian[:, 0], widths)[0] > flat
            if bulges.any() or not at.defined.all() or boxes.shape[2] > _BOXES:
                return False
            boxes = _halves(boxes, middles, widths)
    return False


def _jumps_up(function: Functions, ends: Floats, inner: Floats) -> bool:
    """A jump down at an end, like a fixed charge's at zero, keeps a function concave."""
    finite = np.isfinite(ends)
    outer, near = (function.at(t[None, finite], order=0).value[1, 0] for t in (ends, inner))
    return bool((outer > near + 1e-9 * (1 + np.abs(near))).any())


def _eigenvalue_range(hessians: Floats, widths: Floats) -> tuple[Floats, Floats]:
    """Return bounds on the largest eigenvalue of each interval matrix, in units of the widths."""
    scale = np.outer(widths, widths)
    least, most = np.where(scale > 0, np.moveaxis(hessians, -1, 1) * scale, 0.0)
    if len(widths) == 1:
        return least[:, 0, 0], most[:, 0, 0]
    # The worst diagonal is its upper end; off it, the midpoint is good to within the radius.
    diagonal = np.eye(len(widths), dtype=bool)
    middle = np.where(diagonal, most, (least + most) / 2)
    radius = np.where(diagonal, 0.0, (most - least) / 2)
    finite = np.isfinite(middle).all(axis=(1, 2))
    values = np.linalg.eigvalsh(np.where(finite[:, None, None], middle, 0.0))
    error = radius.sum(axis=2).max(axis=1) + 8 * EPS * np.abs(values).max(axis=1)
    slack = (most - least).max(axis=(1, 2))
    largest = values[:, -1]
    return (
        np.where(finite, largest - error - slack, -np.inf),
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
