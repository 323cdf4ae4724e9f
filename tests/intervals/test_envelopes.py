"""No line or range of an envelope may cut off a point of its function, as mpmath has it."""

import contextlib
import math
import random

import mpmath
import numpy as np
import pytest

from pyomo_globopt.core.elementary import FUNCTIONS
from pyomo_globopt.core.graph import Graph
from pyomo_globopt.intervals.curves import Curves
from pyomo_globopt.intervals.envelopes import Envelopes

from .expressions import EXPONENTS, exact, random_graph

INF = math.inf
RANGES = [(0, 1), (-1, 1), (0, 24), (-7, 3), (1, 1 + 1e-6), (1e-8, 1e4), (-3, -3), (2020, 2023)]
RANGES += [(0, INF), (-INF, 0.5), (-INF, INF), (-1e-17, 2)]


def points_of(graph, root, ends, whole, rng):
    """Return points of a range, its ends and zero among them, with their exact values."""
    low, high = max(ends[0], -1e3), min(ends[1], max(ends[0], 0) + 1e3)
    xs = [low, high, 0.0, 1.0, 1e-12, low + 1e-10, 1e9, -1e9]
    xs += [low + (high - low) * rng.random() ** power for power in (1, 1, 1, 1, 1, 1, 4, 9)]
    found = []
    for x in map(round, xs) if whole else xs:
        with contextlib.suppress(OverflowError), mpmath.workprec(200):
            if ends[0] <= x <= ends[1] and (y := exact(graph, root, [x])) is not None:
                found.append((x, y))
    return found


@np.errstate(all="ignore")
def check(graph, root, whole, rng):
    """Return how many lines were held to how many points."""
    ranges = np.array(RANGES, float).T
    ranges = np.array([np.floor(ranges[0]), np.ceil(ranges[1])]) if whole else ranges
    curves = Curves(graph, [root], np.array([whole]))
    envelopes, count, checked = Envelopes(curves, ranges), len(RANGES), 0
    samples = [points_of(graph, root, ends, whole, rng) for ends in ranges.T.tolist()]
    for _ in range(4):
        chosen = [
            rng.choice(own or [(np.clip(0.0, *ends), 0)])
            for own, ends in zip(samples, ranges.T, strict=True)
        ]
        x, y = np.array(chosen, float).T
        lines = envelopes.lines(np.arange(2 * count), envelopes.probe(x))
        margins = (np.abs(y) * 1e-15 + 1e-300 + rng.choice([0, 1e-3, 1, INF])) * [[-1], [1]]
        arguments, values = envelopes.narrowed(ranges, y + margins)
        for k, own in enumerate(samples):
            if own:
                assert curves.domain[0, 0] <= x[k] <= curves.domain[1, 0]
                assert arguments[0, k] <= x[k] <= arguments[1, k]
                assert values[0, k] <= chosen[k][1] <= values[1, k]
            for sign, row in ((1, k), (-1, count + k)):
                slope, intercept = float(lines[0][row]), float(lines[1][row])
                for point, value in own if intercept > -INF else ():
                    with mpmath.workprec(200):
                        assert mpmath.mpf(slope) * point + intercept <= sign * value
                    checked += 1
    return checked


@pytest.mark.parametrize("whole", [False, True])
@pytest.mark.parametrize("kind", [*FUNCTIONS, *sorted(set(EXPONENTS))])
def test_each_elementary_function(kind, whole):
    graph = Graph()
    x = graph.variable(0)
    root = graph.apply(kind, x) if kind in FUNCTIONS else graph.power(x, kind)
    assert check(graph, root, whole, random.Random(str(kind))) > 50


@pytest.mark.parametrize("seed", range(8))
def test_random_functions(seed):
    rng = random.Random(seed)
    graphs = [random_graph(rng, 1, rng.randint(2, 7)) for _ in range(12)]
    assert sum(check(*found, rng.random() < 0.2, rng) for found in graphs) > 1000


@np.errstate(all="ignore")
def test_a_whole_curve_is_bounded_near_its_convex_envelope():
    graph = Graph()
    x = graph.variable(0)
    root = graph.divide(graph.power(x, 0.7), graph.sum([(-1 / 25, x)], 1.0))
    envelopes = Envelopes(Curves(graph, [root], np.array([False])), np.array([[0.0], [24.0]]))
    # From zero the envelope is the line that touches at x = 7.5, and beyond that the curve itself.
    for point, envelope in ((3.0, 3 * 7.5**-0.3 / 0.7), (20.0, 20**0.7 / 0.2)):
        (slope,), (intercept,) = envelopes.lines(np.array([0]), envelopes.probe(np.array([point])))
        assert 0.85 * envelope <= slope * point + intercept <= envelope
