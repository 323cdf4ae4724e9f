"""The simplex method's pivots and tableaux, and the integer search."""

import itertools
import pickle
from fractions import Fraction

import numpy as np
import pytest
from pyomo.contrib.solver.common.util import IncompatibleModelError

from pyomo_globopt.core.run import Run
from pyomo_globopt.linear.numbers import fraction
from pyomo_globopt.methods.simplex.branching import Branch, Node
from pyomo_globopt.methods.simplex.integer import IntegerProgram
from pyomo_globopt.methods.simplex.rules import Rules
from pyomo_globopt.methods.simplex.solve import solve_lp
from pyomo_globopt.reading.reader import read
from pyomo_globopt.search.loop import branch_and_bound
from tests.support import is_optimal, model_file, solve

from .cases import INF, agrees_with_highs, awkward, from_arrays, transport


def tableaux(model, **options):
    trace = solve("simplex_bb", model, trace=True, **options).extra_info.trace
    return [(step, step.tables[0]) for step in trace if step.tables]


def entries(table):
    """Return a tableau's numbers without its labels and ratios."""
    end = table.header.index("value") + 1
    return np.array([row[1:end] for row in table.rows if row[0] != "ratio"], dtype=object)


@pytest.mark.parametrize("search", ["best", "depth", "breadth"])
@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize(
    ("name", "relaxed", "at", "optimum", "point"),
    [("integer_min", -3.5, [1.5, 2.5], -3, [1, 2]), ("integer_max", 11.5, [2.5, 1], 10, [2, 1])],
)
def test_the_integer_examples(name, relaxed, at, optimum, point, search, exact):
    model = model_file(name)["model"]
    results = solve("simplex_bb", model, search=search, exact=exact, trace=True)
    assert is_optimal(results)
    assert results.incumbent_objective == optimum
    assert [model.x1.value, model.x2.value] == point
    assert results.extra_info.root_bound == pytest.approx(relaxed)
    assert results.extra_info.trace.data["path"][-1] == pytest.approx(at)


def test_a_branch_adds_the_row_that_a_student_adds():
    found = tableaux(model_file("integer_max")["model"], exact=True)
    (table,) = [t for step, t in found if step.data.get("leaving") == "s(x1<=2)"]
    half = Fraction(1, 2)
    assert table.header == ["basis", "x1", "x2", "s(c1)", "s(c2)", "s(c3)", "s(x1<=2)", "value"]
    assert table.rows[3] == ["s(x1<=2)", 0, 0, -half, 0, half, 1, -half]
    assert table.rows[4] == ["z", 0, 0, 3 * half, 0, 5 * half, 0, 23 * half]
    assert table.marked == {(3, 3)}


@pytest.mark.parametrize("options", [{}, {"method": "dual"}, {"rule": "bland"}])
def test_each_tableau_follows_from_the_last_by_the_marked_pivot(options):
    checked = 0
    for seed in range(40):
        trace = solve("simplex_bb", awkward(seed), exact=True, trace=True, **options)
        for step, following in itertools.pairwise(trace.extra_info.trace):
            if step.kind != "pivot" or not following.tables:
                continue
            before, after = step.tables[0], following.tables[0]
            ((i, k),) = before.marked
            old = entries(before)
            row = old[i] / old[i, k - 1]
            new = old - np.outer(old[:, k - 1], row)
            new[i] = row
            kept = [before.header.index(h) - 1 for h in after.header[1:] if h != "ratio"]
            assert (new[:, kept] == entries(after)).all(), seed
            assert after.rows[i][0] == before.header[k]
            checked += 1
    assert checked > 30


@pytest.mark.parametrize("integers", [False, True])
def test_floats_show_the_same_tableaux_as_fractions(integers):
    for seed in range(30):
        exact, rounded = (tableaux(awkward(seed, 5, integers), exact=e) for e in (True, False))
        for (_, a), (_, b) in zip(exact, rounded, strict=True):
            assert (a.header, a.marked) == (b.header, b.marked), seed
            assert entries(a).astype(float) == pytest.approx(entries(b).astype(float), abs=1e-9)


def test_no_needless_phase_one():
    # A row ">= 0" is turned round, and an equality's own slack is used.
    model = from_arrays([-1, -1, 0], [[1, -1, 0], [2, 1, 1]], [0, 4], [INF, 4])
    (_, first), *_ = tableaux(model, exact=True)
    assert [row[0] for row in first.rows] == ["s(rows[0])", "x[2]", "-z"]


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize("rule", ["dantzig", "bland"])
def test_beale_ends(rule, exact):
    results = solve("simplex_bb", model_file("beale")["model"], rule=rule, exact=exact, trace=True)
    assert is_optimal(results)
    assert results.incumbent_objective == pytest.approx(-0.05)
    kinds = [step.kind for step in results.extra_info.trace]
    assert (kinds[1:8] == ["pivot"] * 6 + ["cycle"]) == (rule == "dantzig")


@pytest.mark.parametrize("n", [2, 5, 8])
def test_klee_minty_takes_every_vertex_and_karmarkar_does_not(n):
    build = model_file("klee_minty")["build"]
    simplex, interior = (solve(name, build(n)) for name in ("simplex_bb", "karmarkar"))
    assert simplex.extra_info.iterations == 2**n - 1
    assert interior.extra_info.iterations < 25
    assert simplex.incumbent_objective == 5**n == pytest.approx(interior.incumbent_objective)


def test_numbers_are_read_as_they_were_meant():
    values = 0.1, 1 / 3, 0.1 + 0.2, 1e-7, 0.1234567, -22 / 7, 1e18
    meant = "1/10", "1/3", "3/10", "1e-7", "0.1234567", "-22/7", "1e18"
    assert list(map(fraction, values)) == list(map(Fraction, meant))


@pytest.mark.parametrize(
    "options", [{}, {"search": "depth", "exact": True}, {"search": "breadth", "size": 15}]
)
def test_integer_programs_agree_with_highs(options):
    for seed in range(10 if "size" in options else 40):
        agrees_with_highs("simplex_bb", seed, integers=True, **options)


def knapsack(seed):
    g = np.random.default_rng(seed)
    weights = g.integers(5, 40, (2, 14))
    return g.integers(5, 40, 14), weights, weights.sum(axis=1) // 2


@pytest.mark.parametrize("seed", range(5))
def test_knapsacks_agree_with_enumeration_on_a_copy_of_the_problem(seed):
    values, weights, room = knapsack(seed)
    points = (np.arange(2**14)[:, None] >> np.arange(14)) & 1
    best = (points @ values)[(points @ weights.T <= room).all(axis=1)].max()
    model = read(from_arrays(-values, weights, [-INF] * 2, room, upper=1, integer=True)).model
    _, simplex = solve_lp(model, Run(), Rules(by_hand=False), "dual", exact=False)
    root = Node(model.lower, model.upper, simplex.tableau.basis, simplex.tableau.at_upper, Branch())
    copy = pickle.loads(pickle.dumps(IntegerProgram(model, simplex)))
    assert branch_and_bound(copy, root.packed()[None], Run()).incumbent.value == -best


@pytest.mark.parametrize("limit", [{"node_limit": 2}, {"iteration_limit": 14}])
def test_a_search_cut_short_has_a_valid_bound(limit):
    values, weights, room = knapsack(0)
    model = from_arrays(-values, weights, [-INF] * 2, room, upper=1, integer=True)
    optimum = solve("highs", model).incumbent_objective
    results = solve("simplex_bb", model, **limit)
    assert results.extra_info.status in limit
    assert -INF < results.objective_bound <= optimum


def test_a_large_multiplier_does_not_let_a_tiny_fraction_pass():
    rows = [[1, -1e9], [1, 0]]
    model = from_arrays([1, 100], rows, [-INF, 5], [0, INF], 0, [INF, 1], [False, True])
    assert solve("simplex_bb", model).incumbent_objective == pytest.approx(105)


@pytest.mark.parametrize(
    ("row", "side", "status"),
    [([2, -2, 0], 1, "infeasible"), ([2, -3, 0], 1, "unbounded"), ([0, 0, 0.4], 1, "infeasible")],
)
def test_an_unbounded_relaxation(row, side, status):
    model = from_arrays([-1, 0, 0], [row], [side], [side], integer=True)
    assert solve("simplex_bb", model).extra_info.status == status


def test_too_large_a_model_is_refused_and_not_handed_over():
    with pytest.raises(IncompatibleModelError, match=r"limit with exact=True is .* HiGHS"):
        solve("simplex_bb", transport(12, 20), exact=True)
    tall = from_arrays([1], np.ones((1001, 1)), np.zeros(1001), np.full(1001, INF))
    with pytest.raises(IncompatibleModelError, match=r"1,001 rows .* HiGHS"):
        solve("simplex_bb", tall)


def test_a_large_trace_leaves_the_tableaux_out():
    trace = solve("simplex_bb", transport(8, 10), trace=True).extra_info.trace
    assert "too large to show" in trace[0].text
    assert trace.of_kind("pivot")
    assert not any(step.tables for step in trace)
