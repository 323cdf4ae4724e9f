"""Write a quadratic form as a sum of squares in exact arithmetic: the factorisation L D L'.

With a positive pivot d in row r of the matrix, the form is (r @ x)**2 / d plus a form without that
variable. A negative pivot, or a zero one in a row that is not zero, refutes semidefiniteness.
"""

from collections import defaultdict
from collections.abc import Mapping
from fractions import Fraction

from .exact import Number
from .form import Pair

_MOST_WORK = 100_000  # updates of a short fraction: about a third of a second
_SHORT_BITS = 128  # a longer fraction costs more, at first in proportion


def eliminate(
    coefficients: Mapping[Pair, Number],
) -> list[tuple[Fraction, dict[int, Fraction]]] | None:
    """Return positive weights w and linear forms d such that the form is sum(w * (d @ x)**2).

    None means that the form is not semidefinite, or that it would take too long to tell.
    """
    upper: dict[int, dict[int, Fraction]] = defaultdict(dict)  # the matrix's upper triangle
    for (i, j), value in coefficients.items():
        upper[i][j] = Fraction(value) if i == j else Fraction(value) / 2
    squares, work = [], 0
    for column in sorted({column for pair in coefficients for column in pair}):
        row = {j: value for j, value in sorted(upper[column].items()) if value}
        if not row:
            continue
        pivot = row.pop(column, Fraction(0))
        bits = pivot.numerator.bit_length() + pivot.denominator.bit_length()
        work += len(row) * (len(row) + 1) // 2 * (1 + bits // _SHORT_BITS)
        if pivot <= 0 or work > _MOST_WORK:
            return None
        ratios = {j: value / pivot for j, value in row.items()}
        for i, ratio in ratios.items():
            for j, value in row.items():
                if i <= j:
                    upper[i][j] = upper[i].get(j, 0) - ratio * value
        squares.append((pivot, {column: Fraction(1), **ratios}))
    return squares
