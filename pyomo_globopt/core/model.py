"""An optimisation model as arrays."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from .arrays import Bools, Floats, Sparse
from .feasibility import TERM_ROUNDING, row_scales
from .graph import Graph
from .names import Names, counted
from .terms import OBJECTIVE, Terms, split_terms


@dataclass(frozen=True, eq=False)
class Model:
    """Minimise the objective with row_lower <= rows <= row_upper and lower <= x <= upper.

    The objective is either `cost @ x + offset` or, when nonlinear, all of it is `objective_node`
    and those two are zero. Likewise a row is either a row of `matrix` or an entry of `row_nodes`.
    A maximisation is held negated. Fixed variables are constants, not columns. A missing bound is
    infinite, an integer variable has integer bounds, and a column may appear nowhere.
    """

    cost: Floats
    offset: float
    matrix: Sparse  # CSR, with sorted columns, no repeats and no zeros
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: Bools
    names: Names
    maximize: bool = False
    graph: Graph = field(default_factory=Graph)
    objective_node: int | None = None
    row_nodes: dict[int, int] = field(default_factory=dict)

    @property
    def column_count(self) -> int:
        return len(self.lower)

    @property
    def row_count(self) -> int:
        return len(self.row_lower)

    @property
    def is_linear(self) -> bool:
        return self.objective_node is None and not self.row_nodes

    @property
    def nodes(self) -> dict[int, int]:
        """The nonlinear rows, and under OBJECTIVE the objective if it is nonlinear."""
        if self.objective_node is None:
            return self.row_nodes
        return {**self.row_nodes, OBJECTIVE: self.objective_node}

    @cached_property
    def terms(self) -> Terms:
        return split_terms(self.cost, self.offset, self.matrix, self.graph, self.nodes)

    @cached_property
    def row_scales(self) -> Floats:
        return row_scales(self)

    @cached_property
    def magnitudes(self) -> Sparse:
        """The absolute values of `matrix`."""
        return abs(self.matrix) if self.matrix.data.min(initial=0.0) < 0 else self.matrix

    def describe(self) -> str:
        """Return the sizes in words."""
        text = counted(self.column_count, "variable")
        if self.integer.any():
            text += f" ({self.integer.sum():,} integer)"
        text += f", {counted(self.row_count, 'row')}"
        if self.row_nodes:
            text += f" ({len(self.row_nodes):,} nonlinear)"
        return text

    def objective_as_node(self) -> int:
        """Return the objective as a node of `graph`, even if it is linear."""
        if self.objective_node is not None:
            return self.objective_node
        columns = np.flatnonzero(self.cost)
        return self._linear_node(columns.tolist(), self.cost[columns].tolist(), self.offset)

    def row_as_node(self, row: int) -> int:
        """Return a row's body as a node of `graph`, even if it is linear."""
        if row in self.row_nodes:
            return self.row_nodes[row]
        span = slice(*self.matrix.indptr[row : row + 2])
        return self._linear_node(self.matrix.indices[span].tolist(), self.matrix.data[span], 0.0)

    def _linear_node(self, columns: list[int], weights: list[float], constant: float) -> int:
        variables = map(self.graph.variable, columns)
        return self.graph.sum(zip(weights, variables, strict=True), constant)

    def objective_value(self, x: Floats) -> float:
        if self.objective_node is None:
            return float(self.cost @ x) + self.offset
        return self.graph.evaluate([self.objective_node], x.tolist())[0]

    def row_values(self, x: Floats) -> Floats:
        values: Floats = self.matrix @ x
        if self.row_nodes:
            nodes = list(self.row_nodes.values())
            values[list(self.row_nodes)] = self.graph.evaluate(nodes, x.tolist())
        return values

    def violation(self, x: Floats) -> float:
        """Return by how much `x` misses its worst row, bound or integer: see `feasibility`."""
        with np.errstate(invalid="ignore"):
            nearest = np.minimum(np.maximum(x, self.lower), self.upper)
            worst = (np.abs(x - nearest) / np.maximum(1.0, np.abs(nearest))).max(initial=0.0)
            if self.integer.any():
                worst = np.maximum(worst, np.abs(x - np.rint(x))[self.integer].max())
            if self.row_count:
                worst = np.maximum(worst, self.row_violations(x, self.row_values(x)).max())
        return math.inf if math.isnan(worst) else float(worst)

    def row_violations(self, x: Floats, values: Floats) -> Floats:
        """Return by how much of its scale each row misses its sides, given its value at `x`."""
        excess = np.array([self.row_lower - values, values - self.row_upper])
        if (excess <= TERM_ROUNDING * np.abs(values)).all() and not self.integer.any():
            return np.zeros(self.row_count)
        magnitudes = abs(self.terms.matrix) if self.row_nodes else self.magnitudes
        noise = TERM_ROUNDING * (magnitudes @ np.where(self.integer, 0.0, np.abs(x)))
        missed: Floats = np.maximum((excess - noise) / self.row_scales, 0.0).max(axis=0)
        return np.where(np.isnan(missed), math.inf, missed)
