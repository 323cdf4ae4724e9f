from fractions import Fraction

import numpy as np

from pyomo_globopt.core.exact import feasible_point, null_vector
from tests.lp.exact import INF, optimum, planted


def as_rows(matrix):
    return [{j: Fraction(a) for j, a in enumerate(row) if a} for row in matrix.tolist()]


def ranges(lower, upper):
    ends = zip(lower.tolist(), upper.tolist(), strict=True)
    return [tuple(end if abs(end) == INF else Fraction(end) for end in pair) for pair in ends]


def test_a_null_vector_differs_from_the_guess_in_pivot_columns_only():
    rng = np.random.default_rng(0)
    for rank in range(1, 7):
        rows = as_rows(rng.integers(-9, 9, (8, rank)) @ rng.integers(-9, 9, (rank, 7)))
        guess = dict(enumerate(map(Fraction, rng.random(7))))
        vector = null_vector(rows, guess)
        assert not any(sum(a * vector[j] for j, a in row.items()) for row in rows)
        assert sum(vector[j] != guess[j] for j in guess) == rank


def test_work_ends_at_the_budget():
    rows = as_rows(np.random.default_rng(0).random((10, 11)))
    guess = dict.fromkeys(range(11), Fraction(1))
    assert null_vector(rows, guess, budget=100) is None
    assert any(null_vector(rows, guess).values())


def test_a_point_is_found_exactly_when_there_is_one():
    seen = set()
    for seed in range(100):
        rng = np.random.default_rng(seed)
        data = planted(rng)
        shift = rng.integers(-20, 20, len(data.row_lower))
        data.row_lower, data.row_upper = data.row_lower + shift, data.row_upper + shift
        rows, sides = as_rows(data.matrix.toarray()), ranges(data.row_lower, data.row_upper)
        guess = dict(enumerate(map(Fraction, np.clip(0, data.lower, data.upper))))
        bounds = dict(enumerate(ranges(data.lower, data.upper)))
        point = feasible_point(rows, sides, guess, bounds)
        seen.add(point is None)
        assert (point is None) == (optimum(data) == INF)
        if point is not None:
            assert all(low <= point[j] <= high for j, (low, high) in bounds.items())
            for row, (low, high) in zip(rows, sides, strict=True):
                assert low <= sum(a * point[j] for j, a in row.items()) <= high
    assert seen == {False, True}
