import numpy as np
import pytest

from pyomo_globopt import solve_transport
from pyomo_globopt.methods.transport import arrays


@pytest.mark.parametrize("one", [1.0, 1])
def test_arrays_too_large_to_hold_are_refused_before_they_are_touched(one):
    huge = np.broadcast_to(one, (1000,) * 4)
    with pytest.raises(ValueError, match=r"cost has 1,000,000,000,000 cells.*al_pt4c"):
        solve_transport(huge, [np.ones(1000)] * 4)
    with pytest.raises(ValueError, match="capacity has 1,000,000,000,000 cells"):
        solve_transport([[1]], [[1], [1]], huge)


def test_running_out_of_memory_gives_the_same_advice(monkeypatch):
    monkeypatch.setattr(arrays, "solve", lambda *_: bytearray(2**62))
    with pytest.raises(ValueError, match=r"does not fit in memory.*al_pt4c"):
        solve_transport([[1]], [[1], [1]])
