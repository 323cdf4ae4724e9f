"""Which sides of rows may be left out because the objective keeps them anyway.

An equation y = f(x) with a convex f is y >= f(x) and y <= f(x). The second is not convex, but no
optimum misses it if y can always be lowered at no cost: no other row stops it, unless that is an
equation with another variable that can give way in turn.

Leaving a side out is a relaxation, so bounds hold in any case. A bound of y may still stop it,
and then the points that are found miss the equation and the solve says so.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from ...core.arrays import entry_rows
from ...core.checkpoints import checkpoint
from ...core.model import Model
from ...curvature.form import ONE, Affine
from .formulation import Formulation, Row

_LONGEST_CHAIN = 8  # of equations that pass a change on


class Side(NamedTuple):
    """sign * row <= sign * its side."""

    row: int
    sign: float


def first_needed(
    model: Model, built: Formulation, cost: Affine, sides: Sequence[Side]
) -> Side | None:
    """Return the first of these sides that the formulation cannot do without."""
    if not sides:
        return None
    locks = _Locks(model, built, cost)
    twins = defaultdict(list)  # `gdp.bigm` writes an equation as two rows
    for place, row in enumerate(locks.rows):
        if row.source is not None:
            twins[_likeness(model, row.source)].append(place)
    for side in sides:
        places = twins[_likeness(model, side.row)]
        # The side that is kept has slack, and a variable of it must be free to take that up.
        moves = [(j, weight > 0) for k in places for j, weight in locks.rows[k].form.items()]
        if not any(locks.is_free(j, up, frozenset(places)) for j, up in moves):
            return side
    return None


def _likeness(model: Model, row: int) -> frozenset[tuple[int, float]]:
    """Return what two rows share if they differ only in a factor, in integers and in sides."""
    terms = model.terms
    span = slice(*terms.matrix.indptr[row : row + 2])
    entries = zip(terms.matrix.indices[span].tolist(), terms.matrix.data[span], strict=True)
    weights = {~column: weight for column, weight in entries if not model.integer[column]}
    weights.update(terms.nonlinear[row])
    unit = weights[max(weights)] if weights else 1.0
    return frozenset((key, float(f"{weight / unit:.9g}")) for key, weight in weights.items())


class _Locks:
    def __init__(self, model: Model, built: Formulation, cost: Affine) -> None:
        self._model, self._cost = model, cost
        sides = zip(model.row_lower.tolist(), model.row_upper.tolist(), strict=True)
        self.rows = [Row({}, *ends) for ends in sides]
        matrix = model.matrix
        entries = entry_rows(matrix).tolist(), matrix.indices.tolist(), matrix.data.tolist()
        for i, j, weight in zip(*entries, strict=True):
            self.rows[i].form[j] = weight
        self.rows += built.rows
        self._places = defaultdict(list)
        for place, row in enumerate(self.rows):
            for column in row.form:
                self._places[column].append(place)
        self._held = {(ONE, True), (ONE, False)}  # the moves that an atom may stop
        self._arguments = defaultdict(list)
        for atom in built.atoms:
            self._held |= {(atom.scale, True), (atom.scale, False)}
            self._arguments[atom.argument].append(atom)
        self._defined = built.definitions

    def is_free(self, column: int, up: bool, passed: frozenset[int], depth: int = 0) -> bool:
        """Return whether a continuous variable can move one way and harm nothing but `passed`."""
        model = self._model
        checkpoint(len(self._places[column]))
        if column < model.column_count:
            if column == ONE or model.integer[column] or model.lower[column] == model.upper[column]:
                return False
        elif column not in self._defined or depth == 0:
            return False
        sign = 1 if up else -1
        if (column, up) in self._held or sign * self._cost.get(column, 0.0) > 0:
            return False
        if any(atom.curve.direction != -sign for atom in self._arguments[column]):
            return False
        return all(
            self._gives_way(place, column, up, passed, depth)
            for place in self._places[column]
            if place not in passed
        )

    def _gives_way(
        self, place: int, column: int, up: bool, passed: frozenset[int], depth: int
    ) -> bool:
        form, lower, upper, _ = self.rows[place]
        rises = (form[column] > 0) == up
        if abs(upper if rises else lower) == float("inf"):
            return True
        if lower != upper or depth == _LONGEST_CHAIN:
            return False
        return any(
            self.is_free(other, (weight > 0) != rises, passed | {place}, depth + 1)
            for other, weight in form.items()
            if other != column
        )
