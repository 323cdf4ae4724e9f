"""Limits and Ctrl-C end the search for structure too."""

import signal

import pyomo.environ as pyo
import pytest

from pyomo_globopt.core.checkpoints import STRIDE
from pyomo_globopt.core.graph import Graph
from tests.support import solve

SOLVERS = ["globopt", "kbbm_bb", "interval_bb", "concave_bb", "bilinear_relax", "karmarkar"]


def long_chain():
    model = pyo.ConcreteModel()
    model.x = x = pyo.Var(range(2 * STRIDE), bounds=(0, 1), initialize=0.5)
    model.goal = pyo.Objective(expr=sum(x[j] ** 2 * x[j + 1] for j in range(len(x) - 1)))
    return model


@pytest.mark.parametrize("solver", SOLVERS)
def test_no_structure_is_sought_past_the_time_limit(solver):
    results = solve(solver, long_chain(), time_limit=0)
    assert results.extra_info.status == "time_limit"
    assert "Structure" not in results.solver_log
    assert results.incumbent_objective == (2 * STRIDE - 1) / 8  # the initial values


def test_ctrl_c_ends_the_search_for_structure(monkeypatch):
    below, previous = Graph.below, signal.signal(signal.SIGINT, signal.default_int_handler)

    def interrupted(graph, roots):
        if signal.getsignal(signal.SIGINT) is not signal.default_int_handler:  # the solve is on
            monkeypatch.undo()
            signal.raise_signal(signal.SIGINT)
        return below(graph, roots)

    monkeypatch.setattr(Graph, "below", interrupted)
    try:
        results = solve("globopt", long_chain())
    finally:
        signal.signal(signal.SIGINT, previous)
    assert results.extra_info.status == "interrupted"
    assert "Structure" not in results.solver_log
