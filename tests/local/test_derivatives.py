"""Values, Jacobians and Hessians against mpmath, and at kinks and the edges of domains."""

import itertools
import math
import pickle
import random

import mpmath
import numpy as np
import pytest
from scipy import sparse

from pyomo_globopt.core.graph import FUNCTIONS, Graph
from pyomo_globopt.local import derivatives
from pyomo_globopt.local.derivatives import Derivatives
from tests.intervals.expressions import exact, random_graph


def dense(functions, x, multipliers):
    x, multipliers = np.array(x, float), np.array(multipliers, float)
    jacobian, half = np.zeros((len(multipliers), len(x))), np.zeros((len(x), len(x)))
    jacobian[functions.rows, functions.columns] = functions.jacobian(x)
    rows, columns, values = functions.hessian(x, multipliers)
    np.add.at(half, (rows, columns), values)
    return functions.values(x), jacobian, half + half.T


def by_mpmath(graph, root, x):
    """Return the value, gradient and Hessian by differences at high precision, or None."""
    size = len(x)
    with mpmath.workdps(80):
        step, unit = mpmath.mpf("1e-25"), np.eye(size, dtype=int)

        def at(move):
            return exact(graph, root, [v + step * int(k) for v, k in zip(x, move, strict=True)])

        try:
            gradient = [(at(a) - at(-a)) / (2 * step) for a in unit]
            hessian = [
                [(at(a + b) - at(a - b) - at(b - a) + at(-a - b)) / (4 * step**2) for b in unit]
                for a in unit
            ]
            return float(at(0 * unit[0])), np.array(gradient, float), np.array(hessian, float)
        except (TypeError, OverflowError):
            return None


@pytest.mark.parametrize("most_pairs", [10**6, -1], ids=["by pairs", "by matrices"])
def test_random_expressions_agree_with_mpmath(most_pairs, monkeypatch):
    monkeypatch.setattr(derivatives, "_MOST_PAIRS", most_pairs)
    rng, compared = random.Random(most_pairs), 0
    for _ in range(200):
        graph, last = random_graph(rng, 3, rng.randint(2, 12))
        roots = [last, rng.randrange(len(graph.nodes))]
        x = [rng.uniform(-1, 2) for _ in range(3)]
        values, jacobian, hessian = dense(Derivatives(graph, roots), x, [2.0, -3.0])
        assert np.isnan(values).tolist() == np.isnan(graph.evaluate(roots, x)).tolist()
        first, second = (by_mpmath(graph, root, x) for root in roots)
        if first is None or second is None or np.abs([first[2], second[2]]).max() > 1e6:
            continue
        compared += 1
        assert values == pytest.approx([first[0], second[0]], rel=1e-9, abs=1e-9)
        assert jacobian == pytest.approx(np.array([first[1], second[1]]), rel=1e-8, abs=1e-8)
        assert hessian == pytest.approx(2 * first[2] - 3 * second[2], rel=1e-7, abs=1e-7)
    assert compared > 80


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_function(name):
    graph = Graph()
    root = graph.apply(name, graph.multiply(graph.variable(0), graph.variable(1)))
    x = [1.7 if name == "acosh" else 0.7, 0.9]
    values, jacobian, hessian = dense(Derivatives(graph, [root]), x, [1])
    value, gradient, curvature = by_mpmath(graph, root, x)
    assert [values[0], *jacobian[0], *hessian.flat] == pytest.approx(
        [value, *gradient, *curvature.flat]
    )


def test_kinks_give_subgradients():
    graph = Graph()
    x, y = graph.variable(0), graph.variable(1)
    norm = graph.apply("sqrt", graph.sum([(1, graph.power(x, 2)), (1, graph.power(y, 2))]))
    roots = [graph.apply("abs", x), graph.apply("max", x, y), norm]
    _, jacobian, _ = dense(Derivatives(graph, roots), [0, 0], [1, 1, 0])
    assert jacobian.tolist() == [[0, 0], [0.5, 0.5], [0, 0]]


def test_what_is_undefined_is_nan_and_harms_nothing_else():
    graph = Graph()
    x, y = graph.variable(0), graph.variable(1)
    log, square = graph.apply("log", x), graph.power(x, 2)
    pole = graph.apply("exp", graph.divide(graph.constant(-1), y))
    roots = [log, pole, graph.apply("powv", log, y), graph.apply("if_le", x, square, log)]
    values, jacobian, hessian = dense(Derivatives(graph, roots), [-2, 0], [0, 0, 0, 1])
    assert np.isnan(values[:3]).all() and np.isnan(jacobian[[0, 1, 2], [0, 1, 0]]).all()
    assert (values[3], jacobian[3, 0], hessian.tolist()) == (4, -4, [[2, 0], [0, 0]])


def test_linear_parts_constants_and_no_roots():
    graph = Graph()
    roots = [None, graph.constant(5), graph.apply("exp", graph.variable(2))]
    linear = sparse.csr_array([[1.0, 2, 0], [0, 0, 0], [0, 3, 4]])
    functions = pickle.loads(pickle.dumps(Derivatives(graph, roots, linear)))
    values, jacobian, _ = dense(functions, [1, 1, 0], [1, 1, 1])
    assert (values.tolist(), jacobian.tolist()) == ([3, 5, 4], [[1, 2, 0], [0, 0, 0], [0, 3, 5]])
    assert not dense(Derivatives(graph, []), [1], [])[0].size
    assert dense(Derivatives(graph, [graph.constant(5)]), [1], [1])[0] == [5]


def test_fixing_variables_makes_roots_affine():
    graph = Graph()
    x, y, z = map(graph.variable, range(3))
    log = graph.apply("log", x)
    roots = [graph.multiply(x, y), graph.multiply(log, z), graph.divide(x, y), graph.divide(y, x)]
    affine = Derivatives(graph, [*roots, graph.multiply(log, y)]).is_affine(
        np.array([1.0, 2.0, 0.0]), np.array([True, False, False])
    )
    assert affine.tolist() == [True, True, True, False, False]


def test_a_long_chain_of_terms():
    graph, size = Graph(), 10_000
    x = [graph.variable(j) for j in range(size)]
    terms = [graph.apply("sin", graph.multiply(a, b)) for a, b in itertools.pairwise(x)]
    functions = Derivatives(graph, [graph.sum((1.0, term) for term in terms)])
    assert functions.values(np.ones(size)) == pytest.approx((size - 1) * math.sin(1))
    assert functions.jacobian(np.ones(size))[1:-1] == pytest.approx(2 * math.cos(1))
    total = 2 * functions.hessian(np.ones(size), np.ones(1))[2].sum()
    assert total == pytest.approx((size - 1) * (2 * math.cos(1) - 4 * math.sin(1)))
