"""Move duals by their rounding, so that no unbounded column has a reduced cost of doubtful sign.

A bound from duals needs those signs exactly, or else a bound on each such column. One row gives
that for most, but stock is bounded only by the stock before it, and an exact repair of the duals
is slow. So the columns are peeled off in layers: a row whose unbounded columns all push one way
bounds them. From the last layer to the first, those rows' duals then move until their columns have
a margin, which can only spoil columns of earlier layers. Any duals give a valid bound.
"""

import numpy as np

from ....core.arrays import Floats, Ints
from ....core.tolerances import EPS
from .standard import StandardForm

_MOST_LAYERS = 500  # one for each period; each takes a pass over the columns that are left
_SAFETY = 4.0  # times what a proof allows for the rounding of a reduced cost


def with_safe_signs(form: StandardForm, duals: Floats) -> Floats:
    matrix, lengths = form.matrix, np.diff(form.matrix.indptr)
    way = 1.0 * np.isinf(form.upper) - np.isinf(form.lower)
    columns = np.repeat(np.arange(len(way)), lengths)
    rows, pushes = matrix.indices, matrix.data * way[columns]
    layers = _layers(rows, columns, pushes, matrix.shape)
    if sum(columns[entries].min() < form.width for entries, _ in layers) < 2:
        return duals

    duals, rounding = duals.copy(), _SAFETY * (lengths.max() + 2) * EPS
    for entries, bounding in reversed(layers):
        own, place = np.unique(columns[entries], return_inverse=True)
        terms = pushes[entries] * duals[rows[entries]]
        margins = way[own] * form.cost[own] - np.bincount(place, terms)
        wanted = rounding * (np.abs(form.cost[own]) + np.bincount(place, np.abs(terms)))
        lacking = np.maximum(wanted - margins, 0.0)
        movers = entries[bounding]
        moves, signs = np.zeros((2, len(duals)))
        np.maximum.at(moves, rows[movers], lacking[place[bounding]] / np.abs(pushes[movers]))
        signs[rows[movers]] = np.sign(pushes[movers])
        duals -= signs * moves
    return duals


def _layers(
    rows: Ints, columns: Ints, pushes: Floats, shape: tuple[int, int]
) -> list[tuple[Ints, Ints]]:
    """Return each layer's entries, and which of them lie in the rows that bound its columns."""
    left, layers = np.flatnonzero(pushes), list[tuple[Ints, Ints]]()
    while len(left) and len(layers) < _MOST_LAYERS:
        balance = np.bincount(rows[left], np.sign(pushes[left]), shape[0])
        bounding = (np.abs(balance) == np.bincount(rows[left], minlength=shape[0]))[rows[left]]
        if not bounding.any():
            break
        bounded = np.zeros(shape[1], dtype=bool)
        bounded[columns[left[bounding]]] = True
        peeled = bounded[columns[left]]
        layers.append((left[peeled], np.flatnonzero(bounding[peeled])))
        left = left[~peeled]
    return layers
