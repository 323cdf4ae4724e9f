"""Bounds on a quotient q = top / b whose divisor may be zero, where q * b = top says nothing.

The quotient still has a sign, a share such as x / (x + y) is still at most one, and a divisor
that is a whole number is at least one away from zero.
"""

import math
from functools import reduce

import numpy as np

from ...core.arrays import Bools, Floats
from ...core.graph import Graph
from ...intervals.rewriting import rewritten
from ...intervals.tape import Tape
from ...tightening.products import Meet
from .auxiliaries import Monomial, Quotient
from .problem import LiftedProblem

_MOST_SUMMANDS = 50  # of a divisor in which shares are sought: each share tests all their signs


class Quotients:
    def __init__(self, problem: LiftedProblem) -> None:
        graph, quotients = Graph(), problem.quotients
        roots = [_formula(graph, quotient) for quotient in quotients.values()]
        self._enclosures = Tape(*rewritten(graph, roots)[:2])
        self._meet = Meet(np.array(list(quotients), np.intp))
        self._divisors = np.unique([quotient.divisor for quotient in quotients.values()])
        self._whole = problem.integer[self._divisors]

    def narrow(self, boxes: Floats) -> Bools:
        """Bound the quotients, in place. Return False for a box in which a divisor is zero."""
        lower, upper = ends = boxes[:, :, self._divisors]
        if not ((lower <= 0) & (upper >= 0)).any():
            return np.ones(boxes.shape[1], bool)
        alive = ((lower != 0) | (upper != 0)).all(axis=1)
        off_zero = self._whole & (lower < upper) & (ends == 0)
        boxes[:, :, self._divisors] = np.where(off_zero, [[[1.0]], [[-1.0]]], ends)
        self._meet(boxes, self._enclosures(boxes.transpose(0, 2, 1)).transpose(0, 2, 1))
        return np.asarray(alive)


def _formula(graph: Graph, quotient: Quotient) -> int:
    """Divide term by term, and take a share of the divisor out of each term that has one."""
    top, divisor, summands = quotient
    summands = summands if len(summands) <= _MOST_SUMMANDS else {}
    terms = []
    for monomial, weight in top.items():
        splits = [(monomial, ()), (monomial[:1], monomial[1:]), (monomial[1:], monomial[:1])]
        part, rest = next((split for split in splits if split[0] in summands), splits[0])
        ratio = graph.divide(_product(graph, part), graph.variable(divisor))
        if part in summands:
            sign = math.copysign(1.0, summands[part])
            opposed = [
                graph.sum([(-sign * math.copysign(1.0, a), _product(graph, m))])
                for m, a in summands.items()
            ]
            whole = graph.divide(graph.constant(1.0), graph.constant(summands[part]))
            least, most = (graph.constant(0.0), whole)[:: int(sign)]
            share = graph.apply("min", graph.apply("max", ratio, least), most)
            ratio = graph.apply("if_le", graph.apply("max", *opposed), share, ratio)
        terms.append((weight, graph.multiply(ratio, _product(graph, rest))))
    return graph.sum(terms)


def _product(graph: Graph, monomial: Monomial) -> int:
    return reduce(graph.multiply, map(graph.variable, monomial), graph.constant(1.0))
