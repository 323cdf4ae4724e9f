"""A search ends, though a term has a pole or a jump, or is undefined in a part of the box."""

import contextlib
import itertools

import pytest
from pyomo.environ import acos, ceil, floor, sqrt, value

from tests.support import is_optimal, solve

from .support import UNIT, small

SEARCH = {"method": "branch_and_bound", "node_limit": 400}


@pytest.mark.parametrize(
    "objective",
    [
        lambda x, y, z: 1 / (x + 3 * y - 3) + sqrt((7 * z + 6) / (x + 7 * z + 1)),
        lambda x, y, z: (2 * y - 7 * z + 1) / (2 * x - 5) + y / (2 * y - 7 * z + 1),
        lambda x, y, z: -ceil((2 * x + 7) / (z + 2 * x + 1)) - x**y,
        lambda x, y, z: floor((3 * z + 12) / (x + 2 * y)) + acos((y + 2) / (y - 7 * x + 1)),
    ],
)
def test_whole_numbers_beside_poles_and_jumps(objective):
    bounds, values = [(-2, 2), (0, 3), (-1, 2)], []
    for x in itertools.product(*(range(lower, upper + 1) for lower, upper in bounds)):
        with contextlib.suppress(ValueError, ZeroDivisionError):
            values.append(value(objective(*x)))
    results = solve("spatial_bb", small(bounds, objective, integers=range(3)), **SEARCH)
    assert is_optimal(results)
    assert results.incumbent_objective == pytest.approx(min(values))


def test_a_box_where_a_variable_power_is_undefined_is_pruned():
    model = small([UNIT, (1.2, 1.8)], lambda x, y: (x - 0.5) ** y + x + y)
    results = solve("spatial_bb", model, abs_gap=1e-3, **SEARCH)
    assert is_optimal(results)
    assert results.incumbent_objective == pytest.approx(1.7, abs=1e-3)
