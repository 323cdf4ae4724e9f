"""A script for another solver needs only the name changed."""

import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory

from pyomo_globopt.plugin.registry import SOLVERS
from tests.plugin.models import market_split, small_lp

FACTORIES = [SolverFactory, pyo.SolverFactory]
SCRIPTS = {
    "ipopt": {"max_wall_time": 30, "max_iter": 500, "print_level": 0, "tol": 1e-8},
    "cbc": {"sec": 30, "ratioGap": 0.01, "allow": 0.5, "maxNodes": 9, "threads": 1},
    "glpk": {"tmlim": 30, "mipgap": 0.01},
    "glpk's library": {"tm_lim": 30_000, "mip_gap": 0.01, "it_lim": 500},
    "highs": {"time_limit": 30, "mip_rel_gap": 0.01, "mip_abs_gap": 0.5, "mip_max_nodes": 9},
    "gurobi": {"TimeLimit": 30, "MIPGap": 0.01, "NodeLimit": 9.0, "Threads": 1, "OutputFlag": 0},
    "scip": {"limits/time": 30, "limits/gap": 0.01, "limits/nodes": 9, "display/verblevel": 0},
    "cplex": {"timelimit": "30", "mip tolerances mipgap": 0.01, "mip_limits_nodes": 9},
}


@pytest.mark.parametrize("factory", FACTORIES)
@pytest.mark.parametrize("name", SOLVERS)
def test_every_solver_runs_every_script(factory, name):
    for script, options in SCRIPTS.items():
        solver, model = factory(name, executable="/nowhere/solver"), small_lp()
        for option, value in options.items():
            solver.options[option] = value
        config = solver.configured({})
        assert config.time_limit == 30
        assert config.rel_gap == (1e-6 if script == "ipopt" else 0.01)
        assert config.node_limit == (None if script.startswith(("ipopt", "glpk")) else 9)
        solver.solve(model)
        assert model.goal() == pytest.approx(11, rel=0.05)


@pytest.mark.parametrize(
    ("name", "value", "ours", "meant"),
    [
        ("limits/nodes", -1, "node_limit", None),
        ("NodeLimit", float("inf"), "node_limit", None),
        ("NodeLimit", 0, "node_limit", 1),
        ("MIPGap", 5, "rel_gap", 1),
        ("MIPGapAbs", 5, "abs_gap", 5),
        ("lp/threads", 2, "threads", 2),
        ("IterationLimit", 1e100, "iteration_limit", None),
        ("max_iter", 0, "iteration_limit", 0),
    ],
)
def test_values_keep_their_meaning(name, value, ours, meant):
    assert SolverFactory("karmarkar").configured({"options": {name: value}})[ours] == meant


def test_a_keyword_wins_over_any_spelling_in_options():
    keywords = {"options": {"time_limit": 1, "sec": 2}, "time_limit": 3}
    assert SolverFactory("globopt").configured(keywords).time_limit == 3


def test_a_bad_value_is_named_as_it_was_spelt():
    with pytest.raises(ValueError, match=r"option 'TimeLimit' of globopt must be .* not -5"):
        SolverFactory("globopt").solve(small_lp(), options={"TimeLimit": -5})


def test_limits_stop_the_solve():
    stopped = pyo.SolverFactory("karmarkar").solve(small_lp(), options={"max_iter": 1})
    assert stopped.solver.iterations == 1
    stopped = pyo.SolverFactory("globopt").solve(market_split(), options={"maxNodes": 3})
    assert stopped.solver.termination_message.startswith("node limit")


@pytest.mark.parametrize("name", ["max_iter", "iteration_limit", "print_level", "executable"])
def test_the_log_names_what_has_no_effect_for_that_call_only(name):
    solver, line = SolverFactory("globopt"), f"The option {name} has no effect"
    assert line in solver.solve(small_lp(), options={name: 1}).solver_log
    assert line not in solver.solve(small_lp()).solver_log
    assert line in SolverFactory("globopt", **{name: 1}).solve(small_lp()).solver_log


@pytest.mark.parametrize("name", ["MemLimit", "time", "mu_strategy", "SolutionLimit", "presolve"])
def test_no_unrelated_option_is_suggested(name):
    with pytest.raises(ValueError, match=f"no option '{name}'; its options are abs_gap") as error:
        SolverFactory("karmarkar").solve(small_lp(), options={name: 1})
    assert "timer" not in str(error.value)


def test_a_slip_in_another_spelling_leads_to_ours():
    with pytest.raises(ValueError, match="the nearest is 'rel_gap'"):
        SolverFactory("globopt").solve(small_lp(), mip_rel_gapp=0.1)


def with_slack(kind):
    """The maximum is at (3, 1) in each kind. A slack is the side less the body."""
    m = small_lp()
    m.y.setub(5)
    m.least = pyo.Constraint(expr=m.x + 2 >= 3)
    m.low, m.high = (pyo.Constraint(expr=(lower, m.x - m.y, 9)) for lower in (1, -9))
    m.equal = pyo.Constraint(expr=m.x - 3 * m.y == 0)
    slacks = {m.labour: 0, m.wood: 1, m.least: -2, m.low: 7, m.high: -11, m.equal: 0}
    if kind == "integer":
        m.x.domain = pyo.Integers
    if kind == "nonlinear":
        m.curve = pyo.Constraint(expr=m.x * m.y + 1 <= 10)
        slacks[m.curve] = 6
    m.slack, m.dual = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
    return m, slacks


@pytest.mark.parametrize("kind", ["linear", "integer", "nonlinear"])
@pytest.mark.parametrize("way", ["new", "legacy", "load_from", "store_to"])
def test_the_slack_suffix_is_filled(kind, way):
    m, slacks = with_slack(kind)
    solver = (SolverFactory if way == "new" else pyo.SolverFactory)("globopt")
    results = solver.solve(m, load_solutions=way != "load_from")
    if way == "load_from":
        m.solutions.load_from(results)
    assert dict(m.slack.items()) == pytest.approx(slacks, abs=1e-5)
    if kind == "linear":
        assert len(m.dual) == len(slacks)
    if way == "store_to":
        m.solutions.store_to(results)
        assert results.solution(0).constraint["wood"]["Slack"] == pytest.approx(1, abs=1e-5)
