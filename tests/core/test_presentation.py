import csv
import io
from fractions import Fraction

import pytest

from pyomo_globopt.core import run as run_module
from pyomo_globopt.core.run import Run
from pyomo_globopt.core.table import Table
from pyomo_globopt.core.trace import Trace


def test_a_table_aligns_numbers_right_and_marks_cells():
    table = Table(["name", "x"], [["a", Fraction(1, 3)], ["long", -0.0]], marked={(0, 1)})
    assert str(table).splitlines() == ["name      x", "----  -----", "a     [1/3]", "long      0"]


@pytest.mark.parametrize("name", ["=1+1", "+1", "-x", "@a", "\t=1"])
def test_a_name_is_never_a_formula_in_csv(name):
    rows = list(csv.reader(io.StringIO(Table([name, "v"], [[name, -1.5]]).to_csv())))
    assert rows == [["'" + name, "v"], ["'" + name, "-1.5"]]


def test_a_name_is_never_markup_in_html():
    trace = Trace()
    trace.add("step", "<b>&", Table(["<b>&"], [["<b>&"]], "<b>&"))
    assert "<b>" not in trace._repr_html_()
    assert trace._repr_html_().count("&lt;b&gt;&amp;") == 4


def test_a_trace_says_so_only_if_it_was_cut():
    trace = Trace(limit=2)
    trace.add("step", "one")
    trace.add("step", "two")
    assert str(trace) == "1. one\n2. two"
    trace.add("step", "three")
    assert len(trace) == 2
    assert "stops after 2 steps" in str(trace)


def test_the_history_stays_short_and_keeps_both_ends():
    trace = Trace()
    for k in range(100_000):
        trace.add_bounds(k / 1000, k, 0)
    assert 200 < len(trace.history) <= 1000
    assert (trace.history[0][1], trace.history[-1][1]) == (0, 99_999)


@pytest.mark.parametrize("long_steps", [False, True])
def test_fresh_progress_is_logged_once_a_second_in_the_users_sense(monkeypatch, long_steps):
    now, lines = 0.0, []
    monkeypatch.setattr(run_module.time, "perf_counter", lambda: now)
    run = Run(write=lines.append, maximize=True)
    for nodes in range(1, 13):
        now += 0.25
        if long_steps:
            run.heartbeat()
        if run.wants_progress():
            run.progress(-110, -100, nodes=nodes)
    assert len(lines) == 3
    expected = f"3.0 s nodes {12 - long_steps} bound 110 best 100 gap 10.00%"
    assert " ".join(lines[-1].split()) == expected
