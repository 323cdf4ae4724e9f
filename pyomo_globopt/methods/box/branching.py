"""Where boxes are cut."""

import numpy as np

from ...core.arrays import Bools, Floats, Ints

_NARROWEST = 1e-290  # arithmetic on a narrower side underflows
_WIDE = 1e3  # ends further apart than this factor are cut at their geometric mean
_SMALL = 1e-8  # a side this short that touches 0 is cut at the square of its length
FARTHEST = 1e30  # how far a tail is followed


def splittable(boxes: Floats) -> Bools:
    """Return for each side whether a number lies inside it, and is worth a cut."""
    low, high = boxes
    inside: Bools = (np.nextafter(low, high) < high) & (high - low > _NARROWEST)
    return inside


def centres(boxes: Floats, integer: Bools) -> Floats:
    middle: Floats = np.minimum(np.maximum(0.5 * boxes[0] + 0.5 * boxes[1], boxes[0]), boxes[1])
    return np.where(integer, np.floor(middle), middle)


def bisect(boxes: Floats, weights: Floats, integer: Bools, times: int) -> tuple[Floats, Ints]:
    """Cut each box `times` over, across its heaviest side. Return the boxes and their parents."""
    parent = np.arange(boxes.shape[2])
    for _ in range(times):
        allowed = splittable(boxes)
        at = np.flatnonzero(allowed.any(axis=0))
        side = np.where(allowed, weights, -1.0).argmax(axis=0)[at]
        low, high = boxes[:, side, at]
        whole = integer[side, 0]
        cut = _cut(low, high)
        cut = np.where(whole, np.minimum(np.floor(cut), high - 1), cut)
        weights = weights.copy()
        weights[side, at] *= 0.5
        boxes, upper = boxes.copy(), boxes[:, :, at]
        boxes[1, side, at] = cut
        upper[0, side, np.arange(len(at))] = cut + whole
        boxes = np.concatenate([boxes, upper], axis=2)
        weights = np.concatenate([weights, weights[:, at]], axis=1)
        parent = np.concatenate([parent, parent[at]])
    return boxes, parent


def _cut(low: Floats, high: Floats) -> Floats:
    near = np.maximum(np.maximum(low, -high), 1.0)
    far, sign = np.maximum(-low, high), np.where(high >= -low, 1.0, -1.0)
    cut = 0.5 * low + 0.5 * high
    if (wide := far > _WIDE * near).any():
        # Towards infinity the steps grow ever faster, so that a dozen reach FARTHEST.
        outward = sign * np.where(np.isinf(far), 4 * near**1.5, np.sqrt(near) * np.sqrt(far))
        cut = np.where(wide, np.where((low < -1) & (high > 1), 0.0, outward), cut)
    if (small := (far < _SMALL) & (low <= 0) & (high >= 0)).any():
        # And towards 0, which a thousand halvings would hardly reach.
        inward = sign * np.maximum(far * far, 0.5 * _NARROWEST)
        cut = np.where(small, np.where((low < 0) & (high > 0), 0.0, inward), cut)
    return cut


def narrow(boxes: Floats) -> Bools:
    """Return which sides are no more than their two ends."""
    return np.asarray((boxes[0] < boxes[1]) & ~splittable(boxes))


def separate(boxes: Floats, sides: Bools) -> tuple[Floats, Ints]:
    """Replace the first marked side of each box by each of its ends. Return the parents too."""
    at = np.flatnonzero(sides.any(axis=0))
    side = sides[:, at].argmax(axis=0)
    parent = np.concatenate([np.arange(boxes.shape[2]), at])
    found = boxes[:, :, parent]
    found[1, side, at] = boxes[0, side, at]
    found[0, side, boxes.shape[2] + np.arange(len(at))] = boxes[1, side, at]
    return found, parent
