import math

import numpy as np
import pytest

from pyomo_globopt.core.describe import describe
from pyomo_globopt.core.graph import Graph
from pyomo_globopt.core.names import Names
from pyomo_globopt.core.quadratic import NotQuadratic, expand


@pytest.fixture
def g():
    return Graph()


def test_equal_subexpressions_are_one_node(g):
    x, y = g.variable(0), g.variable(1)
    assert g.multiply(x, y) == g.multiply(y, x)
    assert g.apply("sin", g.sum([(2, x), (1, y)])) == g.apply("sin", g.sum([(1, y), (2, x)]))


def test_repeated_factors_become_a_power(g):
    x = g.variable(0)
    assert g.multiply(g.multiply(g.sum([(3, x)]), x), x) == g.sum([(3, g.power(x, 3))])


def test_a_reciprocal_does_not_cancel_its_pole(g):
    x = g.variable(0)
    assert math.isnan(g.evaluate([g.multiply(g.power(x, -1), x)], [0.0])[0])


def test_weights_that_would_round_stay_apart(g):
    x = g.variable(0)
    assert g[g.sum([(0.1, x), (0.2, x)])].weights == (0.1, 0.2)
    assert g[g.sum([(0.1, g.sum([(3, x)]))])].weights == (0.1,)
    assert g[g.divide(x, g.constant(3))].op == "div"


def test_terms_opens_a_shared_sum_once(g):
    node = g.sum([(1, g.variable(0))], 1)
    for _ in range(200):
        node = g.sum([(0.5, g.sum([(1, node)], 1)), (0.5, g.sum([(1, node)], -1))])
    assert g.terms(node) == (1, {g.variable(0): 1})


def test_an_untaken_branch_may_be_undefined(g):
    x = g.variable(0)
    node = g.apply("if_le", x, g.constant(7), g.apply("log", x))
    assert g.evaluate([node], [-1.0]) == [7]


def test_expansion_agrees_with_evaluation(g):
    rng = np.random.default_rng(0)

    def affine():
        return g.sum([(rng.normal(), g.variable(j)) for j in range(4)], rng.normal())

    for _ in range(20):
        product = g.divide(g.multiply(affine(), affine()), g.constant(3))
        node = g.sum([(2, product), (-1, g.power(affine(), 2)), (1, affine())])
        quadratic, x = expand(g, node), rng.normal(size=4)
        linear, square = quadratic.arrays(4)
        assert quadratic.constant + linear @ x + x @ square @ x == pytest.approx(
            g.evaluate([node], x)[0]
        )


def test_expansion_names_the_term_that_is_not_quadratic(g):
    x, y = g.variable(0), g.variable(1)
    cubic = g.multiply(g.power(g.sum([(1, x)], -2), 2), y)
    with pytest.raises(NotQuadratic) as caught:
        expand(g, g.sum([(1, cubic), (1, g.multiply(x, y))]))
    assert describe(g, caught.value.node, Names(["a", "b"], [])) == "b*(a - 2)**2"
