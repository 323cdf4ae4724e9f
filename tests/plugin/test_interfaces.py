import _thread
import io
import pickle
import signal
import subprocess
import sys

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.util import IncompatibleModelError, NoOptimalSolutionError

from pyomo_globopt.core.outcome import Outcome, Status
from pyomo_globopt.lp import handover
from tests.plugin.models import market_split, small_lp
from tests.support import ROOT, is_optimal, solve


def with_suffixes(model):
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    model.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return model


@pytest.mark.parametrize("way", ["modern", "legacy", "load_from"])
def test_values_duals_and_reduced_costs_are_loaded(way):
    model = with_suffixes(small_lp())
    if way == "load_from":
        results = pyo.SolverFactory("globopt").solve(model, load_solutions=False)
        assert model.x.value is None
        model.solutions.load_from(results)
    else:
        (SolverFactory if way == "modern" else pyo.SolverFactory)("globopt").solve(model)
    assert (model.x.value, model.y.value, model.x.stale) == (3, 1, False)
    assert (model.dual[model.labour], model.dual[model.wood], model.rc[model.x]) == (2, 0, 1)


def test_an_integer_solve_clears_duals_that_it_cannot_renew():
    model = with_suffixes(small_lp())
    solver = pyo.SolverFactory("globopt")
    solver.solve(model)
    model.y.domain = pyo.Integers
    solver.solve(model)
    assert (model.goal(), len(model.dual)) == (11, 0)


def test_legacy_results_carry_our_figures_and_can_be_written_and_pickled(tmp_path):
    model, log = small_lp(), tmp_path / "log.txt"
    results = pyo.SolverFactory("simplex_bb").solve(
        model, trace=True, timelimit=60, warmstart=True, logfile=str(log), suffixes=["dual"]
    )
    assert pyo.check_optimal_termination(results)
    assert (results.problem.lower_bound, results.problem.upper_bound) == pytest.approx((11, 11))
    assert results.solver.iterations > 0
    assert "Objective: 11" in log.read_text()
    model.solutions.store_to(results)
    assert results.solution(0).variable["x"]["Value"] == 3
    for form in ("json", "yaml"):
        results.write(ostream=io.StringIO(), format=form)
    assert str(pickle.loads(pickle.dumps(results)).solver.trace) == str(results.solver.trace)


def test_infeasible_is_a_status_and_leaves_the_model_alone():
    model = with_suffixes(small_lp())
    model.need = pyo.Constraint(expr=2 * model.x + 2 * model.y >= 9)
    model.x.value, model.dual[model.wood] = 0.5, 7
    results = pyo.SolverFactory("globopt").solve(model)
    assert results.solver.termination_condition == "infeasible"
    assert results.solver.message.endswith(": labour, need")
    assert (model.x.value, model.x.stale, model.y.value, model.dual[model.wood]) == (
        0.5,
        False,
        None,
        7,
    )
    with pytest.raises(NoOptimalSolutionError, match=r"infeasible: .*labour, need"):
        SolverFactory("globopt").solve(model)


@pytest.mark.parametrize("domain", [pyo.Reals, pyo.Integers])
def test_unbounded_is_a_status(domain):
    model = small_lp()
    model.z = pyo.Var(domain=domain)
    model.link = pyo.Constraint(expr=model.z + 2 * model.y >= 3 * model.x)
    model.goal.expr += model.z
    assert pyo.SolverFactory("globopt").solve(model).solver.termination_condition == "unbounded"


def test_crossed_bounds_are_infeasible_by_name():
    model = small_lp()
    model.x.setlb(5)
    assert (
        solve("al_pt4c", model).extra_info.message == "x has lower bound 5 above its upper bound 3"
    )


def test_a_missing_objective_is_pointed_out():
    model = small_lp()
    model.goal.deactivate()
    results = solve("al_pt4c", model)
    assert is_optimal(results)
    assert "no active objective (deactivated: goal)" in results.extra_info.message


def test_a_model_with_every_variable_fixed_is_checked():
    model = small_lp()
    model.x.fix(1)
    model.y.fix(2)
    assert solve("globopt", model).incumbent_objective == 7
    model.y.fix(2.5)
    assert "row wood" in solve("globopt", model).extra_info.message


def test_a_handover_is_logged_with_its_cause_or_refused():
    results = solve("al_pt4c", small_lp())
    assert results.extra_info.algorithm == "highs"
    assert "wood" in results.solver_log
    assert results.extra_info.message.startswith("handed to HiGHS, as row wood")
    with pytest.raises(IncompatibleModelError, match="wood"):
        solve("al_pt4c", small_lp(), fallback=False)


@pytest.mark.parametrize(
    ("x", "bound", "words"),
    [([3, 2], -13, "misses row wood"), ([0, 0], -11, "a gap of 11"), ([np.nan, 0], -11, "misses")],
)
def test_a_false_claim_of_optimality_does_not_get_through(monkeypatch, x, bound, words):
    claim = Outcome(Status.OPTIMAL, "liar", np.array(x, dtype=float), bound, bound)
    monkeypatch.setattr(handover, "solve_with_highs", lambda *_: claim)
    results = solve("globopt", small_lp())
    assert not is_optimal(results)
    assert words in results.extra_info.message


@pytest.mark.parametrize("limit", [{"time_limit": 0.5}, {"node_limit": 5}])
def test_a_limit_gives_a_point_and_a_bound(limit):
    results = solve("globopt", market_split(), **limit)
    assert results.extra_info.status == next(iter(limit))
    assert results.objective_bound <= (results.incumbent_objective or np.inf)


class PressesCtrlC(io.StringIO):
    def write(self, text):
        if " s  " in text and " s  " not in self.getvalue():  # the first progress line
            _thread.interrupt_main()
        return super().write(text)


def test_ctrl_c_returns_the_best_so_far():
    model = market_split()
    results = pyo.SolverFactory("globopt").solve(model, tee=PressesCtrlC(), time_limit=60)
    assert results.solver.termination_message.startswith("interrupted")
    assert model.goal() == pytest.approx(results.problem.upper_bound, rel=1e-12)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ("", ["Number of solutions: 1", "Function Value: 50", "Algorithm: primal", "Variables:"]),
        ("model.unused = pyo.Var(bounds=(2, 3))", ["Function Value: 50", "unused"]),
        (
            "model.odd = pyo.Constraint(expr=model.x[1, 1, 1, 1] >= 99)",
            ["infeasible", "No solutions"],
        ),
    ],
)
def test_pyomo_solve_prints_a_summary(tmp_path, change, expected):
    source = (ROOT / "models" / "transport_thesis.py").read_text(encoding="utf-8")
    (tmp_path / "m.py").write_text(source + change, encoding="utf-8")
    command = "solve m.py --solver=al_pt4c --solver-options=method=primal --solver-suffix=dual"
    done = subprocess.run(
        [
            sys.executable,
            "-m",
            "pyomo.scripting.pyomo_main",
            *command.split(),
            "--summary",
            "--stream-output",
        ],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert all(words in done.stdout for words in expected), done.stdout


def test_pyomo_keeps_its_scipy_though_a_solve_does_not_wait_for_it():
    code = """if True:
        import sys
        from tests import gallery, support
        support.solve("al_pt4c", gallery.transport())
        print("scipy.stats" in sys.modules)
        from pyomo.common.dependencies import scipy
        print(scipy.stats.norm.cdf(0))
    """
    assert subprocess.check_output([sys.executable, "-c", code], text=True, cwd=ROOT).split() == [
        "False",
        "0.5",
    ]


def test_importing_loads_nothing_heavy():
    code = (
        "import sys, pyomo_globopt; print({'highspy', 'networkx', 'matplotlib'} & {*sys.modules})"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
