"""The one way through: reduce, choose a method, solve, restore, verify; and again if that fails."""

import contextlib
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Floats
from ..core.checkpoints import Stopped
from ..core.errors import Mismatch
from ..core.model import Model
from ..core.outcome import Outcome, Status
from ..core.run import Run
from ..core.table import cell_text
from ..core.tolerances import Gap
from ..reductions.chain import Chain
from ..reductions.infinite import without_infinite_bounds
from ..reductions.sizes import objective_scale
from . import narration
from .branching import branch_on_integers
from .choice import Attempt, Choice
from .infeasibility import confirm_infeasible, plain_conflict
from .method import Method, NoMethod
from .points import measured
from .trial import within_reach
from .verifier import Verifier

_SECONDS_A_NODE = 5e-6  # to verify a point, which must still be done when time is up


def solve(
    model: Model, name: str, methods: Sequence[Method], run: Run, start: Floats | None = None
) -> Outcome:
    """Return a verified outcome by the first of `methods` that fits, or raise `NoMethod`.

    `name` stands for the algorithm where none has run. `start` has the user's initial values, and
    NaN for a variable without one.
    """
    model = without_infinite_bounds(model)
    run.reserve(_SECONDS_A_NODE * len(model.graph.nodes))
    pipeline = _Pipeline(name, methods, run, _first_point(model, start))
    with contextlib.suppress(Stopped):
        if (found := within_reach(pipeline.verifier(model), pipeline.trial)) is not None:
            model, pipeline.start = found
    outcome = pipeline.confirmed(model)
    verifier = pipeline.verifier(model)
    if outcome.unsettled_integer is not None:
        outcome = branch_on_integers(outcome, verifier, pipeline.confirmed)
    if pipeline.start is None and outcome.x is None and not model.row_count:
        # A limit may have come before any method had a point, though any point of a box will do.
        pipeline.start = _first_point(model, np.zeros(model.column_count))
    return verifier.no_worse_than(pipeline.start, outcome)


@dataclass
class _Pipeline:
    """Solves the user's model, and those with other sides or bounds that its verdict calls for."""

    name: str
    methods: Sequence[Method]
    run: Run
    start: Floats | None
    scale: float | None = None  # of the objective, from the first attempt on

    def verifier(self, model: Model) -> Verifier:
        return Verifier(model, self.run, self.scale or 1.0)

    def trial(self, model: Model) -> Outcome:
        """Solve for a point alone, which must leave no mark on the gap."""
        return replace(self, scale=1.0).by_first_method(model)

    def confirmed(self, model: Model) -> Outcome:
        outcome = self.by_first_method(model)
        if outcome.status is not Status.INFEASIBLE:
            return outcome
        return confirm_infeasible(outcome, self.verifier(model), self.by_first_method)

    def by_first_method(self, model: Model) -> Outcome:
        if message := plain_conflict(model):
            return Outcome(Status.INFEASIBLE, self.name, bound=math.inf, message=message)
        if not model.column_count:
            return _without_variables(model, self.name)
        choice, given_up = Choice(model, self.methods, self.run), []
        choice.passed_over = self._start_from
        unproved: Outcome | None = None
        try:
            for attempt in choice:
                try:
                    outcome = self._until_verified(attempt, choice)
                except Mismatch as reason:
                    given_up.append(reason)
                    self.run.log(f"{attempt.method.name} gives the model up: {reason}")
                    continue
                if unproved is not None:
                    outcome = self.verifier(model).combined(unproved, outcome)
                    if outcome.status in (Status.PRECISION_LIMIT, Status.ERROR):
                        outcome = replace(outcome, status=unproved.status, message=unproved.message)
                if outcome.status is not Status.UNPROVED:
                    return outcome
                choice.best = unproved = outcome  # another method may do without the bound
        except Stopped as stop:
            best = choice.best or Outcome(stop.status, self.name)
            return replace(best, status=stop.status, message="")
        if unproved is None:
            raise NoMethod(choice.ruled_out, given_up)
        return unproved

    def _start_from(self, helper: Attempt) -> None:
        """Take a local search's point as the start, unless the one at hand is better."""
        assert helper.method.first_point is not None
        if (x := helper.method.first_point(helper.problem, self.run)) is None:
            return
        model = helper.chain.original
        found = measured(model, helper.chain.point(x))
        if found.value < (math.inf if self.start is None else measured(model, self.start).value):
            self.start = found.x
            value = cell_text(self.run.shown(found.value), 12)
            self.run.note("point", f"A local search finds a point of value {value}")

    def _until_verified(self, first: Attempt, choice: Choice) -> Outcome:
        """Solve in other forms while the verdict fails. At worst it is PRECISION_LIMIT."""
        if self.scale is None:
            self._take_scale(first.chain)
        verifier = self.verifier(first.chain.original)
        best: Outcome | None = None
        ran_whole = False  # whether the method has got through a form with every bound
        for attempt in choice.retries(first):
            if best is not None:
                why = f" ({best.message})" if best.message else ""
                self.run.note("retry", f"That proves too little{why}: solving again")
            try:
                outcome = verifier.verified(self._solved(attempt, best is None), attempt.chain)
            except Mismatch:
                if attempt.chain.relaxes:  # it may have needed a bound that was left out
                    continue
                if not ran_whole:
                    raise
                break
            ran_whole |= not attempt.chain.relaxes
            choice.best = best = outcome if best is None else verifier.combined(best, outcome)
            if best.status is Status.UNPROVED and not ran_whole:
                continue
            if best.status not in (Status.PRECISION_LIMIT, Status.ERROR):
                break
            if best.unsettled_integer is not None and ran_whole:
                break
        assert best is not None
        return best

    def _take_scale(self, chain: Chain) -> None:
        """Let the default absolute gap follow a small objective. Reduced, it shows its size."""
        with self.run.interruptible():
            self.scale, settings = objective_scale(chain.model, chain.unit), self.run.settings
        if settings.gap_follows_scale:
            gap = Gap(settings.gap.relative, settings.gap.absolute * self.scale)
            self.run.settings = replace(settings, gap=gap, gap_follows_scale=False)

    def _solved(self, attempt: Attempt, is_first: bool) -> Outcome:
        """Run the method. The outcome is that of the reduced model."""
        chain, run = attempt.chain, self.run
        # A method chosen by name shows its own steps, whatever an earlier solve has left behind.
        start = self.start if run.settings.method == "auto" else None
        run.start = None if start is None else chain.forward(start)
        with narration.of_attempt(attempt, run, is_first) as keep, run.in_units(chain.unit):
            if message := plain_conflict(chain.model):
                return Outcome(Status.INFEASIBLE, attempt.method.name, message=message)
            return keep(attempt.method.solve(attempt.problem, run))


def _first_point(model: Model, start: Floats | None) -> Floats | None:
    """Complete the initial values, and bring them within the bounds; None if there are none."""
    if start is None or not (known := np.isfinite(start)).any():
        return None
    if (model.lower > model.upper).any():  # no point is within them
        return None
    start = np.where(known, start, 0.0)
    return np.clip(np.where(model.integer, np.rint(start), start), model.lower, model.upper)


def _without_variables(model: Model, algorithm: str) -> Outcome:
    value, duals = model.offset, np.zeros(model.row_count)
    message = "the model has no unfixed variable"
    return Outcome(Status.OPTIMAL, algorithm, np.zeros(0), value, value, duals, message=message)
