import csv
import io
import math
import multiprocessing
import os
import time

import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory

from pyomo_globopt import compare
from pyomo_globopt.plugin.solvers.globopt import Globopt
from pyomo_globopt.report import comparison, isolation
from pyomo_globopt.report.comparison import Comparison
from pyomo_globopt.report.trial import Trial
from tests import gallery

needs_fork = pytest.mark.skipif(isolation.START_METHOD != "fork", reason="a mock must be inherited")


@pytest.fixture
def mock_solver(monkeypatch):
    """Register `mock`: globopt, with `meddle(model)` applied to its copy first."""

    def register(meddle):
        class Mock(Globopt):
            def solve(self, model, **options):
                meddle(model)
                return super().solve(model, **options)

        monkeypatch.setitem(SolverFactory._cls, "mock", Mock)

    return register


def test_ours_and_the_stock_solvers_that_fit_agree_and_the_model_is_untouched():
    model = gallery.transport()
    found = compare(model)
    rows = {row.solver: row for row in found}
    assert list(rows)[:3] == ["al_pt4c", "highs", "scip_direct"]
    for row in list(rows.values())[:3]:
        assert (row.status, row.violation) == ("optimal", 0)
        assert (row.objective, row.bound) == pytest.approx((275, 275))
    assert not found.disagreements
    assert all(variable.value is None for variable in model.ship.values())
    assert "highs" not in [row.solver for row in compare(gallery.univariate())]


def test_a_model_built_from_lambdas_travels_where_there_is_no_fork(monkeypatch):
    monkeypatch.setattr(isolation, "START_METHOD", "spawn")
    (row,) = compare(gallery.transport(), [("al_pt4c", {"method": "primal"})])
    assert (row.solver, row.status, row.objective) == ("al_pt4c method=primal", "optimal", 275)


def test_a_missing_or_refusing_solver_is_one_row():
    found = compare(gallery.univariate(), ["no_such_solver", "al_pt4c", "kbbm_bb"])
    assert [row.status for row in found] == ["missing", "refused", "optimal"]


@needs_fork
@pytest.mark.parametrize(
    ("meddle", "status"),
    [
        (lambda _: 1 / 0, "failed"),
        (lambda _: os._exit(3), "failed"),
        (lambda _: time.sleep(600), "hung"),
    ],
)
def test_a_failing_or_hanging_solver_is_one_row(mock_solver, monkeypatch, meddle, status):
    mock_solver(meddle)
    before = set(multiprocessing.active_children())
    with monkeypatch.context() as hasty:
        hasty.setattr(comparison, "_GRACE_SECONDS", 0.2 if status == "hung" else 60)
        (row,) = compare(gallery.transport(), ["mock"], time_limit=0.1)
    assert row.status == status
    assert set(multiprocessing.active_children()) <= before


@needs_fork
@pytest.mark.parametrize(
    ("meddle", "words"),
    [
        (lambda m: m.y.setub(1), "mock gives the bound 21.5, but highs has a point at 22.5"),
        (lambda m: m.y.setlb(9), "mock says infeasible, but highs has a feasible point"),
        (lambda m: m.rows.deactivate(), "highs says optimal, but mock says unbounded"),
        (lambda m: m.rows["wood"].deactivate(), "mock's point misses the model by 0.28"),
    ],
)
def test_disagreement_is_flagged(mock_solver, meddle, words):
    mock_solver(meddle)
    found = compare(gallery.linear(), ["mock", "highs"])
    assert words in found.disagreements
    assert f"DISAGREEMENT: {words}" in str(found)
    assert "Disagreement" in found.to_html()
    assert found.rows[0].note.startswith("disagrees")


def test_names_stay_text_in_html_and_csv():
    models = {"<b>&": gallery.linear(), "=1+1": gallery.linear()}
    found = compare(models, ["highs"])
    assert "<b>&" not in found.to_html()
    assert "&lt;b&gt;&amp;" in found.to_html()
    rows = list(csv.DictReader(io.StringIO(found.to_csv())))
    assert [row["model"] for row in rows] == ["<b>&", "'=1+1"]
    assert float(rows[0]["objective"]) == pytest.approx(22.5)


def test_the_profile_divides_by_the_best_time_and_counts_only_answers():
    rows = [
        Trial("one", "a", "optimal", seconds=1.0),
        Trial("one", "b", "optimal", seconds=4.0),
        Trial("two", "a", "time_limit", seconds=1.0),
        Trial("two", "b", "infeasible", seconds=3.0),
    ]
    found = Comparison(rows, [])
    assert found.profile() == {"a": [1, math.inf], "b": [4, 1]}
    assert str(found).splitlines()[-1].split() == ["b", "1", "1", "2", "2", "2", "2"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((pyo.AbstractModel(),), "abstract"),
        (([],), "no model"),
        ((gallery.linear(), []), "no solver"),
        ((gallery.linear(), [("globopt", {"tme_limit": 1})]), "time_limit"),
    ],
)
def test_a_wrong_call_is_an_error(arguments, words):
    with pytest.raises(ValueError, match=words):
        compare(*arguments)
