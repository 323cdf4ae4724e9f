"""Each chain leads to a model with the same optimum, and back to its points and duals."""

import random

import numpy as np
import pyomo.environ as pyo
import pytest

from pyomo_globopt import explain
from pyomo_globopt.core.run import Run
from pyomo_globopt.lp.bounds import best_bound
from pyomo_globopt.lp.data import LpData
from pyomo_globopt.lp.handover import solve_with_highs
from pyomo_globopt.reading.reader import read
from pyomo_globopt.reductions.chain import Reducer
from pyomo_globopt.reductions.recipe import Recipe, Substitute
from tests.pipeline.support import FREE, POSITIVE, proved, stated, variables
from tests.support import is_optimal, solve


def reducible_program(rng):
    """An LP with rows of one variable, a forcing row, a fixed variable and defined ones."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(7), bounds=lambda _, j: (300 * (j == 2), 300 * (j == 2) + 5 * (j != 6)))
    m.total, m.free = pyo.Var(bounds=(0, rng.choice([4, 900]))), pyo.Var()
    x = [m.x[j] - 300 * (j == 2) for j in range(7)]

    def form(low=-4):
        return sum(rng.randint(low, 5) * v for v in x)

    rows = [
        2 * x[0] + 3 * x[1] <= 0,
        -3 * x[2] >= -rng.randint(3, 20),
        4 * x[3] >= rng.randint(-2, 3),
        m.total == x[2] + 2 * x[4] + x[5],
        2 * m.free == form() + 1,
        1e5 * form() + m.free <= 7e5,
        form(1) >= 2,
    ]
    return stated(m, form() + rng.randint(-2, 2) * m.total + m.free / 2, *rows)


@pytest.mark.parametrize("substitute", Substitute)
@pytest.mark.parametrize("always_scale", [False, True])
def test_points_and_duals_come_back(substitute, always_scale):
    kinds = set()
    for seed in range(25):
        pyomo_model = reducible_program(random.Random(seed))
        model, stock = read(pyomo_model).model, solve("highs", pyomo_model)
        chain = Reducer(model).chain(Recipe(substitute, always_scale=always_scale, relax=False))
        reduced = solve_with_highs(chain.model, Run())
        assert (reduced.status == "optimal") == is_optimal(stock)
        if is_optimal(stock):
            outcome, optimum = chain.restore(reduced), stock.incumbent_objective
            assert model.violation(outcome.x) <= 1e-7
            assert chain.forward(outcome.x) == pytest.approx(reduced.x, abs=1e-9)
            assert [outcome.objective, model.objective_value(outcome.x)] == pytest.approx(
                [optimum] * 2
            )
            bound = best_bound(LpData.of(model), outcome.duals, np.inf) + model.offset
            assert bound == pytest.approx(optimum, abs=1e-6)
            kinds |= {type(step).__name__ for step in chain.steps}
    assert kinds >= {"Singletons", "Fixed", "Scaling"}
    assert ("Substitution" in kinds) == (substitute is Substitute.ALL)


def test_nonlinear_duals_are_the_slopes_of_the_optimum():
    def model(sides):
        m, x, y, r, w = variables(x=(5000, 5010), y=(0, 1e-4), r=FREE, w=(2, 2))
        rows = r == x - 5003 + 1e4 * y + sides[0], 2 * x >= 10012 + sides[1]
        return stated(m, r**2 + w * (1e4 * y - 9) ** 2, *rows)

    base = model([0, 0])
    results = solve("bilinear_relax", base, rel_gap=1e-10)
    duals = results.solution_loader.get_duals()
    for k, row in enumerate(base.rows.values()):
        values = [
            solve("bilinear_relax", model(step * np.eye(2)[k]), rel_gap=1e-10).incumbent_objective
            for step in (-0.01, 0.01)
        ]
        slope = (values[1] - values[0]) / 0.02
        assert abs(duals[row]) == pytest.approx(abs(slope), rel=1e-4)
    # The objective is (3 + 1e4 y)**2 + w (1e4 y - 9)**2, with y at its upper bound.
    reduced = results.solution_loader.get_reduced_costs()
    assert [reduced[base.y], reduced[base.w], reduced[base.x]] == pytest.approx(
        [-24e4, 64, 0], abs=1e-3
    )


def test_helper_variables_do_not_hide_a_function_of_one_variable():
    m, x, wave, damped = variables(x=(0, 4), wave=(-1, 1), damped=FREE)
    stated(m, damped, wave == pyo.sin(x), damped == wave * wave * wave)
    assert explain(m).solver == "kbbm_bb"
    proved(m, np.sin(4) ** 3)
    assert wave.value == pytest.approx(np.sin(4))


def test_helper_variables_do_not_hide_a_transport_problem():
    m = pyo.ConcreteModel()
    m.x, m.sent = pyo.Var(range(2), range(3), bounds=POSITIVE), pyo.Var(range(2), bounds=(0, 9))
    rows = [m.sent[i] == sum(m.x[i, :]) for i in range(2)] + [sum(m.x[:, j]) >= 5 for j in range(3)]
    stated(m, sum((1 + 2 * i + i * j) * m.x[i, j] for i, j in m.x), *rows)
    results = proved(m, solve("highs", m).incumbent_objective, "al_pt4c", fallback=False)
    assert "sent[0], sent[1] are substituted out" in results.solver_log
    assert m.sent[0].value == pytest.approx(9)
