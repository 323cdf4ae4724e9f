"""Quadratic forms, multiplied out with a bound on what that has rounded away.

A quadratic is written as a sum of products weight * a * b of affine functions. A coefficient that
gathers k such products is off by at most k + 1 roundings of the sum of their sizes. A `Form` keeps
that error, and the products themselves for when only exact arithmetic can decide.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from ..core.arrays import Bools, Floats, Ints, Sparse
from ..core.checkpoints import checkpoint
from ..core.graph import Graph
from ..core.tolerances import EPS
from .exact import LONG_EPS, Number, distance, exact_terms, nearest, plus, times

ONE = -1  # the column that stands for the number 1
Affine: TypeAlias = dict[int, Number]  # column: coefficient, with no zeros
Pair: TypeAlias = tuple[int, int]

_EXACT_AT_ONCE = 200  # multiplications: up to here fractions are quicker than sparse matrices
_MOST_EXACT = 50_000  # multiplications: about a third of a second in fractions


class Product(NamedTuple):
    weight: Number
    left: Affine
    right: Affine


def as_affine(graph: Graph, node: int) -> Affine | None:
    if graph[node].op == "var":
        return {int(graph[node].value): 1.0}
    constant, terms = exact_terms(graph, node)
    if any(graph[term].op != "var" for term in terms):
        return None
    affine = {int(graph[term].value): weight for term, weight in terms.items()}
    return {**affine, ONE: constant} if constant else affine


def as_product(graph: Graph, node: int, weight: Number) -> Product | None:
    """Return weight * node, if the node is a product or a square of affine functions."""
    op, args, value, _ = graph[node]
    if op != "mul" and (op, value) != ("pow", 2):
        return None
    left = as_affine(graph, args[0])
    right = as_affine(graph, args[1]) if op == "mul" else left
    return None if left is None or right is None else Product(weight, left, right)


def as_products(graph: Graph, node: int, factor: Number = 1.0) -> list[Product] | None:
    """Return factor * node as a sum of products, or None if it is not a quadratic."""
    constant, terms = exact_terms(graph, node, factor)
    products = [Product(constant, {ONE: 1.0}, {ONE: 1.0})] if constant else []
    for term, weight in terms.items():
        if graph[term].op == "var":
            products.append(Product(weight, {ONE: 1.0}, {int(graph[term].value): 1.0}))
        elif (product := as_product(graph, term, weight)) is not None:
            products.append(product)
        else:
            return None
    return products


def linear_part(affine: Affine) -> Affine:
    return {column: value for column, value in affine.items() if column != ONE}


def second_degree(products: Sequence[Product]) -> list[Product]:
    """Return the products without their linear and constant parts, which do not curve."""
    bare = (Product(w, linear_part(left), linear_part(right)) for w, left, right in products)
    return [product for product in bare if product.left and product.right]


class Written:
    """The products that a form was multiplied out from."""

    def __init__(self, products: Sequence[Product]) -> None:
        self.products = products
        self.work = sum(len(left) * len(right) for _, left, right in products)

    @cached_property
    def coefficients(self) -> dict[Pair, Number] | None:
        """The exact coefficient of each x[i] * x[j] with i <= j, unless there are too many."""
        if self.work > _MOST_EXACT:
            return None
        found: dict[Pair, Number] = {}
        for weight, left, right in self.products:
            for i, a in left.items():
                checkpoint(len(right))
                weighted = times(weight, a)
                for j, b in right.items():
                    pair = (i, j) if i <= j else (j, i)
                    found[pair] = plus(found.get(pair, 0.0), times(weighted, b))
        return found

    @cached_property
    def by_column(self) -> dict[int, list[int]]:
        """The places of the products in which each column appears."""
        places = defaultdict(list)
        for place, (_, left, right) in enumerate(self.products):
            for column in left.keys() | right.keys():
                places[column].append(place)
        return places


@dataclass(frozen=True)
class Form:
    """The sum of c[k] * x[left[k]] * x[right[k]], with c[k] within errors[k] of weights[k].

    No pair comes twice, and left <= right. The true c are `sign` times those of `written`.
    """

    left: Ints
    right: Ints
    weights: Floats
    errors: Floats
    written: Written | None = None
    sign: float = 1.0

    @staticmethod
    def of(products: Sequence[Product]) -> "Form":
        written = Written(products)
        if written.work > _EXACT_AT_ONCE:
            form = _multiplied_out(written)
            signs_are_clear = (np.abs(form.weights) > form.errors).all()
            return form if signs_are_clear else form.sharpened()
        return _rounded(written.coefficients or {}, written, 1.0)

    def __neg__(self) -> "Form":
        return replace(self, weights=-self.weights, sign=-self.sign)

    @cached_property
    def columns(self) -> Ints:
        return np.unique(np.concatenate([self.left, self.right]))

    @cached_property
    def places(self) -> tuple[Ints, Ints]:
        """Where `left` and `right` are among the columns."""
        return self.columns.searchsorted(self.left), self.columns.searchsorted(self.right)

    def diagonal(self) -> Floats:
        """Return the coefficient of each column's square."""
        squares = self.left == self.right
        found = np.zeros(len(self.columns))
        found[self.places[0][squares]] = self.weights[squares]
        return found

    def dense(self, entries: Floats) -> Floats:
        """Return the symmetric matrix over `columns` of the weights, or of the errors."""
        half = np.zeros((len(self.columns), len(self.columns)))
        half[self.places] = entries / 2
        return half + half.T

    def sparse(self, entries: Floats) -> Sparse:
        half = sparse.csr_array((entries / 2, self.places), (len(self.columns),) * 2)
        return half + half.T

    def take(self, kept: Bools | Ints) -> "Form":
        arrays = self.left[kept], self.right[kept], self.weights[kept], self.errors[kept]
        return Form(*arrays, self.written, self.sign)

    def curved_part(self) -> "Form":
        return self.take(self.left != ONE)

    def affine_part(self) -> tuple[float, dict[int, float]]:
        """Return the constant and the linear coefficients, rounded as those of any row are."""
        flat = self.left == ONE
        linear = dict(zip(self.right[flat].tolist(), self.weights[flat].tolist(), strict=True))
        return linear.pop(ONE, 0.0), linear

    def blocks(self) -> Iterator["Form"]:
        """Yield the parts of the form that share no variable."""
        from scipy.sparse.csgraph import connected_components

        if (self.left == self.right).all():
            labels = np.arange(len(self.left))
        else:
            links = sparse.csr_array(
                (np.ones(len(self.left)), self.places), (len(self.columns),) * 2
            )
            labels = connected_components(links, directed=False)[1][self.places[0]]
        if len(labels):
            order = np.argsort(labels, kind="stable")
            yield from map(self.take, np.split(order, np.flatnonzero(np.diff(labels[order])) + 1))

    def exact(self) -> dict[Pair, Number] | None:
        """Return the true coefficients, or None if they are unknown or would take too long."""
        pairs = zip(self.left.tolist(), self.right.tolist(), strict=True)
        if self.written is None or (known := self.written.coefficients) is None:
            return None
        return {pair: times(self.sign, known[pair]) for pair in pairs}

    def sharpened(self) -> "Form":
        """Return the same form with the least errors that can be afforded."""
        coefficients = self.exact()
        return self if coefficients is None else _rounded(coefficients, self.written, self.sign)


def _rounded(coefficients: dict[Pair, Number], written: Written | None, sign: float) -> Form:
    kept = {pair: value for pair, value in coefficients.items() if value}
    left, right = np.array(list(kept), dtype=np.intp).reshape(-1, 2).T
    weights = [nearest(value) for value in kept.values()]
    errors = [distance(*pair) for pair in zip(weights, kept.values(), strict=True)]
    return Form(left, right, np.array(weights), np.array(errors), written, sign)


def _multiplied_out(written: Written) -> Form:
    weights, lefts, rights = zip(*written.products, strict=True)
    width = 1 - ONE + max(max(factor, default=ONE) for factor in (*lefts, *rights))
    first, second = _rows(lefts, width), _rows(rights, width)
    with np.errstate(over="ignore", invalid="ignore"):  # what is not finite proves nothing
        first.data *= np.repeat([nearest(weight) for weight in weights], np.diff(first.indptr))

        def gathered(a: Sparse, b: Sparse) -> Sparse:
            product = a.T @ b
            return sparse.csr_array(sparse.triu(product) + sparse.triu(product.T, 1))

        counts = gathered(_ones_like(first), _ones_like(second)).tocoo()
        pairs = counts.row.astype(np.intp), counts.col.astype(np.intp)
        sizes, values = gathered(abs(first), abs(second))[pairs], gathered(first, second)[pairs]
        # Each term is twice what its roundings need, which covers that of the bound itself.
        errors = (counts.data + 1) * LONG_EPS * sizes + EPS * np.abs(values)
        if not _are_floats(weights, *(factor.values() for factor in (*lefts, *rights))):
            errors += 3 * EPS * sizes
        left, right = pairs[0] + ONE, pairs[1] + ONE
        return Form(left, right, values.astype(float), errors.astype(float), written)


def _are_floats(*groups: Iterable[Number]) -> bool:
    return all(isinstance(number, float) for group in groups for number in group)


def _rows(factors: Sequence[Affine], width: int) -> Sparse:
    """Return affine functions as rows, with the constants first."""
    columns = np.array([column for factor in factors for column in factor], dtype=np.intp)
    values = [nearest(value) for factor in factors for value in factor.values()]
    entries = np.array(values, dtype=np.longdouble)
    starts = np.cumsum([0, *map(len, factors)])
    return sparse.csr_array((entries, columns - ONE, starts), (len(factors), width))


def _ones_like(matrix: Sparse) -> Sparse:
    entries = np.ones(len(matrix.data)), matrix.indices, matrix.indptr
    return sparse.csr_array(entries, matrix.shape, copy=True)
