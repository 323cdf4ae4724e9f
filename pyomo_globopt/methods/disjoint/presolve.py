"""Rewrite a problem so that its cubes show, and split it into independent parts.

The reductions leave x + x' = 1 as it is, since the PBAR depends on how the objective is written.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ...core.arrays import Floats, Ints, Sparse
from .polytope import Polytope, components
from .problem import Disjoint

_BUNDLE = 24  # variables: two cubes of this size together are listed in about a millisecond


@dataclass
class Presolved:
    """A smaller problem, whose point z is `lift @ z + shift` in the original's (x, y)."""

    problem: Disjoint
    lift: Sparse
    shift: Floats
    kept: Ints  # the original's variables that z consists of


def presolve(original: Disjoint, merge_pairs: bool) -> Presolved:
    """If asked, turn each x + x' = 1 into one variable."""
    first, second = _Merged(original.x, merge_pairs), _Merged(original.y, merge_pairs)
    columns = np.concatenate([first.columns, original.x.size + second.columns])
    rows = np.concatenate([first.rows, original.x.row_count + second.rows])
    products = original.products
    problem = Disjoint(
        first.polytope,
        second.polytope,
        first.lift.T @ products @ second.lift,
        first.lift.T @ (original.p + products @ second.shift),
        second.lift.T @ (original.q + first.shift @ products),
        original.value(first.shift, second.shift),
        original.names.take(columns, rows),
    )
    lift = sparse.block_diag([first.lift, second.lift], format="csr")
    return Presolved(problem, lift, np.concatenate([first.shift, second.shift]), columns)


class _Merged:
    """A polytope without the second variable of each equation that is alone with two variables."""

    def __init__(self, whole: Polytope, wanted: bool) -> None:
        matrix, (group, row_group) = whole.matrix, whole.groups
        count = whole.size + whole.row_count
        alone = np.bincount(row_group, minlength=count) == 1
        alone &= np.bincount(group, whole.two_valued, count) == 2
        pair = alone[row_group] & (np.diff(matrix.indptr) == 2)
        pair &= (whole.row_lower == whole.row_upper) & wanted
        at = matrix.indptr[:-1][pair]
        kept, dropped = matrix.indices[at], matrix.indices[at + 1]

        self.rows = np.flatnonzero(~pair)
        self.columns = np.delete(np.arange(whole.size), dropped)
        self.shift = np.zeros(whole.size)
        self.shift[dropped] = whole.row_lower[pair] / matrix.data[at + 1]
        weights = np.concatenate(
            [np.ones(len(self.columns)), -matrix.data[at] / matrix.data[at + 1]]
        )
        sources = np.searchsorted(self.columns, np.concatenate([self.columns, kept]))
        places = np.concatenate([self.columns, dropped]), sources
        self.lift = sparse.csr_array((weights, places), shape=(whole.size, len(self.columns)))
        lower, upper = whole.lower.copy(), whole.upper.copy()
        lower[kept], upper[kept] = whole.box[0][kept], whole.box[1][kept]
        self.polytope = replace(whole, lower=lower, upper=upper).take(self.columns, self.rows)


def split(problem: Disjoint, bundle: bool) -> list[Disjoint]:
    """Return parts that share no row and no product. With `bundle`, tiny ones go in handfuls."""
    x, y = problem.x, problem.y
    offset = x.size + x.row_count
    group = np.concatenate([x.groups[0], offset + y.groups[0]])
    row_group = np.concatenate([x.groups[1], offset + y.groups[1]])
    i, j = problem.products.nonzero()
    label = components(offset + y.size + y.row_count, group[i], group[x.size + j])
    multiplied = np.isin(label, label[group[i]])
    if bundle:
        label = _bundled(label, group, row_group, np.unique(label[group[i]]))
    label[~multiplied] = -1  # what is linear makes one LP
    kinds, part = np.unique(label[group], return_inverse=True)
    if len(kinds) == 1:
        return [problem]
    row_part: Ints = np.searchsorted(kinds, label[row_group])
    return [
        problem.take(
            np.flatnonzero(part == k), np.flatnonzero(row_part == k), 0.0 if k else problem.constant
        )
        for k in range(len(kinds))
    ]


def _bundled(label: Ints, group: Ints, row_group: Ints, parts: Ints) -> Ints:
    """Give runs of tiny parts one label: setting one up costs more than searching several."""
    sizes = np.bincount(label[group], minlength=len(label))
    has_rows = np.isin(parts, label[row_group])
    leader = np.arange(len(label))
    for alike in (parts[has_rows], parts[~has_rows]):
        first, filled = 0, _BUNDLE
        for part in alike[sizes[alike] <= _BUNDLE // 2]:
            if filled + sizes[part] > _BUNDLE:
                first, filled = part, 0
            leader[part], filled = first, filled + sizes[part]
    return leader[label]
