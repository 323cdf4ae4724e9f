"""Sort a model's sums into axes, so that no two rows of an axis share a cell.

That is colouring the graph of rows that meet, with as many colours as a cell has rows at most.
Taking the rows as they come is enough for a full grid in any order, and for sparse routes whose
constraints are declared one after another. Only shuffled sparse rows need more.
"""

import numpy as np
from scipy import sparse

from ...core.arrays import Bools, Ints, Sparse

MOST_AXES = 12  # a variable in more sums is hardly a flow, and each axis costs a pass
_FEW_CELLS = 8  # rows on no more cells than this are never taken for an index of their own
_DEAD_ENDS = 2000  # the search gives up after so many, and the model goes to HiGHS


def colour_in_order(pattern: Sparse, axes: int) -> Ints:
    """Give each row the first axis free in all its cells; -1 from the first row with none."""
    colours = np.full(pattern.shape[0], -1)
    taken = np.zeros(pattern.shape[1], dtype=np.uint32)  # a bit per axis
    starts, columns = pattern.indptr.tolist(), pattern.indices.astype(np.intp, copy=False)
    for row in range(len(colours)):
        cells = columns[starts[row] : starts[row + 1]]
        bits = taken[cells]
        used = int(np.bitwise_or.reduce(bits))
        free = ~used & (used + 1)
        if free >> axes:
            break
        taken[cells] = bits | free
        colours[row] = free.bit_length() - 1
    return colours


def colour_any_order(pattern: Sparse, axes: int) -> Ints | None:
    """Return an axis for each row, or None if there is no way or none was found."""
    meets = sparse.csr_array(pattern @ pattern.T)
    meets = sparse.csr_array(meets - sparse.diags_array(meets.diagonal()))
    meets.eliminate_zeros()
    if axes == 2:
        return _two_colours(meets)
    group = _bound_together(pattern, axes)
    count = len(group)
    merge = sparse.csr_array((np.ones(count), (group, np.arange(count))))
    merged = sparse.csr_array(merge @ meets @ merge.T)
    if merged.diagonal().any():
        return None
    colours = _search(merged, axes)
    return None if colours is None else colours[group]


def _two_colours(meets: Sparse) -> Ints | None:
    """Copy each row once per colour: the copies fall into two mirrored parts if all is well."""
    from scipy.sparse.csgraph import connected_components

    doubled = sparse.block_array([[None, meets], [meets, None]])
    first, second = connected_components(doubled, directed=False)[1].reshape(2, -1)
    return None if (first == second).any() else (first > second).astype(np.intp)


def _bound_together(pattern: Sparse, axes: int) -> Ints:
    """Number the rows so that rows which must share an axis share a number.

    Weigh one axis 1 and another -1, and the weights cancel in every cell that has all its rows.
    So two rows that agree in all weightings that cancel are on the same axis, and a random one
    tells which do. With more cells than rows, there is often a single group per axis.
    """
    from scipy.sparse.linalg import lsqr

    whole = sparse.csr_array(pattern[:, np.flatnonzero(pattern.sum(axis=0) == axes)].T)
    weights = np.random.default_rng(0).standard_normal(pattern.shape[0])
    weights -= lsqr(whole, whole @ weights, atol=1e-15, btol=1e-15, iter_lim=1000)[0]
    order = np.argsort(weights)
    group = np.empty(len(order), dtype=np.intp)
    group[order] = np.cumsum(np.diff(weights[order], prepend=weights[order[0]]) > 1e-11)
    return group


def _search(meets: Sparse, axes: int) -> Ints | None:
    """Colour the row with the fewest choices first (Brelaz's DSATUR), backing out of dead ends."""
    count = meets.shape[0]
    neighbours = np.split(meets.indices, meets.indptr[1:-1])
    colours = np.full(count, -1)
    blocked = np.zeros((axes, count), dtype=np.intp)
    urgency = np.diff(meets.indptr) / (count + 1.0)  # plus the colours blocked

    def paint(row: int, colour: int, change: int) -> None:
        around = neighbours[row]
        before = blocked[colour, around]
        blocked[colour, around] = before + change
        urgency[around[before == (change < 0)]] += change
        urgency[row] -= change * (axes + 2)
        colours[row] = colour if change > 0 else -1

    path: list[tuple[int, list[int]]] = []
    dead_ends = 0
    while len(path) < count:
        row = int(urgency.argmax())
        choices = np.flatnonzero(blocked[:, row] == 0).tolist()
        if len(choices) == axes:  # it starts a new part of the graph, where colours are alike
            choices = choices[:1]
        dead_ends += not choices
        while not choices:
            if not path or dead_ends > _DEAD_ENDS:
                return None
            row, choices = path.pop()
            paint(row, colours[row], -1)
        paint(row, choices[0], 1)
        path.append((row, choices[1:]))
    return colours


def side_rows(pattern: Sparse, depth: Ints) -> Bools:
    """Mark rows that are constraints on a few cells, and no index of the problem.

    `depth` counts each cell's rows. Rows whose cells all have more than is usual may instead be an
    axis that is mostly skipped, such as a limit on one mode: then they hold a fair share of the
    cells, or cut across nearly all other rows. Or they are a problem apart, and meet none.
    """
    deep = depth > max(2, np.median(depth))
    if not 0 < deep.sum() <= max(_FEW_CELLS, len(depth) / 20):
        return np.zeros(pattern.shape[0], dtype=bool)
    extra: Bools = pattern @ ~deep == 0
    met = (pattern @ (extra @ pattern) > 0)[~extra]
    return extra & bool(met.any() and met.mean() < 0.9)
