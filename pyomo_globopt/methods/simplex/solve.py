"""Solve a linear program by the simplex method, and prove what the last tableau says.

In floats a verdict counts only once its certificate holds on the model. If rounding has spoilt
it, the solve starts again in a safer way.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...core.model import Model
from ...core.outcome import Outcome, Status
from ...core.run import Run
from ...linear.proofs import CertificateChecker, closes, ray_in_words
from ...linear.standard import standard_form
from ...lp.farkas import conflicting_rows
from .narration import Narrator
from .rules import Rules
from .sizes import excess
from .tableau import SingularBasis, Tableau
from .two_phase import Simplex, dual_first, two_phases


def solve_lp(
    model: Model, run: Run, rules: Rules, method: str, exact: bool, quiet: bool = False
) -> tuple[Outcome, Simplex]:
    """Return the outcome of the relaxation and the last tableau."""
    reports = not quiet and not model.integer.any()
    model = replace(model, integer=np.zeros_like(model.integer))
    pivots = 0
    attempts = _attempts(model, rules, method, exact)
    for rules, method, exact, how in attempts:
        tableau = Tableau(standard_form(model, exact), feasible=method == "primal")
        narrator = None if quiet or run.trace is None else Narrator(tableau, run)
        if how and not quiet:
            run.log(f"Rounding has spoilt the proof: solving again {how}")
            if narrator is not None:
                narrator.say("phase", f"Rounding has spoilt the proof. We start again, {how}.")
        simplex = Simplex(tableau, rules, run, narrator)
        simplex.pivots, simplex.reports = pivots, reports
        try:
            status = two_phases(simplex) if method == "primal" else dual_first(simplex)
        except SingularBasis:
            tableau.recompute()
            status = Status.PRECISION_LIMIT
        outcome = proved(simplex, status, CertificateChecker(model, run), method)
        outcome.iterations = pivots = simplex.pivots
        if outcome.status is not Status.PRECISION_LIMIT:
            break
    if narrator is not None:
        narrator.finish(outcome.status)
    return outcome, simplex


def _attempts(
    model: Model, rules: Rules, method: str, exact: bool
) -> Iterator[tuple[Rules, str, bool, str]]:
    """Yield the solve that was asked for, then those to try if rounding spoils its proof."""
    yield rules, method, exact, ""
    careful = replace(rules, by_hand=False, bland=False)
    if careful != rules:
        yield careful, method, False, "with larger pivots"
    if excess(model, exact=True) is None:
        yield replace(rules, by_hand=True), method, True, "in fractions"
    else:
        other = "dual" if method == "primal" else "primal"
        yield careful, other, False, f"by the {other} method"


def proved(simplex: Simplex, status: Status, checker: CertificateChecker, method: str) -> Outcome:
    """Return what the tableau proves about the model. Fractions need no second opinion."""
    t, model, certificate = simplex.tableau, checker.model, simplex.certificate
    outcome = Outcome(status, method)
    if status is Status.INFEASIBLE:
        if t.exact or checker.proves_infeasible(certificate):
            message = conflicting_rows(certificate, model.names)
            return replace(outcome, bound=math.inf, certificate=certificate, message=message)
        return replace(outcome, status=Status.PRECISION_LIMIT)
    if checker.is_feasible(x := t.point()) or (t.exact and not len(t.infeasible_rows())):
        outcome.x, outcome.objective = x, model.objective_value(x)
    if status is Status.UNBOUNDED:
        if t.exact or (outcome.x is not None and checker.is_ray(certificate)):
            return replace(outcome, ray=certificate, message=ray_in_words(certificate, model))
        return replace(outcome, status=Status.PRECISION_LIMIT)
    duals = t.duals()
    outcome.bound = checker.bound(duals)[0]
    if status is Status.OPTIMAL:
        if t.exact:
            outcome.bound = float(t.value)
        if t.exact or closes(simplex.run.settings.gap, outcome.objective, outcome.bound):
            outcome.duals = duals
        else:
            outcome.status = Status.PRECISION_LIMIT
    return outcome
