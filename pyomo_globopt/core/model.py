"""An optimisation model as arrays."""

import math
from dataclasses import dataclass, field

import numpy as np

from .arrays import Bools, Floats, Sparse
from .graph import Graph
from .names import Names, counted

_SUMMATION_ERROR = 1e-13  # of a row's largest terms: what adding them up may lose


@dataclass(frozen=True)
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

    def describe(self) -> str:
        """Return the sizes in words."""
        integers, nonlinear = int(self.integer.sum()), len(self.row_nodes)
        return (
            counted(self.column_count, "variable")
            + f" ({integers:,} integer)" * bool(integers)
            + f", {counted(self.row_count, 'row')}"
            + f" ({nonlinear:,} nonlinear)" * bool(nonlinear)
        )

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
        """Return by how much `x` misses its worst row, bound or integer: see `FEASIBILITY`."""
        return max(float(part.max(initial=0.0)) for part in self._violations(x))

    def worst_violated(self, x: Floats) -> str:
        """Name the row or variable that `x` misses most."""
        columns, rows = self._violations(x)
        if rows.max(initial=0.0) > columns.max(initial=0.0):
            return f"row {self.names.row(int(rows.argmax()))}"
        return f"the domain of {self.names.variable(int(columns.argmax()))}"

    def _violations(self, x: Floats) -> tuple[Floats, Floats]:
        columns = _excess(x, self.lower, self.upper)
        if self.integer.any() and np.isfinite(x).all():
            columns = np.maximum(columns, np.abs(x - np.rint(x)) * self.integer)
        if not self.row_count:
            return columns, np.zeros(0)
        values = self.row_values(x)
        rows = _excess(values, self.row_lower, self.row_upper)
        if rows.max() > 1e-9:
            noise = _SUMMATION_ERROR * (abs(self.matrix) @ np.abs(x))
            rows = _excess(values, self.row_lower - noise, self.row_upper + noise)
        return columns, rows


def _excess(values: Floats, lower: Floats, upper: Floats) -> Floats:
    """Return each value's distance from its range, relative to the side that it misses."""
    with np.errstate(invalid="ignore"):
        nearest = np.minimum(np.maximum(values, lower), upper)
        excess: Floats = np.abs(values - nearest) / np.maximum(1.0, np.abs(nearest))
    excess[np.isnan(excess)] = math.inf
    return excess
