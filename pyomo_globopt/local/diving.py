"""Round an LP's integer variables one at a time, to give the local search somewhere to start."""

import numpy as np

from ..core.arrays import Floats
from ..core.run import Run
from ..core.tolerances import INTEGRALITY
from ..methods.spatial.relaxation import Relaxation, new_program


def dive(relaxation: Relaxation, z: Floats, upward: bool, run: Run) -> Floats:
    """Fix the variable that is nearest to an integer, or to the one above; return the last z.

    Rounding `upward` suits switches that allow a flow. An infeasible value gives way to the other.
    """
    integers = np.flatnonzero(relaxation.problem.integer)
    lp, box = new_program(relaxation.lp), relaxation.box.copy()
    for _ in integers:
        fractional = integers[np.abs(z[integers] - np.rint(z[integers])) > INTEGRALITY]
        if not len(fractional):
            break
        targets = np.ceil(z) if upward else np.rint(z)
        j = fractional[np.abs(z - targets)[fractional].argmin()]
        for end in (targets[j], targets[j] + np.sign(z[j] - targets[j])):
            box[:, j] = end
            lp.set_bounds(*box)
            if (found := relaxation.work.solve(lp, run).x) is not None:
                z = found
                break
        else:
            break
    return z
