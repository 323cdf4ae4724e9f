"""The best point and the best bound of a projective solve, and the tests that end it.

An iterate's own figures only say when a proof is worth trying. A point counts once it meets the
model's rows, and duals or a ray once `linear.proofs` has checked them with rounding allowed for.
"""

import math

import numpy as np

from ...core.arrays import Floats
from ...core.model import Model
from ...core.outcome import Outcome, Status
from ...core.run import Run
from ...core.tolerances import Gap
from ...linear.proofs import CertificateChecker, closes, ray_in_words
from ...linear.standard import StandardForm
from ...lp.farkas import conflicting_rows
from .descent import Descent
from .face import faces, ray
from .region import Region

USUAL = Gap()
_EXACT = Gap(1e-9, 1e-9)  # what a projection on the right face reaches, and one on another does not
_EARLY = 1e4  # times the usual gap: once the projection loses digits, the face is sought from here
_NOISY = 1e3  # times the rounding of the cost: a gap this small will hardly shrink any more
_FURTHER = 1e-4  # of the gap that gave the proof: some three more iterations to find the face


class Ended(Exception):
    """The solve is over, with `Certificates.outcome` as it stands."""

    def __init__(self, status: Status, message: str = "") -> None:
        self.status, self.message = status, message


class Certificates:
    """`outcome` always holds the best point and the best bound that have been proved.

    To certify duals can cost more than an iteration, so those of an iterate wait until they are
    needed: near the optimum, at the end, or for a progress report.
    """

    def __init__(self, model: Model, run: Run, method: str) -> None:
        self.model, self.run = model, run
        self.checker = CertificateChecker(model, run)
        self.outcome = Outcome(Status.ERROR, method)
        self.on_face: Floats | None = None  # an optimum that was projected on its face
        self._first_point: Floats | None = None
        self._waiting: Floats | None = None  # the latest duals, if they are not certified yet
        self._reported = -math.inf  # kept apart, as it depends on the clock and results must not
        self._closed_at = 0.0  # the gap at which the answer was first proved

    @property
    def closed(self) -> bool:
        return closes(self.run.settings.gap, self.outcome.objective, self.outcome.bound)

    def start_from(self, region: Region, v: Floats) -> None:
        """Take the first point of phase 2, which is optimal if there is no cost."""
        self._offer_duals(np.zeros(self.model.row_count))
        self.offer_point(region.point(v))
        if not region.form.cost.any() and self.outcome.x is not None and not region.artificial:
            raise Ended(Status.OPTIMAL)

    def stop_if_optimal(self, descent: Descent) -> None:
        region, gap = descent.region, self.run.settings.gap
        if descent.bound_is_new:
            self._waiting = region.duals(descent.duals)
        self.offer_point(region.point(descent.v))
        allowed, usual = gap.allowed(descent.value), USUAL.allowed(descent.value)
        near = _EARLY * usual if region.rows.careful else usual
        if descent.gap > max(allowed, near, _NOISY * descent.noise):
            return
        for v, y in faces(descent):
            self._stop_on_face(region.point(v), region.duals(y))
            self.check_limits()
        self._certify_waiting()
        if self.closed:
            # The answer is proved. Unless a rough one was asked for, try a little for the face.
            self._closed_at = self._closed_at or descent.gap
            if allowed > usual or descent.gap <= _FURTHER * self._closed_at + descent.noise:
                raise Ended(Status.OPTIMAL)

    def _stop_on_face(self, x: Floats, duals: Floats) -> None:
        outcome, gap = self.outcome, self.run.settings.gap
        bound, value = self._offer_duals(duals), self.model.objective_value(x)
        exact = _EXACT.closed(value, bound) and closes(gap, value, bound)
        if not exact:
            self._certify_waiting()
        feasible = self.model.violation(x) <= _EXACT.absolute and value >= self._floor()
        if feasible and closes(gap, value, outcome.bound):
            self.on_face = x
            self.offer_point(x)
            if exact:
                outcome.bound, outcome.duals = bound, duals
                raise Ended(Status.OPTIMAL)

    def stop_if_unbounded(self, descent: Descent) -> None:
        """The point leans on the enclosing row: the way out may be a ray."""
        direction = ray(descent)
        if self.outcome.x is not None and self.checker.is_ray(direction):
            self.outcome.ray = direction
            raise Ended(Status.UNBOUNDED, ray_in_words(direction, self.model))

    def stop_if_infeasible(self, descent: Descent) -> None:
        """Phase 1 has a bound above 0: its duals may be a Farkas certificate."""
        region, model = descent.region, self.model
        if self.offer_point(region.point(descent.v)):
            return
        # The duals of a face come first, as they name fewer rows.
        candidates = [*(y for _, y in faces(descent)), descent.duals]
        for multipliers in map(region.duals, candidates):
            # A true certificate proves about as much as phase 1 does; rounding proves far less.
            if self.checker.shortfall(multipliers) > descent.value / 4 > 0:
                self.outcome.certificate = multipliers
                raise Ended(Status.INFEASIBLE, conflicting_rows(multipliers, model.names))

    def verdict_without_columns(self, form: StandardForm) -> Ended:
        """Every variable is fixed by its bounds, and every row is an equality."""
        if self.offer_point(form.point(np.zeros(0))):
            self.offer_bound(self.outcome.objective, np.zeros(self.model.row_count))
            return Ended(Status.OPTIMAL)
        return Ended(Status.INFEASIBLE, conflicting_rows(form.duals(form.rhs), self.model.names))

    def check_limits(self) -> None:
        if (stop := self.run.stop()) is not None:
            raise Ended(stop)

    def report_progress(self) -> None:
        if not self.run.wants_progress():
            self.run.heartbeat()
            return
        if self._waiting is not None:
            self._reported = max(self._reported, self.checker.bound(self._waiting)[0])
        outcome = self.outcome
        bound = max(outcome.bound, self._reported)
        self.run.progress(bound, outcome.objective, iterations=outcome.iterations)

    def finish(self, end: Ended) -> Outcome:
        """Return the outcome, with all that can still be proved."""
        outcome = self.outcome
        outcome.status, outcome.message = end.status, end.message
        if end.status not in (Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED):
            self._certify_waiting()
        if end.status in (Status.TIME_LIMIT, Status.INTERRUPTED):  # these cut a certificate short
            self.offer_bound(self._reported)
        if self.on_face is not None:  # an iterate may have gained a little by missing a row
            self.take(self.on_face)
        if end.status is Status.UNBOUNDED:  # the last point is too far out to be checked
            outcome.x = self._first_point
        elif self.closed:
            outcome.status, outcome.message = Status.OPTIMAL, ""
        else:
            outcome.duals = None
        return outcome

    def offer_point(self, x: Floats) -> bool:
        """Keep `x` if it is the best so far, and return whether it is feasible."""
        feasible = self.checker.is_feasible(x)
        if feasible and self._first_point is None:
            self._first_point = x
        if feasible and self._floor() <= self.model.objective_value(x) < self.outcome.objective:
            self.take(x)
        return feasible

    def offer_bound(self, bound: float, duals: Floats | None = None) -> None:
        outcome = self.outcome
        if bound > outcome.bound:
            outcome.bound, outcome.duals = bound, duals
            if outcome.objective < self._floor():
                outcome.x, outcome.objective = None, math.inf

    def take(self, x: Floats) -> None:
        self.outcome.x, self.outcome.objective = x, self.model.objective_value(x)

    def _floor(self) -> float:
        """A point under this owes its value to the tolerance on the rows."""
        return self.outcome.bound - USUAL.allowed(self.outcome.bound) / 10

    def _offer_duals(self, duals: Floats) -> float:
        bound = self.checker.bound(duals)[0]
        self.offer_bound(bound, duals)
        return bound

    def _certify_waiting(self) -> None:
        if self._waiting is not None:
            self._offer_duals(self._waiting)
            self._waiting = None
