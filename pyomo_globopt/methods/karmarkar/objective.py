"""A convex objective with its derivatives, as a linear part plus terms of a few inputs each."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...core.arrays import Floats, Sparse
from ...core.graph import Graph
from ...intervals.derivatives import Derivatives
from ...intervals.rewriting import rewritten
from ...intervals.tape import Tape

_CANCELLED = 1e-10  # of its terms: a smaller rate along a ray may be a rounded 0


@dataclass(frozen=True)
class Terms:
    """constant + linear @ x + the sum of `nodes`, which are functions of u = inputs @ x.

    Term k has the inputs starts[k] to starts[k + 1], and shares none. It is convex, where it
    is defined, for lower <= u <= upper, which holds at every feasible point.
    """

    constant: float
    linear: Floats
    graph: Graph
    nodes: Sequence[int]
    starts: Sequence[int]
    inputs: Sparse
    lower: Floats
    upper: Floats


class Objective:
    """Evaluates `Terms`."""

    def __init__(self, terms: Terms) -> None:
        self.terms = terms
        self.sizes = np.diff(terms.starts)
        self.owner = np.repeat(np.arange(len(terms.nodes)), self.sizes)  # the term of each input
        graph, roots, domain, _ = rewritten(terms.graph, terms.nodes)
        # Where a term such as log(u - 1) asks for a bound on its input, the region gets it too.
        self.lower, self.upper = terms.lower.copy(), terms.upper.copy()
        for node in (*domain.closed, *domain.open):
            constant, parts = graph.terms(node)
            for part, weight in parts.items():
                if len(parts) == 1 and graph[part].op == "var":
                    k, side = int(graph[part].value), -constant / weight
                    if weight > 0:
                        self.lower[k] = max(self.lower[k], side)
                    else:
                        self.upper[k] = min(self.upper[k], side)

        derivatives, zero = Derivatives(graph, range(len(self.owner))), graph.constant(0.0)
        partials = derivatives.of(roots)
        slopes = [partials[term].get(k, zero) for k, term in enumerate(self.owner.tolist())]
        second = derivatives.of(slopes)
        curvatures = [
            second[i].get(k, zero)
            for start, end in zip(terms.starts, terms.starts[1:], strict=False)
            for i in range(start, end)
            for k in range(start, end)
        ]
        self._limits = len(domain.closed), len(domain.open)
        self._first = Tape(graph, [*roots, *slopes, *domain.closed, *domain.open])
        self._second = Tape(graph, curvatures)

    def inputs(self, x: Floats) -> Floats:
        inputs: Floats = np.clip(self.terms.inputs @ x, self.lower, self.upper)
        return inputs

    def enclose(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats, np.ndarray]:
        """Enclose each term and its slopes over boxes of inputs, and say where all are defined."""
        table = self._first(np.array([lower, upper]))
        ends = np.cumsum([len(self.sizes), len(self.owner), self._limits[0]])
        values, slopes, closed, open_ = np.split(table, ends, axis=1)
        return values, slopes, (closed[0] >= 0).all(axis=0) & (open_[0] > 0).all(axis=0)

    def tangent(self, x: Floats) -> tuple[float, Floats]:
        """Return the value and the gradient; the value is infinite where either is undefined."""
        u, terms = self.inputs(x)[:, None], self.terms
        values, slopes, defined = self.enclose(u, u)
        value = terms.constant + float(terms.linear @ x + values[0].sum())
        gradient = terms.linear + slopes.mean(axis=0)[:, 0] @ terms.inputs
        usable = defined[0] and np.isfinite(value) and np.isfinite(gradient).all()
        return (value if usable else np.inf), gradient

    def hessian_root(self, x: Floats) -> Sparse:
        """Return a matrix R whose R'R is the Hessian."""
        u = self.inputs(x)[:, None]
        curvatures = self._second(np.array([u, u])).mean(axis=0)[:, 0]
        curvatures[~np.isfinite(curvatures)] = 0.0
        firsts, offsets = np.array(self.terms.starts[:-1]), np.cumsum(self.sizes**2) - self.sizes**2
        root = sparse.csr_array((len(u), len(u)))
        for size in np.unique(self.sizes):  # all terms with as many inputs at once
            alike, square = self.sizes == size, np.arange(size**2).reshape(size, size)
            weights, vectors = np.linalg.eigh(curvatures[offsets[alike, None, None] + square])
            entries = vectors * np.sqrt(np.maximum(weights, 0.0))[:, None]
            rows, columns = (firsts[alike, None, None] + k for k in (square % size, square // size))
            root += sparse.csr_array((entries.ravel(), (rows.ravel(), columns.ravel())), root.shape)
        return root @ self.terms.inputs

    def falls_without_end(self, x: Floats, ray: Floats) -> bool:
        """Return whether the slope along a ray from x stays under some negative number."""
        u, inputs = self.inputs(x), self.terms.inputs
        change = inputs @ ray
        change[np.abs(change) <= _CANCELLED * (abs(inputs) @ np.abs(ray))] = 0.0
        box = np.where(change < 0, -np.inf, u), np.where(change > 0, np.inf, u)
        _, slopes, defined = self.enclose(box[0][:, None], box[1][:, None])
        moving = change != 0
        steepest = (slopes[:, moving, 0] * change[moving]).max(axis=0, initial=-np.inf)
        parts = np.concatenate([steepest, self.terms.linear * ray])
        return bool(defined[0] and parts.sum() < -_CANCELLED * np.abs(parts).sum())
