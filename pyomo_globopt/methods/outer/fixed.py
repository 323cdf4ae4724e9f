"""The nonlinear program that is left when the integers are fixed.

It is solved by cutting planes in the LP that is at hand. The cuts that bind at the end are the
tangents at its optimum, or a proof that it has no point. With them no master can return these
integers again at a value under their true one, which is why outer approximation ends.
"""

import math

import numpy as np

from ...core.arrays import Floats
from ...core.outcome import Status
from ...curvature.exact import nearest
from .relaxation import TOLERANCE
from .state import State

_MOST_ROUNDS = 60  # each gains about a bit of the point, and two of its value
_SHARE_OF_GAP = 0.05  # that the value may be off by: a master uses 0.9 of it
_NEARLY = 1e-5  # a violation from which the point is worth an evaluation of the model
_ROUGHLY = 1e-2  # of its excess over the best value: enough accuracy for a choice that has lost
_MANY_TERMS = 200  # with more, a few rounds take longer than Newton's method does
_LEAST_VIOLATION = 1e-7  # of a cut that a MIP solver would notice


def key_of(state: State, x: Floats) -> bytes:
    return (np.rint(x[state.problem.integer]) + 0.0).tobytes()


def examine(state: State, x: Floats) -> float:
    """Cut a point off, solve for its integers, and return their least value as the LP has it."""
    relaxation, key = state.relaxation, key_of(state, x)
    relaxation.add(relaxation.separator.separate(x, _LEAST_VIOLATION)[0])
    if key not in state.levels:
        known = len(relaxation.cuts)
        with relaxation.with_integers_of(x):
            state.levels[key], duals = _cutting_planes(state)
        if duals is not None:
            kept = relaxation.binding(duals)
            kept[:known] = True
            relaxation.keep(kept)
    return state.levels[key]


def descend(state: State, x: Floats) -> None:
    """Offer the optimum that Newton's method finds from a point, and add the tangents there."""
    if (optimum := state.local_optimum(x)) is None:
        return
    state.offer(optimum)
    # A term inside another keeps the value that the LP gave it, which later rounds correct.
    point = np.concatenate([optimum, x[len(optimum) :], [1.0]])
    for column, form in state.problem.definitions.items():
        point[column] = sum(nearest(weight) * point[j] for j, weight in form.items())
    separator = state.relaxation.separator
    state.relaxation.add(separator.usable(separator.all, separator.ratios(point[:-1])))


def _cutting_planes(state: State) -> tuple[float, Floats | None]:
    """Return the LP's last value, and the multipliers behind it."""
    relaxation, incumbent = state.relaxation, state.incumbent
    level, duals, x = -math.inf, None, None
    for rounds in range(_MOST_ROUNDS):
        result = relaxation.solve(state.run, proved=False)
        if result.status is Status.INFEASIBLE:
            return math.inf, result.ray
        if result.x is None:
            break
        level, duals, x = result.objective + state.problem.offset, result.duals, result.x
        cuts, violations = relaxation.separator.separate(x, TOLERANCE)
        worst, accuracy = violations.max(initial=0.0), _SHARE_OF_GAP * incumbent.gap.allowed(level)
        if worst < _ROUGHLY * (level - incumbent.value):
            return level, duals
        # Where only the objective is nonlinear, even the first point is feasible.
        is_near = worst <= max(_NEARLY, accuracy) or (not rounds and incumbent.point is None)
        if (
            is_near and state.offer(x) - level <= accuracy
        ) or 0 <= incumbent.value - level <= accuracy:
            return level, duals
        if not len(cuts):
            break
        if rounds == 1 and len(state.problem.atoms) > _MANY_TERMS and level < incumbent.cutoff:
            descend(state, x)
        else:
            relaxation.add(cuts)
    # The LP's tolerance, or slack in an equation that was relaxed, has kept its points infeasible.
    if x is not None and level < incumbent.cutoff and (y := state.local_optimum(x)) is not None:
        state.offer(y)
    return level, duals
