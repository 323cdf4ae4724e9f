"""A quadratic that is concave only where the equations E x = d hold, as x * y is on x + y = 1.

Adding (E x - d) @ (M x) changes no value there, whatever M is. With P the projection on the null
space of E, the choice M = -pinv(E).T Q (I + P) turns the matrix Q into P Q P. Rounding in M thus
costs nothing, and that of multiplying out is accounted for as in any other form.
"""

import math

import numpy as np

from ..core.arrays import Floats
from ..core.model import Model
from .form import ONE, Affine, Form, Pair, Product, as_products
from .squares import as_squares

_MOST_DENSE = 200  # variables or equations, for a dense pseudoinverse
_DEPENDENT = 1e-9  # a singular value under this, among rows of length 1, is not worth inverting


def along_the_equations(model: Model) -> tuple[int, dict[Pair, float]] | None:
    """Return a concave node that stands in for a quadratic objective, and its slack.

    Where the equations hold, the objective is at least the node less the slack: see `Split`.
    """
    size, graph = model.column_count, model.graph
    equal, fixed = model.row_lower == model.row_upper, model.lower == model.upper
    if not 0 < equal.sum() + fixed.sum() <= _MOST_DENSE or size > _MOST_DENSE:
        return None
    if (products := as_products(graph, model.objective_as_node())) is None:
        return None
    rows = np.vstack([model.matrix[np.flatnonzero(equal)].toarray(), np.eye(size)[fixed]])
    sides = np.append(model.row_lower[equal], model.lower[fixed])
    own, matrix = Form.of(products).curved_part(), np.zeros((size, size))
    matrix[np.ix_(own.columns, own.columns)] = own.dense(own.weights)
    if not matrix.any() or not np.isfinite(matrix).all():
        return None

    for row, side, multiplier in zip(rows, sides, _multipliers(rows, matrix), strict=True):
        equation = _affine(row, -side)
        products.append(Product(1.0, equation, _affine(multiplier, 0.0)))
    whole = Form.of(products)
    constant, linear = whole.affine_part()
    terms = [(weight, graph.variable(column)) for column, weight in linear.items()]
    if not len((curved := whole.curved_part()).columns):
        return graph.sum(terms, constant), {}

    scale = np.full(len(curved.columns), math.sqrt(np.linalg.norm(matrix)))
    reach = np.maximum(-model.lower, model.upper)
    if (squares := as_squares(-curved, reach, over=True, scale=scale)) is None:
        return None
    for weight, form in squares.each():
        base = graph.sum((entry, graph.variable(column)) for column, entry in form.items())
        terms.append((-weight, graph.power(base, 2)))
    return graph.sum(terms, constant), squares.slack_by_pair()


def _multipliers(rows: Floats, matrix: Floats) -> Floats:
    lengths = np.linalg.norm(rows, axis=1, keepdims=True)
    lengths[lengths == 0] = 1.0
    inverse = np.linalg.pinv(rows / lengths, _DEPENDENT)
    projection = np.eye(len(matrix)) - inverse @ (rows / lengths)
    return np.asarray(-inverse.T @ matrix @ (np.eye(len(matrix)) + projection) / lengths)


def _affine(coefficients: Floats, constant: float) -> Affine:
    entries = [(ONE, float(constant)), *enumerate(coefficients.tolist())]
    return {column: value for column, value in entries if value}
