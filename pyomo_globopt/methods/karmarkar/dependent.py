"""Drop the rows that follow from the others: the projection assumes full row rank."""

from dataclasses import replace

import numpy as np

from ...core.arrays import Bools, Floats
from ...linear.standard import StandardForm
from .projection import Projection, Rows

_SUSPECT = 1e-9  # a pivot of A A', whose diagonal is 1
_AGREES = 1e-11  # of a row's terms: what the projection's rounding may leave
_LEAST_TERM = 1e-3  # of the largest variable: one near 0 carries the others' rounding


def without_dependent_rows(form: StandardForm, unit: Floats) -> StandardForm:
    """A row that contradicts the others stays, for phase 1 to prove it. A dropped dual is 0."""
    dropped = Rows(form.matrix).factorised(unit**2).pivots < _SUSPECT
    dropped[form.slack_rows] = False
    if not dropped.any():
        return form
    projection = Projection(Rows(form.matrix[~dropped]), unit**2)

    def agrees(rhs: Floats) -> Bools:
        x = projection.move(0.0, rhs[~dropped])[0]
        size = abs(form.matrix) @ (np.abs(x) + _LEAST_TERM * unit * np.abs(x / unit).max())
        agreeing: Bools = np.abs(form.matrix @ x - rhs) <= _AGREES * size
        return agreeing

    # A small pivot is only a hint. A dependent row holds whenever the rest do, at any point.
    anywhere = unit * np.random.default_rng(0).uniform(1, 2, len(unit))
    kept = ~(dropped & agrees(form.matrix @ anywhere) & agrees(form.rhs))
    return replace(
        form,
        matrix=form.matrix[kept],
        rhs=form.rhs[kept],
        rows=form.rows[kept],
        slack_rows=(np.cumsum(kept) - 1)[form.slack_rows],
    )
