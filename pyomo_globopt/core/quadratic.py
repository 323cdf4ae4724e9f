"""Expand a graph node into a polynomial of degree two.

The coefficients are rounded, so they prove nothing about curvature: `curvature.form` does that.
"""

from dataclasses import dataclass, field

import numpy as np

from .arrays import Floats, Sparse
from .checkpoints import checkpoint
from .graph import Graph

MOST_PRODUCTS = 4_000_000  # that one expression is multiplied out to: half a gigabyte


class NotQuadratic(Exception):
    """`node` is the smallest part of the expression that is not a quadratic."""

    def __init__(self, node: int) -> None:
        super().__init__(node)
        self.node = node


@dataclass
class Quadratic:
    """constant + sum(linear[j] * x[j]) + sum(products[i, j] * x[i] * x[j]), with i <= j."""

    constant: float = 0.0
    linear: dict[int, float] = field(default_factory=dict)
    products: dict[tuple[int, int], float] = field(default_factory=dict)

    def add(self, other: "Quadratic", weight: float = 1.0) -> None:
        self.constant += weight * other.constant
        for column, value in other.linear.items():
            self.linear[column] = self.linear.get(column, 0.0) + weight * value
        for pair, value in other.products.items():
            self.products[pair] = self.products.get(pair, 0.0) + weight * value

    def times(self, other: "Quadratic") -> "Quadratic":
        """Return the product of two affine functions."""
        product = Quadratic()
        if other.constant:
            product.add(self, other.constant)
        if self.constant:
            product.add(Quadratic(0.0, other.linear), self.constant)
        for i, a in self.linear.items():
            checkpoint(len(other.linear))
            for j, b in other.linear.items():
                pair = (i, j) if i <= j else (j, i)
                product.products[pair] = product.products.get(pair, 0.0) + a * b
        return product

    def without_zeros(self) -> "Quadratic":
        return Quadratic(
            self.constant,
            {column: value for column, value in self.linear.items() if value},
            {pair: value for pair, value in self.products.items() if value},
        )

    def arrays(self, size: int) -> tuple[Floats, Sparse]:
        """Return c and a symmetric Q such that the function is constant + c @ x + x @ Q @ x."""
        from scipy.sparse import csr_array

        linear = np.zeros(size)
        linear[list(self.linear)] = list(self.linear.values())
        pairs = np.array(list(self.products), dtype=np.intp).reshape(-1, 2)
        halves = np.array(list(self.products.values())) / 2
        upper = csr_array((halves, (pairs[:, 0], pairs[:, 1])), shape=(size, size))
        return linear, (upper + upper.T).tocsr()


def expand(graph: Graph, root: int) -> Quadratic:
    """Return the node multiplied out, or raise `NotQuadratic`."""
    factors = {
        arg for n in graph.below([root]) if graph[n].op in ("mul", "pow") for arg in graph[n].args
    }
    known: dict[int, Quadratic] = {}
    for index in sorted({*factors, root}):
        constant, terms = graph.terms(index)
        total = Quadratic(constant)
        for term, weight in terms.items():
            op, args, value, _ = graph[term]
            if op == "var":
                total.add(Quadratic(linear={int(value): 1.0}), weight)
            elif op == "mul" or (op == "pow" and value == 2):
                left, right = known[args[0]], known[args[-1]]
                too_many = len(left.linear) * len(right.linear) > MOST_PRODUCTS
                if left.products or right.products or too_many:
                    raise NotQuadratic(term)
                total.add(left.times(right), weight)
            else:
                raise NotQuadratic(term)
        known[index] = total.without_zeros()
    return known[root]
