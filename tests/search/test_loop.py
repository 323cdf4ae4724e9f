import math

import numpy as np
import pytest

from pyomo_globopt.core.outcome import Status
from pyomo_globopt.core.run import Run, Settings
from pyomo_globopt.core.tolerances import Gap
from pyomo_globopt.core.trace import Trace
from pyomo_globopt.search import tree
from pyomo_globopt.search.incumbent import Incumbent
from pyomo_globopt.search.loop import branch_and_bound
from tests.search.problems import Fixed, Knapsack, Parabolas


def search(problem, trace=None, **settings):
    return branch_and_bound(problem, problem.root, Run(Settings(**settings), trace=trace))


@pytest.mark.parametrize("order", ["best", "depth", "breadth"])
@pytest.mark.parametrize("batch", [1, 7, 1000])
def test_every_order_and_batch_finds_the_enumerated_optimum(order, batch):
    for seed in range(4):
        problem = Knapsack(seed, size=9, batch=batch)
        result = search(problem, search=order)
        assert result.status is Status.OPTIMAL
        assert result.incumbent.value == result.bound == problem.optimum()
        assert result.root_bound == -problem.profit.sum()


@pytest.mark.parametrize(
    ("order", "expected"), [("breadth", [0, 1, 2, 3]), ("depth", [0, 2, 4, 6])]
)
def test_nodes_are_taken_in_the_order_asked(order, expected):
    trace = Trace()
    search(Knapsack(0), trace, search=order, node_limit=4)
    assert [step.data["nodes"][0]["id"] for step in trace] == expected


@pytest.mark.parametrize("limit", [1, 2, 30, 101])
def test_a_node_limit_is_exact_and_leaves_a_valid_bound(limit):
    problem = Knapsack(1, batch=8)
    result = search(problem, node_limit=limit)
    assert (result.status, result.nodes) == (Status.NODE_LIMIT, limit)
    assert result.bound <= problem.optimum() <= result.incumbent.value


def test_a_wide_gap_ends_sooner_and_keeps_the_bound_of_what_was_pruned():
    problem = Knapsack(2)
    exact, loose = search(problem), search(problem, gap=Gap(0.3, 0))
    assert loose.status is Status.OPTIMAL
    assert loose.nodes < exact.nodes
    assert loose.bound <= problem.optimum() <= loose.incumbent.value
    assert loose.bound < loose.incumbent.value


@pytest.mark.parametrize(
    ("problem", "status", "bound"),
    [
        (Fixed(math.inf), Status.INFEASIBLE, math.inf),
        (Fixed(-math.inf, -math.inf), Status.UNBOUNDED, -math.inf),
        (Fixed(1.0, 2.0), Status.PRECISION_LIMIT, 1.0),
        (Fixed(1.0), Status.PRECISION_LIMIT, 1.0),
        (Fixed(math.nan, 2.0), Status.PRECISION_LIMIT, -math.inf),
    ],
)
def test_an_exhausted_tree_is_optimal_only_if_the_gap_is_closed(problem, status, bound):
    result = search(problem)
    assert (result.status, result.bound) == (status, bound)


def test_no_time_means_no_node():
    result = search(Knapsack(0), time_limit=0)
    assert (result.status, result.nodes, result.bound) == (Status.TIME_LIMIT, 0, -math.inf)


def test_a_full_open_list_turns_depth_first_and_then_stops(monkeypatch):
    problem = Knapsack(3)
    node_bytes = 8 * (12 + 5)
    monkeypatch.setattr(tree, "MEMORY_CAP", 60 * node_bytes)
    assert search(problem, search="breadth").incumbent.value == problem.optimum()
    monkeypatch.setattr(tree, "MEMORY_CAP", 3 * node_bytes)
    stopped = search(problem, search="breadth")
    assert stopped.status is Status.MEMORY_LIMIT
    assert stopped.bound <= problem.optimum()


@pytest.mark.parametrize("level", [[1e4, 2e4, 3e4], [1e4, -1e4, 0.0]])
def test_parts_share_one_gap_even_when_their_values_cancel(level):
    problem, run = Parabolas([1.234, -5.1, 7.7], level), Run()
    incumbent = Incumbent(run.settings.gap, owner=np.arange(3))
    result = branch_and_bound(problem, problem.root, run, incumbent, part=np.arange(3))
    assert result.status is Status.OPTIMAL
    assert result.bound <= sum(level) <= incumbent.value
    assert incumbent.value - result.bound <= 1e-6 * max(1, sum(level))


@pytest.mark.parametrize("order", ["best", "depth"])
def test_a_limit_of_one_node_bounds_the_root_of_every_part(order):
    problem, run = Parabolas([1, 2, 3], [0, 0, 0]), Run(Settings(node_limit=1, search=order))
    problem.batch = 2
    incumbent = Incumbent(run.settings.gap, owner=np.arange(3))
    result = branch_and_bound(problem, problem.root, run, incumbent, part=np.arange(3))
    assert (result.status, result.nodes) == (Status.NODE_LIMIT, 1)
    assert result.root_bound == result.bound == pytest.approx(-3 * 20**2)
