"""Write a quadratic form as squares less one product, in exact arithmetic.

By Sylvester's law of inertia that is possible just if the form has one negative eigenvalue. Where
it is at most zero is then a pair of second-order cones, one for each sign of the product's factors.
"""

from fractions import Fraction

from .exact import Number
from .form import Affine, Form, Product

_MOST_COLUMNS = 20  # beyond this the fractions grow long

_Matrix = dict[int, dict[int, Fraction]]


def one_negative_product(form: Form) -> tuple[list[tuple[Number, Affine]], Product] | None:
    """Return squares with positive weights, and a product with a negative one, or None."""
    if len(form.columns) > _MOST_COLUMNS or (exact := form.exact()) is None:
        return None
    matrix: _Matrix = {column: {} for column in form.columns.tolist()}
    for (i, j), value in exact.items():
        matrix[i][j] = matrix[j][i] = Fraction(value) if i == j else Fraction(value) / 2
    squares: list[tuple[Number, Affine]] = []
    negative = None
    while entries := [(value, i, j) for i in matrix for j, value in matrix[i].items() if value]:
        diagonal = [entry for entry in entries if entry[1] == entry[2]]
        pivot, i, j = max(diagonal) if diagonal else min(entries)
        left, right = (
            {k: value / pivot for k, value in matrix[at].items() if value} for at in (i, j)
        )
        weight = pivot if diagonal else 2 * pivot
        _subtract(matrix, weight, left, right)
        if diagonal and weight > 0:
            squares.append((weight, dict(left)))
        elif negative is not None:
            return None
        elif weight < 0:
            negative = Product(weight, dict(left), dict(right))
        else:
            negative = Product(-weight, dict(left), {k: -value for k, value in right.items()})
    return None if negative is None else (squares, negative)


def _subtract(
    matrix: _Matrix, weight: Fraction, left: dict[int, Fraction], right: dict[int, Fraction]
) -> None:
    for i, a in left.items():
        for j, b in right.items():
            half = weight * a * b / 2
            matrix[i][j] = matrix[i].get(j, 0) - half
            matrix[j][i] = matrix[j].get(i, 0) - half
