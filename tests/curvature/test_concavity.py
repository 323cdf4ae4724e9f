"""What is proved concave or convex, what is not, and that no proof is ever wrong."""

import math

import numpy as np
import pytest

from pyomo_globopt.core.errors import Mismatch
from pyomo_globopt.core.run import Run
from pyomo_globopt.curvature.concavity import Concavity, require_convex
from pyomo_globopt.reading.reader import read
from tests.concave.problems import written


def model_of(*args):
    return read(written(*args)).model


def is_concave(model):
    try:
        return Concavity(model, run=Run()).status is None
    except Mismatch:
        return False


@pytest.mark.parametrize(
    "formula",
    [
        "sqrt(x) + log(1 + x + 2*y) + 3*z**0.7",
        "min(x, 2*y + 1, sqrt(z)) - abs(x - y) - exp(x - z) - max(x, y**2)",
        "log(1 + sqrt(x + y)) - 2**x - cosh(y - 1) + tanh(z)",
        "-x*log(x) - (x + y)*log((x + y)/3) - (2*z - 1)*log(z + 1)/2",
        "x/(1 + x) + (3*y + 1)/(2*y + 5) - 1/(z + 1)",
        "(x*y*z)**(1/3) + x**0.4*y**0.6 + sqrt(x)*sqrt(z) + log(x*y)",
        "-(x - 2)**2/(y + 1) - 1/((x + 1)*(z + 1)) - x*sqrt(x)",
        "-log(exp(x) + 2*exp(y - z) + 1)",
        "-sqrt((x - 1)**2 + 2*y**2 + 1) - (x**3 + z**3)**(1/3) - sqrt(x*x + x*y + y*y)",
        "x*(10 - 2*sqrt(x)) + y*(3 - y)",
        "2*x*y - x**2 - y**2 - (x + y + z)**2",
        "x**2 - 2*(x + y)**2 - 3*(x - y)**2",
        "-1e-8*x**2 + 2*x*y - 1e8*y**2",
        "sin(x/2) + x**2 - exp(x + 1)",
        "-x*log(1 + x) - y*exp(y)",
        "x*y - exp(x + 1) - exp(y + 1)",
        "sqrt(50 - x**2 - y**2 - x*y)",
    ],
)
def test_concave(formula):
    assert is_concave(model_of(formula))
    assert require_convex(model_of(f"-({formula})"), Run()) is None
    assert not is_concave(model_of(f"-({formula})"))


@pytest.mark.parametrize(
    ("formula", "bounds"),
    [
        ("x*y", (0, 4)),
        ("abs(x)*(x - y)", (1, 4)),
        ("-x**3", (-1e-3, 4)),
        ("-1/x", (-1, 1)),
        ("-1/x**2", (-1, 1)),
        ("sin(x)", (0, 3.2)),
        ("x**0.6*y**0.6", (0, 4)),
        ("sqrt(x*y)", (-1, 1)),
        ("sqrt(abs(x))", (-1, 1)),
        ("-(x**2 - 1)**1.5", (-2, 2)),
        ("-(x**2 - 1)**2", (-2, 2)),
        ("-sqrt(x**2 - 1)", (1, 2)),
        ("x/(1 + x)", (-3, -2)),
        ("-1e9*x**2 + 1e-9*y**2 + 1e-3*x*y", (0, 4)),
        ("-x**2 + 2.000001*x*y - y**2", (0, 4)),
        ("1e-9*x*y - y**2", (0, 1e9)),
    ],
)
def test_not_concave(formula, bounds):
    assert not is_concave(model_of(formula, bounds))


@pytest.mark.parametrize(
    ("formula", "rows"),
    [
        ("x**3", ["0.3*x <= 0"]),
        ("x**3", ["x + y <= 0", "x - y <= 0"]),
        ("(x + 0.1*y - 0.3)**3", ["x + 0.1*y <= 0.3"]),
        ("sin(x + y)", ["x + y >= 0", f"x + y <= {math.pi}"]),
    ],
)
def test_concave_only_where_the_rows_allow(formula, rows):
    assert is_concave(model_of(formula, (None, None), rows))
    assert not is_concave(model_of(formula, (None, None)))


def test_the_failing_term_is_named():
    with pytest.raises(Mismatch, match=r"term 3\*y\*\*1.5 of cost cannot be proved concave"):
        Concavity(model_of("sqrt(x) + 3*y**1.5 + log(1 + x + y)"))
    with pytest.raises(Mismatch, match=r"term sqrt\(x\) of cost cannot be proved convex"):
        require_convex(model_of("sqrt(x) + y**2"))


def random_formula(rng, depth):
    if depth == 0:
        return rng.choice(["x", "y", "(x + y)", "(2 - x)", "(y - 2*x + 1)", "(x + 3)"])
    a, b = random_formula(rng, depth - 1), random_formula(rng, rng.integers(depth))
    power = rng.choice([-2, -1, -0.5, 0.3, 0.5, 1.5, 2, 3, 4])
    return rng.choice(
        [
            *(f"{f}({a})" for f in ("sqrt", "log", "exp", "abs", "tanh", "-", "-", "-")),
            *(f"({a} {sign} {b})" for sign in "+-*/"),
            *(f"({a})**{power}", f"({a})**{power}", f"min({a}, {b})", f"max({a}, {b})"),
        ]
    )


def check_proof_by_sampling(seed):
    """Return whether a random formula was proved concave; if so, hold it to the definition."""
    rng = np.random.default_rng(seed)
    bounds = [(0, 2), (-2, 2), (0.5, 3), (-3, -1)][seed % 4]
    formula = random_formula(rng, rng.integers(1, 4))
    try:
        model = model_of(formula, bounds)
    except ValueError:  # such as log(x - x)
        return False
    if not model.column_count or not is_concave(model):
        return False
    for a, b in rng.uniform(*bounds, (40, 2, model.column_count)):
        left, right, middle = map(model.objective_value, (a, b, (a + b) / 2))
        if abs(left) + abs(right) < 1e100:
            assert middle >= (left + right) / 2 - 1e-9 * (1 + abs(left) + abs(right)), formula
    return True


def test_every_proof_survives_sampling():
    assert sum(map(check_proof_by_sampling, range(120))) > 18
