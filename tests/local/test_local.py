"""The local searches, on problems that belong to no method."""

import itertools
import math

import numpy as np
import pytest
from scipy import sparse

from pyomo_globopt.core.run import Run
from pyomo_globopt.local.diving import dive, fractional
from pyomo_globopt.local.problem import STRICT, SmoothProblem
from pyomo_globopt.local.successive import SuccessiveLps
from pyomo_globopt.local.vertices import Vertex, VertexDescent
from pyomo_globopt.lp.program import LinearProgram
from pyomo_globopt.lp.work import Work


class Exponentials(SmoothProblem):
    """Minimise -w @ x with sum(exp(x)) <= 1: the optimum is exp(x) = w / sum(w)."""

    def __init__(self, w):
        self.w, n = w, len(w)
        box = np.full(n, -9.0), np.zeros(n), np.zeros(n, bool)
        row = np.array([-np.inf]), np.ones(1), np.ones(1, bool)
        super().__init__(*box, *row, np.repeat([0, 1], n), np.tile(np.arange(n), 2))

    def values(self, x):
        return np.array([np.exp(x).sum(), -self.w @ x])

    def jacobian(self, x):
        return np.append(np.exp(x), -self.w)

    def hessian(self, x, multipliers):
        return np.arange(len(x)), np.arange(len(x)), multipliers[0] * np.exp(x) / 2

    def measure(self, x):
        row, value = self.values(x)
        return value, max(row - 1, 0.0)


@pytest.mark.parametrize("seed", range(5))
def test_successive_lps_reach_the_optimum_and_dual_of_a_problem_that_is_not_quadratic(seed):
    w = np.random.default_rng(seed).uniform(1, 3, 4)
    problem, feasible = Exponentials(w), []

    def offer(x):
        value, violation = problem.measure(x)
        if violation > STRICT:
            return math.inf
        feasible.append((value, x.tolist()))
        return value

    search, start = SuccessiveLps(problem, Work()), np.full(4, -2.0)
    assert search.duals(start, Run()) is None
    search.descend(start, np.full(4, 0.5), offer, Run())
    best = np.array(min(feasible)[1])
    assert np.exp(best) == pytest.approx(w / w.sum(), abs=1e-6)
    assert search.duals(best, Run()) == pytest.approx([-w.sum()], rel=1e-6)


@pytest.mark.parametrize("seed", range(10))
def test_a_descent_ends_where_the_tangent_shows_no_better_vertex(seed):
    rng = np.random.default_rng(seed)
    factor, corners = rng.normal(size=(5, 5)), np.array([*itertools.product([-1.0, 1.0], repeat=5)])
    hessian, visited = -factor.T @ factor, []

    def minimise(slopes):
        return corners[(corners @ slopes).argmin()]

    def visit(x):
        visited.append(x @ hessian @ x)
        return Vertex(visited[-1], x, hessian @ x)

    descent, start = VertexDescent(50), rng.normal(size=5)
    end = descent.descend(start, minimise, visit)
    assert (corners @ end.tangent).min() == pytest.approx(end.x @ end.tangent)
    assert visited == sorted(visited, reverse=True)
    count = len(visited)
    assert descent.descend(start, minimise, visit) is end
    assert len(visited) == count


@pytest.mark.parametrize(("steps", "upward"), [(40, True), (40, False), (3, True)])
def test_a_dive_covers_every_row_with_whole_numbers(steps, upward):
    rng, n = np.random.default_rng(0), 12
    matrix, needs = rng.uniform(0, 1, (8, n)), rng.uniform(2, 3, 8)
    sides, box = (needs, np.full(8, np.inf)), (np.zeros(n), np.ones(n))
    lp = LinearProgram(rng.uniform(1, 2, n), sparse.csr_array(matrix), *sides, *box)
    start, integers = lp.solve(Run()).x, np.arange(n)
    assert len(fractional(start, integers))
    x = dive(lp, lambda: lp.solve(Run()), start, integers, steps, upward)
    assert not len(fractional(x, integers))
    assert (matrix @ x >= needs - 1e-7).all()
