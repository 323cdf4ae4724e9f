"""Diving: round an LP's integer variables a few at a time, and solve it again after each step."""

from collections.abc import Callable

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.tolerances import INTEGRALITY
from ..lp.program import LinearProgram, LpResult


def fractional(x: Floats, integers: Ints) -> Ints:
    """Return those of the integer columns that are not whole in x."""
    return integers[np.abs(x[integers] - np.rint(x[integers])) > INTEGRALITY]


def dive(
    lp: LinearProgram,
    solve: Callable[[], LpResult],
    x: Floats,
    integers: Ints,
    steps: int,
    upward: bool,
) -> Floats:
    """Return the last solution of a dive from x, which is fractional if the dive has failed.

    A step rounds the variable that is nearest to an integer or, if `upward`, to the one above,
    which suits switches that allow a flow. It rounds several if the `steps` would not last.
    If the LP then has no solution, the nearest goes the other way alone. `solve` solves `lp`,
    whose bounds are left as the dive ends.
    """
    box = np.array([lp.data.lower, lp.data.upper])
    for left in range(steps, 0, -1):
        if not len(loose := fractional(x, integers)):
            break
        moves = (np.ceil(x[loose]) if upward else np.rint(x[loose])) - x[loose]
        # Twice the even share, as rounding some variables makes others fractional.
        nearest = np.argsort(np.abs(moves), kind="stable")[: 1 + 2 * len(loose) // left]
        chosen, rising = loose[nearest], moves[nearest] > 0
        for columns, up in ((chosen, rising), (chosen[:1], ~rising[:1])):
            rounded = box.copy()
            rounded[0, columns[up]] = np.ceil(x[columns[up]])
            rounded[1, columns[~up]] = np.floor(x[columns[~up]])
            lp.set_bounds(*rounded)
            if (found := solve().x) is not None:
                break
        if found is None:
            break
        x, box = found, rounded
    return x
