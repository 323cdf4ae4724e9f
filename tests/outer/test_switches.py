"""Random models with on-off variables, big-M rows and hull perspectives, against SCIP."""

import random

import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

from tests.support import is_optimal, solve

CURVES = [
    lambda u: (u - 1) ** 2,
    lambda u: u**2,
    lambda u: pyo.exp(u / 2),
    lambda u: pyo.exp(-u),
    lambda u: -3 * pyo.log(1 + u),
    lambda u: -4 * u / (1 + u),
    lambda u: (u + 0.5) ** 1.5,
]


def switched_model(seed):
    rng, m = random.Random(f"switched {seed}"), pyo.ConcreteModel()
    m.x, m.z = pyo.Var(range(5), bounds=(0, 4)), pyo.Var(range(3), within=pyo.Binary)
    x, m.rows = list(m.x.values()), pyo.ConstraintList()
    on = [rng.choice([z, 1 - z]) for z in m.z.values()]

    def term():
        return rng.choice(CURVES)(sum(rng.sample(x, rng.choice([1, 1, 2]))))

    for v in x[:4]:
        m.rows.add(v <= rng.choice([2, 4, 9]) * rng.choice(on))
    m.rows.add(sum(x) >= rng.choice([1, 3, 5]))
    for _ in range(rng.randint(1, 3)):
        slack = rng.choice([0, 0, 6]) * (1 - rng.choice(on))
        m.rows.add(term() + rng.choice([1, 2, -1]) * rng.choice(x) <= rng.randint(0, 4) + slack)
    if seed % 3 == 0:
        m.either = Disjunction(expr=[[term() + x[0] <= 2], [term() + term() <= 3]])
    cost = sum(rng.randint(-3, 2) * v for v in x) + sum(rng.randint(0, 4) * z for z in on)
    m.goal = pyo.Objective(expr=cost + sum(term() for _ in range(rng.randint(0, 3))))
    pyo.TransformationFactory("gdp.hull").apply_to(m)
    return m


@pytest.mark.parametrize("seed", range(15))
def test_it_agrees_with_scip(seed):
    pytest.importorskip("pyscipopt")
    theirs = solve("scip_direct", switched_model(seed), time_limit=20)
    ours = solve(
        "spatial_bb", switched_model(seed), method=["auto", "outer_approximation"][seed % 2]
    )
    assert is_optimal(ours) == is_optimal(theirs)
    if is_optimal(theirs):
        assert ours.objective_bound == pytest.approx(theirs.incumbent_objective, abs=1e-3)
    else:
        assert ours.extra_info.status == "infeasible"
