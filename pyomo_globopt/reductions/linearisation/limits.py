"""Derive each big M: from the bounds, by bound propagation, and if need be by an LP."""

import math
from functools import cached_property

import numpy as np

from ...core.checkpoints import checkpoint
from ...core.model import Model
from ...core.outcome import Status
from ...core.run import Run
from ...lp.program import LinearProgram
from ...tightening.nonlinear import implied_bounds
from ...tightening.optimisation import form_ranges, region
from ..limits import as_big_m
from ..sizes import lengths
from .affine import CONSTANT, Affine, Box, highest
from .columns import Columns

_LARGE = 1e5  # from here on a big M does harm, and is worth an LP
_LARGEST = 1e8  # times a form's terms: beyond it a search of boxes is safer
_MOST_LPS = 200  # for limits that are finite already


class Limits:
    """`relaxation` is the rewritten model without the rows that need a big M."""

    def __init__(self, columns: Columns, relaxation: Model) -> None:
        self._columns, self._relaxation = columns, relaxation
        self._box = Box(list(columns.box.lower), list(columns.box.upper))
        self._lps, self._has_arguments = 0, False
        if (implied := implied_bounds(relaxation)) is not None:
            self._box = Box(*(ends.tolist() for ends in implied))
        self._narrow_definitions()
        model = columns.model
        self._lengths: list[float] = lengths(model, model.lower, model.upper).tolist()
        near = Box(
            *(np.clip(0.0, model.lower, model.upper) + np.outer([-1, 1], self._lengths)).tolist()
        )
        for definition in columns.definitions.values():
            least, most = definition.span(near)
            near.lower.append(least)
            near.upper.append(most)
            self._lengths.append(most - least)

    def highest(self, form: Affine) -> float:
        """Return a limit on the form at every point of the model; inf if none is found."""
        limit = highest(form, self._box)
        if limit == math.inf or (limit > _LARGE and self._lps < _MOST_LPS):
            limit = min(limit, self._by_lp(form))
        if limit == math.inf and not self._has_arguments:
            self._has_arguments = True
            self._bound_arguments()
            limit = highest(form, self._box)
        size = sum(abs(w) * self._lengths[j] for j, w in form.items() if j != CONSTANT)
        return as_big_m(limit, size, _LARGEST) if size else limit

    def _narrow_definitions(self) -> None:
        lower, upper = self._box
        for column, definition in self._columns.definitions.items():
            least, most = definition.span(self._box)
            lower[column], upper[column] = max(lower[column], least), min(upper[column], most)

    def _bound_arguments(self) -> None:
        """A new column that the relaxation holds on one side only has the range of its term."""
        lower, upper = self._box
        for column in np.flatnonzero(self._columns.model.terms.in_nonlinear).tolist():
            if lower[column] == -math.inf:
                lower[column] = -self._by_lp({column: -1.0})
            if upper[column] == math.inf:
                upper[column] = self._by_lp({column: 1.0})
        self._narrow_definitions()

    @cached_property
    def _lp(self) -> LinearProgram:
        return region(self._relaxation, *map(np.array, self._box))

    def _by_lp(self, form: Affine) -> float:
        checkpoint()
        self._lps += 1
        weights = np.zeros(self._relaxation.column_count + 1)
        weights[list(form)] = list(form.values())
        found = form_ranges(self._lp, weights[None, :-1], Run(), np.zeros(1), only_missing=True)
        if found.status is Status.INFEASIBLE:  # then any limit holds
            return 0.0
        return math.nextafter(float(found.upper[0] + weights[CONSTANT]), math.inf)
