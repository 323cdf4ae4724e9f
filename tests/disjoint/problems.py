"""Small seeded problems, and their optimum by listing every pair of vertices."""

import itertools

import numpy as np

from pyomo_globopt.core.run import Run, Settings
from pyomo_globopt.methods.disjoint.polytope import Polytope
from pyomo_globopt.methods.disjoint.problem import Disjoint
from pyomo_globopt.methods.disjoint.solve import solve

METHODS = ["auto", "tensor", "penalty", "decomposed", "mccormick"]
SHAPES = ["cube", "general", "degenerate", "equations", "free", "simplices", "assignment", "pairs"]


def polytope(shape, size, random):
    """Return a bounded polytope that has a point. Small whole data make ties and degeneracy."""
    lower = random.integers(-3, 3, size).astype(float)
    upper = lower + random.integers(0 if shape == "cube" else 1, 5, size)
    matrix = random.integers(-4, 5, (size, size)) * (random.random((size, size)) < 0.8)
    inside = random.integers(lower, upper + 1)
    no_side, no_bound = np.full(size, -np.inf), np.full(size, np.inf)
    if shape == "cube":
        return Polytope(np.zeros((0, size)), np.zeros(0), np.zeros(0), lower, upper)
    if shape == "general":
        sides = matrix @ inside + random.integers(1, 6, size)
        return Polytope(matrix, np.where(sides % 2, sides - 9, -np.inf), sides * 1.0, lower, upper)
    if shape == "degenerate":
        matrix = np.vstack([matrix, matrix[:1]])
        return Polytope(matrix, np.full(size + 1, -np.inf), matrix @ inside * 1.0, lower, upper)
    if shape == "equations":
        matrix = np.vstack([matrix[: size // 2], 2 * matrix[:1]])
        return Polytope(matrix, matrix @ inside * 1.0, matrix @ inside * 1.0, lower, upper)
    if shape == "free":
        matrix = np.triu(matrix, 1) + np.eye(size)
        matrix = matrix + np.outer(np.arange(size) > 0, matrix[0])
        return Polytope(matrix, lower, upper, no_side, no_bound)
    if shape == "assignment":
        side = 2 + (size > 3) + (size > 8)
        matrix = np.vstack([np.kron(np.eye(side), [1] * side), np.kron([1] * side, np.eye(side))])
        ones = np.ones(2 * side)
        return Polytope(matrix, ones, ones, np.zeros(side**2), np.full(side**2, np.inf))
    owner = np.arange(size) // 2 if shape == "pairs" else random.integers(0, 2, size)
    matrix = (np.unique(owner)[:, None] == owner) * random.integers(1, 4, size)
    sides = matrix @ lower + random.integers(1, 4, len(matrix))
    at_most = (random.random(len(sides)) < 0.5) & (shape == "simplices")
    return Polytope(matrix, np.where(at_most, -np.inf, sides), sides, lower, no_bound)


def random_problem(seed, largest=4):
    random = np.random.default_rng(seed)
    x, y = (polytope(random.choice(SHAPES), random.integers(2, largest + 1), random) for _ in "xy")
    most = random.choice([1, 3, 50])
    cost = random.integers(-most, most + 1, (x.size + 1, y.size + 1)).astype(float)
    cost *= random.random(cost.shape) < random.choice([0.3, 1.0, 1.0])
    return Disjoint(x, y, cost[:-1, :-1], cost[:-1, -1], cost[-1, :-1], cost[-1, -1])


def vertices(block):
    forms = np.vstack([np.eye(block.size), block.matrix.toarray()])
    lower, upper = np.r_[block.lower, block.row_lower], np.r_[block.upper, block.row_upper]
    normals, sides = np.vstack([forms, forms]), np.r_[lower, upper]
    usable = np.flatnonzero(np.isfinite(sides) & np.r_[lower < upper, np.ones(len(upper), bool)])
    bases = np.array(list(itertools.combinations(usable, block.size)))
    bases = bases[np.abs(np.linalg.det(normals[bases])) > 1e-6]
    points = np.linalg.solve(normals[bases], sides[bases][..., None])[..., 0]
    values = points @ forms.T
    return points[((values >= lower - 1e-9) & (values <= upper + 1e-9)).all(axis=1)]


def enumerated(problem):
    x, y = vertices(problem.x), vertices(problem.y)
    values = x @ problem.products.toarray() @ y.T + (x @ problem.p)[:, None] + y @ problem.q
    return values.min() + problem.constant


def solved(problem, method="auto", **settings):
    return solve(problem, Run(Settings(method=method, **settings)))


def assert_proves(problem, outcome, optimum):
    """The point is feasible and optimal, and neither bound passes the optimum."""
    tolerance = 1e-6 * max(1.0, abs(optimum))
    assert outcome.status == "optimal"
    x, y = np.split(outcome.x, [problem.x.size])
    for block, point in ((problem.x, x), (problem.y, y)):
        values = np.r_[point, block.matrix @ point]
        slack = 1e-7 * (1 + np.abs(values))
        assert (values >= np.r_[block.lower, block.row_lower] - slack).all()
        assert (values <= np.r_[block.upper, block.row_upper] + slack).all()
    assert abs(problem.value(x, y) - optimum) <= tolerance
    assert max(outcome.bound, outcome.root_bound) <= optimum + 1e-3 * tolerance
