"""A convex model as a linear program in more columns, and the atoms that cuts must enforce."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...core.arrays import Bools, Floats
from ...core.graph import Graph
from ...core.model import Model
from ...core.names import counted
from ...curvature.exact import nearest
from ...curvature.form import ONE, Affine
from ...lp.data import LpData
from ...tightening.propagation import linear_sides
from .formulation import Atom, Formulation, Range

_FARTHEST = 1e9  # a new column's bound beyond this would only harm the LPs
_NEAREST = 1e-9  # and one that is nearer to zero is rounding


@dataclass(frozen=True)
class ConvexProblem:
    """The model's columns and rows come first in `linear`, with its nonlinear rows left empty."""

    model: Model
    linear: LpData
    offset: float
    integer: Bools
    atoms: Sequence[Atom]
    curves: Graph
    definitions: dict[int, Affine]  # of the columns that stand for a form
    relaxed_rows: Sequence[int]  # those with a side that is left out
    switched: int  # the atoms that are perspectives in a binary

    @property
    def has_integers(self) -> bool:
        return bool(self.integer.any())

    def with_offset(self, bound: float) -> float:
        """Return a bound on the objective from one on `linear`."""
        total = bound + self.offset
        return math.nextafter(total, -math.inf) if self.offset and total < math.inf else total

    def describe(self) -> str:
        text = f"a convex model of {self.model.describe()}, with {counted(len(self.atoms), 'term')}"
        if self.switched:
            text += f" ({self.switched:,} switched by a binary)"
        if self.relaxed_rows:
            text += f" and {counted(len(self.relaxed_rows), 'equation')} relaxed"
        return text


def assembled(
    model: Model, built: Formulation, objective: Affine, relaxed_rows: list[int], switched: int
) -> ConvexProblem:
    ranges, size = list(built.ranges), len(built.ranges)
    for column in range(model.column_count, size):
        ranges[column] = Range(-_plain(-ranges[column].least), _plain(ranges[column].most))
    for column, ends in built.narrowed:
        ranges[column] = ranges[column].within(ends)
    lower, upper = np.array(ranges).T

    forms = _matrix([objective, *(row.form for row in built.rows)], size)
    constants = np.array([nearest(row.form.get(ONE, 0.0)) for row in built.rows])
    own = model.matrix.data, model.matrix.indices, model.matrix.indptr
    matrix = sparse.vstack([sparse.csr_array(own, (model.row_count, size)), forms[1:]], "csr")
    row_lower, row_upper = linear_sides(model)
    linear = LpData(
        forms[[0]].toarray()[0],
        matrix,
        np.append(row_lower, [row.lower for row in built.rows] - constants),
        np.append(row_upper, [row.upper for row in built.rows] - constants),
        lower,
        upper,
    )
    integer = np.append(model.integer, np.zeros(size - model.column_count, bool))
    used = np.bincount(matrix.indices, minlength=size) + np.abs(linear.cost) > 0
    used[[j for atom in built.atoms for j in (atom.argument, atom.scale) if j != ONE]] = True
    atoms = [atom for atom in built.atoms if used[atom.epigraph]]
    offset = nearest(objective.get(ONE, 0.0))
    parts = built.curves, built.definitions, relaxed_rows, switched
    return ConvexProblem(model, linear, offset, integer, atoms, *parts)


def _plain(upper: float) -> float:
    """Return an upper bound that is no lower, and neither huge nor tiny."""
    if upper > _FARTHEST:
        return math.inf
    if abs(upper) < _NEAREST:
        return _NEAREST if upper > 0 else 0.0
    return upper


def _matrix(forms: Sequence[Affine], size: int) -> sparse.csr_array:
    entries = [
        (i, j, nearest(w)) for i, form in enumerate(forms) for j, w in form.items() if j >= 0
    ]
    table: Floats = np.array(entries).reshape(-1, 3)
    if not np.isfinite(table).all():
        raise OverflowError
    places = table[:, 0].astype(np.intp), table[:, 1].astype(np.intp)
    return sparse.csr_array((table[:, 2], places), (len(forms), size))
