import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory

from pyomo_globopt.plugin.registry import SOLVERS
from tests.plugin.models import small_lp

FACTORIES = [SolverFactory, pyo.SolverFactory]


def traced(results):
    return (results.extra_info if "extra_info" in results else results.solver).trace is not None


@pytest.mark.parametrize("factory", FACTORIES)
@pytest.mark.parametrize("name", SOLVERS)
def test_every_name_is_in_both_factories(factory, name):
    model = small_lp()
    factory(name).solve(model)
    assert model.goal() == pytest.approx(11)


@pytest.mark.parametrize("factory", FACTORIES)
@pytest.mark.parametrize(
    "spelling", [{"trace": True}, {"options": {"trace": "true"}}, {"solver_options": {"trace": 1}}]
)
def test_an_option_means_the_same_everywhere_and_does_not_leak(factory, spelling):
    assert traced(factory("globopt", **spelling).solve(small_lp()))
    solver = factory("globopt")
    assert traced(solver.solve(small_lp(), **spelling))
    assert not traced(solver.solve(small_lp()))


@pytest.mark.parametrize("factory", FACTORIES)
def test_a_call_overrides_the_solvers_own_options(factory):
    solver = factory("globopt")
    solver.options["trace"] = True
    assert traced(solver.solve(small_lp()))
    assert not traced(solver.solve(small_lp(), options={"trace": False}))
    assert not traced(solver.solve(small_lp(), trace=False, options={"trace": True}))
    assert traced(solver.solve(small_lp()))


def test_command_line_text_is_parsed():
    solver = pyo.SolverFactory("globopt")
    solver.set_options("trace=true rel_gap=1e-3 node_limit=1e3 time_limit=None tee=false")
    config = solver.configured({})
    assert (config.trace, config.rel_gap, config.node_limit) == (True, 1e-3, 1000)
    assert (config.time_limit, config.tee) == (None, [])


@pytest.mark.parametrize("factory", FACTORIES)
def test_an_unknown_option_names_the_nearest(factory):
    solver, message = factory("al_pt4c"), "no option 'metod'; the nearest is 'method'"
    with pytest.raises(ValueError, match=message):
        factory("al_pt4c", metod="primal").solve(small_lp())
    with pytest.raises(ValueError, match=message):
        solver.solve(small_lp(), options={"metod": "primal"})
    solver.options["metod"] = "primal"
    with pytest.raises(ValueError, match=message):
        solver.solve(small_lp())


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("method", "simplex"),
        ("time_limit", -1),
        ("time_limit", float("nan")),
        ("rel_gap", "tight"),
        ("node_limit", 1.5),
        ("node_limit", float("inf")),
        ("workers", 0),
        ("workers", True),
        ("trace", "perhaps"),
        ("executor", 4),
        ("raise_exception_on_nonoptimal_result", "perhaps"),
    ],
)
def test_a_bad_value_names_its_option(name, value):
    with pytest.raises(ValueError, match=f"option '{name}' of al_pt4c must be"):
        SolverFactory("al_pt4c").solve(small_lp(), **{name: value})


def test_another_solvers_option_names_that_solver():
    with pytest.raises(ValueError, match="'exact' is an option of simplex_bb"):
        SolverFactory("globopt").solve(small_lp(), exact=True)
