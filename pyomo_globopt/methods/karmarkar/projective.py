"""The two phases of the projective method on a linear program."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Floats
from ...core.model import Model
from ...core.outcome import Outcome, Status
from ...core.run import Run
from ...core.table import cell_text
from ...core.tolerances import Gap
from ...linear.proofs import CertificateChecker, closes, ray_in_words
from ...linear.standard import standard_form
from ...lp.farkas import conflicting_rows
from .descent import Descent
from .face import faces, ray
from .narration import Narrator
from .region import Region, enclose
from .vertex import round_to_vertex

_NO_INTERIOR = 1e-7  # an artificial variable that gets this small is not going to reach 0
_RESTART = 1e-2  # phase 2 then goes on from where it was this small
_GROWTH = 100.0  # of the enclosing row, and of the artificial variable's price
_MOST_GROWTHS = 15
_MOST_MISSES = 2  # of Ye and Lustig's steps, after which the bound is aimed at for good
_PATIENCE = 30  # long steps without progress
_USUAL = Gap()
_POLISHED = Gap(1e-9, 1e-9)


@dataclass(frozen=True)
class Choices:
    """The options of a projective solve."""

    known_optimum: float | None = None  # of the minimised objective
    step: float | None = None
    vertex: bool = False
    iteration_limit: float = math.inf

    @property
    def method(self) -> str:
        return "ye_lustig" if self.known_optimum is None else "known_optimum"


class Ended(Exception):
    """The solve is over, with `Projective.outcome` as it stands."""

    def __init__(self, status: Status, message: str = "") -> None:
        self.status, self.message = status, message


class Projective:
    """One solve. `outcome` always holds the best point and the best bound that have been proved."""

    def __init__(self, model: Model, run: Run, choices: Choices) -> None:
        self.model, self.run, self.choices = model, run, choices
        self.checker = CertificateChecker(model, run)
        self.form = standard_form(model)
        self.outcome = Outcome(Status.ERROR, choices.method)
        self.narrator = Narrator(self.form, run)
        self._growths = self._idle = self._misses = 0
        self._aimed_at_value = False
        self._least_gap = math.inf
        self._closed_at = 0.0  # the gap at which the answer was first proved
        self._on_face: Floats | None = None

    def solve(self) -> Outcome:
        outcome = self.outcome
        try:
            # Overflow shows as a step that is not finite, which ends the solve.
            with np.errstate(all="ignore"):
                self.phase_two(*self.phase_one())
        except Ended as end:
            outcome.status, outcome.message = end.status, end.message
        if self._on_face is not None:  # an iterate may have gained a little by missing a row
            self._take(self._on_face)
        if closes(self.run.settings.gap, outcome.objective, outcome.bound):
            outcome.status, outcome.message = Status.OPTIMAL, ""
            self.narrator.optimum(outcome, on_face=self._on_face is not None)
            if self.choices.vertex:
                self._round_to_vertex()
        else:
            outcome.duals = None
        self._check_known_optimum()
        self.narrator.finish(outcome)
        return outcome

    def phase_one(self) -> tuple[Region, Floats]:
        """Minimise an artificial variable, whose optimum is 0 if the rows can hold.

        Return a point inside the region. If it has no inside, the artificial variable stays.
        """
        if not len(self.form.cost):
            raise self._without_columns()
        plain, v = enclose(self.form)
        self.check_limits()
        region, with_artificial = plain.with_artificial(v)
        last = plain.columns
        needed = region.rows.sparse[:, [last]].nnz > 0
        self.narrator.introduce(plain, needed)
        if not needed:
            return plain, v
        descent = Descent(region, region.padded(0 * self.form.cost, 1.0), with_artificial)
        restart = None
        while True:
            self.watch(descent, min(descent.gap, descent.value))
            descent.project()
            if restart is None and descent.value <= _RESTART:
                restart = descent.region, descent.v.copy()
            if descent.value <= _NO_INTERIOR and self.offer_point(region.point(descent.v)):
                self.narrator.no_interior()
                return restart or (descent.region, descent.v)
            if descent.bound > descent.value / 2:
                self._try_infeasibility(descent)
            if descent.enclosure_binds():
                self.widen(descent)
                continue
            target = max(descent.bound, 0.0)
            p = descent.direction(target)
            # Where the artificial variable reaches 0 well before any other, go all the way.
            arrives = descent.value > 10 * _NO_INTERIOR and 0.9 * p[last] > np.delete(p, last).max()
            self.step(descent, target, 1 / p[last] if arrives else None)
            if arrives and descent.value < _NO_INTERIOR:
                return replace(plain, rhs=descent.region.rhs), np.delete(descent.v, last)

    def phase_two(self, region: Region, v: Floats) -> None:
        cost = self.form.cost
        self._offer_duals(np.zeros(self.model.row_count))
        self.offer_point(region.point(v))
        if not cost.any() and self.outcome.x is not None and not region.artificial:
            raise Ended(Status.OPTIMAL)
        descent = self.begin_phase_two(region, v, cost)
        while True:
            self.watch(descent, descent.gap)
            descent.project()
            self._try_optimality(descent)
            if descent.enclosure_binds():
                direction = ray(descent)
                if self.outcome.x is not None and self.checker.is_ray(direction):
                    self.outcome.ray = direction
                    raise Ended(Status.UNBOUNDED, ray_in_words(direction, self.model))
                self.widen(descent)
            elif descent.price_is_low():
                self.raise_price(descent)
            else:
                self.step(descent, self.target(descent))

    def begin_phase_two(self, region: Region, v: Floats, cost: Floats) -> Descent:
        price = _GROWTH * float(np.abs(cost) @ region.unit[: len(cost)] or 1.0)
        self._least_gap = math.inf
        self.narrator.phase_two(self.choices.known_optimum)
        return Descent(region, region.padded(cost, price), v, self.form.offset)

    def target(self, descent: Descent) -> float:
        """Return the value to aim at: the optimum if it is known, and else the current value.

        The second is Ye and Lustig's choice. Alone it drifts to the boundary and sticks there,
        which shows in duals that prove nothing new. Aiming lower then draws the point back.
        """
        known = self.choices.known_optimum
        if known is not None and 0 < descent.value - known <= 1.001 * descent.gap:
            return known
        self._misses += self._aimed_at_value and not descent.bound_is_new
        trusted = descent.bound_is_new and self._misses < _MOST_MISSES
        self._aimed_at_value = trusted or not descent.steps
        if self._aimed_at_value:
            return descent.value
        if descent.bound > -math.inf:
            return descent.bound
        return descent.value - 10 * float(np.abs(descent.pdc).sum())

    def step(self, descent: Descent, target: float, length: float | None = None) -> None:
        p = descent.direction(target)
        if not 0 < p.max() < math.inf:
            raise Ended(Status.PRECISION_LIMIT, "rounding has left no direction to move in")
        length = length or descent.length(p, target, self.choices.step)
        self.count_iteration()
        self.narrator.iteration(descent, target, p, length)
        descent.move(target, length)

    def count_iteration(self) -> None:
        outcome = self.outcome
        if outcome.iterations >= self.choices.iteration_limit:
            raise Ended(Status.ITERATION_LIMIT)
        outcome.iterations += 1
        self.run.progress(outcome.bound, outcome.objective, iterations=outcome.iterations)

    def check_limits(self) -> None:
        if (stop := self.run.stop()) is not None:
            raise Ended(stop)

    def watch(self, descent: Descent, gap: float) -> None:
        """End the solve at a limit, or when the gap has stopped shrinking."""
        self.check_limits()
        self._idle += 1
        if 0 < gap < 0.9 * self._least_gap:
            self._least_gap, self._idle = gap, 0
        step = self.choices.step
        if self._idle > _PATIENCE * (1 if step is None else 1 + len(descent.v) / step / 3):
            raise Ended(Status.PRECISION_LIMIT, "rounding keeps the steps from gaining")

    def widen(self, descent: Descent) -> None:
        self._grow("the variables grow without end, yet no ray proves the model unbounded")
        descent.widen(_GROWTH)
        self.narrator.say("enclosure", "The enclosing row is in the way, and is moved out.")

    def raise_price(self, descent: Descent) -> None:
        self._grow("the rows can only just hold, if at all")
        descent.raise_price(_GROWTH)
        self.narrator.say("price", "The artificial variable is not falling: its price is raised.")

    def _grow(self, trouble: str) -> None:
        self._growths += 1
        self._least_gap = math.inf
        if self._growths > _MOST_GROWTHS:
            raise Ended(Status.PRECISION_LIMIT, trouble)

    def offer_point(self, x: Floats) -> bool:
        """Keep `x` if it is the best so far, and return whether it is feasible."""
        feasible = self.checker.is_feasible(x)
        if feasible and self._floor() <= self.model.objective_value(x) < self.outcome.objective:
            self._take(x)
        return feasible

    def offer_bound(self, bound: float, duals: Floats | None = None) -> None:
        outcome = self.outcome
        if bound > outcome.bound:
            outcome.bound, outcome.duals = bound, duals
            if outcome.objective < self._floor():
                outcome.x, outcome.objective = None, math.inf

    def _take(self, x: Floats) -> None:
        self.outcome.x, self.outcome.objective = x, self.model.objective_value(x)

    def _floor(self) -> float:
        """A point under this owes its value to the tolerance on the rows."""
        return self.outcome.bound - _USUAL.allowed(self.outcome.bound) / 10

    def _offer_duals(self, duals: Floats) -> float:
        bound = self.checker.bound(duals)[0]
        self.offer_bound(bound, duals)
        return bound

    def _try_infeasibility(self, descent: Descent) -> None:
        """Phase 1 has a bound above 0: its duals may be a Farkas certificate."""
        region, model = descent.region, self.model
        if self.offer_point(region.point(descent.v)):
            return
        # The duals of a face come first, as they name fewer rows.
        candidates = [*(y for _, y in faces(descent)), descent.duals]
        for multipliers in map(region.duals, candidates):
            # A true certificate proves about as much as phase 1 does; rounding proves far less.
            shortfall = self.checker.bound(multipliers, 0 * model.cost)[0] - model.offset
            if shortfall > descent.value / 4 and self.checker.proves_infeasible(multipliers):
                self.outcome.certificate = multipliers
                raise Ended(Status.INFEASIBLE, conflicting_rows(multipliers, model.names))

    def _try_optimality(self, descent: Descent) -> None:
        region, outcome, gap = descent.region, self.outcome, self.run.settings.gap
        x = region.point(descent.v)
        if descent.bound_is_new:
            self._offer_duals(region.duals(descent.duals))
        self.offer_point(x)
        allowed, usual = gap.allowed(descent.value), _USUAL.allowed(descent.value)
        # Once the projection has begun to lose digits, the sooner the face is found the better.
        if descent.gap > max(
            allowed, usual * (1e4 if region.rows.careful else 1), 1e3 * descent.noise
        ):
            return
        for v, y in faces(descent):
            x, duals = region.point(v), region.duals(y)
            bound, value = self._offer_duals(duals), self.model.objective_value(x)
            on_face = self.model.violation(x) <= _POLISHED.absolute and value >= self._floor()
            if on_face and closes(gap, value, outcome.bound):
                self._on_face = x
                self.offer_point(x)
                if _POLISHED.closed(value, bound) and closes(gap, value, bound):
                    outcome.bound, outcome.duals = bound, duals
                    raise Ended(Status.OPTIMAL)
            self.check_limits()
        if closes(gap, outcome.objective, outcome.bound):
            # The answer is proved. Unless a rough one was asked for, try a little for the face.
            self._closed_at = self._closed_at or descent.gap
            if allowed > usual or descent.gap <= 1e-4 * self._closed_at + descent.noise:
                raise Ended(Status.OPTIMAL)

    def _without_columns(self) -> Ended:
        """Every variable is fixed by its bounds, and every row is an equality."""
        form = self.form
        if self.offer_point(form.point(np.zeros(0))):
            self.offer_bound(self.outcome.objective, np.zeros(self.model.row_count))
            return Ended(Status.OPTIMAL)
        return Ended(Status.INFEASIBLE, conflicting_rows(form.duals(form.rhs), self.model.names))

    def _round_to_vertex(self) -> None:
        outcome, model = self.outcome, self.model
        assert outcome.x is not None
        x, outcome.message = round_to_vertex(model, outcome.x, self.run)
        value = model.objective_value(x)
        if self.checker.is_feasible(x) and closes(self.run.settings.gap, value, outcome.bound):
            self._take(x)
            self.narrator.point("vertex", "It is rounded to a vertex that is no worse.", x)
        else:
            outcome.message = "rounding to a vertex lost accuracy, so the point may not be one"

    def _check_known_optimum(self) -> None:
        """Say so if the solve has refuted the value given, and went on without it."""
        known, outcome, shown = self.choices.known_optimum, self.outcome, self.run.shown
        if known is None:
            return
        slack = max(_USUAL.allowed(known), self.run.settings.gap.allowed(known))
        if outcome.status in (Status.INFEASIBLE, Status.UNBOUNDED):
            fact = f"the model is {outcome.status}"
        elif outcome.bound - slack <= known <= outcome.objective + slack:
            return
        elif outcome.status is Status.OPTIMAL:
            fact = f"the optimum is {cell_text(shown(outcome.objective), 10)}"
        else:
            fact = "a better point exists" if known > outcome.objective else "no point reaches it"
        wrong = f"known_optimum={cell_text(shown(known), 10)} is wrong: {fact}"
        outcome.message = "; ".join(filter(None, [wrong, outcome.message]))
        if outcome.status is not Status.INFEASIBLE:
            outcome.algorithm = "ye_lustig"
