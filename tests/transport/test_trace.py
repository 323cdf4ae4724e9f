from itertools import pairwise

import numpy as np
import pyomo.environ as pyo
import pytest

from pyomo_globopt.core.run import Run
from pyomo_globopt.methods.transport.detect import detect
from pyomo_globopt.methods.transport.primal import Primal
from pyomo_globopt.reading.reader import read
from tests.support import ROOT, model_file, solve
from tests.transport.test_models import classroom, scattered


def trace_of(model, **options):
    return solve("al_pt4c", model, trace=True, **options).extra_info.trace


def test_the_start_of_the_thesis_example_is_its_printed_optimum():
    trace = trace_of(model_file("transport_thesis")["model"], method="primal")
    assert [step.kind for step in trace] == ["start", "basis", "potentials", "optimal"]
    flows = {row[0]: row[2] for row in trace[0].tables[0].rows}
    assert flows == {"x[1,2,1,1]": 5, "x[2,1,1,1]": 6, "x[2,1,2,1]": 3, "x[2,2,1,1]": 1}


def test_two_indices_are_set_out_as_a_grid():
    abstract = model_file("transport_abstract")["model"]
    model = abstract.create_instance(str(ROOT / "models" / "transport_abstract.dat"))
    trace = trace_of(model, method="primal")
    grid = trace.of_kind("potentials")[0].tables[0]
    assert grid.header[1:3] == ["demand[Paris]", "demand[Lyon]"]
    assert grid.rows[2][:5] == ["supply[Nimes]", "(-4)", "(-4)", "10", "30"]
    assert grid.marked == {(2, 1)}
    pivot = trace.of_kind("pivot")[0].data
    assert (pivot["leaving"], pivot["step"]) == ("ship[Nimes,Brest]", 10)
    assert pivot["cycle"] == {
        "ship[Nimes,Paris]": 1,
        "ship[Tours,Paris]": -1,
        "ship[Tours,Brest]": 1,
        "ship[Nimes,Brest]": -1,
    }


def test_the_grids_are_enough_to_check_the_potentials():
    model = classroom()
    flows, costs = trace_of(model, method="primal").of_kind("potentials")[0].tables
    *origins, margin = costs.rows
    assert [row[1:-1] for row in origins] == [["2", "7", "9"], ["4", "5", "8"]]
    for row, shown in zip(origins, flows.rows, strict=False):
        for cost, potential, entry in zip(row[1:-1], margin[1:], shown[1:], strict=False):
            reduced = float(entry.strip("()")) if entry.startswith("(") else 0
            assert float(cost) - float(row[-1]) - float(potential) == reduced


def test_the_balance_names_the_totals_that_leave_nothing_spare():
    said = trace_of(model_file("transport_distribution")["model"])[0].text
    assert said.startswith("In all, demand needs 2700 and orders allows no more than that.")
    assert "supply" not in said


def test_a_stalled_start_has_a_phase_one_and_cycles_are_not_only_ones():
    trace = trace_of(model_file("transport_distribution")["model"], method="primal")
    assert [step.kind for step in trace][:3] == ["balance", "start", "phase1"]
    pivots = [step.data for step in trace.of_kind("pivot")]
    assert all(a["phase"] <= b["phase"] for a, b in pairwise(pivots))
    assert any(abs(rate) != 1 for pivot in pivots for rate in pivot["cycle"].values())


def test_the_entering_cell_may_cross_to_its_other_bound():
    model = classroom(supply=(50, 50))
    model.x["Rouen", "Nice"].setub(1)
    model.cost.set_value(model.cost.expr - 5 * sum(model.x[:, "Nice"]))
    (pivot,) = trace_of(model, method="primal").of_kind("pivot")
    assert pivot.data["entering"] == pivot.data["leaving"] == "x[Rouen,Nice]"
    assert pivot.data["step"] == 1 == model.x["Rouen", "Nice"].value


def test_a_degenerate_basis_is_completed():
    trace = trace_of(classroom(supply=(35, 65)), method="primal")
    assert trace.of_kind("basis")[0].data["added"] == ["x[Metz,Paris]"]


def test_a_basis_that_comes_back_brings_in_blands_rule():
    method = Primal(detect(read(classroom()).model).problem, Run())
    moods = []
    for step in (0.0, 0.0, 1.0):
        method._watch_for_cycling(step)
        moods.append(method.blands_rule)
    assert moods == [False, True, False]


@pytest.mark.parametrize("method", ["primal", "dual"])
def test_a_maximisation_is_told_in_profits(method):
    model = classroom()
    model.cost.sense = pyo.maximize
    trace = trace_of(model, method=method)
    assert f"Optimal, at a profit of {pyo.value(model.cost):g}." in trace[-1].text


def test_the_dual_method_tells_its_stages():
    trace = trace_of(scattered((8, 8, 6, 6), 2000))
    kinds = list(dict.fromkeys(step.kind for step in trace))
    assert kinds == ["estimate", "working_set", "pivot", "pricing", "optimal"]
    assert max(len(table.rows) for step in trace for table in step.tables) <= 30


@pytest.mark.parametrize("method", ["primal", "dual"])
def test_flows_are_left_for_the_plot_even_if_the_trace_is_full(method):
    model = classroom()
    flows = trace_of(model, method=method, trace_limit=1).data["flows"]
    plants, cities = flows["labels"]
    assert plants == ["supply[Rouen]", "supply[Metz]"]
    for (i, j), amount in zip(flows["cells"], flows["flow"], strict=True):
        assert model.x[plants[i][7:-1], cities[j][7:-1]].value == amount > 0
    assert np.sum(flows["flow"]) == 100
