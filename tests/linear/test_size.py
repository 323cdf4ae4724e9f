"""karmarkar refuses a factorisation that a time limit could not interrupt."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.util import IncompatibleModelError
from scipy import sparse

from pyomo_globopt.core.errors import Refusal
from pyomo_globopt.methods.karmarkar import size
from pyomo_globopt.methods.karmarkar.projection import Rows
from tests.support import model_file, solve


def scattered(height, per_row=10):
    columns = np.random.default_rng(0).integers(0, 5 * height, height * per_row)
    entries = np.ones(len(columns)), (np.arange(height).repeat(per_row), columns)
    return sparse.csr_array(entries, shape=(height, 5 * height))


def test_the_work_is_that_of_the_true_factor(monkeypatch):
    matrix = scattered(200, 4)
    pattern = matrix @ matrix.T
    factor = np.linalg.cholesky(pattern.toarray() + np.eye(200))
    work = int(((np.count_nonzero(factor, axis=0) - 1) ** 2).sum())
    assert size._envelope_work(pattern) >= work
    monkeypatch.setattr(size, "MOST_WORK", work)
    size._require_sparse(pattern, 200)
    monkeypatch.setattr(size, "MOST_WORK", work - 1)
    with pytest.raises(Refusal):
        size._require_sparse(pattern, 200)


@pytest.mark.parametrize("shape", ["chain", "tree"])
def test_many_rows_that_do_not_fill_are_taken(shape):
    rows = np.arange(20_000)
    before = rows if shape == "chain" else rows // 3
    entries = np.repeat([1.0, -0.5], len(rows)), (np.tile(rows, 2), np.r_[rows + 1, before])
    matrix = sparse.csr_array(entries)
    y = Rows(matrix).factorised(np.ones(matrix.shape[1])).solve(np.ones(len(rows)))
    assert matrix @ (matrix.T @ y) == pytest.approx(1)


def test_rows_that_fill_are_refused():
    with pytest.raises(Refusal, match="20,000 rows, which takes more than the limit"):
        Rows(scattered(20_000)).factorised(np.ones(100_000))


def test_a_product_too_large_to_form_is_refused():
    with pytest.raises(Refusal, match="would form a matrix"):
        size.require_formable(10**5, np.full(10**4, 500), np.zeros(10**4, bool))


def test_the_error_names_the_solver_to_use(monkeypatch):
    monkeypatch.setattr(size, "MOST_DENSE_ROWS", 2)
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(4), bounds=(0, None))
    m.rows = pyo.Constraint(range(3), rule=lambda m, i: m.x[i] + 2 * m.x[i + 1] >= 1)
    m.goal = pyo.Objective(expr=sum(m.x.values()))
    with pytest.raises(
        IncompatibleModelError, match=r"full matrix of 3 rows.*use globopt or highs"
    ):
        solve("karmarkar", m)
    assert m.x[0].value is None


def test_the_fallback_is_refused_where_only_its_factors_fill():
    ones, identity = np.ones((1, 110)), sparse.eye_array(110)
    transport = sparse.vstack([sparse.kron(identity, ones), sparse.kron(ones, identity)], "csr")
    rows, weights = Rows(transport), np.ones(110**2)
    rows.factorised(weights)
    with pytest.raises(Refusal, match=r"lost digits.*more than the limit"):
        rows.factorised(weights, careful=True)


def test_a_refused_fallback_keeps_the_best_point_and_a_valid_bound(monkeypatch):
    def too_large(*_):
        raise size.PivotingTooLarge("too large")

    def holds(region, v):
        return region.artificial or v.min() > 0.1

    monkeypatch.setattr(Rows, "_without_squaring", too_large)
    monkeypatch.setattr("pyomo_globopt.methods.karmarkar.region.Region.holds", holds)
    results = solve("karmarkar", model_file("workshop")["model"])
    assert "too large" in results.extra_info.message
    assert 460 < results.incumbent_objective < 470 < results.objective_bound < 480
