"""The lower bounds of f on a box that the interval method can use."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...search.incumbent import Incumbent
from . import hyperplanes
from .batch import Batch

SECOND_ORDER = "interval_newton"  # the name of what `auto` runs


class Bound(NamedTuple):
    """`lower` bounds f on each box where it is defined, and may offer the points that it meets."""

    lower: Callable[[Batch, Incumbent], Floats]
    title: str  # in a trace
    order: int = 1  # of the derivatives enclosed; 2 also brings in `second_order`
    at_vertices: bool = False  # whether it evaluates f at n + 1 vertices, which costs more


def _by_planes(
    simplex: Callable[[hyperplanes.Corner, hyperplanes.Values], Floats],
    batch: Batch,
    incumbent: Incumbent,
) -> Floats:
    family = batch.family

    def values(vertices: Floats) -> Floats:
        points, members = vertices.reshape(family.size, -1), np.tile(batch.members, family.size + 1)
        found = family.at(points, members, order=1 if family.rows else 0)
        family.offer(points, members, family.values(points, members, found), incumbent)
        return np.reshape(found.value[0, 0], vertices.shape[1:])

    return simplex(hyperplanes.corner(batch.boxes, batch.on.gradient[:, 0]), values)


# By the name of the `method` of interval_bb.
BOUNDS = {
    "natural": Bound(lambda batch, _: batch.natural, "the natural extension"),
    "taylor": Bound(lambda batch, _: batch.taylor, "the Taylor form"),
    "right_simplex": Bound(
        partial(_by_planes, hyperplanes.right_simplex), "the right simplex", at_vertices=True
    ),
    "admissible_simplex": Bound(
        partial(_by_planes, hyperplanes.admissible_simplex),
        "the admissible simplex",
        at_vertices=True,
    ),
    SECOND_ORDER: Bound(
        lambda batch, _: batch.on.value[0, 0],
        "the best of the natural, Taylor and second-order forms",
        order=2,
    ),
}
