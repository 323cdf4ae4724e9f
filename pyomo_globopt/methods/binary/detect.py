"""Read a model as polynomials in binaries."""

import math

import numpy as np

from ...core.arrays import Floats
from ...core.describe import describe
from ...core.errors import Mismatch
from ...core.model import Model
from ...core.multilinear import (
    HIGHEST_POWER,
    ONE,
    Polynomial,
    binaries,
    cancellation,
    combination,
    product,
)
from ...core.tolerances import FEASIBILITY
from .problem import BinaryProblem

_MOST_TERMS = 200_000  # of one product: a second or so to multiply out
_LARGEST_GROUP = 64  # its first binary is written out as one less all the others


def detect(model: Model) -> BinaryProblem:
    is_binary = binaries(model)
    if (other := ~is_binary & (model.lower < model.upper)).any():
        raise Mismatch(f"{model.names.variable(int(other.argmax()))} is not a binary")
    if not is_binary.any():
        raise Mismatch("it has no binary")
    room = FEASIBILITY / 2 * model.row_scales
    sides = np.array([model.row_lower - room[0], model.row_upper + room[1]])
    groups = _groups(model, sides)
    grouped = {j for group in groups.values() for j in group}
    singles = [[-1, j] for j in np.flatnonzero(is_binary).tolist() if j not in grouped]
    variables = [*groups.values(), *singles]
    rows = [row for row in range(model.row_count) if row not in groups]
    expansion = _Expansion(model, variables)
    functions = [expansion.objective(), *map(expansion.row, rows)]
    for row, function in zip(rows, functions[1:], strict=True):
        if row in model.row_nodes and cancellation(function) > room[:, row].max():
            raise Mismatch(f"multiplied out, row {model.names.row(row)} loses too many digits")
    return BinaryProblem(model, functions, sides[:, rows], variables)


def _groups(model: Model, sides: Floats) -> dict[int, list[int]]:
    """Return the rows that allow at most one of their binaries, or exactly one, and share none."""
    matrix, taken, groups = model.matrix, ~binaries(model), {}
    shifted, lengths = sides - matrix @ model.lower, np.diff(matrix.indptr)
    rows = np.flatnonzero((lengths > 1) & (lengths <= _LARGEST_GROUP))
    for row in rows[np.argsort(np.isinf(sides[:, rows]).any(axis=0), kind="stable")].tolist():
        span = slice(*matrix.indptr[row : row + 2])
        columns, weights = matrix.indices[span], matrix.data[span]
        least, most = sorted(shifted[:, row] / weights[0])
        if (weights == weights[0]).all() and least <= 1 <= most < 2 and not taken[columns].any():
            taken[columns] = True
            groups[row] = columns.tolist() if least > 0 else [-1, *columns.tolist()]
    return groups


class _Expansion:
    def __init__(self, model: Model, variables: list[list[int]]) -> None:
        self.model, self.nodes = model, dict[int, Polynomial]()
        self.owner = {j: v for v, columns in enumerate(variables) for j in columns}
        self.has_groups = any(len(columns) > 2 for columns in variables)
        self.columns: list[Polynomial] = [{ONE: low} for low in model.lower.tolist()]
        for first, *others in variables:
            for j in others:
                self.columns[j][frozenset([j])] = 1.0
            if first >= 0:
                self.columns[first][ONE] += 1
                self.columns[first] |= {frozenset([j]): -1.0 for j in others}
        self.columns = [combination([(1.0, column)]) for column in self.columns]
        for index in model.graph.below(model.nodes.values()):
            self.nodes[index] = self._node(index)

    def objective(self) -> Polynomial:
        model = self.model
        if model.objective_node is not None:
            return self.nodes[model.objective_node]
        terms = zip(model.cost.tolist(), self.columns, strict=True)
        return combination([(model.offset, {ONE: 1.0}), *terms])

    def row(self, row: int) -> Polynomial:
        if row in self.model.row_nodes:
            return self.nodes[self.model.row_nodes[row]]
        matrix = self.model.matrix
        span = slice(*matrix.indptr[row : row + 2])
        columns = (self.columns[j] for j in matrix.indices[span])
        return combination(zip(matrix.data[span].tolist(), columns, strict=True))

    def _node(self, index: int) -> Polynomial:
        model = self.model
        op, indices, value, weights = model.graph[index]
        args = [self.nodes[arg] for arg in indices]
        if op == "var":
            return self.columns[int(value)]
        if op in ("const", "sum"):
            return combination([(value, {ONE: 1.0}), *zip(weights, args, strict=True)])
        if op == "div" and args[1].keys() == {ONE}:
            return {monomial: weight / args[1][ONE] for monomial, weight in args[0].items()}
        if op == "mul" or (op == "pow" and value in range(2, HIGHEST_POWER + 1)):
            result = args[0]
            for _ in range(1 if op == "mul" else int(value) - 1):
                if len(result) * len(args[-1]) > _MOST_TERMS:
                    raise Mismatch("a product has too many terms to multiply out")
                result = self._possible(product(result, args[-1]))
            if all(map(math.isfinite, result.values())):
                return result
        raise Mismatch(f"{describe(model.graph, index, model.names)} is not a polynomial")

    def _possible(self, polynomial: Polynomial) -> Polynomial:
        """Leave out the products of two values of one variable."""
        if not self.has_groups:
            return polynomial
        owner = self.owner
        return {m: w for m, w in polynomial.items() if len({owner[j] for j in m}) == len(m)}
