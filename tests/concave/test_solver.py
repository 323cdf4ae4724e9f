"""concave_bb as a user meets it."""

import math
import pickle

import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.util import IncompatibleModelError

from benchmarks.concave_models import transport
from pyomo_globopt.core.run import Run
from pyomo_globopt.methods.concave.detect import find_concave
from pyomo_globopt.methods.concave.points import Points
from pyomo_globopt.methods.concave.rectangular import Rectangular
from pyomo_globopt.methods.concave.root import find_root_box
from pyomo_globopt.reading.reader import read
from pyomo_globopt.search.loop import branch_and_bound
from tests.support import is_optimal, model_file, solve

from .problems import KINDS, random_case, written

METHODS = ["simplicial", "rectangular"]
FREE, POSITIVE = (None, None), (0, None)
TRANSPORT = 1304.424064  # the optimum of models/concave_transport.py, which SCIP confirms
SQUARE_ROOTS = 315.8418086  # and of transport(4, 7, 1, sqrt), by HiGHS over all whole flows


def check(model, optimum, **options):
    results = solve("concave_bb", model, **options)
    if math.isinf(optimum):
        assert results.termination_condition.name == "provenInfeasible"
        return results
    assert is_optimal(results)
    assert pyo.value(model.cost) == pytest.approx(optimum, rel=2e-6, abs=2e-6)
    assert model.cost.sense * (results.objective_bound - optimum) <= 1e-7 * max(1, abs(optimum))
    return results


@pytest.mark.parametrize("method", METHODS)
def test_the_thesis_example(method):
    model = model_file("concave_quadratic")["model"]
    assert check(model, -70 / 9, method=method).extra_info.algorithm == method
    assert [x.value for x in model.x.values()] == [0, 7 / 3]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kind", KINDS)
def test_methods_agree_with_vertex_enumeration(kind, method):
    for seed in range(8):
        case = random_case(seed, kind, integers=[0, 0, 1, 3][seed % 4], units=3 * (seed % 3 == 0))
        check(case.model, case.optimum, method=method)


def test_dense_quadratics_agree_with_vertex_enumeration():
    algorithms = set()
    for seed in range(10):
        case = random_case(seed, "dense", size=6, integers=2 * (seed % 2), units=2 * (seed > 5))
        algorithms.add(check(case.model, case.optimum).extra_info.algorithm)
    assert "semidefinite" in algorithms


def test_a_dense_quadratic_whose_equations_leave_one_point():
    case = random_case(118, "dense", size=5, integers=2, units=2)
    assert check(case.model, case.optimum).extra_info.algorithm == "semidefinite"


def test_the_transport_model():
    check(model_file("concave_transport")["model"], TRANSPORT)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("formula", "bounds", "rows", "optimum"),
    [
        ("x**3 - x", FREE, ["x + y <= 0", "x - y <= 0", "x >= -2"], -6),
        ("sqrt(x) - x/3", FREE, ["0.3*x >= 0", "x <= 16"], -4 / 3),
        ("sqrt(x) + x/9", (-5, 4), [], 0),  # defined on a part of its range
        ("sqrt(4 - x**2) + x", (-3, 3), [], -2),
        ("sqrt(x + y - 1) + x/3 + y/2", (0, 4), ["x + y >= 1"], 1 / 3),
        ("sqrt(0.3*x + 0.7*y - 0.1) + x + 3*y", (0, 4), [], 1 / 3),
        ("sqrt(1 - x) + sqrt(1 - y) + x/2 + y/3", (0, 1), ["x + y <= 1.5"], 0.5**0.5 + 7 / 12),
        ("-x*log(x) - y*log(y) - z*log(z) - x/2", (0, 1), ["x + y + z == 1"], -0.5),
        ("log(x) + log(y)", POSITIVE, ["x + y <= 5", "2*x - y >= 1", "2*y - x >= 1"], 0),
        ("sin(x) + sin(y) - x/9", (0, math.pi), ["x + y <= 5"], -math.pi / 9),
        ("when(x > 0, 5 + x, 0) + when(y > 0, 1 + 3*y, 0)", (0, 4), ["x + y >= 3"], 8),
        ("sqrt(9 - x**2 - y**2) + x/9", (0, 9), ["x + y <= 2.5"], math.sqrt(2.75)),
        ("min(x, y, z) - x/9", (0, 1), ["x + y + z >= 2.5"], 0.5 - 1 / 9),
        ("x*y + z**2 - x/2", (0, 3), ["x + y == 3", "z == 1"], -0.5),  # along the equations
        ("-x**2 - y", (2, 2), [], -6),
        ("x**2 - x*x + y", (1, 2), [], 1),
        ("-1e9*x**2 - 1e9*y**2 + 1e8*x", (0, 1), ["x + y <= 1.5"], -1.2e9),
        ("sqrt(x) + 2*sqrt(y)", (0, 1e9), ["x + y == 1e8"], 1e4),
        # No upper bounds, yet a minimum.
        ("sqrt(x) + x", POSITIVE, [], 0),
        ("sqrt(x) + 2*log(1 + y)", POSITIVE, ["x + y >= 4"], 2),
        ("-abs(x) + 2*y", FREE, ["y >= x", "y >= -x", "y >= 1"], 1),
        ("x/(1 + x) + 1 - exp(-y)", POSITIVE, ["x + y >= 1"], 0.5),
        ("min(2*x + y, x + 3*y + 1, 4*y + x/2)", POSITIVE, ["x + y >= 2", "x - y <= 1"], 2),
    ],
)
def test_awkward_models(formula, bounds, rows, optimum, method):
    if method == "simplicial" and formula.startswith("-abs"):
        with pytest.raises(IncompatibleModelError, match="bound, the rows imply none"):
            solve("concave_bb", written(formula, bounds, rows), method=method)
    else:
        check(written(formula, bounds, rows), optimum, method=method)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("formula", "rows", "integer", "ending"),
    [
        ("-1e-9*x**2 + y", ["x <= y"], "", "unbounded"),
        ("sqrt(x) - x/1000", [], "", "unbounded"),
        ("x**0.99 - y/50", ["y <= x"], "", "unbounded"),
        ("-exp(x) + 5*x", [], "", "unbounded"),
        ("-x**2 - z", ["x <= 1"], "", "unbounded"),
        ("-sqrt(x**2 + y**2 + 1)", ["x <= y"], "", "unbounded"),
        ("-x**2 + y", ["2*y + 3*z == 7"], "yz", "unbounded"),
        ("-x**2 + y", ["4*y + 6*z == 7"], "yz", "provenInfeasible"),
        ("-x**2", ["x + y <= 1", "x + y >= 2"], "", "provenInfeasible"),
        ("-x**2", ["x - y <= 1", "x - y >= 2"], "", "provenInfeasible"),
        ("sqrt(1 - x) + sqrt(1 - y)", ["x + y >= 5"], "", "provenInfeasible"),
    ],
)
def test_models_without_an_optimum(formula, rows, integer, ending, method):
    results = solve("concave_bb", written(formula, POSITIVE, rows, integer=integer), method=method)
    assert results.termination_condition.name == ending


@pytest.mark.parametrize(
    ("formula", "bounds", "rows", "message"),
    [
        ("sqrt(x) + 2*y**2", (0, 4), [], r"term 2\*y\*\*2 of cost cannot be proved concave"),
        ("x*y", (0, 4), ["x == y"], r"term x\*y of cost cannot be proved concave"),
        ("sqrt(x)", (0, 4), ["x*y >= 1"], r"row rows\[1\] is not linear: it has the term x\*y"),
        ("log(x) + y", (0, 4), [], r"log\(x\) has no finite value near x = 0"),
        ("-1/(x - 0.1)", (0, 4), ["3*x >= 0.3"], r"\(x - 0.1\)"),
        ("sqrt(x*y) + x + y", POSITIVE, [], "x has no upper bound"),
        ("sqrt(4 - x**2 - y**2) - x", (0, 3), [], "has no value at x = 3"),
        ("sqrt(1 - x) + y", (2, 4), [], "has no value at any point tried"),
        ("when(x > 0, x, 9)", (0, 4), [], "cannot be proved concave"),
    ],
)
def test_refusals_name_the_cause(formula, bounds, rows, message):
    with pytest.raises(IncompatibleModelError, match=message):
        solve("concave_bb", written(formula, bounds, rows))


def test_a_maximised_objective_must_be_convex():
    with pytest.raises(IncompatibleModelError, match=r"term sqrt\(x\) of cost .* proved convex"):
        solve("concave_bb", written("sqrt(x) + y**2", sense=pyo.maximize))


def test_a_linear_model_goes_to_highs():
    assert check(written("x - y"), -4).extra_info.algorithm == "highs"


def test_the_farthest_corner_in_many_dimensions():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(20), bounds=(0, 1))
    model.budget = pyo.Constraint(expr=sum(model.x.values()) <= 3)
    squares = sum((model.x[j] - j / 40) ** 2 for j in range(20))
    model.cost = pyo.Objective(expr=pyo.sqrt(squares), sense=pyo.maximize)
    check(model, math.dist([1] * 3 + [0] * 17, [j / 40 for j in range(20)]))


def test_a_big_m_does_not_hide_a_fixed_charge():
    model = written("50*z + sqrt(x) + 40*y", POSITIVE, ["x <= 1e8*z", "x + y >= 1"], integer="z")
    check(model, 40)


@pytest.mark.parametrize("method", ["auto", *METHODS])
@pytest.mark.parametrize("limit", [{"node_limit": 1}, {"time_limit": 0}])
def test_a_limit_leaves_valid_bounds(method, limit):
    results = solve("concave_bb", transport(4, 7, 1, pyo.sqrt), method=method, **limit)
    assert results.termination_condition.name in ("iterationLimit", "maxTimeLimit")
    assert results.objective_bound is None or results.objective_bound < SQUARE_ROOTS
    assert (results.incumbent_objective or math.inf) > SQUARE_ROOTS - 1e-5


@pytest.mark.parametrize("search", ["best", "depth", "breadth"])
def test_every_order_of_search(search):
    check(transport(4, 7, 1, pyo.sqrt), SQUARE_ROOTS, search=search)


def test_a_search_pickles():
    case = random_case(3, "several")
    problem, run = find_concave(read(case.model).model).problem(), Run()
    find_root_box(problem, run)
    search = pickle.loads(pickle.dumps(Rectangular(problem, Points(problem))))
    value = branch_and_bound(search, search.root()[None], run).incumbent.value
    assert case.model.cost.sense * value == pytest.approx(case.optimum)


def test_traces_show_the_envelopes():
    def steps(method):
        model = model_file("concave_quadratic")["model"]
        return solve("concave_bb", model, method=method, trace=True).extra_info.trace

    # The simplex (0, 0), (3.5, 0), (0, 3.5); the chord of -x**2 on [0, 7/3].
    assert "-0.5*x[1] - 4.5*x[2]" in steps("simplicial").of_kind("simplex")[0].text
    assert "-2.33333*x[2]" in str(steps("rectangular").of_kind("chords")[0])
