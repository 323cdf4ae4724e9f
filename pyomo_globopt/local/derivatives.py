"""Exact values, Jacobians and Hessians of expressions at one point, by automatic differentiation.

A forward sweep over the layers gives the sparse gradient g(a) of every form a. A reverse sweep
gives the derivative of the Lagrangian by each nonlinear node w, its adjoint. The Hessian is then

    the sum over w, and over pairs (a, b) of its arguments, of  adjoint(w) * w_ab * g(a) g(b).T

where w_ab is a second partial derivative. All patterns are found once, so that an evaluation is a
few numpy calls for each layer and kind of node.

A factor that is exactly zero makes a product zero, whatever the other is. So a branch that is not
taken does no harm, and the slope of sqrt(x**2 + y**2) at the origin is 0, a subgradient.
"""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..core.arrays import Bools, Floats, Ints, Sparse
from ..core.graph import Graph
from .layers import Layer, lay_out
from .operations import KINKS, operation

_MOST_PAIRS = 200_000  # products g(a)[i] * g(b)[j]: past this, sparse matrix products are quicker
_Product = Callable[[Floats, Floats], Floats]


class _Step(NamedTuple):
    """A layer's gradients: entry `targets[k]` of them has `weights[k]` of entry `sources[k]`."""

    entries: slice
    targets: Ints
    sources: Ints
    weights: Floats
    forms: Ints  # of each entry


class Derivatives:
    """The roots as functions of x. Whatever is undefined is NaN, and a slope may be infinite.

    The Jacobian's places are (`rows[k]`, `columns[k]`), sorted and without repeats. If `linear` is
    given, its row i times x is added to root i, and a root may be None. A term that alone would
    fill more than `densest` places of the Hessian is left out of it.
    """

    def __init__(
        self,
        graph: Graph,
        roots: Sequence[int | None],
        linear: Sparse | None = None,
        densest: float = math.inf,
    ) -> None:
        self.variables, self.layers = lay_out(graph, roots, linear)
        self._roots = self.layers[-1].forms
        self._groups = [group for layer in self.layers for group in layer.groups]
        self.has_kinks = any(group.kind in KINKS for group in self._groups)
        self._atoms = np.ones(self.layers[-1].atoms.stop)
        self._forms = np.zeros(self._roots.stop)
        self._first = np.ones(self._roots.stop)  # the derivative of a node by this argument
        self._find_gradients()
        self._find_curvatures(densest)
        self._point: bytes | None = None
        self._differentiated = False

    @property
    def size(self) -> int:
        """Roughly the multiplications that the values and the Jacobian take."""
        return len(self._atoms) + sum(len(step.sources) for step in self._steps)

    @property
    def calls(self) -> int:
        """The layers and groups, each of which costs a few numpy calls however small it is."""
        return len(self.layers) + len(self._groups)

    def values(self, x: Floats) -> Floats:
        self._evaluate(x)
        return self._forms[self._roots].copy()

    def jacobian(self, x: Floats) -> Floats:
        """Return the first derivatives at the places `rows` and `columns`."""
        self._differentiate(x)
        slopes = self._gradients[self._steps[-1].entries].copy()
        if not self._defined:
            slopes[np.isnan(self._forms[self._roots])[self.rows]] = np.nan
        return slopes

    def hessian(self, x: Floats, multipliers: Floats) -> tuple[Ints, Ints, Floats]:
        """Return rows, columns and values of an H for which H + H.T is the Lagrangian's Hessian.

        The Lagrangian is the sum of multiplier * root. Entries at one place are added.
        """
        self._differentiate(x)
        with np.errstate(all="ignore"):
            found = self._hessian(multipliers, np.multiply)
            return found if np.isfinite(found[2].sum()) else self._hessian(multipliers, _times)

    def round_kinks(self, width: float) -> None:
        """From now on smooth abs, min and max over this width. At zero they are exact."""
        for group in self._groups:
            if group.kind in KINKS:
                group.parameters[:], self._point = width, None

    def is_affine(self, x: Floats, free: Bools) -> Bools:
        """Return which roots are plainly affine in the free columns, with the others as in x."""
        self._evaluate(x)
        # The degree: 0 for a constant, 1 for what is affine, and more for anything else.
        atoms, forms = np.zeros(len(self._atoms)), np.zeros(len(self._forms))
        atoms[: len(self.variables)] = free[self.variables]
        for layer in self.layers:
            np.maximum.at(forms[layer.forms], layer.targets, atoms[layer.sources])
            for group in layer.groups:
                degrees = group.arguments(forms)
                if group.kind == "mul":
                    zero = ((degrees == 0) & (group.arguments(self._forms) == 0)).any(axis=0)
                    atoms[group.atoms] = np.where(zero, 0, np.minimum(degrees.sum(axis=0), 2))
                elif group.kind == "div":
                    atoms[group.atoms] = np.where(degrees[1] > 0, 2, degrees[0])
                else:
                    atoms[group.atoms] = 2 * degrees.any(axis=0)
        return forms[self._roots] <= 1

    def _find_gradients(self) -> None:
        """Lay the gradients of all forms end to end, after an entry of 1 for each variable."""
        count = len(self.variables)
        columns = np.arange(count)
        # An atom's gradient adds up the entries of its arguments, each times a partial derivative.
        begin, end = np.zeros((2, len(self._atoms)), np.intp)
        begin[:count], end[:count] = columns, columns + 1
        self._starts = np.zeros(len(self._forms) + 1, np.intp)
        self._steps = []
        for layer in self.layers:
            edges, sources = _ranges(begin[layer.sources], end[layer.sources])
            keys = layer.targets[edges] * count + columns[sources]
            places, targets = np.unique(keys, return_inverse=True)
            forms, own_columns = np.divmod(places, max(count, 1))
            entries = slice(len(columns), len(columns) + len(places))
            starts = entries.start + forms.searchsorted(np.arange(layer.size + 1))
            self._starts[layer.forms.start : layer.forms.stop + 1] = starts
            for group in layer.groups:
                limits = self._starts[group.forms.start : group.forms.stop + 1 : group.arity]
                begin[group.atoms], end[group.atoms] = limits[:-1], limits[1:]
            step = _Step(entries, targets, sources, layer.weights[edges], forms + layer.forms.start)
            self._steps.append(step)
            columns = np.append(columns, own_columns)
        self._entry_columns = self.variables[columns]
        self.rows: Ints = forms
        self.columns: Ints = self._entry_columns[entries]
        self._gradients, self._chained = np.ones((2, len(columns)))

    def _find_curvatures(self, densest: float) -> None:
        """List the second partial derivatives: the node of each, and its two arguments."""
        parts = [np.zeros((3, 0), np.intp)]
        self._owners = np.zeros(len(self._forms), np.intp)  # the node that a form is an argument of
        for group in self._groups:
            atoms = np.arange(group.atoms.start, group.atoms.stop)
            first = np.arange(group.forms.start, group.forms.stop, group.arity)
            self._owners[group.forms] = atoms.repeat(group.arity)
            parts += [
                np.array([atoms, first + a, first + b]) for a, b in operation(group.kind).curved
            ]
        terms, lengths = np.concatenate(parts, axis=1), np.diff(self._starts)
        self._second = np.zeros(terms.shape[1])
        self._in_hessian = np.flatnonzero(lengths[terms[1]] * lengths[terms[2]] <= densest)
        self._curved, self._left, self._right = terms[:, self._in_hessian]

    def _evaluate(self, x: Floats) -> None:
        used = np.asarray(x, float)[self.variables]
        if (point := used.tobytes()) == self._point:
            return
        self._point, self._differentiated = None, False
        self._atoms[: len(used)] = used
        with np.errstate(all="ignore"):
            self._sweep_values(strict=False)
            self._defined = bool(np.isfinite(self._atoms.sum() + self._forms.sum()))
            if not self._defined:
                self._sweep_values(strict=True)
        self._point = point

    def _sweep_values(self, strict: bool) -> None:
        """If strict, infinities become NaN at once: exp(-1 / 0) has no value."""
        atoms, forms = self._atoms, self._forms
        for layer in self.layers:
            sums = np.bincount(layer.targets, layer.weights * atoms[layer.sources], layer.size)
            forms[layer.forms] = np.where(np.isinf(sums), np.nan, sums) if strict else sums
            for group in layer.groups:
                value = operation(group.kind).value
                atoms[group.atoms] = value(group.arguments(forms), group.parameters)

    def _differentiate(self, x: Floats) -> None:
        self._evaluate(x)
        if self._differentiated:
            return
        with np.errstate(all="ignore"):
            at = 0
            for group in self._groups:
                values = self._atoms[group.atoms]
                partials = operation(group.kind).partials
                first, second = partials(group.arguments(self._forms), group.parameters, values)
                if not self._defined:
                    first = [partial + 0.0 * values for partial in first]
                    second = [partial + 0.0 * values for partial in second]
                for k, partial in enumerate(first):
                    self._first[group.forms.start + k : group.forms.stop : group.arity] = partial
                for partial in second:
                    self._second[at : (at := at + len(values))] = partial
            self._sweep_gradients(np.multiply)
            if not np.isfinite(self._gradients.sum()):
                self._sweep_gradients(_times)
        self._differentiated = True

    def _sweep_gradients(self, times: _Product) -> None:
        for entries, targets, sources, weights, forms in self._steps:
            gradients = np.bincount(targets, weights * self._chained[sources], len(forms))
            self._gradients[entries] = gradients
            self._chained[entries] = times(self._gradients[entries], self._first[forms])

    @cached_property
    def _uses(self) -> list[tuple[Layer, Ints, Ints, Floats]]:
        """For each layer, last first: its atoms, the forms that use them, and the weights."""
        forms = np.concatenate([layer.targets + layer.forms.start for layer in self.layers])
        atoms = np.concatenate([layer.sources for layer in self.layers])
        weights = np.concatenate([layer.weights for layer in self.layers])
        order = np.argsort(atoms, kind="stable")
        ends = atoms[order].searchsorted([layer.atoms.start for layer in self.layers])
        uses = []
        for layer, begin, end in zip(self.layers, ends, ends[1:], strict=False):
            own = order[begin:end]
            uses.append((layer, atoms[own] - layer.atoms.start, forms[own], weights[own]))
        return uses[::-1]

    @cached_property
    def _pairs(self) -> tuple[Ints, Ints, Ints, Floats, Ints, Ints] | None:
        """Each product in the Hessian: its partial, two entries, a share, its row and column."""
        starts, lengths = self._starts, np.diff(self._starts)
        if lengths[self._left] @ lengths[self._right] > _MOST_PAIRS:
            return None
        partials, left = _ranges(starts[self._left], starts[self._left + 1])
        other, same = self._right[partials], (self._left == self._right)[partials]
        # Of g(a) g(a).T, a triangle with half of the diagonal.
        outer, right = _ranges(np.where(same, left, starts[other]), starts[other + 1])
        partials, left = partials[outer], left[outer]
        shares = np.where(left == right, 0.5, 1.0)
        return partials, left, right, shares, self._entry_columns[left], self._entry_columns[right]

    def _hessian(self, multipliers: Floats, times: _Product) -> tuple[Ints, Ints, Floats]:
        of_atoms, of_forms = np.zeros(len(self._atoms)), np.zeros(len(self._forms))
        of_forms[self._roots] = multipliers
        for layer, atoms, forms, weights in self._uses:
            count = layer.atoms.stop - layer.atoms.start
            of_atoms[layer.atoms] = np.bincount(atoms, weights * of_forms[forms], count)
            own = layer.forms
            of_forms[own] = times(of_atoms[self._owners[own]], self._first[own])
        curvatures = times(of_atoms[self._curved], self._second[self._in_hessian])
        if self._pairs is None:
            return self._by_matrices(curvatures)
        partials, left, right, shares, rows, columns = self._pairs
        products = times(self._gradients[left], self._gradients[right])
        return rows, columns, times(curvatures[partials] * shares, products)

    def _by_matrices(self, curvatures: Floats) -> tuple[Ints, Ints, Floats]:
        from scipy.sparse import csr_array

        count, skipped = len(self._forms), len(self.variables)
        entries = self._gradients[skipped:], self._entry_columns[skipped:], self._starts - skipped
        gradients = csr_array(entries, (count, self.variables[-1] + 1), copy=True)
        halved = np.where(self._left == self._right, 0.5, 1.0) * curvatures
        middle = csr_array((halved, (self._left, self._right)), (count, count))
        gradients.eliminate_zeros()
        middle.eliminate_zeros()
        product = (gradients.T @ (middle @ gradients)).tocoo()
        return product.row.astype(np.intp), product.col.astype(np.intp), product.data


def _times(a: Floats, b: Floats) -> Floats:
    return np.where((a == 0) | (b == 0), 0.0, a * b)


def _ranges(begin: Ints, end: Ints) -> tuple[Ints, Ints]:
    """Return k and i for every i in every range(begin[k], end[k])."""
    lengths = end - begin
    owners = np.repeat(np.arange(len(lengths)), lengths)
    return owners, np.arange(len(owners)) + (end - lengths.cumsum())[owners]
