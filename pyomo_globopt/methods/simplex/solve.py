"""Solve a linear program: the two phases, and the proof of what they find."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...core.model import Model
from ...core.outcome import Outcome, Status
from ...core.run import Run
from ...linear.numbers import numbers
from ...linear.proofs import Judge, closes, ray_in_words
from ...linear.standard import standard_form
from ...lp.farkas import conflicting_rows
from .narration import Narrator
from .rules import Rules
from .sizes import excess
from .tableau import SingularBasis, Tableau
from .two_phase import Simplex

_DATA_NOISE = 1e-13  # of the largest right-hand side: what its own rounding may leave over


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
            status = _two_phases(simplex) if method == "primal" else _dual_first(simplex)
        except SingularBasis:
            tableau.recompute()
            status = Status.PRECISION_LIMIT
        outcome = proved(simplex, status, Judge(model, run), method)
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


def _two_phases(simplex: Simplex) -> Status:
    t, narrator = simplex.tableau, simplex.narrator
    if narrator is not None:
        narrator.introduce(phase_one=len(t.artificial_rows) > 0)
    if len(t.artificial_rows):
        status = _phase_one(simplex)
        if status is not Status.OPTIMAL:
            return status
        if narrator is not None:
            narrator.phase_two()
    return simplex.optimize()


def _phase_one(simplex: Simplex) -> Status:
    """Minimise the sum of the artificial variables; OPTIMAL means that it has reached zero."""
    t = simplex.tableau
    artificial = np.arange(len(t.unit)) >= t.real_columns
    bounds = t.upper
    t.cost = numbers(artificial, t.exact) * (t.unit if simplex.rules.by_hand else 1)
    t.upper = np.where(artificial, math.inf, bounds)
    t.recompute()
    status = simplex.optimize()
    if status is Status.OPTIMAL:
        left = np.flatnonzero(artificial & (t.values > t.value_tolerance))
        noise = _DATA_NOISE * np.abs(t.form.rhs).max() if t.exact else 0
        if (t.values[left] > noise).any():
            simplex.certificate, status = t.duals(), Status.INFEASIBLE
        else:
            t.forgive(np.flatnonzero(artificial))
        if simplex.narrator is not None:
            simplex.narrator.end_phase_one(status is Status.OPTIMAL)
    if status is Status.OPTIMAL and simplex.rules.by_hand:
        _drive_out_artificials(simplex)
    t.cost, t.upper = t.objective, bounds
    t.recompute()
    return Status.PRECISION_LIMIT if status is Status.UNBOUNDED else status


def _drive_out_artificials(simplex: Simplex) -> None:
    """Swap each artificial variable that is still basic, at zero, for a real one."""
    t, narrator = simplex.tableau, simplex.narrator
    for row in np.flatnonzero(t.basis >= t.real_columns).tolist():
        columns = np.flatnonzero((np.abs(t.body[row]) > 1000 * t.smallest_pivot) & t.may_enter)
        if narrator is not None:
            narrator.drive_out(int(t.basis[row]), int(columns[0]) if len(columns) else None)
        if len(columns):
            t.pivot(row, columns[0])
            simplex.pivots += 1


def _dual_first(simplex: Simplex) -> Status:
    t = simplex.tableau
    if not simplex.rules.by_hand:  # at its upper bound, such a variable no longer improves
        t.at_upper[t.improving()] = True
        t.recompute()
    if simplex.narrator is not None:
        simplex.narrator.introduce(phase_one=False)
    return simplex.optimize()


def proved(simplex: Simplex, status: Status, judge: Judge, method: str) -> Outcome:
    """Return what the tableau proves about the model. Fractions need no second opinion."""
    t, model, certificate = simplex.tableau, judge.model, simplex.certificate
    outcome = Outcome(status, method)
    if status is Status.INFEASIBLE:
        if t.exact or judge.proves_infeasible(certificate):
            message = conflicting_rows(certificate, model.names)
            return replace(outcome, bound=math.inf, certificate=certificate, message=message)
        return replace(outcome, status=Status.PRECISION_LIMIT)
    if judge.is_feasible(x := t.point()) or (t.exact and not len(t.infeasible_rows())):
        outcome.x, outcome.objective = x, model.objective_value(x)
    if status is Status.UNBOUNDED:
        if t.exact or (outcome.x is not None and judge.is_ray(certificate)):
            return replace(outcome, ray=certificate, message=ray_in_words(certificate, model))
        return replace(outcome, status=Status.PRECISION_LIMIT)
    duals = t.duals()
    outcome.bound = judge.bound(duals)[0]
    if status is Status.OPTIMAL:
        if t.exact:
            outcome.bound = float(t.value)
        if t.exact or closes(simplex.run.settings.gap, outcome.objective, outcome.bound):
            outcome.duals = duals
        else:
            outcome.status = Status.PRECISION_LIMIT
    return outcome
