"""Keep a sum of squares one, where multiplying it out would lose digits.

Squaring a matrix squares its condition number: a quadratic trend over four calendar years loses
its smallest eigenvalue altogether. Such a sum is written as sum(d[k] * t[k]**2) + constant in new
variables t = L @ x + c, by an LDL' factorisation in exact arithmetic.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..core.arrays import Bools, Floats, Ints
from ..core.model import Model
from ..core.names import Names, counted
from ..core.outcome import Outcome
from ..core.terms import OBJECTIVE, split_node
from .reduction import Reduction
from .rewriting import with_nodes

# Terms up to this size lose under 1e-8 when they cancel.
_HARMLESS = 1e7
# With a smaller ratio of eigenvalues, the product of two tolerances hides the smallest.
_ILL_CONDITIONED = 1e-5
# Exact factors of more variables take seconds; such squares get a variable each, as written.
_MOST_EXACT = 30
_COLLINEAR = 1e-14  # of its length: a column this near to the others' span differs by rounding
_MOST_DENSE = 2_000_000  # squares times variables


class _Square(NamedTuple):
    """weight * (form @ x + constant)**2"""

    weight: float
    form: dict[int, float]
    constant: float


@dataclass(frozen=True)
class Squares(Reduction):
    """The new variables and the rows that define them come last."""

    # A new row and a free variable that it can define instead, numbered as they are once the
    # pivots before them have been substituted out.
    pivots: list[tuple[int, int]]

    collinear: str  # a variable that only rounding keeps from being needless, if there is one

    def restore(self, outcome: Outcome) -> Outcome:
        """With such a variable the optimum lies too far out for floats: no bound carries over."""
        outcome = super().restore(outcome)
        if self.collinear:
            outcome.bound, outcome.root_bound = -math.inf, None
            outcome.message = (
                f"the terms of {self.collinear} are a combination of other variables' terms, but "
                "for rounding: leave it out, or bound it"
            )
        return outcome

    def forward(self, x: Floats) -> Floats:
        full = np.append(x, np.zeros(self.after.column_count - len(x)))
        full[len(x) :] = (self.after.matrix @ full - self.after.row_lower)[self.before.row_count :]
        return full

    def point(self, x: Floats) -> Floats:
        return x[: self.before.column_count]

    def direction(self, ray: Floats) -> Floats:
        return self.point(ray)

    def duals(self, duals: Floats, x: Floats) -> Floats:
        return duals[: self.before.row_count]


def orthogonalise(model: Model) -> Squares | None:
    if model.is_linear:
        return None
    graph, size = model.graph, model.column_count
    reach = np.maximum(np.abs(model.lower), np.abs(model.upper))
    # A variable in the squares of two rows could lose its pivot to the other's substitutions.
    owners = [j for terms in model.terms.nonlinear.values() for j in graph.columns(*terms)]
    free = np.isinf(model.lower) & np.isinf(model.upper) & ~model.integer
    free &= np.bincount(np.array(owners, np.intp), minlength=size) == 1
    nodes, added, pivots = dict(model.nodes), list[_Square](), []
    collinear = ""
    for row, terms in model.terms.nonlinear.items():
        # Only the convex squares: the methods keep concave ones as they are written.
        sign = 1.0 if row == OBJECTIVE or model.row_upper[row] < math.inf else -1.0
        squares = _squares(model, terms, sign)
        blocks = [block for block in _blocks(squares) if _loses(list(block.values()), reach)]
        if not blocks:
            continue
        constant, parts = graph.terms(nodes[row])
        for block in blocks:
            factors, residual, leading, lost = _factorised(list(block.values()), free)
            collinear = model.names.variable(lost[0]) if lost else collinear
            constant += sign * residual
            first = model.row_count + len(added)
            pivots += [(first + k, j) for k, j in enumerate(leading) if free[j]]
            for node in block:
                del parts[node]
            for square in factors:
                parts[graph.power(graph.variable(size + len(added)), 2)] = sign * square.weight
                added.append(square)
        nodes[row] = graph.sum(((weight, node) for node, weight in parts.items()), constant)
    if not added:
        return None
    after = with_nodes(_with_definitions(model, added), graph, nodes)
    note = f"Multiplying out would lose digits, so {counted(len(added), 'square')} stay whole"
    curved, numbered, gone = after.terms.in_nonlinear, [], list[int]()
    for row, column in pivots:
        if not curved[column]:
            numbered.append((row - len(gone), column - sum(j < column for j in gone)))
            gone.append(column)
    return Squares(model, after, note, numbered, collinear)


def _squares(model: Model, terms: dict[int, float], sign: float) -> dict[int, _Square]:
    """Return the terms that are squares of affine functions, with this sign."""
    graph, found = model.graph, {}
    for node, weight in terms.items():
        op, args, value, _ = graph[node]
        if (op, value) == ("pow", 2) and sign * weight > 0:
            constant, form, nonlinear = split_node(graph, args[0])
            if form and not nonlinear:
                found[node] = _Square(sign * weight, form, constant)
    return found


def _blocks(squares: dict[int, _Square]) -> list[dict[int, _Square]]:
    """Group the squares that share variables, leaving out the groups of one variable."""
    links = [link for square in squares.values() for link in pairwise(square.form)]
    if not links:
        return []
    from scipy.sparse.csgraph import connected_components

    size = 1 + max(max(square.form) for square in squares.values())
    edges = sparse.coo_array((np.ones(len(links)), np.transpose(links)), shape=(size, size))
    labels = connected_components(edges, directed=False)[1]
    members, blocks = np.bincount(labels), defaultdict[int, dict[int, _Square]](dict)
    for node, square in squares.items():
        if members[label := labels[min(square.form)]] > 1:
            blocks[label][node] = square
    return list(blocks.values())


def _table(squares: list[_Square], columns: list[int]) -> Floats:
    """Return the forms as dense rows, with the constant last."""
    return np.array([[*(s.form.get(j, 0.0) for j in columns), s.constant] for s in squares])


def _loses(squares: list[_Square], reach: Floats) -> bool:
    """Return whether the multiplied-out sum would be too inexact."""
    largest = sum(
        s.weight * (sum(abs(w) * reach[j] for j, w in s.form.items()) + abs(s.constant)) ** 2
        for s in squares
    )
    if largest <= _HARMLESS:
        return False
    columns = sorted({j for square in squares for j in square.form})
    if len(squares) <= len(columns) or len(squares) * len(columns) > _MOST_DENSE:
        return True
    # A long chain of differences is sparse as it is written, and its factors would be dense.
    if len(columns) > _MOST_EXACT and len(squares) <= 2 * len(columns):
        return True
    # With the constants as one more column, a fit that leaves little over is ill-conditioned too.
    table = _table(squares, columns) * np.sqrt([[square.weight] for square in squares])
    table = table[:, table.any(axis=0)]
    values = np.linalg.svd(table / np.linalg.norm(table, axis=0), compute_uv=False) ** 2
    return bool(values[-1] < _ILL_CONDITIONED * values[0])


class _Factors(NamedTuple):
    squares: list[_Square]
    residual: float  # the constant that they leave over
    leading: list[int]  # the column that each square is the last to hold
    lost: list[int]  # free columns whose pivot was only rounding, and is left out


def _factorised(squares: list[_Square], free: Bools) -> _Factors:
    """Return at most as many squares as variables, with the same sum."""
    columns = sorted({j for square in squares for j in square.form}, key=lambda j: (not free[j], j))
    if len(columns) > _MOST_EXACT or len(squares) == 1:
        return _Factors(squares, 0.0, [], [])
    table, denominator = _as_integers(_table(squares, columns))
    weights, divisor = _as_integers(np.array([[square.weight] for square in squares]))
    gram = (table * weights).T @ table * Fraction(1, denominator**2 * divisor)
    factors, leading, lost, lengths = [], [], [], gram.diagonal().copy()
    for k, column in enumerate(columns):
        if free[column] and 0 < gram[k, k] <= _COLLINEAR**2 * lengths[k]:
            lost.append(column)
        elif pivot := gram[k, k]:
            row = gram[k] / pivot
            gram = gram - np.outer(gram[k], row)
            form = {j: float(w) for j, w in zip(columns, row, strict=False) if w}
            factors.append(_Square(float(pivot), form, float(row[-1])))
            leading.append(column)
    return _Factors(factors, float(gram[-1, -1]), leading, lost)


def _as_integers(values: Floats) -> tuple[Ints, int]:
    """Return Python integers and their common denominator: fractions multiply far more slowly."""
    ratios = [value.as_integer_ratio() for value in values.ravel().tolist()]
    common = max(denominator for _, denominator in ratios)
    scaled = [numerator * (common // denominator) for numerator, denominator in ratios]
    return np.array(scaled, dtype=object).reshape(values.shape), common


def _with_definitions(model: Model, squares: list[_Square]) -> Model:
    """Add a variable t and a row form @ x - t = -constant for each square."""
    count, size, names = len(squares), model.column_count, model.names
    entries = [(w, k, j) for k, square in enumerate(squares) for j, w in square.form.items()]
    weights, rows, columns = zip(*entries, strict=True)
    forms = sparse.csr_array((weights, (rows, columns)), shape=(count, size))
    blocks = [[model.matrix, None], [forms, -sparse.eye_array(count)]]
    sides = [-square.constant for square in squares]
    labels = [f"(base of square {k + 1})" for k in range(count)]
    return replace(
        model,
        cost=np.append(model.cost, np.zeros(count)),
        matrix=sparse.block_array(blocks, format="csr"),
        row_lower=np.append(model.row_lower, sides),
        row_upper=np.append(model.row_upper, sides),
        lower=np.append(model.lower, np.full(count, -math.inf)),
        upper=np.append(model.upper, np.full(count, math.inf)),
        integer=np.append(model.integer, np.zeros(count, bool)),
        names=Names([*names.variables, *labels], [*names.rows, *labels], names.objective),
    )
