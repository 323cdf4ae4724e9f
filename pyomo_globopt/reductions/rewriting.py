"""Build one model from another: new variables for old ones, fewer rows, other rows.

Constants are added up exactly and rounded once, so that (x + 2020) - 2020 comes out as x.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ..core.arrays import Floats, Ints, Sparse, entry_rows, exact_products, power_of_two
from ..core.graph import TESTS, Graph, Node, value_of
from ..core.model import Model
from ..core.names import Names
from ..core.terms import OBJECTIVE, plus_rows, split_node
from ..core.tolerances import EPS

_DATA_ROUNDING = 8 * EPS  # of a row's terms: a few operations lie behind each of the user's numbers
_ROUND = 2.0**12  # a multiple of this many roundings is no accident


class Undefined(Exception):
    """With the new variables, some part of the model is a constant that has no value."""


def with_nodes(model: Model, graph: Graph, nodes: Mapping[int, int]) -> Model:
    """Return the model with `nodes` as its nonlinear rows and, under OBJECTIVE, its objective.

    They replace what the matrix or the cost has there. One that is linear goes in the matrix.
    """
    matrix, cost, offset = model.matrix, model.cost, model.offset
    replaced = np.zeros(model.row_count + 1, bool)
    replaced[list(nodes)] = True
    if (entries := replaced[:-1].repeat(np.diff(matrix.indptr))).any():
        matrix = matrix.copy()
        matrix.data[entries] = 0.0
        matrix.eliminate_zeros()
    constants, linear, kept = np.zeros(model.row_count + 1), {}, {}
    for row, node in nodes.items():
        constant, weights, nonlinear = split_node(graph, node)
        if nonlinear:
            kept[row] = node
        else:
            constants[row], linear[row] = constant, weights
    if OBJECTIVE in nodes:
        weights, cost, offset = linear.pop(OBJECTIVE, {}), np.zeros(len(cost)), constants[OBJECTIVE]
        cost[list(weights)] = list(weights.values())
    return replace(
        model,
        cost=cost,
        offset=float(offset),
        matrix=plus_rows(matrix, linear),
        row_lower=model.row_lower - constants[:-1],
        row_upper=model.row_upper - constants[:-1],
        graph=graph,
        objective_node=kept.pop(OBJECTIVE, None),
        row_nodes=kept,
    )


def with_rows(model: Model, rows: Ints) -> Model:
    """Return the model with only these rows, in rising order."""
    if len(rows) == model.row_count:
        return model
    place = dict(zip(rows.tolist(), range(len(rows)), strict=True)) if model.row_nodes else {}
    names = model.names
    return replace(
        model,
        matrix=model.matrix[rows],
        row_lower=model.row_lower[rows],
        row_upper=model.row_upper[rows],
        names=replace(names, rows=[names.rows[i] for i in rows.tolist()]),
        row_nodes={place[row]: node for row, node in model.row_nodes.items() if row in place},
    )


def selection(size: int, kept: Ints, units: Floats | None = None) -> Sparse:
    """Return the matrix that puts each new variable, times its unit, in its `kept` place."""
    starts = np.searchsorted(kept, np.arange(size + 1))
    weights = np.ones(len(kept)) if units is None else units
    return csr_array((weights, np.arange(len(kept)), starts), shape=(size, len(kept)))


def with_variables(
    model: Model, kept: Ints, transform: Sparse, shift: Floats, formulas: Mapping[int, int] = {}
) -> Model:
    """Return the model in variables v, where x = transform @ v + shift. It may raise `Undefined`.

    v[k] takes the name, bounds and type of x[kept[k]]. A column in `formulas` is instead that node
    of the model's graph, which must not depend on another such column.
    """
    nodes = dict(model.nodes)
    if formulas:
        defined = np.zeros(model.column_count)
        defined[list(formulas)] = 1.0
        for row in np.flatnonzero(model.magnitudes @ defined).tolist():
            nodes[row] = model.row_as_node(row)
        if np.abs(model.cost) @ defined:
            nodes[OBJECTIVE] = model.objective_as_node()
    moved = shift.copy()
    moved[list(formulas)] = 0.0
    row_lower, row_upper = _shifted_sides(model, moved, list(nodes.keys() - {OBJECTIVE}))
    matrix = _product(model.matrix, transform)
    names = model.names
    linear = replace(
        model,
        cost=model.cost @ transform,
        offset=math.fsum([model.offset, *exact_products(model.cost, moved).ravel()])
        if moved.any()
        else model.offset,
        matrix=matrix,
        row_lower=row_lower,
        row_upper=row_upper,
        lower=model.lower[kept],
        upper=model.upper[kept],
        integer=model.integer[kept],
        names=Names([names.variables[j] for j in kept.tolist()], names.rows, names.objective),
    )
    if not nodes:
        return linear
    copy = _Copy(model.graph, transform, shift)
    copy.define(formulas)
    roots = copy.of(list(nodes.values()))
    return with_nodes(linear, copy.graph, dict(zip(nodes, roots, strict=True)))


def _product(matrix: Sparse, transform: Sparse) -> Sparse:
    """Multiply, leaving out the entries that cancel to rounding."""
    product = matrix @ transform
    if transform.nnz > transform.shape[1]:
        product = product.multiply(abs(product) > 4 * EPS * (abs(matrix) @ abs(transform))).tocsr()
    product.eliminate_zeros()
    product.sort_indices()
    return product


def data_rounding(model: Model, shift: Floats) -> Floats:
    """Return how far rounding in the user's numbers may have moved each linear row at `shift`."""
    matrix, shifts = model.matrix, shift[model.matrix.indices]
    whole = (shifts % 1 == 0) & ((matrix.data % 1 == 0) | (np.abs(shifts) == 1))  # so not rounded
    terms = np.abs(matrix.data * shifts) * ~whole
    return np.asarray(_DATA_ROUNDING * np.bincount(entry_rows(matrix), terms, model.row_count))


def _shifted_sides(model: Model, shift: Floats, skipped: list[int]) -> Floats:
    """Return the sides less matrix @ shift.

    The data's own rounding was relative to the old sides, and must not cut off a point now. So a
    side that cancels to that much is zero, and an inequality that is not round gives way by it.
    """
    sides, matrix = np.array([model.row_lower, model.row_upper]), model.matrix
    if not shift.any():
        return sides
    shifts = shift[matrix.indices]
    moved = model.magnitudes @ np.abs(shift) > 0
    moved[skipped] = False
    products = -exact_products(matrix.data, shifts)
    for row in np.flatnonzero(moved).tolist():
        parts = products[matrix.indptr[row] : matrix.indptr[row + 1]].ravel().tolist()
        sides[:, row] = [math.fsum([side, *parts]) for side in sides[:, row].tolist()]
    noise, outward = data_rounding(model, shift) * moved, np.array([[-1.0], [1.0]])
    is_equation = model.row_lower == model.row_upper
    sides[(np.abs(sides) <= noise) & (is_equation | (sides * outward <= 0))] = 0.0
    grid = power_of_two(_ROUND * noise)
    inexact = (sides != np.rint(sides / grid) * grid) & ~is_equation
    return np.asarray(sides + inexact * outward * noise)


class _Affine(NamedTuple):
    """constant + the sum of weight * v[column]."""

    weights: dict[int, float]
    constant: Fraction


class _Copy:
    """Copies nodes to a new graph. What holds no changed variable stays exactly as written."""

    def __init__(self, source: Graph, transform: Sparse, shift: Floats) -> None:
        self.source, self.graph = source, Graph()
        self._starts, self._shift = transform.indptr.tolist(), shift.tolist()
        self._entries = list(zip(transform.indices.tolist(), transform.data.tolist(), strict=True))
        self._formulas: dict[int, int] = {}
        self._moved: dict[int, int] = {}
        self._affine: dict[int, _Affine] = {}
        self._changed: set[int] = set()

    def define(self, formulas: Mapping[int, int]) -> None:
        self._formulas = dict(zip(formulas, self.of(list(formulas.values())), strict=True))

    def of(self, roots: list[int]) -> list[int]:
        for index in self.source.below(roots):
            if index not in self._moved:
                self._moved[index] = self._copied(index, self.source[index])
        return [self._moved[root] for root in roots]

    def _copied(self, index: int, node: Node) -> int:
        if node.op == "var":
            return self._variable(index, int(node.value))
        args = [self._moved[arg] for arg in node.args]
        if self._changed.isdisjoint(node.args):
            if node.op == "mul":
                args.sort()
            return self.graph.add(node._replace(args=tuple(args)))
        self._changed.add(index)
        graph = self.graph
        if node.op == "sum":
            return self._sum(index, node)
        if all(graph[arg].op == "const" for arg in args):
            value = value_of(node, [graph[arg].value for arg in args])
            if not math.isfinite(value):
                raise Undefined
            return graph.constant(value)
        if node.op in TESTS and graph[args[0]].op == "const":
            return args[1 if TESTS[node.op](graph[args[0]].value) else 2]
        if node.op == "mul":
            return graph.multiply(*args)
        if node.op == "div" and graph[args[1]] == Node("const"):
            raise Undefined
        if node.op == "powv" and graph[args[1]].op == "const":
            return graph.power(args[0], graph[args[1]].value)
        return graph.add(node._replace(args=tuple(args)))

    def _variable(self, index: int, column: int) -> int:
        if column in self._formulas:
            self._changed.add(index)
            return self._formulas[column]
        weights = dict(self._entries[self._starts[column] : self._starts[column + 1]])
        shift = self._shift[column]
        if shift or list(weights.values()) != [1.0]:
            self._changed.add(index)
        self._affine[index] = affine = _Affine(weights, Fraction(shift))
        return self._written(affine, [])

    def _sum(self, index: int, node: Node) -> int:
        weights: dict[int, float] = {}
        constant, size, others = Fraction(node.value), 0.0, []
        for arg, weight in zip(node.args, node.weights, strict=True):
            if (inner := self._affine.get(arg)) is None:
                others.append((weight, self._moved[arg]))
                continue
            if inner.constant:
                constant += Fraction(weight) * inner.constant
                if weight % 1 or inner.constant % 1:  # whole numbers have not been rounded
                    size += abs(weight * float(inner.constant))
            for column, own in inner.weights.items():
                weights[column] = weights.get(column, 0.0) + weight * own
        if abs(constant) <= 2 * EPS * size:
            constant = Fraction(0)
        affine = _Affine(weights, constant)
        if not others:
            self._affine[index] = affine
        return self._written(affine, others)

    def _written(self, affine: _Affine, others: list[tuple[float, int]]) -> int:
        linear = [(weight, self.graph.variable(j)) for j, weight in affine.weights.items()]
        return self.graph.sum([*linear, *others], float(affine.constant))
