"""A model, written as a linear one in its variables, their products and curves of them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...core.arrays import Bools, Floats, Ints, Sparse, entry_rows
from ...core.errors import Mismatch
from ...core.graph import Graph
from ...core.model import Model
from ...core.names import counted
from .auxiliaries import Curve, Quotient
from .cones import cones

_NEARLY_ZERO = 1e-9  # a derived bound of zero is rounded outward by less than this


class Surface(NamedTuple):
    """What a column equals: a node in several of the model's variables."""

    node: int
    convex: bool
    concave: bool

    @property
    def opaque(self) -> bool:
        return not (self.convex or self.concave)


@dataclass(frozen=True)
class LiftedProblem:
    """Minimise cost @ z + offset with row_lower <= matrix @ z <= row_upper, where z = (x, w).

    Product p is w[p] = x[left[p]] * x[right[p]], with left <= right. The columns and rows of
    `model` come first; after them come auxiliary variables, and the rows that define them.
    A column among `curves` is defined by no row: it is a function of one other column.
    """

    model: Model
    cost: Floats
    offset: float
    matrix: Sparse
    row_lower: Floats
    row_upper: Floats
    lower: Floats  # these three are of x alone
    upper: Floats
    integer: Bools
    left: Ints
    right: Ints
    auxiliary: Sequence[str] = ()  # the name of each auxiliary variable
    graph: Graph = field(default_factory=Graph)  # in the model's columns
    formulas: Sequence[int] = ()  # the node of `graph` that each auxiliary variable stands for
    shapes: Graph = field(default_factory=Graph)  # of the curves
    curves: dict[int, Curve] = field(default_factory=dict)
    surfaces: dict[int, Surface] = field(default_factory=dict)
    quotients: dict[int, Quotient] = field(default_factory=dict)
    paths: Sequence[str] = ()  # the names of the last variables, if `mixing` has added any
    denominators: dict[int, str] = field(default_factory=dict)  # column: where it divides
    any_function: bool = False  # whether it was lifted with curves allowed
    lifted: bool = False  # whether the model is more than quadratic
    convex: bool = False  # whether it is convex once integrality is dropped

    @property
    def size(self) -> int:
        return len(self.lower)

    @cached_property
    def table(self) -> Sparse:
        """The matrix, with the cost as a last row."""
        return sparse.vstack([self.matrix, sparse.csr_array(self.cost[None])], format="csr")

    @cached_property
    def transposed(self) -> Sparse:
        return self.matrix.T

    @cached_property
    def transposed_magnitudes(self) -> Sparse:
        return abs(self.matrix).T

    @property
    def is_plain(self) -> bool:
        """Whether the model is quadratic, with no row that lifting would show to be a cone."""
        box = np.array([self.model.lower, self.model.upper])
        return not self.lifted and next(cones(self.model, box), None) is None

    @cached_property
    def in_product(self) -> Bools:
        return np.bincount(np.concatenate([self.left, self.right]), minlength=self.size) > 0

    @cached_property
    def arguments(self) -> Bools:
        """The columns that a curve or an opaque term is a function of."""
        found = np.zeros(self.size, bool)
        found[[curve.argument for curve in self.curves.values()]] = True
        found[self.graph.columns(*(s.node for s in self.surfaces.values() if s.opaque))] = True
        return found

    @cached_property
    def in_term(self) -> Bools:
        return self.in_product | self.arguments

    @cached_property
    def inputs(self) -> tuple[Ints, Ints]:
        """Pairs of an auxiliary variable and one of the model's variables in its formula."""
        added = enumerate(self.formulas, self.model.column_count)
        pairs = [(k, j) for k, formula in added for j in self.graph.columns(formula)]
        first, second = np.array(pairs, np.intp).reshape(-1, 2).T
        return first, second

    @cached_property
    def splittable(self) -> Bools:
        """The columns to branch on. Cutting an opaque term's range would narrow nothing else."""
        found = self.in_term | self.integer
        found[self.inputs[1]] = True
        found[[j for j, surface in self.surfaces.items() if surface.opaque]] = False
        return found

    @cached_property
    def nonlinear_rows(self) -> Bools:
        rows = entry_rows(self.matrix)
        return (
            np.bincount(rows[self.matrix.indices >= self.size], minlength=len(self.row_lower)) > 0
        )

    def describe(self) -> str:
        model, squares = self.model, int((self.left == self.right).sum())
        counts = {"product": len(self.left) - squares, "square": squares, "curve": len(self.curves)}
        terms = " and ".join(counted(count, noun) for noun, count in counts.items() if count)
        rows = self.nonlinear_rows[: model.row_count].any() or (self.lifted and model.row_nodes)
        kind = "quadratically constrained program" if rows else "quadratic program"
        text = f"{'convex' if self.convex else 'nonconvex'} {kind}: {model.describe()}"
        if self.curves or self.surfaces:
            text = f"nonlinear program: {model.describe()}"
        if terms:
            text += f", {terms}"
        if self.lifted:
            text += f", lifted with {counted(len(self.auxiliary), 'auxiliary variable')}"
        return text

    def name(self, column: int) -> str:
        """Name a column of z."""
        if column >= self.size:
            i, j = self.left[column - self.size], self.right[column - self.size]
            return f"{self.name(i)}**2" if i == j else f"{self.name(i)}*{self.name(j)}"
        count = self.model.column_count
        if column < count:
            return self.model.names.variable(column)
        k = column - count - len(self.auxiliary)
        return f"({self.auxiliary[k] if k < 0 else self.paths[k]})"

    def completed(self, x: Floats) -> Floats:
        """Return a point of the model with the value of each auxiliary variable; NaN if none."""
        values = self.graph.evaluate(self.formulas, x.tolist())
        return np.concatenate([x, values, np.zeros(len(self.paths))])

    def with_products(self, x: Floats) -> Floats:
        """Return z for a point x, or for each row of x."""
        return np.concatenate([x, x.take(self.left, -1) * x.take(self.right, -1)], axis=-1)

    def product_columns(self, i: Ints, j: Ints) -> Ints:
        """Return the columns of z that hold x[i] * x[j], which must be among the products."""
        codes = self.left * self.size + self.right
        order = np.argsort(codes)
        wanted = np.minimum(i, j) * self.size + np.maximum(i, j)
        return np.asarray(self.size + order[np.searchsorted(codes, wanted, sorter=order)])

    def hessian(self, weights: Floats) -> Sparse:
        """Return the second derivatives of weights @ w."""
        shape = self.size, self.size
        half = sparse.csr_array((weights, (self.left, self.right)), shape=shape)
        return half + half.T

    @cached_property
    def locks(self) -> tuple[Bools, Bools]:
        """The `column_locks` of the products."""
        up, down = self.column_locks
        return up[self.size :], down[self.size :]

    @cached_property
    def column_locks(self) -> tuple[Bools, Bools]:
        """The up-locks and down-locks: the columns whose rise, or fall, a row or the cost resists.

        The first need underestimators, as a relaxation gains by making them too small, and the
        second overestimators.
        """
        entries = self.matrix.tocoo()
        capped = np.isfinite(self.row_upper)[entries.row]
        floored = np.isfinite(self.row_lower)[entries.row]
        up, down = self.cost > 0, self.cost < 0
        up[entries.col[np.where(entries.data > 0, capped, floored)]] = True
        down[entries.col[np.where(entries.data > 0, floored, capped)]] = True
        up[: self.size] |= self.in_term
        down[: self.size] |= self.in_term
        return up, down

    @cached_property
    def nonconvex_products(self) -> Bools:
        """The products that tangents alone cannot make exact."""
        return np.asarray(self.locks[1] | (self.left != self.right))

    @cached_property
    def branchable(self) -> Bools:
        """The integers, the arguments, and the factors of `nonconvex_products`."""
        nonconvex = self.nonconvex_products
        found = self.integer | self.arguments
        found[self.left[nonconvex]] = found[self.right[nonconvex]] = True
        return found

    def violations(self, z: Floats) -> Floats:
        """Return how far each w is from its product, where a relaxation gains by that."""
        short = z.take(self.left, -1) * z.take(self.right, -1) - z[..., self.size :]
        return np.abs(short) * np.where(short > 0, *self.locks)

    def require_signed_denominators(self, box: Floats) -> None:
        """Raise `Mismatch` if a denominator may take both signs in the box."""
        for column, where in self.denominators.items():
            if box[0, column] < -_NEARLY_ZERO and box[1, column] > _NEARLY_ZERO:
                raise Mismatch(f"{where}, whose denominator is not known to keep one sign")

    def extended(self, left: Ints, right: Ints) -> "LiftedProblem":
        """Return the same problem with further products, which no row uses."""
        matrix = self.matrix.copy()
        matrix.resize((matrix.shape[0], matrix.shape[1] + len(left)))
        return replace(
            self,
            cost=np.concatenate([self.cost, np.zeros(len(left))]),
            matrix=matrix,
            left=np.concatenate([self.left, left]),
            right=np.concatenate([self.right, right]),
        )
