"""The leading term of a random function holds its values, however near the limit."""

import random
from fractions import Fraction

import mpmath
import numpy as np

from pyomo_globopt.intervals.functions import Functions
from pyomo_globopt.intervals.growth import Growth, Limit, Order, interval

from .expressions import exact, random_graph


def number(fraction):
    return mpmath.mpf(fraction.numerator) / fraction.denominator


def check_random_limit(seed):
    """Return how many values were compared with a term that is not a plain interval."""
    rng = random.Random(seed)
    graph, root = random_graph(rng, 1, rng.randint(1, 7))
    anchor, power = rng.choice([(0, 1), (0, 1), (1, 1), (-1, 1), (0, -1), (0, -1)])
    sign, reach = rng.choice([1, -1]), rng.choice([0.3, 0.01, 1e-6])
    functions, limit = Functions(graph, [root], [0]), Limit(np.array([reach]))
    x = Growth(Fraction(anchor), Order(Fraction(power)), interval(sign, sign))
    with np.errstate(all="ignore"):
        (found,) = limit.evaluate(functions.graph, functions.roots, [x], {})
        (order, size), ends = limit.leading(found), limit.range(found)
    compared = 0
    for share in (1, 0.5, 0.01, 1e-5, 1e-20):
        t = mpmath.mpf(reach) * share
        try:
            value = exact(graph, root, [anchor + sign * t**power])
        except OverflowError:
            continue
        if value is not None:
            ratio = value / t ** number(order.power) * (-mpmath.log(t)) ** number(order.logs)
            for figure, (low, high) in ((value, ends[:, 0]), (ratio, size[:, 0])):
                slack = 1e-60 * (1 + abs(figure))
                assert mpmath.mpf(low) - slack <= figure <= mpmath.mpf(high) + slack
            compared += order != Order()
    return compared


def test_leading_terms_of_random_functions():
    with mpmath.workdps(400):
        assert sum(map(check_random_limit, range(300))) > 300
