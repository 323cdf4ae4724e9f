"""Infeasible means that no point comes within the feasibility tolerance.

A method proves only that the rows cannot hold exactly. So its verdict is checked on the model
widened by the tolerance, and if that has a point, the least widening that has one is solved.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..core.arrays import Floats
from ..core.errors import Mismatch
from ..core.feasibility import widened
from ..core.model import Model
from ..core.outcome import Outcome, Status
from ..core.run import Run
from ..core.table import cell_text
from ..core.tolerances import FEASIBILITY
from ..lp.farkas import conflicting_rows
from .verifier import Verifier, weakened

# Shares of the tolerance of the rows and of the bounds: from the data's rounding to nearly all.
_WIDENINGS = ((1e-5, 0.0), (0.03, 0.0), (0.03, 0.03), (0.5, 0.0), (0.95, 0.95))
_WITHIN_TOLERANCE = "the rows cannot hold exactly, but they do within the feasibility tolerance"
_BORDERLINE = "the rows cannot hold exactly, and whether they do within tolerance is not settled"


def plain_conflict(model: Model) -> str:
    """Name crossed bounds or a failing constant row, so that no method has to."""
    names, lower, upper = model.names, model.row_lower, model.row_upper
    if (crossed := model.lower > model.upper).any():
        j = int(crossed.argmax())
        sides = f"lower bound {cell_text(model.lower[j], 12)} above its upper bound"
        message = f"{names.variable(j)} has {sides} {cell_text(model.upper[j], 12)}"
        return f"{message}, once both are rounded to integers" if model.integer[j] else message
    if not model.row_count:
        return ""
    if (crossed := lower > upper).any():
        i = int(crossed.argmax())
        sides = f"lower side {cell_text(lower[i], 12)} above its upper side"
        return f"row {names.row(i)} has {sides} {cell_text(upper[i], 12)}"
    failing = (np.diff(model.matrix.indptr) == 0) & (np.maximum(lower, -upper) > FEASIBILITY)
    failing[list(model.row_nodes)] = False
    if failing.any():
        return f"row {names.row(int(failing.argmax()))} has no unfixed variable, and does not hold"
    return ""


def confirm_infeasible(
    claim: Outcome, verifier: Verifier, solve: Callable[[Model], Outcome]
) -> Outcome:
    """Return the claim if it holds, and otherwise the best point within the tolerance."""
    model, run = verifier.model, verifier.run
    loose = widened(model, 1.0, 1.0)
    if plain_conflict(loose):
        return claim
    if (certificate := _farkas_certificate(loose, claim, run)) is not None:
        if not (claim.message and model.is_linear):  # a linear method has its own words for it
            claim.message = conflicting_rows(certificate, model.names)
        return replace(claim, proof="checked")
    unproved = replace(claim, bound=-math.inf, message="")
    try:
        with run.quietly():
            found = solve(loose)
        if found.status is Status.INFEASIBLE:
            return replace(claim, proof=found.proof)
        for rows, bounds in _WIDENINGS:
            if (stop := run.stop()) is not None:
                return replace(unproved, status=stop)
            with run.quietly():
                found = solve(widened(model, rows, bounds))
            if found.status is Status.UNBOUNDED:
                if found.limit_proved:  # the pole may lie in the widening alone
                    break
                return found
            if found.status is not Status.INFEASIBLE:
                found = verifier.verified(found)
                if found.x is not None:
                    run.note("tolerance", _WITHIN_TOLERANCE.capitalize())
                    return replace(found, message=found.message or _WITHIN_TOLERANCE)
                if found.status is not Status.PRECISION_LIMIT or found.unsettled_integer:
                    return found
    except Mismatch:  # equations that became ranges have taken the model out of its class
        pass
    return weakened(unproved, _BORDERLINE)


def _farkas_certificate(model: Model, claim: Outcome, run: Run) -> Floats | None:
    """Return multipliers that prove the linear rows infeasible: the method's, or else an LP's."""
    from ..tightening.optimisation import region

    if not model.matrix.nnz:
        return None
    lp = region(model, model.lower, model.upper)
    if claim.certificate is not None and lp.certifier.proves_infeasible(claim.certificate, run):
        return claim.certificate
    return lp.solve(run).ray
