"""Enclosures hold the values that mpmath finds."""

import math
import random

import mpmath
import numpy as np
import pytest

from pyomo_globopt.core.graph import FUNCTIONS, Graph
from pyomo_globopt.intervals.functions import Functions

from .expressions import exact, random_graph

SPECIAL = [0.0, 1.0, -1.0, 0.5, 2.0, 0.7, math.pi, math.pi / 2, -3.0]


def random_boxes(rng, variables, count):
    boxes = np.empty((2, variables, count))
    for j, k in np.ndindex(variables, count):
        start = rng.choice(SPECIAL) if rng.random() < 0.4 else rng.uniform(-3, 3)
        width = rng.choice([0, 1e-9, 1e-3, 0.1, 1, 5]) * rng.choice([-1, 1])
        boxes[:, j, k] = sorted([start, start + width])
    return boxes


def random_point(rng, box):
    return [rng.choice([a, b, min(b, rng.uniform(a, b))]) for a, b in box.T.tolist()]


def holds(ends, value, slack=0):
    return mpmath.mpf(ends[0]) - slack <= value <= mpmath.mpf(ends[1]) + slack


def check_random_function(seed):
    """Return how many values were compared."""
    rng = random.Random(seed)
    graph, root = random_graph(rng, 2, rng.randint(1, 7))
    boxes = random_boxes(rng, 2, 10)
    found = Functions(graph, [root], [0, 1]).enclose(boxes, order=2)
    assert not any(np.isnan(a).any() for a in (found.value, found.gradient, found.hessian))
    compared, noise = 0, mpmath.mpf("1e-100")
    for k in range(10):
        x, y = (list(map(mpmath.mpf, random_point(rng, boxes[:, :, k]))) for _ in range(2))
        j, i = rng.randrange(2), rng.randrange(2)
        # A rectangle in the box: its difference quotients are means of the derivatives.
        step = [(y[c] - x[c]) / 2 for c in range(2)]
        corners = [
            [x[c] + step[c] * (a * (c == j) + b * (c == i)) for c in range(2)]
            for a, b in ((0, 0), (1, 0), (0, 1), (1, 1))
        ]
        try:
            f00, f10, f01, f11 = values = [exact(graph, root, corner) for corner in corners]
        except OverflowError:
            continue
        if None in values:
            assert not found.defined[k]
        if f00 is None:
            continue
        compared += 1
        slack = noise * (1 + max(abs(value or 0) for value in values))
        assert not found.empty[k]
        assert holds(found.value[:, 0, k], f00, slack)
        if found.defined[k] and step[j]:
            assert holds(found.gradient[:, 0, j, k], (f10 - f00) / step[j], slack)
        if found.defined[k] and step[j] and step[i]:
            second = (f11 - f10 - f01 + f00) / step[j] / step[i]
            assert holds(found.hessian[:, 0, j, i, k], second, slack)
    return compared


def test_values_and_difference_quotients_of_random_functions():
    with mpmath.workdps(150):
        assert sum(map(check_random_function, range(200))) > 1000


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_function_at_points_of_every_size(name):
    graph, rng = Graph(), np.random.default_rng(0)
    root = graph.apply(name, graph.variable(0))
    sizes = np.concatenate([10 ** rng.uniform(-320, 300, 40), 10 ** rng.uniform(-3, 3, 60)])
    near = 1 + rng.uniform(-1, 1, 20) * 10 ** rng.uniform(-15, 0, 20)
    points = np.concatenate([sizes, -sizes, near, np.arange(20) * math.pi / 2])
    found = Functions(graph, [root], [0]).at(points[None])
    compared = 0
    with mpmath.workdps(60):
        for k, x in enumerate(points):
            try:
                value = exact(graph, root, [x])
            except OverflowError:
                continue
            assert (value is None) == found.empty[k]
            if value is not None:
                assert holds(found.value[:, 0, k], value)
                compared += 1
    assert compared > 30


def enclosure(build, *ranges):
    graph = Graph()
    root = build(graph, *[graph.variable(j) for j in range(len(ranges))])
    boxes = np.array(ranges, float).T[:, :, None]
    return Functions(graph, [root], range(len(ranges))).enclose(boxes, order=2)


def test_the_natural_extensions_of_the_thesis():
    found = enclosure(lambda g, x: g.sum([(1, g.power(x, 2)), (-2, x)], 1), (-1, 3))
    assert found.value.ravel() == pytest.approx([-5, 12])

    def cubic(g, x, y):
        return g.sum([(1, g.power(x, 3)), (-2, g.multiply(x, g.power(y, 2))), (1, y)])

    assert enclosure(cubic, (0, 2), (-1, 4)).value.ravel() == pytest.approx([-65, 12])


def test_an_exact_zero_keeps_a_reciprocal_positive():
    found = enclosure(lambda g, x, y: g.power(g.multiply(x, y), -1), (0, 1), (0, 1))
    assert found.value.ravel() == pytest.approx([1, math.inf])
    assert not found.defined[0]


def test_underflow_is_not_taken_for_zero():
    def product(g, x, y):
        return g.multiply(g.multiply(x, y), g.power(x, -1))

    low, high = enclosure(product, (1e-200, 1e-200), (-1e-200, -1e-200)).value.ravel()
    assert low <= -1e-200 <= high


def test_a_deep_graph_needs_no_recursion():
    def nested(g, x):
        for _ in range(1500):
            x = g.apply("atan", x)
        return x

    low, high = enclosure(nested, (1, 1)).value.ravel()
    value = 1.0
    for _ in range(1500):
        value = math.atan(value)
    assert low <= value <= high < low + 1e-10
