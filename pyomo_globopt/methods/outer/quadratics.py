"""Convex quadratics as sums of squares, and the norms and cones that are made of them.

Each square gets an atom of its own, so k tangents on each of n squares do the work of k**n cuts.
In a cone, sum(u**2) <= y * z becomes sum(r) <= z with r >= u**2 / y: the disaggregation of Vielma,
Dunning, Huchette and Lubin, "Extended formulations in mixed integer conic quadratic programming".
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...curvature.exact import Number, rounded_up, times
from ...curvature.form import ONE, Affine, Form, Product, second_degree
from ...curvature.signature import one_negative_product
from ...curvature.squares import NEGLIGIBLE, as_squares
from .formulation import Range, Unproved, combined, quotient, ratio_of, scaled
from .frame import Frame
from .functions import SQUARE, Function

_OUTWARD = 1 + 1e-9  # on a range that is worked out in floats: far more than they round
_LARGEST_MARGIN = 100 * NEGLIGIBLE  # the default gap, which a larger one would keep open


class SumOfSquares(NamedTuple):
    """The sum of weight * form**2, less `margin`, lies under a quadratic."""

    squares: list[tuple[Number, Affine]]
    margin: float = 0.0


def convex_quadratic(frame: Frame, products: Sequence[Product]) -> Affine:
    """Return a form over a sum of products."""
    linear: Affine = {}
    found = _as_written(products)
    if found is None:
        form = Form.of(products)
        constant, weights = form.affine_part()
        found = _factored(frame, form.curved_part())
        linear = {**weights, ONE: constant - found.margin}
    parts = [frame.apply(SQUARE, weight, each) for weight, each in found.squares]
    return combined((1.0, part) for part in (linear, *parts))


def sum_of_squares(frame: Frame, products: Sequence[Product]) -> SumOfSquares:
    """Return a quadratic that is never negative as squares alone."""
    return _as_written(products) or _factored(frame, Form.of(products))


def _as_written(products: Sequence[Product]) -> SumOfSquares | None:
    squares = []
    for weight, left, right in products:
        ratio = 1.0 if left is right else ratio_of(right, left)
        if ratio is None or times(weight, ratio) < 0:
            return None
        squares.append((times(weight, ratio), left))
    return SumOfSquares(squares)


def _factored(frame: Frame, form: Form) -> SumOfSquares:
    squares: list[tuple[Number, Affine]] = []
    margin = 0.0
    if not (form.diagonal() > 0).all():
        raise Unproved
    reach = np.ones(int(form.columns.max(initial=0)) + 2)  # the last is for ONE
    for column in form.columns.tolist():
        reach[column] = max(map(abs, frame.range_of({column: 1.0})))
    for block in form.blocks():
        if len(block.weights) == 1 and block.weights[0] > block.errors[0]:
            squares.append((block.weights[0] - block.errors[0], {int(block.left[0]): 1.0}))
            continue
        if (found := as_squares(block, reach)) is None:
            raise Unproved
        squares += [(weight, dict(each)) for weight, each in found.each()]
        margin += found.margin(reach)
    if not margin <= _LARGEST_MARGIN:
        raise Unproved
    return SumOfSquares(squares, margin)


def over_linear(frame: Frame, squares: Sequence[tuple[Number, Affine]], bottom: Affine) -> Affine:
    """Return a form over a sum of squares divided by something that is not negative."""
    return combined((1.0, frame.perspective(SQUARE, w, u, bottom, Range())) for w, u in squares)


def norm(frame: Frame, powers: Sequence[tuple[Number, Affine]], exponent: float) -> Affine:
    """Return a form over sum(weight * form**exponent) ** (1 / exponent)."""
    reaches = [max(map(abs, frame.range_of(form))) for _, form in powers]
    roots = [rounded_up(weight) ** (1 / exponent) for weight, _ in powers]
    most = sum(root * reach for root, reach in zip(roots, reaches, strict=True))
    length = frame.add_column(Range(0.0, _OUTWARD * most))
    shares = []
    for (weight, form), root in zip(powers, roots, strict=True):
        ratios = Range(-_OUTWARD / root if exponent % 2 == 0 else 0.0, _OUTWARD / root)
        shares.append(frame.perspective(Function("pow", exponent), weight, form, length, ratios))
    frame.at_most_zero((-1.0, length), *((1.0, share) for share in shares))
    return length


def euclidean_norm(frame: Frame, products: Sequence[Product]) -> Affine:
    """Return a form over the root of a quadratic that is never negative."""
    squares, margin = sum_of_squares(frame, products)
    return combined([(1.0, norm(frame, squares, 2.0)), (-math.sqrt(margin), {ONE: 1.0})])


def cone(frame: Frame, products: Sequence[Product], is_signed: Callable[[Affine], bool]) -> Affine:
    """Return a form that is at most 0 where a quadratic is, if that is a second-order cone.

    `is_signed` says whether a form is surely not negative where the linear rows hold.
    """
    if not second_degree(products):
        raise Unproved
    squares, (weight, left, right) = _with_one_negative(frame, products)
    # The factors have one sign. Where one is zero the other is free, but each square is zero too.
    zeros = {next(iter(form)) for _, form in squares if len(form) == 1}
    negated = scaled(-1.0, left), scaled(-1.0, right)
    for first, second in ((left, right), (right, left), negated, negated[::-1]):
        rest = {column: value for column, value in second.items() if column not in zeros}
        if is_signed(first) and (is_signed(second) or is_signed(rest)):
            left, right = first, second
            break
    else:
        raise Unproved
    shares = [(quotient(each, -weight), form) for each, form in squares]
    if left == right:
        return combined([(1.0, norm(frame, shares, 2.0)), (-1.0, right)])
    return combined([(1.0, over_linear(frame, shares, left)), (-1.0, right)])


def _with_one_negative(
    frame: Frame, products: Sequence[Product]
) -> tuple[list[tuple[Number, Affine]], Product]:
    """Write a quadratic as squares and one product with a negative weight."""
    others = [product for product in products if _as_written([product]) is None]
    if len(others) == 1 and others[0].weight < 0:
        written = _as_written([product for product in products if product is not others[0]])
        assert written is not None
        return written.squares, others[0]
    squares, negative = list[tuple[Number, Affine]](), None
    for block in Form.of(products).blocks():
        try:
            found = _factored(frame, block)
            if found.margin:
                raise Unproved
            squares += found.squares
        except Unproved:
            split = None if negative else one_negative_product(block)
            if split is None:
                raise
            squares, negative = squares + split[0], split[1]
    if negative is None:
        raise Unproved
    return squares, negative
