"""Write the rows that the new columns need, and no others.

A column t needs t >= f only if the objective or some row would gain from a smaller t, and t <= f
only if one would gain from a larger. Its rows put such needs on the columns before it, so the
last is done first. The model stays exact: from any point, move each t in turn to its f. No row
breaks, and the objective does not rise.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from ...core.checkpoints import checkpoint, paced
from ...core.graph import Graph
from ...core.model import Model
from ...core.multilinear import combination
from ...core.names import Names
from ...core.terms import OBJECTIVE, plus_rows
from ..rewriting import with_nodes
from .affine import CONSTANT, Affine, highest, in_whole_numbers, span
from .columns import Columns, Label
from .definitions import Definition, Jump, Row, Step
from .limits import Limits
from .terms import NotLinear

_ROOM = 2.0**-6  # of a big M, added at a jump: a row that is off must not be tight


class Formulation:
    """`forms` has the linear part of some rows or the OBJECTIVE, and `rests` their other terms."""

    def __init__(
        self, columns: Columns, forms: dict[int, Affine], rests: dict[int, dict[int, float]]
    ) -> None:
        self.columns, self.forms, self.rests = columns, forms, rests
        self.pushed_down, self.pushed_up = set[int](), set[int]()
        self.rows: list[tuple[Row, Label]] = []
        model = columns.model
        for row, form in forms.items():
            if row == OBJECTIVE or model.row_upper[row] < math.inf:
                self._push(form, 1.0)
            if row != OBJECTIVE and model.row_lower[row] > -math.inf:
                self._push(form, -1.0)
        for column, definition in reversed(list(columns.definitions.items())):
            self._hold(column, definition)

    def _push(self, form: Affine, sign: float, but: int = CONSTANT) -> None:
        """Note that sign * form is wanted small."""
        for column, weight in form.items():
            if column != but:
                (self.pushed_down if sign * weight > 0 else self.pushed_up).add(column)

    def _hold(self, column: int, definition: Definition) -> None:
        columns, t, rows = self.columns, {column: 1.0}, list[Row]()
        label = columns.labels[column]
        columns.source = label.node
        if columns.box.lower[column] == columns.box.upper[column]:
            return
        if column in self.pushed_down:
            rows += definition.at_least(t)
        if column in self.pushed_up:
            rows += definition.at_most(t, lambda binary: {columns.define(binary): 1.0})
        for row in rows:
            checkpoint(len(row.form))
            if row.jump:
                row = self._at_a_jump(row)
            self._push(row.form, 1.0, but=column)
            if row.off is not None:
                self._push(row.off, -1.0 if self._may_exceed(row) else 1.0, but=column)
            self.rows.append((row, label))

    def _at_a_jump(self, row: Row) -> Row:
        """Among integers the next value lies a whole step away, so no end is left open."""
        if all(j == CONSTANT or self.columns.is_whole(j) for j in row.form):
            whole = in_whole_numbers(row.form, row.jump is Jump.OPEN)
            if whole is not None:
                return Row(whole, row.off, [whole])
        return row._replace(excess=[row.form])

    def _may_exceed(self, row: Row) -> bool:
        """Return whether the big M is to be at least 0. Which way `off` is pushed rests on that."""
        return bool(row.jump) or any(highest(form, self.columns.box) > 0 for form in row.excess)

    @property
    def steps(self) -> dict[int, Step]:
        return {j: each for j, each in self.columns.definitions.items() if isinstance(each, Step)}

    def model(self) -> Model:
        """Return the model with the new columns and rows after its own. It may raise NotLinear."""
        start = self._without_new_rows()
        plain = [(row.form, label) for row, label in self.rows if row.off is None]
        if len(plain) == len(self.rows):
            return with_new_rows(start, plain)
        limits = Limits(self.columns, with_new_rows(start, plain))
        rows = [(self._big_m(row, limits), label) for row, label in paced(self.rows)]
        return with_new_rows(start, rows)

    def _big_m(self, row: Row, limits: Limits) -> Affine:
        if row.off is None:
            return row.form
        big_m = max(map(limits.highest, row.excess))
        if big_m == math.inf:
            raise NotLinear
        if self._may_exceed(row):
            big_m = max(big_m, 0.0)
        if row.jump:
            least, most = span(row.form, self.columns.box)
            big_m += _ROOM * max(big_m, min(1.0, most - least))
        return combination([(1.0, row.form), (-big_m, row.off)])

    def _without_new_rows(self) -> Model:
        columns, model = self.columns, self.columns.model
        size, integer = len(columns.integer), np.array(columns.integer)
        lower, upper = map(np.array, columns.box)
        for column in columns.definitions:  # a bound that nothing presses on is only in the way
            if not integer[column] and column in self.pushed_down and column not in self.pushed_up:
                upper[column] = math.inf
            if not integer[column] and column in self.pushed_up and column not in self.pushed_down:
                lower[column] = -math.inf
        linear = {i: dict(form) for i, form in self.forms.items() if i not in self.rests}
        constants = np.zeros(model.row_count + 1)
        for row, form in linear.items():
            constants[row] = form.pop(CONSTANT, 0.0)
        cost = np.append(model.cost, np.zeros(size - model.column_count))
        objective = linear.pop(OBJECTIVE, {})
        cost[list(objective)] = list(objective.values())
        matrix = model.matrix.copy()
        matrix.resize((model.row_count, size))
        names = [*model.names.variables, *columns.labels.values()]
        wider = Model(
            cost,
            model.offset + float(constants[OBJECTIVE]),
            plus_rows(matrix, linear),
            model.row_lower - constants[:-1],
            model.row_upper - constants[:-1],
            lower,
            upper,
            integer,
            Names(names, model.names.rows, model.names.objective),
            model.maximize,
        )
        return self._with_rests(wider)

    def _with_rests(self, wider: Model) -> Model:
        """Put back what stays nonlinear, in a graph of its own."""
        model = self.columns.model
        nodes = {row: node for row, node in model.nodes.items() if row not in self.forms}
        roots = [*nodes.values(), *(node for rest in self.rests.values() for node in rest)]
        if not roots:
            return wider
        graph, copies = model.graph.rebuilt(roots, {j: j for j in range(model.column_count)})
        moved = dict(zip(roots, copies, strict=True))
        nodes = {row: moved[node] for row, node in nodes.items()}
        for row, rest in self.rests.items():
            nodes[row] = _node(graph, self.forms[row], {moved[n]: w for n, w in rest.items()})
        return with_nodes(wider, graph, nodes)


def _node(graph: Graph, form: Affine, rest: dict[int, float]) -> int:
    linear = [(weight, graph.variable(j)) for j, weight in form.items() if j != CONSTANT]
    return graph.sum([*linear, *((w, node) for node, w in rest.items())], form.get(CONSTANT, 0.0))


def with_new_rows(model: Model, rows: Sequence[tuple[Affine, object]]) -> Model:
    """Return the model with the rows form <= 0, each with its name."""
    if not rows:
        return model
    weights = {i: dict(form) for i, (form, _) in enumerate(paced(rows))}
    sides = [-form.pop(CONSTANT, 0.0) + 0.0 for form in weights.values()]
    below = plus_rows(sparse.csr_array((len(rows), model.column_count)), weights)
    return replace(
        model,
        matrix=sparse.csr_array(sparse.vstack([model.matrix, below], format="csr")),
        row_lower=np.append(model.row_lower, np.full(len(rows), -math.inf)),
        row_upper=np.append(model.row_upper, sides),
        names=replace(model.names, rows=[*model.names.rows, *(label for _, label in rows)]),
    )
