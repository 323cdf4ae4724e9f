"""Round an LP's integer variables one at a time, to give the local search somewhere to start."""

import numpy as np

from ..core.arrays import Floats
from ..core.run import Run
from ..core.tolerances import INTEGRALITY
from .relaxation import Relaxation, new_program


def dive(relaxation: Relaxation, z: Floats, run: Run) -> Floats:
    """Round up the largest fraction, or down if that is infeasible, and solve; return the last z."""
    integers = np.flatnonzero(relaxation.problem.integer)
    lp, box = new_program(relaxation.lp), relaxation.box.copy()
    for _ in integers:
        fractional = integers[np.abs(z[integers] - np.rint(z[integers])) > INTEGRALITY]
        if not len(fractional):
            break
        j = fractional[(z[fractional] % 1).argmax()]
        for end in (np.ceil(z[j]), np.floor(z[j])):
            box[:, j] = end
            lp.set_bounds(*box)
            if (found := relaxation.work.solve(lp, run).x) is not None:
                z = found
                break
        else:
            break
    return z
