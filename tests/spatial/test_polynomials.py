"""Detection: what is lifted, what is convex, and what is turned down."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest

from pyomo_globopt.core.errors import Mismatch

from .random_models import random_model
from .support import FREE, UNIT, problem_of, small

BOX = [(1, 2)] * 3


@pytest.mark.parametrize(
    ("factored", "expanded"),
    [
        (lambda x, y, z: (x + y) * (z - 2), lambda x, y, z: x * z - 2 * x + y * z - 2 * y),
        (lambda x, y, z: x * (y * (z + 1)), lambda x, y, z: z * x * y + y * x),
        (lambda x, y, z: (x * y + z) ** 2, lambda x, y, z: z * z + 2 * x * y * z + x * x * y * y),
        (lambda x, y, z: (x + 2 * y) / (z + 1), lambda x, y, z: x / (z + 1) + 4 * y / (2 * z + 2)),
        (lambda x, y, z: x * y * z**-1, lambda x, y, z: y / z * x),
    ],
)
def test_factored_and_expanded_forms_give_one_problem(factored, expanded):
    one, other = (problem_of(small(BOX, f, lambda *x: [sum(x) <= 5])) for f in (factored, expanded))
    assert one.auxiliary == other.auxiliary
    assert (one.left.tolist(), one.right.tolist()) == (other.left.tolist(), other.right.tolist())
    assert np.array_equal(one.table.toarray(), other.table.toarray())


def assert_same_functions(problem, seed):
    model = problem.model
    x = np.random.default_rng(seed).uniform(model.lower, model.upper)
    z = problem.with_products(problem.completed(x))
    assert problem.cost @ z + problem.offset == pytest.approx(model.objective_value(x))
    slack = (problem.row_upper - problem.matrix @ z)[: model.row_count]
    assert slack == pytest.approx(model.row_upper - model.row_values(x), abs=1e-9)


@pytest.mark.parametrize("seed", range(20))
def test_lifting_keeps_every_value(seed):
    assert_same_functions(problem_of(random_model(seed, "lifted")), seed)


@pytest.mark.parametrize(
    ("size", "objective", "most"),
    [
        (40, lambda *x: math.prod(1 + v / 9 for v in x), 3000),
        (12, lambda *x: (sum(x) / 6) ** 12, 100),
        (1, lambda x: (1 + x / 1e4) ** 1000, 100),
        (400, lambda *x: sum(x) ** 2, 1),
        (
            15,
            lambda *x: sum((sum(v * (j % k) for j, v in enumerate(x)) - k) ** 2 for k in (7, 9)),
            120,
        ),
    ],
)
def test_large_expansions_stay_small_and_exact(size, objective, most):
    problem = problem_of(small([UNIT] * size, objective))
    assert len(problem.left) <= most
    assert_same_functions(problem, 0)


@pytest.mark.parametrize(
    ("objective", "rows", "lifted", "convex"),
    [
        (lambda x, y, z: (x - y + z) ** 2, lambda x, y, z: [], False, True),
        (lambda x, y, z: x, lambda x, y, z: [z - (x + 2 * y) ** 2 >= 0], False, True),
        (lambda x, y, z: x, lambda x, y, z: [z == x**2], False, False),
        (lambda x, y, z: x * x + y * y + 2.001 * x * y, lambda x, y, z: [], False, False),
        (lambda x, y, z: x * y * z, lambda x, y, z: [], True, False),
        (lambda x, y, z: x / y, lambda x, y, z: [], True, False),
    ],
)
def test_lifted_and_convex(objective, rows, lifted, convex):
    problem = problem_of(small(BOX, objective, rows))
    assert (problem.lifted, problem.convex) == (lifted, convex)


@pytest.mark.parametrize(("weight", "convex"), [(2.9, True), (3.1, False)])
def test_convexity_of_a_large_sparse_form(weight, convex):
    def triples(*x):
        total = sum((a + b + c) ** 2 for a, b, c in zip(x, x[1:], x[2:], strict=False))
        return total + 3 * sum(v * v for v in x) - weight * sum(v**2 for v in x)

    assert problem_of(small([FREE] * 600, triples)).convex == convex


@pytest.mark.parametrize(
    ("objective", "rows", "words"),
    [
        (lambda x, y: x + y, lambda x, y: [], "linear"),
        (lambda x, y: x * pyo.exp(y), lambda x, y: [], r"goal has the term exp\(x\[1\]\)"),
        (lambda x, y: x, lambda x, y: [y**1.5 <= x], r"rows\[1\] has the term x\[1\]\*\*1.5"),
        (lambda x, y: x / (y - 0.5), lambda x, y: [], r"x\[0\]/\(x\[1\] - 0.5\).*one sign"),
    ],
)
def test_a_mismatch_names_the_term(objective, rows, words):
    with pytest.raises(Mismatch, match=words):
        problem_of(small([UNIT] * 2, objective, rows))
