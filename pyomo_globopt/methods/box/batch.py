"""Boxes of several variables, with what interval arithmetic says of f and the rows on them."""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...intervals import arithmetic as ia
from ...intervals.functions import Enclosure
from . import forms
from .branching import centres
from .family import Family


@dataclass
class Batch:
    """Boxes X with centres c. Function 0 of an enclosure is f, and the others are the rows."""

    family: Family
    boxes: Floats
    members: Ints
    centre: Floats
    steps: Floats  # the range of x - c
    on: Enclosure  # on X, the tighter of the natural extension and the Taylor form
    at: Enclosure  # at c
    natural: Floats  # the lower end of the natural extension of f
    taylor: Floats  # and of its Taylor form
    active: Bools  # which lower and which upper sides of the rows a box may reach

    def take(self, which: Ints) -> "Batch":
        arrays = {k: a[..., which] for k, a in vars(self).items() if isinstance(a, np.ndarray)}
        return Batch(self.family, on=self.on.take(which), at=self.at.take(which), **arrays)

    def free_faces(self) -> Bools:
        """Return from which lower and which upper faces a small step out is surely feasible."""
        root = self.family.root[:, :, self.members]
        inside = np.array([self.boxes[0] > root[0], self.boxes[1] < root[1]])
        unconstrained = self.on.interior & ~self.active.any(axis=(0, 1))
        return np.asarray(inside & ~self.family.integer & unconstrained)


def enclose(family: Family, boxes: Floats, members: Ints, order: int) -> Batch:
    """Enclose the functions and their derivatives up to `order`."""
    centre = centres(boxes, family.integer)
    steps = ia.outward(boxes - centre)
    on, at = family.enclose(boxes, members, order), family.at(centre, members, order=1)
    natural = on.value[0, 0].copy()
    if order == 2:  # the gradient has a Taylor form too
        gradient = forms.first_order(at.gradient, on.hessian, steps)
        on.gradient = np.where(on.defined, ia.meet(on.gradient, gradient), on.gradient)
    taylor = forms.first_order(at.value, on.gradient, steps)
    on.value = np.where(on.defined, ia.meet(on.value, taylor), on.value)
    rows, sides = on.value[:, 1:], family.sides[:, :, members]
    active = np.asarray([rows[0] <= sides[0], rows[1] >= sides[1]] & np.isfinite(sides))
    return Batch(family, boxes, members, centre, steps, on, at, natural, taylor[0, 0], active)
