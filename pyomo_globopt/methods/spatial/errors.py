"""What it costs that the LPs' points miss the nonlinear terms, by the variables to blame."""

import numpy as np

from ...core.arrays import Floats, Ints
from .relaxation import Relaxation
from .separation import Separator

_CONVEX_PRIORITY = 1e-3  # of an error that tangents mend, or that branching elsewhere does
_GROSS_SHARE = 0.1  # of a product's terms, in its price: they may cancel here but not in a child
_BASE_PRICE = 0.1  # of the mean, added to each: a term without a price may get one in a child
_LEAST_PRICE = 1e-9  # ranks the terms by their errors when none has a price
_NO_ERROR = 1e-6  # in a term, at a point that HiGHS's MIP solver gives
_TINY = 1e-300  # keeps a fixed variable from dividing by zero


def priced_errors(relaxation: Relaxation, nodes: list[int], z: Floats, shares: Floats) -> Floats:
    """Return, for some nodes and each variable, the errors of its terms at their dual prices.

    `z` has a point for every node of the batch, and `shares` what is left of each variable's range.
    """
    problem, size = relaxation.problem, relaxation.problem.size
    duals = relaxation.model_duals(nodes).T
    net = np.abs(problem.cost - (problem.transposed @ duals).T)
    gross = np.abs(problem.cost) + (problem.transposed_magnitudes @ np.abs(duals)).T
    curves, surfaces = relaxation.separator.curves, relaxation.separator.surfaces
    prices = (net + _GROSS_SHARE * gross)[:, size:]
    if curves is not None:
        prices = np.hstack([prices, relaxation.lps.flows()[nodes][:, curves.results]])
    prices, count = _with_base(prices), len(problem.left)
    costs = problem.violations(z[nodes]) * prices[:, :count]
    costs *= np.where(problem.nonconvex_products, 1.0, _CONVEX_PRIORITY)
    errors = _added_up(problem.left, costs, size) + _added_up(problem.right, costs, size)
    if surfaces is not None and len(surfaces.opaque):
        errors[:, surfaces.opaque] += surfaces.errors(z[nodes]) * _with_base(
            gross[:, surfaces.opaque]
        )
    if curves is not None:
        own, convex = (found[nodes] for found in curves.errors(relaxation.boxes, z))
        own *= prices[:, count:] * np.where(convex, _CONVEX_PRIORITY, 1.0)
        # A curve that is a factor narrows with its argument, and so do the others of that column.
        own += errors[:, curves.results]
        errors[:, curves.results] *= _CONVEX_PRIORITY
        errors += _added_up(curves.arguments, own, size)
    if problem.auxiliary:
        # An auxiliary narrows with the variables of its formula, and those serve many terms.
        added, inputs = problem.inputs
        parts = shares[:, inputs] ** 2
        parts /= _added_up(added, parts, size)[:, added] + _TINY
        errors += _added_up(inputs, errors[:, added] * np.sqrt(parts), size)
    return errors


def blame(separator: Separator, boxes: Floats, z: Floats) -> Floats:
    """Return for each variable the errors of its nonconvex terms at one point, without duals.

    An error counts by the share that it has in the terms of its rows. A product's goes to one
    factor: an integer, whose pieces can be exact, or else the one with the most to answer for.
    """
    problem, size = separator.problem, separator.problem.size
    magnitudes = abs(problem.table)
    weights = magnitudes.T @ (1 / (magnitudes @ np.abs(z) + _LEAST_PRICE))
    errors = problem.violations(z)
    errors = np.where(errors > _NO_ERROR, errors, 0.0) * weights[size:] * problem.nonconvex_products
    left, right = problem.left, problem.right
    totals = np.bincount(left, errors, size) + np.bincount(right, errors, size)
    rank = np.argsort(np.lexsort((totals, problem.integer)))
    scores = np.bincount(np.where(rank[left] > rank[right], left, right), errors, size).astype(
        float
    )
    if (curves := separator.curves) is not None:
        (own,), (convex,) = curves.errors(boxes, z[None])
        own = own * (own > _NO_ERROR) * ~convex
        own *= np.where(
            problem.in_term[curves.results],
            1 / (1 + np.abs(z[curves.results])),
            weights[curves.results],
        )
        scores += np.bincount(curves.arguments, own, size)
    return scores


def _with_base(prices: Floats) -> Floats:
    mean: Floats = prices.sum(axis=1, keepdims=True) / (1 + prices.shape[1])
    return prices + _BASE_PRICE * mean + _LEAST_PRICE


def _added_up(columns: Ints, values: Floats, size: int) -> Floats:
    """Return the sums of each row of values by column."""
    places = columns + size * np.arange(len(values))[:, None]
    sums = np.bincount(places.ravel(), values.ravel(), size * len(values))
    return sums.astype(float, copy=False).reshape(-1, size)
