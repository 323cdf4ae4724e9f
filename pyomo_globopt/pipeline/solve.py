"""The one way through: reduce, choose a method, solve, restore, verify; and again if that fails."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..core.arrays import Floats
from ..core.errors import Mismatch
from ..core.model import Model
from ..core.outcome import Outcome, Status
from ..core.run import Run
from ..core.tolerances import Gap
from ..reductions.infinite import without_infinite_bounds
from ..reductions.recipe import Recipe
from ..reductions.sizes import objective_scale
from . import narration
from .branching import branch_on_integers
from .choice import Attempt, Choice
from .infeasibility import confirm_infeasible, plain_conflict
from .method import Method, NoMethod
from .verifier import Verifier


def solve(model: Model, methods: Sequence[Method], run: Run) -> Outcome:
    """Return a verified outcome by the first of `methods` that fits, or raise `NoMethod`."""
    model = without_infinite_bounds(model)
    scale = objective_scale(model) if model.column_count else 1.0
    if run.settings.gap_follows_scale:
        gap = Gap(run.settings.gap.relative, run.settings.gap.absolute * scale)
        run.settings = replace(run.settings, gap=gap, gap_follows_scale=False)
    return _settled(model, methods, run, scale, branches=True)


def _settled(
    model: Model, methods: Sequence[Method], run: Run, scale: float, branches: bool
) -> Outcome:
    """Solve, and follow up the two verdicts that may take further models to settle."""
    verifier = Verifier(model, run, scale)
    outcome = _by_first_method(model, methods, run, scale)
    if outcome.status is Status.INFEASIBLE:
        resolve = partial(_by_first_method, methods=methods, run=run, scale=scale)
        outcome = confirm_infeasible(outcome, verifier, resolve)
    if outcome.unsettled_integer is not None and branches:
        resolve = partial(_settled, methods=methods, run=run, scale=scale, branches=False)
        outcome = branch_on_integers(outcome, verifier, resolve)
    return outcome


def _by_first_method(model: Model, methods: Sequence[Method], run: Run, scale: float) -> Outcome:
    verifier = Verifier(model, run, scale)
    if message := plain_conflict(model):
        return Outcome(Status.INFEASIBLE, methods[0].name, bound=math.inf, message=message)
    if not model.column_count:
        return _without_variables(model, methods[0].name)
    choice, given_up = Choice(model, methods), []
    for attempt in choice:
        try:
            return _until_verified(attempt, choice, verifier)
        except Mismatch as reason:
            given_up.append(reason)
            run.log(f"{attempt.method.name} gives the model up: {reason}")
    raise NoMethod(choice.ruled_out, given_up)


def _until_verified(first: Attempt, choice: Choice, verifier: Verifier) -> Outcome:
    """Solve in other forms while the verdict fails. At worst it is PRECISION_LIMIT."""
    run, best, tried = verifier.run, None, list[Model]()
    reasons = []
    for recipe in _recipes(first.recipe):
        near = best.x if best is not None and recipe.always_scale else None
        attempt = choice.attempt(first.method, recipe, near)
        if attempt is None or any(attempt.chain.model is model for model in tried):
            continue
        tried.append(attempt.chain.model)
        if best is not None:
            run.note("retry", f"That proves too little ({best.message}): solving again")
        try:
            outcome = verifier.verified(_solved(attempt, run, best is None), attempt.chain)
        except Mismatch as reason:
            reasons.append(reason)
            if attempt.chain.relaxes:  # it may have needed a bound that was left out
                continue
            break
        best = outcome if best is None else verifier.combined(best, outcome)
        if best.status not in (Status.PRECISION_LIMIT, Status.ERROR):
            break
        if best.unsettled_integer is not None and not attempt.chain.relaxes:
            break
    if best is None:
        raise reasons[-1]
    return best


def _recipes(first: Recipe) -> Iterator[Recipe]:
    """Yield a recipe, and then those to try if its verdict fails."""
    thorough = Recipe(first.substitute, always_scale=True)
    for recipe in (first, thorough):
        yield recipe
        yield replace(recipe, relax=False)
    yield replace(first, big_numbers=False, variables=False, relax=False)


def _solved(attempt: Attempt, run: Run, is_first: bool) -> Outcome:
    """Run the method. The outcome is that of the reduced model."""
    chain = attempt.chain
    with narration.of_attempt(attempt, run, is_first) as keep, run.in_units(chain.unit):
        if message := plain_conflict(chain.model):
            return Outcome(Status.INFEASIBLE, attempt.method.name, message=message)
        return keep(attempt.method.solve(attempt.problem, run))


def _without_variables(model: Model, algorithm: str) -> Outcome:
    x: Floats = np.zeros(0)
    value, duals = model.offset, np.zeros(model.row_count)
    message = "the model has no unfixed variable"
    return Outcome(Status.OPTIMAL, algorithm, x, value, value, duals, message=message)
