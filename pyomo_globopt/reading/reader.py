"""Read a Pyomo model into a `Model`, in one pass over its components."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyomo.common.enums import maximize
from pyomo.common.gc_manager import PauseGC
from pyomo.contrib.solver.common.util import IncompatibleModelError
from scipy.sparse import csr_array

from ..core.alternatives import Alternatives, Condition, SpecialSet
from ..core.arrays import Bools, Floats, Ints, Sparse
from ..core.graph import Graph
from ..core.model import Model
from ..core.names import Names
from .components import Components, HasLogic, collect, sides_and_body
from .expressions import BadNumber, GraphBuilder, Unsupported
from .linear import LinearTerms
from .numbers import bad_data, numbers
from .variables import Variables, VariableTable, objects


@dataclass(frozen=True)
class Reading:
    """A `Model` with the Pyomo objects behind its columns and rows."""

    model: Model
    variables: list[Any]
    constraints: list[Any]
    has_objective: bool
    start: Floats  # the columns' values when they were read: NaN where there is no finite one
    columns: Variables  # `variables`, for loading a point
    remark: str = ""
    alternatives: Alternatives = Alternatives()  # noqa: RUF009 (frozen)
    booleans: Sequence[tuple[Any, int]] = ()  # each with the column of its binary
    added: frozenset[int] = frozenset()  # the ids of variables and constraints not the user's
    copy: Any = None  # the model that those belong to, without which they lose their names

    def describe(self) -> str:
        """Return the goal and the sizes in words."""
        goal = f"{'maximise' if self.model.maximize else 'minimise'} {self.model.names.objective}"
        text = f"{goal if self.has_objective else 'find a point'}; {self.model.describe()}"
        return f"{text}, with {self.alternatives.describe()}" if self.alternatives else text


def read(pyomo_model: Any, choices: bool = False) -> Reading:
    """Columns are the unfixed variables in use, and rows the active constraints, as declared.

    With `choices`, special ordered sets, disjunctions and logical constraints are read too. The
    model then means nothing without the reading's `alternatives`.
    """
    # A collection would walk the user's whole model, and reading frees nothing in cycles.
    with PauseGC():
        try:
            components = collect(pyomo_model, choices)
        except HasLogic:
            if not choices:
                raise
        else:
            return _Reader(components, {}).read()
        from .logic import Flattened

        flat = Flattened(pyomo_model)
        return flat.in_users_terms(_Reader(flat.components, flat.switches).read())


class _Reader:
    """While reading, the objective is one more row, after the constraints."""

    def __init__(self, components: Components, switches: dict[Any, list[Any]]) -> None:
        self.components, self.switches = components, switches
        self.last = len(components.constraints)
        self.table = VariableTable(components.variables)
        self.terms = LinearTerms()
        self.builder = GraphBuilder()
        self.nodes: dict[int, int] = {}

    def read(self) -> Reading:
        constraints, objective = self.components.constraints, self.components.objective
        row_lower, row_upper = self._read_rows()
        maximizes = objective is not None and objective.sense == maximize
        if objective is not None:
            self._read_body(self.last, objective.expr)
        if maximizes and self.last in self.nodes:
            self.nodes[self.last] = self.builder.graph.sum([(-1.0, self.nodes[self.last])])

        rows, positions, weights = self.terms.arrays(self.table)
        in_graph = self.table.positions(
            objects(self.builder.variables, len(self.builder.variables))
        )
        members = [_members(each) for each in self.components.special_sets]
        groups = [
            self.table.positions(objects(g, len(g))) for g in (*members, *self.switches.values())
        ]
        known = Variables(self.table.items.tolist())
        rows, positions, weights, constants = self._fold_constants(known, rows, positions, weights)
        off = self._switched_off(constants, row_lower, row_upper)
        row_lower[off], row_upper[off], constants[:-1][off] = -math.inf, math.inf, 0.0
        used = np.zeros(len(self.table.items), dtype=bool)
        used[positions] = used[in_graph] = True
        for group in groups:
            used[group] = True
        column_of = np.cumsum(used) - 1
        in_use = known
        if not used.all():
            in_use = Variables(self.table.items[used].tolist(), known.all_plain)
        variables = in_use.items
        columns = column_of[positions]

        split = int(np.searchsorted(rows, self.last))
        sign = -1.0 if maximizes else 1.0
        cost = sign * np.bincount(columns[split:], weights[split:], len(variables)) + 0.0
        matrix = _matrix(rows[:split], columns[:split], weights[:split], self.last, len(variables))
        renumbered = dict(enumerate(column_of[in_graph].tolist()))
        graph, roots = _final_graph(self.builder.graph, list(self.nodes.values()), renumbered)
        nodes = dict(zip(self.nodes, roots, strict=True))
        model = Model(
            cost,
            sign * float(constants[-1]) + 0.0,
            matrix,
            row_lower - constants[:-1],
            row_upper - constants[:-1],
            *_domains(in_use, bool(members)),
            Names(variables, constraints, "objective" if objective is None else objective.name),
            maximizes,
            graph,
            nodes.pop(self.last, None),
            nodes,
        )
        start = in_use.values()
        start[np.isinf(start)] = math.nan
        has_objective = objective is not None
        alternatives = self._alternatives([column_of[group] for group in groups])
        remark = self._remark()
        return Reading(
            model, variables, constraints, has_objective, start, in_use, remark, alternatives
        )

    def _alternatives(self, groups: list[Ints]) -> Alternatives:
        """`groups` are the columns of each special ordered set, and then of each row's switches."""
        sets = zip(self.components.special_sets, groups, strict=False)
        switches = dict(
            zip(self.switches, groups[len(self.components.special_sets) :], strict=True)
        )
        rows = enumerate(self.components.constraints if switches else ())
        return Alternatives(
            [
                SpecialSet(each, group, int(each.level))
                for each, group in sets
                if len(group) > each.level
            ],
            [Condition(i, switches[row]) for i, row in rows if len(switches.get(row, ()))],
        )

    def _read_rows(self) -> tuple[Floats, Floats]:
        lowers, uppers = [], []
        for row, constraint in enumerate(self.components.constraints):
            lower, body, upper = sides_and_body(constraint)
            lowers.append(lower)
            uppers.append(upper)
            self._read_body(row, body)
        if not lowers:
            return np.zeros(0), np.zeros(0)
        row_lower, row_upper = numbers(lowers, -math.inf), numbers(uppers, math.inf)
        for side, values, wrong in (
            ("lower", row_lower, math.inf),
            ("upper", row_upper, -math.inf),
        ):
            bad = np.isnan(values) | (values == wrong)
            if bad.any():
                row = int(bad.argmax())
                raise self._bad_data(row, f"has {values[row]} as its {side} side")
        return row_lower, row_upper

    def _read_body(self, row: int, body: Any) -> None:
        if self.terms.add_if_linear(row, body):
            return
        try:
            node = self.builder.value(body)
        except Unsupported as what:
            message = f"{self._label(row)} uses {what}, which is not supported"
            raise IncompatibleModelError(message) from None
        except BadNumber:
            raise self._bad_data(row, "has a constant that is undefined or infinite") from None
        if isinstance(node, float):
            self.terms.add(row, 1.0, (node,))
            return
        graph = self.builder.graph
        if _plainly_nonlinear(graph, node):
            self.nodes[row] = node
            return
        constant, terms = graph.terms(node)
        if any(graph[term].op != "var" for term in terms):
            self.nodes[row] = node
            return
        self.terms.add(row, 1.0, (constant,))
        for term, weight in terms.items():
            self.terms.add(row, weight, (self.builder.variables[int(graph[term].value)],))

    def _fold_constants(
        self, variables: Variables, rows: Ints, positions: Ints, weights: Floats
    ) -> tuple[Ints, Ints, Floats, Floats]:
        """Check the terms, and move data and fixed variables into one constant per row."""
        items = variables.items
        if not len(rows):
            return rows, positions, weights, np.zeros(self.last + 1)
        fixed = np.append(variables.fixed(), True)  # position -1 is plain data
        values = np.ones(len(fixed))
        values[:-1][fixed[:-1]] = numbers([items[j].value for j in np.flatnonzero(fixed[:-1])])
        constant = np.flatnonzero(fixed[positions])
        with np.errstate(all="ignore"):
            weights[constant] *= values[positions[constant]]
        bad = ~np.isfinite(weights)
        bad[constant] = np.isnan(weights[constant])  # an infinite one may switch its row off
        if bad.any():
            k = int(bad.argmax())
            of = f"the coefficient of {items[positions[k]].name}" if positions[k] >= 0 else ""
            raise self._bad_data(rows[k], f"has {weights[k]} as {of or 'a constant'}")
        constants = np.bincount(rows[constant], weights[constant], self.last + 1).astype(float)
        if len(constant):
            varies = ~fixed[positions]
            rows, positions, weights = rows[varies], positions[varies], weights[varies]
        return rows, positions, weights, constants

    def _switched_off(self, constants: Floats, lower: Floats, upper: Floats) -> Bools:
        """Return the rows that an infinite constant makes true, as x <= y + inf. Refuse others."""
        off: Bools = (constants[:-1] == -math.inf) & (lower == -math.inf)
        off |= (constants[:-1] == math.inf) & (upper == math.inf)
        bad = ~np.isfinite(constants)
        bad[:-1] &= ~off
        if bad.any():
            row = int(bad.argmax())
            raise self._bad_data(row, f"has {constants[row]} as a constant")
        return off

    def _component(self, row: int) -> Any:
        return self.components.objective if row == self.last else self.components.constraints[row]

    def _label(self, row: int) -> str:
        return f"{'objective' if row == self.last else 'constraint'} {self._component(row).name}"

    def _bad_data(self, row: int, otherwise: str) -> ValueError:
        component = self._component(row)
        parts = (component.expr,) if row == self.last else sides_and_body(component)
        return bad_data(self._label(row), *parts, otherwise=otherwise)

    def _remark(self) -> str:
        if self.components.objective is not None:
            return ""
        idle = ", ".join(objective.name for objective in self.components.idle_objectives[:5])
        reason = f" (deactivated: {idle})" if idle else ""
        return f"the model has no active objective{reason}, so any feasible point is accepted"


def _members(special_set: Any) -> list[Any]:
    """Return the variables in the order of their weights."""
    items = sorted(special_set.get_items(), key=lambda item: item[1])
    if len({id(variable) for variable, _ in items}) < len(items):
        raise ValueError(f"SOSConstraint {special_set.name} has a variable twice")
    return [variable for variable, _ in items]


def _domains(variables: Variables, with_sets: bool) -> tuple[Floats, Floats, Bools]:
    """A fixed member of a special ordered set keeps its place there, as a column of one value."""
    lower, upper, integer = variables.domains()
    if with_sets and (fixed := variables.fixed()).any():
        lower[fixed] = upper[fixed] = values = variables.values()[fixed]
        if not np.isfinite(values).all():
            name = variables.items[np.flatnonzero(fixed)[np.isfinite(values).argmin()]].name
            raise ValueError(f"{name} is fixed, but not to a finite number")
        integer = integer & ~fixed
    return lower, upper, integer


def _plainly_nonlinear(graph: Graph, root: int) -> bool:
    """Spare a long sum its flattening: without inner sums, no term can cancel another."""
    node = graph[root]
    if node.op != "sum" or len(set(node.args)) < len(node.args):
        return False
    nodes = graph.nodes
    ops = {nodes[arg].op for arg in node.args}
    return not ops & {"sum", "div"} and not ops <= {"var", "const"}


def _final_graph(
    graph: Graph, roots: list[int], columns: dict[int, int]
) -> tuple[Graph, list[int]]:
    """Return a graph of the roots alone, in the model's columns, and the roots in it."""
    needed = set(roots).union(*[node.args for node in graph.nodes])
    if len(needed) < len(graph.nodes):
        return graph.rebuilt(roots, columns)
    graph.renumber(columns)  # a copy would cost as much as reading did
    return graph, roots


def _matrix(rows: Ints, columns: Ints, weights: Floats, height: int, width: int) -> Sparse:
    starts = rows.searchsorted(np.arange(height + 1))
    matrix = csr_array((weights, columns, starts), shape=(height, width))
    if matrix.nnz:
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
    return matrix
