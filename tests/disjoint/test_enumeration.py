"""Every method and route against the list of all pairs of vertices."""

import numpy as np
import pytest

from pyomo_globopt.methods.disjoint import boxes, descent, solve, tensor
from pyomo_globopt.methods.disjoint.cubes import minimise_on_cubes
from pyomo_globopt.methods.disjoint.lattice import FaceLattice
from pyomo_globopt.methods.disjoint.polytope import Polytope
from pyomo_globopt.methods.disjoint.problem import Disjoint

from .problems import METHODS, assert_proves, enumerated, polytope, random_problem, solved, vertices


@pytest.fixture(autouse=True)
def weak_local_search(monkeypatch):
    """A good first point would hide a bound that cuts off the optimum."""
    monkeypatch.setattr(descent, "_MOST_STEPS", 1)
    monkeypatch.setattr(solve, "_STARTS", 0)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(25))
def test_method(method, seed):
    problem = random_problem(seed)
    outcome = solved(problem, method, search=["best", "depth", "breadth"][seed % 3])
    assert_proves(problem, outcome, enumerated(problem))
    assert method in ("auto", outcome.algorithm)


@pytest.mark.parametrize("route", ["tensor", "semidefinite", "exact"])
@pytest.mark.parametrize("seed", range(30, 50))
def test_search_on_boxes(monkeypatch, route, seed):
    class Forced(boxes.BoxSearch):
        def root(self):
            self.method = boxes.semidefinite_splitting if route == "semidefinite" else None
            node = super().root()
            node[0] = 99 * (route == "exact")
            return node

    monkeypatch.setattr(solve, "BoxSearch", Forced)
    monkeypatch.setattr(solve, "_suits_boxes", lambda problem: problem.y.size > 0)
    monkeypatch.setattr(boxes, "_LISTING_WORK", 8)
    monkeypatch.setattr(boxes, "_BOUND_WORK", seed % 2)
    problem = random_problem(seed, largest=5)
    assert_proves(problem, solved(problem), enumerated(problem))


@pytest.mark.parametrize("seed", range(60, 70))
def test_lazy_rows_give_the_same_bound(monkeypatch, seed):
    problem = random_problem(seed, largest=6)
    whole = solved(problem, "tensor", node_limit=1).root_bound
    monkeypatch.setattr(tensor, "_LAZY_FROM", 0)
    monkeypatch.setattr(tensor, "_LAZY_LENGTH", 0)
    assert solved(problem, "tensor", node_limit=1).root_bound == pytest.approx(whole, 1e-6, 1e-4)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(80, 85))
def test_badly_scaled(method, seed):
    problem, random = random_problem(seed), np.random.default_rng(seed)
    units, blocks = [], []
    for block in (problem.x, problem.y):
        unit, rows = (10 ** random.uniform(-3, 3, n) for n in (block.size, block.row_count))
        sides = block.row_lower * rows, block.row_upper * rows
        matrix = block.matrix.toarray() * rows[:, None] / unit
        blocks.append(Polytope(matrix, *sides, block.lower * unit, block.upper * unit))
        units.append(unit)
    costs = (
        problem.products.toarray() / np.outer(*units),
        problem.p / units[0],
        problem.q / units[1],
    )
    scaled = Disjoint(*blocks, *costs, problem.constant)
    assert_proves(scaled, solved(scaled, method), enumerated(problem))


@pytest.mark.parametrize("spread", [1.0, 1e-8])
def test_listing_tells_apart_what_single_precision_cannot(spread):
    random = np.random.default_rng(0)
    cost = spread * random.standard_normal((301, 13))
    cost[:, -1] += random.standard_normal(301)
    x, y = np.array([[-1.0] * 300, [1.0] * 300]), np.array([[0.0] * 12, [1.0] * 12])
    corners = np.arange(2**12)[:, None] >> np.arange(12) & 1
    slopes = corners @ cost[:, :-1].T + cost[:, -1]
    values = slopes[:, -1] - np.abs(slopes[:, :-1]).sum(axis=1)
    bound, point = minimise_on_cubes(cost, x, y)
    assert values.min() - 1e-9 <= bound <= values.min()
    assert point.tolist() == corners[values.argmin()].tolist()


@pytest.mark.parametrize("shape", ["cube", "simplices", "assignment", "pairs", "degenerate"])
def test_two_valued_variables_are_at_an_end_at_every_vertex(shape):
    for seed in range(10):
        block = polytope(shape, 4, np.random.default_rng(seed))
        distance = np.abs(vertices(block)[:, None] - np.array(block.box)).min(axis=1)
        assert (distance[:, block.two_valued] < 1e-9).all()
        assert shape == "degenerate" or block.two_valued.all()


def test_an_odd_cycle_is_not_two_valued():
    rows = np.array([[1, 1, 0], [0, 1, 1], [1, 0, 1]])
    block = Polytope(rows, np.full(3, -np.inf), np.ones(3), np.zeros(3), np.ones(3))
    assert not block.two_valued.any()


@pytest.mark.parametrize("angle", [2.0**-34, 2.0**-38])
def test_the_apex_of_a_thin_wedge_is_not_taken_for_its_other_end(angle):
    """The two rows cross at y = (1/4, 1/4), and are within `angle` of each other at y[0] = 1."""
    rows = np.array([[-1.0, 1.0], [1.0 + angle, -1.0]])
    wedge = Polytope(rows, np.array([0.0, angle / 4]), np.full(2, np.inf), np.zeros(2), np.ones(2))
    lattice = FaceLattice(
        descent.Descent(Disjoint(wedge, wedge, np.eye(2), np.zeros(2), np.zeros(2))).y
    )
    children, _ = lattice.around(np.zeros(lattice.mark_count), np.ones(2))
    faces = [lattice.face(child) for child in children]
    apex = np.full(2, 0.25)
    assert any(
        (face.lower <= apex).all() and (apex <= face.upper).all() and face.row_upper[1] == angle / 4
        for face in faces
    )


@pytest.mark.parametrize("method", ["auto", "tensor", "decomposed", "mccormick"])
def test_a_small_slope_beside_a_large_one_is_not_noise(method):
    """x * (1e6 y - 1e-8) falls without end at y = 0, exactly."""
    no_rows = np.zeros((0, 1)), np.zeros(0), np.zeros(0)
    x, y = (Polytope(*no_rows, np.zeros(1), np.array([upper])) for upper in (np.inf, 1.0))
    problem = Disjoint(x, y, np.array([[1e6]]), np.array([-1e-8]), np.zeros(1))
    assert solved(problem, method).status == "unbounded"
