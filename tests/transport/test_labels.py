import numpy as np
import pandas as pd
import pytest

from pyomo_globopt import solve_transport

COST = pd.DataFrame([[4, 2, 9], [3, 6, 5], [8, 3, 14]], list("dtn"), list("PLB"))
STOCK, ORDER = pd.Series([45, 35, 10], COST.index), pd.Series([30, 40, 20], COST.columns)


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("labels", [list("abcd"), [0, 1, 2, 3], [3, 1, 0, 2], [1, 2, 3, 4]])
def test_the_order_of_labelled_inputs_does_not_matter(seed, labels):
    draw = np.random.default_rng(seed)
    cost, flow = draw.uniform(1, 9, (2, 4, 4))
    expected = solve_transport(cost, [flow.sum(1), flow.sum(0)], flow + 1)
    a, b, c, d = (draw.permutation(4) for _ in range(4))
    margins = [pd.Series(flow.sum(1), labels).iloc[a], dict(pd.Series(flow.sum(0), labels).iloc[b])]
    capacity = pd.DataFrame(flow + 1, labels, labels).iloc[c, d]
    result = solve_transport(pd.DataFrame(cost, labels, labels), margins, capacity)
    assert result.flow == pytest.approx(expected.flow)


def test_a_capacity_finds_its_axis_and_inputs_without_labels_go_by_position():
    capacity = pd.DataFrame(np.repeat([[25], [20], [9]], 3, axis=1), COST.index, COST.columns)
    expected = solve_transport(COST.values, [STOCK.values, ORDER.values], capacity.values).objective
    for given in (
        capacity.T,
        capacity["P"].sort_index(),
        capacity["P"].to_frame("limit"),
        capacity.values,
    ):
        assert solve_transport(COST, [STOCK, ORDER], given).objective == expected
    for cost in (COST, COST.values, pd.DataFrame(COST.values)):
        margins = [STOCK.reset_index(drop=True), ORDER]
        assert solve_transport(cost, margins, capacity).objective == expected


@pytest.mark.parametrize(
    ("margins", "message"),
    [
        ([STOCK.rename({"t": "T"}), ORDER], r"margins\[0\] has 'T', .* lacks 't'"),
        ([STOCK, ORDER.drop("L")], r"margins\[1\] lacks 'L'"),
        ([ORDER, STOCK], r"margins\[0\] has 'P'"),
        ([STOCK.rename({"t": "d"}), ORDER], "'d' more than once"),
        ([STOCK.mask(STOCK == 35).sort_index(), ORDER], r"margins\[0\]\[t\] is nan"),
    ],
)
def test_a_mismatch_is_named(margins, message):
    with pytest.raises(ValueError, match=message):
        solve_transport(COST, margins)


def test_plain_costs_cannot_settle_two_orders():
    with pytest.raises(ValueError, match="different orders"):
        solve_transport(COST.values, [STOCK.sort_index(), ORDER], COST * 10)


def test_numbered_labels_that_differ_are_a_mismatch():
    cost = COST.set_axis([2, 1, 3])
    with pytest.raises(ValueError, match="lacks 3"):
        solve_transport(cost, [STOCK.set_axis([2, 1, 0]), ORDER])
