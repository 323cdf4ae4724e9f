"""Find the indices of a transport problem among the rows of a larger linear model.

Each row is split into its positive and its negative terms, so that a balance row becomes a total
of what comes in and one of what leaves. An index is a family of such totals that share no column
and together hold most columns. A cell is a column with a total on each of the two main indices.
Only the places and signs of the entries count, so the units of rows and columns do not.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ....core.arrays import Bools, Ints, entry_rows
from ....core.errors import Mismatch
from ....core.model import Model
from ..axes import MOST_AXES, colour_any_order, colour_in_order
from ..sums import SAME

_LONGEST = 2 / 3  # of the columns: a row with more leaves no room for an index, and is a side row
_FEWEST_CELLS = 0.5  # of all columns: the working set leaves out only cells
_COVERED = 0.8  # of the columns in two rows or more: a sparse LP comes near less by chance
_CLEAN = 0.98  # likewise, but no other order of the rows would do better
_WIDE = 2.0  # cells for each row: with fewer, the pattern alone is no evidence
_FEWEST_NARROW = 2 / 3  # of all columns, the cells of such a model
_SIDE_ROWS = 0.4  # for each cell: with a row for each, as for fixed charges, none can be left out
_FEW_SIDE_ROWS = 4  # which a model of any size may have
_MOST_FAMILIES = 31  # each takes one bit


@dataclass(frozen=True)
class Indices:
    """Total 2 i has the positive terms of row i, and total 2 i + 1 its negative ones."""

    cells: Ints  # columns
    totals: Ints  # of each cell on each index, the two main ones first; -1 if it has none
    balance_rows: int
    side_rows: int


class Totals:
    """The halves of the rows that have terms. `numbers` are as in `Indices`."""

    def __init__(self, model: Model) -> None:
        matrix, (height, width) = model.matrix, model.matrix.shape
        halves = 2 * entry_rows(matrix) + (matrix.data < 0)
        lengths = np.bincount(halves, minlength=2 * height)
        order = np.argsort(halves, kind="stable")
        self.numbers = np.flatnonzero(lengths)
        self.rows, self.lengths = self.numbers // 2, lengths[self.numbers]
        starts = np.concatenate([[0], self.lengths.cumsum()])
        sizes = np.abs(matrix.data)[order]
        entries = np.ones(len(order)), matrix.indices[order], starts
        self.pattern = sparse.csr_array(entries, shape=(len(self.numbers), width))
        least, most = (f.reduceat(sizes, starts[:-1]) for f in (np.minimum, np.maximum))
        self.even: Bools = most - least <= SAME * most
        self.two_sided: Bools = lengths[self.numbers ^ 1] > 0
        self.equation: Bools = (model.row_lower == model.row_upper)[self.rows]


def find_indices(model: Model, totals: Totals) -> Indices:
    """`model` has no row of one variable. Raise `Mismatch` unless most of it is transport."""
    width = model.column_count
    short = np.flatnonzero(np.diff(model.matrix.indptr)[totals.rows] <= _LONGEST * width)
    depth = np.bincount(totals.pattern[short].indices, minlength=width)
    linking = (depth >= 2) & np.isfinite(model.lower)
    if linking.sum() < _FEWEST_CELLS * width or np.median(depth) > MOST_AXES:
        raise Mismatch("most variables are not flows from one total to another")

    table = np.zeros((0, width), dtype=np.intp)
    is_cell = np.zeros(width, dtype=bool)
    for members, colours in _colourings(totals, short, int(depth.max())):
        found = _families(totals, members, colours)
        if (
            len(found) >= 2
            and (held := (found[:2] >= 0).all(axis=0) & linking).sum() > is_cell.sum()
        ):
            table, is_cell = found, held
        if is_cell.sum() >= _CLEAN * linking.sum():
            break
    cells = np.flatnonzero(is_cell)
    if len(cells) < max(_COVERED * linking.sum(), _FEWEST_CELLS * width):
        raise Mismatch("no two families of rows total most of the variables")
    return _indices(model, totals, cells, table[:, cells], len(cells) >= _CLEAN * linking.sum())


def _colourings(totals: Totals, short: Ints, depth: int) -> Iterator[tuple[Ints, Ints]]:
    """Yield totals with a family for each, by ever slower means. Likely side rows choose last."""
    unlikely = ~totals.even * 1 + ~totals.equation * (1 + 2 * totals.two_sided)
    unlikely = np.where(totals.lengths > 1, unlikely, unlikely.max() + 1)[short]
    for order in (
        np.argsort(unlikely, kind="stable"),
        np.argsort(-totals.lengths[short], kind="stable"),
    ):
        yield short[order], colour_in_order(totals.pattern[short[order]], _MOST_FAMILIES)
    if depth <= MOST_AXES and totals.pattern.shape[1] > len(short):
        colours = colour_any_order(totals.pattern[short], depth)
        if colours is not None:
            yield short, colours


def _families(totals: Totals, members: Ints, colours: Ints) -> Ints:
    """Return each column's total in each family that holds many, the largest family first."""
    width = totals.pattern.shape[1]
    held = np.bincount(colours[colours >= 0], totals.lengths[members[colours >= 0]])
    # Families that differ by a few columns keep their order, in which plain sums come first.
    ranked = np.argsort(-np.rint(10 * held / held.max()), kind="stable")
    ranked = ranked[held[ranked] >= _FEWEST_CELLS * width][:MOST_AXES]
    table = np.full((len(ranked), width), -1)
    for owners, colour in zip(table, ranked, strict=True):
        own = members[colours == colour]
        owners[totals.pattern[own].indices] = np.repeat(own, totals.lengths[own])
    return table


def _indices(model: Model, totals: Totals, cells: Ints, table: Ints, is_clean: bool) -> Indices:
    """Judge the two main families, and keep those others that are indices in their own right."""
    count = len(totals.numbers)
    members = [
        np.flatnonzero(np.bincount(owners[owners >= 0], minlength=count)) for owners in table
    ]
    plain = [totals.even[own].mean() > 0.5 for own in members]
    main = len(np.union1d(*(totals.rows[own] for own in members[:2])))
    if len(cells) <= main or min(len(own) for own in members[:2]) < 2:
        raise Mismatch(f"its {main:,} totals leave no choice among {len(cells):,} flows")
    if not (any(plain[:2]) or is_clean):
        raise Mismatch("no family of rows is one of plain sums")

    # Beside plain sums, weighted ones are side rows. So are those that compare flows.
    kept = [
        k
        for k, own in enumerate(members)
        if k < 2
        or ((plain[k] or not any(plain[:2])) and len(own) > 1 and not totals.two_sided[own].all())
    ]
    on_index = np.concatenate([members[k] for k in kept])
    side_rows = model.row_count - len(np.unique(totals.rows[on_index]))
    if side_rows > max(_FEW_SIDE_ROWS, _SIDE_ROWS * len(cells)):
        raise Mismatch(f"{side_rows:,} side rows are too many for {len(cells):,} flows")
    balance_rows = len(np.unique(totals.rows[on_index[totals.two_sided[on_index]]]))
    if len(cells) < _WIDE * model.row_count:
        # Nearly any sparse LP is a network of short totals, so a narrow one must look the part.
        is_plain = not balance_rows or any(totals.even[own].all() for own in members[:2])
        is_shared = (totals.lengths[table[:2]] > 1).all(axis=0).mean() >= _COVERED
        fewest = max(model.row_count - _FEW_SIDE_ROWS, _FEWEST_NARROW * model.column_count)
        if not (is_clean and is_plain and is_shared and len(cells) >= fewest):
            raise Mismatch(f"{len(cells):,} flows are too few for {model.row_count:,} rows")
    return Indices(cells, np.append(totals.numbers, -1)[table[kept]], balance_rows, side_rows)
