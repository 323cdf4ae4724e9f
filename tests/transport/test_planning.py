"""Transport inside a larger Pyomo model: what is found, what is said, and what is turned down."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.util import IncompatibleModelError

from benchmarks import planning_models as models
from pyomo_globopt import explain
from pyomo_globopt.lp import bounds, program
from pyomo_globopt.methods.transport.planning.detect import detect_planning
from pyomo_globopt.reading.reader import read
from tests.support import is_optimal, solve
from tests.transport.test_models import assert_as_highs, classroom, reason
from tests.transport.test_planning_properties import disguised

KINDS = [
    (lambda: models.capped((4, 9, 3, 2)), "4 indices and 1 side row, 216 cells"),
    (lambda: models.weighted((4, 9, 3, 2)), "2 indices and 12 side rows, 216 cells"),
    (lambda: models.depots((3, 5, 20, 2)), "2 indices, 10 balance rows and 5 side rows, 230 cells"),
    (
        lambda: models.stock((4, 12, 3)),
        "2 indices, 12 balance rows and 16 extra columns, 152 cells",
    ),
    (lambda: models.network((20, 8), 0.1), "2 indices and 20 balance rows, 160 cells"),
    (lambda: models.whole((5, 4, 6)), "3 indices, 120 cells, in whole units"),
]


@pytest.mark.parametrize(("build", "found"), KINDS)
def test_explain_the_log_and_the_trace_say_what_was_found(build, found):
    m, found = build(), f"transport with {found}"
    assert (explain(m).solver, explain(m).structure) == ("al_pt4c", found)
    results = solve("globopt", m, trace=True)
    assert results.incumbent_objective == pytest.approx(solve("highs", m).incumbent_objective)
    trace = results.extra_info.trace
    assert results.extra_info.algorithm == "dual" and found in results.solver_log
    assert found in trace[0].text and trace[-1].kind == "optimal"
    assert len(trace.data["flows"]["flow"]) == len(trace.data["flows"]["cells"]) > 0


@pytest.mark.parametrize("kind", [0, 2, 3, 4])
def test_order_and_units_do_not_change_what_is_found(kind):
    build, found = KINDS[kind]
    words = detect_planning(disguised(read(build()).model, 0)).describe().split()
    # Of two families of limits on the same cells, either may be taken for the side rows.
    assert words[2:6] == found.split()[:4] and words[-2:] == found.split()[-2:]


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_duals_and_reduced_costs_are_those_of_the_rows_as_written(sense):
    m = models.stock((4, 12, 3))
    m.cost.set_value(sense * m.cost.expr)
    m.cost.sense = sense
    m.split = pyo.Constraint(range(12), rule=lambda m, c: -2 * m.share[0, c, 1] >= -1.3)
    m.least = pyo.Constraint(expr=3 * m.kept[2, 1] >= 40)
    expected, found = solve("highs", m).solution_loader, assert_as_highs(m).solution_loader
    assert found.get_duals() == pytest.approx(expected.get_duals(), abs=1e-7)
    assert any(abs(found.get_duals()[row]) > 1 for row in m.split.values())
    for x, cost in expected.get_reduced_costs().items():
        assert found.get_reduced_costs()[x] == pytest.approx(cost, abs=1e-7)


def test_highs_is_given_a_small_part_and_the_bound_needs_no_repair(monkeypatch):
    widths, solve_lp = [], program.LinearProgram.solve

    def watched(lp, run):
        widths.append(len(lp.data.cost))
        return solve_lp(lp, run)

    monkeypatch.setattr(program.LinearProgram, "solve", watched)
    monkeypatch.setattr(bounds, "repaired", None)
    assert is_optimal(solve("al_pt4c", models.stock((30, 40, 4))))
    assert len(widths) <= 3 and max(widths) < 30 * 40 * 4 / 2


def test_the_flow_plot_gets_amounts_from_origins_to_destinations():
    m = models.stock((4, 12, 1))
    plan = solve("al_pt4c", m, trace=True).extra_info.trace.data["flows"]
    assert plan["flow"].sum() == pytest.approx(sum(made.value for made in m.made.values()))
    assert len(plan["labels"][0]) <= 4 and len(plan["labels"][1]) == 12

    m = models.depots((3, 5, 20, 1))
    plan = solve("al_pt4c", m, trace=True).extra_info.trace.data["flows"]
    origins, destinations = (set(labels) for labels in plan["labels"])
    assert "rows[1]" in origins - destinations and "rows[9]" in destinations - origins
    assert origins & destinations


@pytest.mark.parametrize("shape", [(4, 9, 3), (20, 40, 5)])
def test_a_cap_that_cannot_be_kept_is_named(shape):
    m = models.capped(shape, caps=0)
    m.emissions = pyo.Constraint(expr=sum((2 + sum(k) % 3) * x for k, x in m.x.items()) <= 50)
    assert reason(m).startswith("these rows cannot all hold") and "emissions" in reason(m)


def test_a_sum_of_whole_units_cannot_be_a_fraction():
    m = models.whole((3, 3, 3))
    m.half = pyo.Constraint(expr=m.x[0, 0, 0] + 2 * m.x[1, 1, 1] == 1.5)
    assert reason(m) == "row half cannot hold, in whole units"


def test_production_that_always_pays_is_unbounded():
    m = models.stock((4, 12, 3))
    m.made[1, 2].setub(None)
    m.cost.set_value(m.cost.expr - 100 * m.kept[1, 2])
    info = solve("al_pt4c", m, fallback=False).extra_info
    assert info.status == "unbounded" and "kept[1,2]" in info.message


def test_a_model_that_needs_every_cell_is_said_to_be_highs():
    m = models.whole((3, 4, 3))
    m.odd = pyo.Constraint(expr=2 * m.x[0, 0, 0] + 4 * m.x[1, 1, 1] == 5)
    results = solve("al_pt4c", m)
    assert (results.extra_info.status, results.extra_info.algorithm) == ("infeasible", "highs")
    with pytest.raises(IncompatibleModelError, match="reduced costs rule out no cell"):
        solve("al_pt4c", m, fallback=False)


def test_fixed_charges_go_to_highs():
    m = classroom(exact=False, supply=(100, 100))
    m.open = pyo.Var(["Rouen", "Metz"], within=pyo.Binary)
    for plant, used in m.open.items():
        m.supply[plant] = sum(m.x[plant, :]) <= 100 * used
    m.cost.set_value(m.cost.expr + 50 * sum(m.open.values()))
    results = solve("al_pt4c", m)
    assert results.extra_info.algorithm == "highs"
    assert "open[Rouen] switches flows on and off" in results.solver_log


@pytest.mark.parametrize(
    ("height", "width", "density"),
    [(4, 9, 1), (1, 40, 1), (6, 60, 0.7), (30, 45, 0.1), (25, 200, 0.3)],
)
def test_an_lp_without_the_structure_goes_to_highs(height, width, density):
    random, m = np.random.default_rng(0), pyo.ConcreteModel()
    m.x, m.rows = pyo.Var(range(width), bounds=(0, 1)), pyo.ConstraintList()
    m.cost = pyo.Objective(expr=sum(random.normal() * x for x in m.x.values()))
    for _ in range(height):
        chosen = random.permutation(width)[: int(density * width)].tolist()
        m.rows.add(sum(random.normal() * m.x[j] for j in chosen) <= 1)
    results = solve("al_pt4c", m)
    assert results.extra_info.algorithm == "highs" and "HiGHS takes this" in results.solver_log
