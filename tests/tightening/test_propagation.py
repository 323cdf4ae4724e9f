import numpy as np
import pyomo.environ as pyo
import pytest

from pyomo_globopt.reading.reader import read
from pyomo_globopt.tightening.propagation import Propagator, propagated, round_inward
from tests.lp.exact import INF, in_units, optimum, planted, units


def test_propagation_keeps_every_exact_solution():
    for seed in range(40):
        rng = np.random.default_rng(seed)
        data = planted(rng, 4)
        data = in_units(data, *units(rng, data, 10, 6))
        box = Propagator(data.matrix, data.row_lower, data.row_upper).tighten(
            data.lower, data.upper
        )
        if box is None:
            assert optimum(data) == INF
            continue
        for j, unit in enumerate(np.eye(len(data.cost))):
            for sign, ends in zip((1, -1), box, strict=True):
                data.cost = sign * unit
                assert sign * float(ends[j]) <= optimum(data)


def test_rounding_inward_cuts_off_no_integer():
    lower = np.array([1e-10, 2 + 1e-9, 2.5, 2.0**53, -INF])
    upper = np.array([1 - 1e-10, 3, 3.5, 2.0**53, INF])
    round_inward(lower, upper, np.ones(5, dtype=bool))
    assert lower.tolist() == [0, 2, 3, 2.0**53, -INF]
    assert upper.tolist() == [1, 3, 3, 2.0**53, INF]


@pytest.mark.parametrize(("third", "feasible"), [(0.33333333, True), (0.3333, False)])
def test_a_row_that_holds_within_tolerance_is_not_infeasible(third, feasible):
    m = pyo.ConcreteModel()
    m.n = pyo.Var(domain=pyo.Integers)
    m.row = pyo.Constraint(expr=third * m.n == 1000)
    assert (propagated(read(m).model) is not None) is feasible
