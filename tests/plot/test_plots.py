import sys

import numpy as np
import pyomo.environ as pyo
import pytest
from matplotlib.collections import LineCollection
from matplotlib.contour import ContourSet

from pyomo_globopt import plot
from pyomo_globopt.report.comparison import Comparison
from pyomo_globopt.report.pictures import new_figure
from pyomo_globopt.report.trial import Trial
from tests import gallery
from tests.support import model_file, solve

AWKWARD = r"$\nonsense_$<b>&"


def drawn(draw, results, **options):
    """Draw into our own Axes and render, which is when bad mathematics in a label fails."""
    ax = new_figure().add_subplot()
    assert draw(results, ax, **options) is ax
    ax.figure.draw_without_rendering()
    assert ax.get_title()
    return ax


def line(ax, label):
    return next(item.get_xydata() for item in ax.get_lines() if item.get_label() == label)


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_underestimators_lie_on_the_right_side_of_the_function(sense):
    model = gallery.univariate(AWKWARD)
    model.f.sense = sense
    ax = drawn(plot.underestimators, solve("kbbm_bb", model, method="kbbm", trace=True))
    curves = [c.get_segments() for c in ax.collections if isinstance(c, LineCollection)]
    x, y = np.concatenate([piece for pieces in curves for piece in pieces]).T
    assert (sense * (np.sin(x) + np.sin(10 * x / 3) - y) >= -1e-9).all()
    assert "<b>&" in ax.get_xlabel()


@pytest.mark.parametrize("options", [{}, {"method": "kbb"}, {"pieces": 4}])
def test_underestimators_stand_clear_of_the_function_and_within_the_picture(options):
    ax = drawn(plot.underestimators, solve("kbbm_bb", gallery.univariate(), trace=True, **options))
    curves = [c.get_segments() for c in ax.collections if isinstance(c, LineCollection)]
    x, y = np.concatenate([piece for pieces in curves for piece in pieces]).T
    assert ax.get_ylim()[0] < y.min() < y.max() < ax.get_ylim()[1]
    assert (np.sin(x) + np.sin(10 * x / 3) - y).max() > 1
    assert ("with pieces=4" in ax.get_title()) == (not options)
    heights = (ax.transData + ax.transAxes.inverted()).transform(line(ax, "f"))[:, 1]
    assert np.ptp(heights) > 1 / 4


@pytest.mark.parametrize("build", [gallery.camel, gallery.product_row])
def test_contour_levels_are_round(build):
    ax = drawn(plot.boxes, solve("interval_bb", build(), trace=True))
    levels = next(item.levels for item in ax.collections if isinstance(item, ContourSet))
    assert len(levels) > 5
    assert all(level == float(f"{level:.2g}") for level in levels)


@pytest.mark.parametrize("search", ["best", "depth"])
def test_the_lower_branch_goes_left(search):
    ax = drawn(plot.search_tree, solve("simplex_bb", gallery.integer(), search=search, trace=True))
    branches = [text for text in ax.texts if "=" in text.get_text()]
    branches.sort(key=lambda text: text.get_position()[::-1])
    signs = [text.get_text().split()[1] for text in branches]
    assert signs == ["<=", ">="] * (len(signs) // 2) != []


def test_flows_take_the_names_of_constraints_and_sets():
    results = solve("al_pt4c", model_file("transport_distribution")["model"], trace=True)

    def labels(*between):
        return [text.get_text() for text in drawn(plot.flows, results, between=between).texts]

    assert labels("fleet", "cities") == labels(2, 1) == labels("modes", 1)
    assert labels(2, 1)[0].startswith("fleet[road]")
    for wrong in (("fleet", "town"), ("fleet", "modes"), (0, 4), (0, 1, 2)):
        with pytest.raises(ValueError, match="2 or fleet or modes"):
            labels(*wrong)


def test_the_curve_and_the_boxes_are_drawn_over_contours():
    results = solve("kbbm_bb", gallery.camel(AWKWARD), trace=True)
    ax = drawn(plot.boxes, results)
    assert (np.abs(line(ax, "Aliénor curve")) <= [2, 1.5]).all()
    assert np.abs(line(ax, "best point")[0]) == pytest.approx([0.0898, 0.7127], abs=1e-3)
    assert any("boxes left" in text.get_text() for text in ax.get_legend().get_texts())


def test_the_search_tree_has_every_node_and_the_bounds_meet():
    results = pyo.SolverFactory("simplex_bb").solve(gallery.integer(), trace=True)
    ax = drawn(plot.search_tree, results)
    marked = sum(len(c.get_offsets()) for c in ax.collections if not isinstance(c, LineCollection))
    assert marked >= results.solver.nodes > 1
    ax = drawn(plot.bounds, results)
    proved = line(ax, "proved bound")[:, 1]
    assert (np.nanmax(proved), proved[-1]) == pytest.approx((results.solver.root_bound, 20))
    assert line(ax, "best value")[-1, 1] == 20


def test_flows_are_labelled_with_their_totals():
    ax = drawn(plot.flows, solve("al_pt4c", gallery.transport(AWKWARD), trace=True))
    labels = [text.get_text() for text in ax.texts]
    assert {"supply[Metz]: 25", "demand[Nice]: 35"} < set(labels)
    assert sum(":" in label for label in labels) == 6


def test_both_paths_end_at_the_optimum():
    solves = [
        solve(name, gallery.linear(AWKWARD), trace=True) for name in ("simplex_bb", "karmarkar")
    ]
    ax = drawn(plot.feasible_region, solves)
    assert line(ax, "path of simplex_bb")[0].tolist() == [0, 0]
    for name in ("simplex_bb", "karmarkar"):
        assert line(ax, f"path of {name}")[-1] == pytest.approx([2.5, 2.5], abs=1e-3)


def test_the_profile_steps_up_at_each_ratio():
    times = {("p", "a"): 1, ("p", "b"): 4, ("q", "a"): 2, ("q", "b"): 2}
    rows = [Trial(*key, "optimal", seconds=seconds) for key, seconds in times.items()]
    ax = drawn(plot.performance_profile, Comparison(rows, []))
    assert line(ax, "b")[:, 1].tolist() == [50, 50, 100, 100]


@pytest.mark.parametrize("name", ["underestimators", "boxes", "search_tree", "feasible_region"])
def test_a_plot_of_the_wrong_solve_says_what_it_needs(name):
    with pytest.raises(ValueError, match="trace=True"):
        getattr(plot, name)(solve("al_pt4c", gallery.transport()))
    with pytest.raises(ValueError, match=r"come from|no search tree"):
        getattr(plot, name)(solve("al_pt4c", gallery.transport(), trace=True))


def test_without_matplotlib_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match="pip install matplotlib"):
        plot.flows(solve("al_pt4c", gallery.transport(), trace=True))


@pytest.mark.parametrize("status", ["Infeasible", "Unbounded"])
def test_a_region_without_an_optimum_says_so_and_has_no_best_point(status):
    model = gallery.linear()
    if status == "Infeasible":
        model.y.setlb(9)
    else:
        model.rows["x"].deactivate()
        model.rows["wood"].deactivate()
    ax = drawn(plot.feasible_region, solve("simplex_bb", model, trace=True))
    assert ax.get_title().startswith(status)
    assert "best point" not in [item.get_label() for item in ax.get_lines()]


def test_long_names_keep_their_ends():
    results = solve(
        "al_pt4c", gallery.transport("Usine de production de ciment de Besançon"), trace=True
    )
    assert any("Besançon" in text.get_text() for text in drawn(plot.flows, results).texts)
