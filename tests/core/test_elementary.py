"""Each entry of the table of functions is true, and one entry is all that a new function needs."""

import math

import mpmath
import numpy as np
import pytest

from pyomo_globopt.core import elementary
from pyomo_globopt.core.elementary import FUNCTIONS, Curvature, Elementary, Monotony, Rate, Tail
from pyomo_globopt.core.graph import Graph
from pyomo_globopt.curvature.rules import shape
from pyomo_globopt.curvature.term import Term
from pyomo_globopt.intervals.functions import Functions
from pyomo_globopt.methods.concave.curves import Curves
from pyomo_globopt.methods.concave.growth import final_slope

LOG1P = Elementary(
    math.log1p,
    np.log1p,
    slope=lambda u: (1 + u) ** -1,
    monotony=Monotony.RISING,
    curvature=elementary.CONCAVE,
    domain=elementary.Domain(-1.0, closed=False),
    exact_point=(0, 0),
    tails=(None, Tail(Rate.LOGARITHMIC)),
)


def test_a_new_function_is_one_entry(monkeypatch):
    monkeypatch.setitem(FUNCTIONS, "log1p", LOG1P)
    graph = Graph()
    x = graph.variable(0)
    f = graph.apply("log1p", x)

    assert graph.evaluate([f], [3.0]) == [math.log(4)]
    assert math.isnan(graph.evaluate([f], [-2.0])[0])
    assert Curves(graph, [Term(f, (0,), [])]).values(np.array([3.0])) == pytest.approx(math.log(4))

    boxes = np.array([[[1.0, -2.0, -3.0]], [[3.0, 0.0, -1.0]]])
    found = Functions(graph, [f], [0]).enclose(boxes, order=2)
    assert found.defined.tolist() == [True, False, False]
    assert found.empty.tolist() == [False, False, True]
    assert found.value[0, 0, 0] < mpmath.log(2) < mpmath.log(4) < found.value[1, 0, 0]
    assert found.value[:, 0, 0] == pytest.approx([math.log(2), math.log(4)])
    assert found.gradient[:, 0, 0, 0] == pytest.approx([1 / 4, 1 / 2])
    assert found.hessian[:, 0, 0, 0, 0] == pytest.approx([-1 / 4, -1 / 16])

    box = np.array([0.0]), np.array([math.inf])
    assert shape(graph, graph.power(f, 0.5), *box) == (False, True, 0.0, math.inf)
    assert not shape(graph, graph.apply("log1p", graph.power(x, 2)), *box).concave
    assert final_slope(graph, graph.sum([(1, f), (-2, x)]), 1.0) == -2


@pytest.mark.parametrize("name", [name for name in FUNCTIONS if FUNCTIONS[name].smooth])
def test_an_entry_agrees_with_mpmath(name):
    entry, exact, graph = FUNCTIONS[name], getattr(mpmath, name), Graph()
    function = Functions(graph, [graph.apply(name, graph.variable(0))], [0])
    for x in (-7.0, -1.5, -0.4, 0.3, 0.9, 2.0, 6.0):
        inside = entry.domain.least <= x <= entry.domain.most
        assert inside == isinstance(exact(x), mpmath.mpf)
        if not inside:
            continue
        slope, bend = (float(mpmath.diff(exact, x, order)) for order in (1, 2))
        assert function.at(np.array([[x]]), 1).gradient.ravel() == pytest.approx([slope] * 2)
        rises = {Monotony.RISING: True, Monotony.FALLING: False, Monotony.VALLEY: x > 0}
        assert rises.get(entry.monotony, slope > 0) == (slope > 0)
        curvature = Curvature.CONVEX if bend > 0 else Curvature.CONCAVE
        assert entry.curvature[x > 0] in (curvature, Curvature.UNKNOWN)
    if entry.exact_point is not None:
        assert exact(entry.exact_point[0]) == entry.exact_point[1]
    for x, tail in zip((-1e100, 1e100), entry.tails, strict=True):
        if tail is not None and tail.rate is Rate.CONSTANT:
            assert float(exact(x)) == pytest.approx(tail.factor)
        elif tail is not None and tail.rate is Rate.LOGARITHMIC:
            assert float(exact(x)) == pytest.approx(tail.factor * math.log(1e100), rel=0.01)
        elif tail is not None:
            size = tail.factor * exact(math.copysign(50, x))
            assert 0 < size <= mpmath.exp(-50) if tail.rate is Rate.VANISHING else size > 1e21
