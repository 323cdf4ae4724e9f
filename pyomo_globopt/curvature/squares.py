"""Bound a convex quadratic form x @ A @ x by a sum of squares, with all rounding accounted for.

The form is factored in floating point, and nothing is assumed of how well that went: the residual
R is bounded afterwards, with the errors of A's own entries. With S the diagonal matrix that scales
A to a unit diagonal, Gershgorin's theorem gives |x @ R @ x| <= e * |S x|**2.

- If A is clearly definite, its eigenvectors span the space, so e moves into the weights of the
  squares. The bound then holds everywhere.
- If A is singular to rounding, e stays as a slack on each x[j]**2. Bounds on x turn it into a
  margin, which the caller takes off its bound.
- If that margin is not negligible, exact elimination or the squares as written may avoid it.

So thresholds decide only which bound is returned, never whether it holds.
"""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..core.arrays import Floats, Ints, Sparse
from ..core.tolerances import EPS
from .elimination import eliminate
from .exact import LONG_EPS, Number, nearest, rounded_down, rounded_up, times
from .form import Form, Pair, Product, linear_part

NEGLIGIBLE = 1e-8  # a margin that no work is spent on: a hundredth of the default gap
_MOST_DENSE = 500  # variables: beyond this a sparse factor is cheaper, and gives a smaller LP
_MOST_LONG = 200  # variables: beyond this a product in long doubles, without BLAS, is too slow
_DATA_NOISE = 16 * EPS  # times order and norm: what computing a singular matrix leaves in it
_SKEW = 1 / 16  # how far from orthonormal the computed eigenvectors may be
_SPARE = 1.25  # covers that skew, and the rounding of the error bounds themselves
_SAFE_SCALE = 1e120  # within this and its reciprocal, underflow is far under any error bound


class Squares(NamedTuple):
    """The sum of weights[k] * (forms[k] @ y)**2, with y = x[columns] and positive weights.

    It lies under the form, or over it if that was asked for, to within slack @ y**2.
    """

    columns: Ints
    forms: Sparse
    weights: Floats
    slack: Floats

    def margin(self, reach: Floats) -> float:
        """Return the most that the slack comes to where |x| <= reach."""
        loose = self.slack > 0
        with np.errstate(over="ignore"):
            return float(self.slack[loose] @ reach[self.columns[loose]] ** 2)

    def each(self) -> Iterator[tuple[float, dict[int, float]]]:
        """Yield each weight with its linear form, as {column: coefficient}."""
        columns, entries = self.columns[self.forms.indices].tolist(), self.forms.data.tolist()
        for k, weight in enumerate(self.weights.tolist()):
            span = slice(*self.forms.indptr[k : k + 2])
            yield weight, dict(zip(columns[span], entries[span], strict=True))

    def slack_by_pair(self) -> dict[Pair, float]:
        pairs = zip(self.columns.tolist(), self.slack.tolist(), strict=True)
        return {(column, column): slack for column, slack in pairs if slack}


def as_squares(
    form: Form, reach: Floats, over: bool = False, scale: Floats | None = None
) -> Squares | None:
    """Return squares under a form, or `over` it; None if it is not convex even to rounding.

    `reach` bounds |x|, and may be infinite. `scale` stands in for the roots of the diagonal,
    for a form whose diagonal may be nothing but rounding.
    """
    found = _in_floating_point(form, over, scale)
    if found is None or found.margin(reach) <= NEGLIGIBLE:
        return found
    return _by_elimination(form, over) or _as_written(form, over) or found


def curvature_of(products: Sequence[Product]) -> tuple[bool, bool]:
    """Return whether a sum of products is surely semidefinite: positive, and negative."""
    if all(left == right for _, left, right in products):
        weights = [weight for weight, _, _ in products]
        positive, negative = all(w >= 0 for w in weights), all(w <= 0 for w in weights)
        if positive or negative:
            return positive, negative
    form = Form.of(products)
    return is_semidefinite(form), is_semidefinite(-form)


def is_semidefinite(form: Form) -> bool:
    """Return whether the form is surely never negative."""
    if not (form.diagonal() > 0).all():
        return False
    for block in form.blocks():
        if (found := _in_floating_point(block, False, None)) is None:
            return False
        if found.slack.any() and ((exact := block.exact()) is None or eliminate(exact) is None):
            return False
    return True


def _in_floating_point(form: Form, over: bool, scale: Floats | None) -> Squares | None:
    if scale is None:
        scale = np.sqrt(np.maximum(form.diagonal(), 0.0))
    in_range = (scale > 1 / _SAFE_SCALE) & (scale < _SAFE_SCALE)
    if not in_range.all() or not (np.abs(form.weights) + form.errors < _SAFE_SCALE**2).all():
        return None
    # A product that outweighs its two squares refutes convexity, and could overflow once scaled.
    if (np.abs(form.weights) > 4 * scale[form.places[0]] * scale[form.places[1]]).any():
        return None
    if over or len(scale) <= _MOST_DENSE:
        return _by_eigenvalues(form, over, scale)
    return _by_cholesky(form, scale)


def _by_eigenvalues(form: Form, over: bool, scale: Floats) -> Squares | None:
    matrix, order, scales = form.dense(form.weights), len(scale), np.outer(scale, scale)
    values, vectors = np.linalg.eigh(matrix / scales)
    vectors[np.abs(vectors) < 4 * EPS] = 0.0  # for sparser forms; the residual answers for it
    forms = vectors.T * scale

    kind, eps = (np.longdouble, LONG_EPS) if order <= _MOST_LONG else (np.float64, EPS)
    rebuilt = (forms.T.astype(kind) * values) @ forms
    residual = np.abs(matrix - rebuilt).astype(float) + form.dense(form.errors)
    residual += _sum_error(order, eps) * (np.abs(forms.T * values) @ np.abs(forms))
    error = _SPARE * (residual / scales).sum(axis=1).max()
    skew = np.abs(vectors.T @ vectors - np.eye(order)).sum(axis=1).max() + order * _sum_error(order)
    noise = max(2 * error, _DATA_NOISE * order * max(values[-1], 1.0))
    if not (skew <= _SKEW and values[0] >= -noise):
        return None

    side = 1.0 if over else -1.0
    if values[0] > 2 * error:
        weights = np.nextafter(values + side * error, side * math.inf)
        return _normalised(form.columns, sparse.csr_array(forms), weights, np.zeros(order))
    kept = values > noise
    dropped = _SPARE * (side * values[~kept]).max(initial=0.0)
    slack = (error + dropped) * scale**2
    return _normalised(form.columns, sparse.csr_array(forms[kept]), values[kept], slack)


def _by_cholesky(form: Form, scale: Floats) -> Squares | None:
    """Factor the matrix with its diagonal moved: down if it allows, so that no slack is left."""
    order = len(scale)
    found = _shifted_cholesky(form, scale, _DATA_NOISE * order)
    if found is not None:
        for shift in (-_DATA_NOISE * order, -EPS * order**2):  # for a sparse factor, a dense one
            definite = _shifted_cholesky(form, scale, shift)
            if definite is not None and not definite.slack.any():
                return definite
    return found


def _shifted_cholesky(form: Form, scale: Floats, shift: float) -> Squares | None:
    from scipy.sparse.linalg import splu

    matrix, shrink = form.sparse(form.weights), sparse.diags_array(1 / scale)
    unit = sparse.csc_array(shrink @ matrix @ shrink + shift * sparse.eye_array(len(scale)))
    try:  # with pivots on the diagonal, LU is L @ D @ L.T
        lu = splu(unit, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
    except RuntimeError:
        return None
    pivots = lu.U.diagonal()
    if not (pivots > 0).all() or (lu.perm_r != lu.perm_c).any():
        return None
    factor = (sparse.diags_array(pivots**-0.5) @ lu.U).tocsc()[:, lu.perm_c]
    forms = sparse.csr_array(factor @ sparse.diags_array(scale))

    residual = matrix - forms.T @ forms
    diagonal = residual.diagonal()
    doubt = abs(residual - sparse.diags_array(diagonal)) + form.sparse(form.errors)
    doubt += _sum_error(np.diff(factor.indptr).max()) * (abs(forms).T @ abs(forms))
    slack = np.maximum(_SPARE * scale * (doubt @ (1 / scale)) - diagonal, 0.0) * _SPARE
    return _normalised(form.columns, forms, np.ones(len(scale)), slack)


def _sum_error(length: int, eps: float = EPS) -> float:
    """Return the relative error of a sum of products, with a few roundings around it."""
    return (length + 8) * eps / 2


def _by_elimination(form: Form, over: bool) -> Squares | None:
    """Return the exact squares, if floats can hold a multiple of each linear form exactly."""
    if (exact := form.exact()) is None or (squares := eliminate(exact)) is None:
        return None
    scaled: list[tuple[Number, dict[int, float]]] = []
    for weight, linear in squares:
        common = math.lcm(*(value.denominator for value in linear.values()))
        multiple = Fraction(common, 2 ** common.bit_length())
        entries = {column: nearest(value * multiple) for column, value in linear.items()}
        if any(entries[column] != value * multiple for column, value in linear.items()):
            return None
        scaled.append((weight / multiple**2, entries))
    return _listed(form.columns, scaled, over)


def _as_written(form: Form, over: bool) -> Squares | None:
    """Return the squares that the form was multiplied out from, if it has no other products."""
    if (written := form.written) is None:
        return None
    columns, squares = set(form.columns.tolist()), []
    for place in sorted({place for column in columns for place in written.by_column[column]}):
        weight, left, right = written.products[place]
        weight, left, right = times(form.sign, weight), linear_part(left), linear_part(right)
        if not left or not right:
            continue
        if left != right or weight < 0 or not left.keys() <= columns:
            return None
        squares.append((weight, {column: nearest(value) for column, value in left.items()}))
    return _listed(form.columns, squares, over)


def _listed(
    columns: Ints, squares: Sequence[tuple[Number, dict[int, float]]], over: bool
) -> Squares:
    weights = [rounded_up(weight) if over else rounded_down(weight) for weight, _ in squares]
    starts = np.cumsum([0, *(len(linear) for _, linear in squares)])
    places = columns.searchsorted([column for _, linear in squares for column in linear])
    values = [value for _, linear in squares for value in linear.values()]
    forms = sparse.csr_array((values, places, starts), (len(squares), len(columns)), dtype=float)
    return _normalised(columns, forms, np.array(weights), np.zeros(len(columns)))


def _normalised(columns: Ints, forms: Sparse, weights: Floats, slack: Floats) -> Squares:
    """Bring each form's largest entry near 1 for the LPs, by a power of two, which is exact."""
    if len(weights):
        largest = np.maximum.reduceat(np.abs(forms.data), forms.indptr[:-1])
        exponents = np.rint(np.log2(largest)).astype(int)
        forms.data = np.ldexp(forms.data, -exponents.repeat(np.diff(forms.indptr)))
        weights = np.ldexp(weights, 2 * exponents)
    return Squares(columns, forms, weights, slack)
