"""Bounds on the variables of special ordered sets and of disjuncts, from which each big M follows.

The rows that always hold are propagated. Where a bound is still missing, each disjunction gives
the smallest box around the boxes of its disjuncts, and LPs try for the rest.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from ..core.alternatives import Alternatives, Condition
from ..core.arrays import Floats
from ..core.checkpoints import checkpoint
from ..core.model import Model
from ..core.run import Run
from .nonlinear import implied_bounds, nonlinear_ranges
from .optimisation import column_ranges
from .propagation import Propagator

_FAR = 1e6  # a wider range would give a big M that does harm
_MOST_ROUNDS = 3  # one disjunction's bounds may give another's
_MOST_RIVALS = 20  # each is compared with all the others
_Ranges = dict[int, tuple[float, float]]  # by column


def box_for_alternatives(
    model: Model, base: Model, alternatives: Alternatives, run: Run, cutoff: float
) -> Floats:
    """Return a box around the points no worse than `cutoff`. `base` has the rows that hold."""
    rows = [each.row for each in alternatives.conditions]
    curved = [model.row_nodes[row] for row in rows if row in model.row_nodes]
    parts = [each.columns for each in alternatives.sets]
    parts += [model.matrix[rows].indices, np.array(model.graph.columns(*curved), np.intp)]
    wanted = np.unique(np.concatenate(parts))

    def propagated(box: Floats) -> Floats:
        found = implied_bounds(replace(base, lower=box[0], upper=box[1]), cutoff)
        return box if found is None else np.array(found)  # the solve will prove it empty

    box = propagated(np.array([model.lower, model.upper]))
    for _ in range(_MOST_ROUNDS if rows else 0):
        if (box[1] - box[0])[wanted].max(initial=0.0) <= _FAR:
            break
        box = propagated(Disjunctions(model, base, alternatives.conditions).around(box))
    if base.matrix.nnz and np.isinf(box[:, wanted]).any():
        found = column_ranges(replace(base, lower=box[0], upper=box[1]), run, wanted)
        if (found.lower <= found.upper).all():
            box = np.array([found.lower, found.upper])
    return box


class Disjunctions:
    """Found as the rows that ask for at least one of some binaries, each of which has rows."""

    def __init__(self, model: Model, base: Model, conditions: Sequence[Condition]) -> None:
        self._model, self.rows = model, dict[int, list[int]]()
        for each in conditions:
            if len(each.binaries) == 1:
                self.rows.setdefault(int(each.binaries[0]), []).append(each.row)
        matrix = base.matrix
        rows = np.flatnonzero((base.row_lower > 0) & (np.diff(matrix.indptr) > 1)).tolist()
        groups = (matrix.indices[slice(*matrix.indptr[row : row + 2])].tolist() for row in rows)
        self._groups = [group for group in groups if all(each in self.rows for each in group)]

    def around(self, box: Floats) -> Floats:
        """Return the box cut down to what some disjunct of each disjunction allows."""
        allowed = self._allowed(box)
        box = box.copy()
        for group in self._groups:
            _narrow(box, [allowed[binary] for binary in group])
        return box

    def when_off(self, box: Floats) -> Iterator[tuple[list[int], Floats]]:
        """Yield a disjunct's rows, and a box around its rivals: one of them holds if it does not.

        The box is valid until the next is asked for.
        """
        allowed, smaller = self._allowed(box), box.copy()
        for group in self._groups:
            for binary in group if len(group) <= _MOST_RIVALS else ():
                if changed := _narrow(smaller, [allowed[each] for each in group if each != binary]):
                    yield self.rows[binary], smaller
                    smaller[:, changed] = box[:, changed]

    def _allowed(self, box: Floats) -> dict[int, _Ranges | None]:
        """Propagate each disjunct's rows on their own. None stands for one that cannot hold."""
        model, found = self._model, dict[int, _Ranges | None]()
        if not self._groups:
            return found
        others = nonlinear_ranges(model, list(range(model.row_count)), *box)[::-1]
        sides = np.array([model.row_lower, model.row_upper]) - others
        least, most = np.where(others != 0, np.nextafter(sides, [[-math.inf], [math.inf]]), sides)
        for binary in {binary for group in self._groups for binary in group}:
            checkpoint()
            rows = self.rows[binary]
            part = model.terms.matrix[rows]
            columns, places = np.unique(part.indices, return_inverse=True)
            part = csr_array((part.data, places, part.indptr), shape=(len(rows), len(columns)))
            ends = Propagator(part, least[rows], most[rows]).tighten(*box[:, columns])
            found[binary] = ends and dict(
                zip(columns.tolist(), zip(*ends, strict=True), strict=True)
            )
        return found


def _narrow(box: Floats, ways: list[_Ranges | None]) -> list[int]:
    """Cut the box down, in place, to the smallest around all the ways. Return the columns cut."""
    possible = [way for way in ways if way is not None]
    columns = sorted(set.intersection(*map(set, possible))) if possible else []
    for j in columns:
        box[0, j] = max(box[0, j], min(way[j][0] for way in possible))
        box[1, j] = max(box[0, j], min(box[1, j], max(way[j][1] for way in possible)))
    return columns
