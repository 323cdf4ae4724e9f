"""Karmarkar's projective method (Fedala, Rouba and Bourekba, chapter 3; Aaid, section 2.3.3).

Minimise c v with A v = b, through points v > 0. An iteration maps v to the centre of a simplex,
steps there against the projected cost, and maps back. The cost on the simplex is that of c v - z,
where z is the optimum or, after Ye and Lustig, stands in for it. Phase 1 finds the first point.

`Projective.phase_two` is the algorithm, and `descent` has the formulas of its steps. No verdict
rests on them: `certificates` proves each on the model, and ends the solve by raising `Ended`.
"""

import math
from dataclasses import dataclass, replace
from typing import NoReturn

import numpy as np

from ...core.arrays import Floats
from ...core.model import Model
from ...core.outcome import Status
from ...core.run import Run
from ...linear.standard import standard_form
from .certificates import Certificates, Ended
from .descent import Descent
from .narration import Narrator
from .region import Region, enclose

_NO_INTERIOR = 1e-7  # an artificial variable that gets this small is not going to reach 0
_RESTART = 1e-2  # phase 2 then goes on from where it was this small, and still well inside
_CLEAR = 0.9  # on the step that takes it to 0, no other coordinate may lose more than this part
_GROWTH = 100.0  # of the enclosing row and of the artificial variable's price: few are then needed
_MOST_GROWTHS = 15  # by then the factor is 1e30, and the other numbers have no digits left
_MOST_MISSES = 2  # of Ye and Lustig's steps, after which the bound is aimed at for good
_AT_BOUND = 1.001  # times the gap: a known optimum further down is refuted, rounding apart
_FAR_BELOW = 10  # times the projected cost's size: a target that makes the step mostly centre
_PROGRESS = 0.9  # a gap must shrink to this part of the least so far to count as progress
_PATIENCE = 30  # long steps without progress: most solves take about as many in all


@dataclass(frozen=True)
class Options:
    """The options of a projective solve."""

    known_optimum: float | None = None  # of the minimised objective
    step: float | None = None
    vertex: bool = False
    iteration_limit: float = math.inf

    @property
    def method(self) -> str:
        return "ye_lustig" if self.known_optimum is None else "known_optimum"


class Projective:
    """One solve. What it has proved so far is in `certificates.outcome`."""

    def __init__(self, model: Model, run: Run, options: Options) -> None:
        self.model, self.run, self.options = model, run, options
        self.form = standard_form(model)
        self.certificates = Certificates(model, run, options.method)
        self.narrator = Narrator(self.form, run)
        self._growths = self._idle = self._misses = 0
        self._aimed_at_value = False
        self._least_gap = math.inf

    def phase_two(self, region: Region, v: Floats) -> NoReturn:
        """Minimise the cost from a point v inside the region."""
        self.certificates.start_from(region, v)
        descent = self.begin_phase_two(region, v, self.form.cost)
        while True:
            self.require_progress(descent, descent.gap)

            # 1. With D = diag(v), project D c on the null space of A D. That gives duals too.
            descent.project()

            # 2. Stop if the duality gap is closed.
            self.certificates.stop_if_optimal(descent)

            # The method assumes a bounded region with an inside. Mend what stands in for them.
            if descent.enclosure_binds():
                self.certificates.stop_if_unbounded(descent)
                self.widen(descent)
                continue
            if descent.price_is_low():
                self.raise_price(descent)
                continue

            # 3. Choose the value z to aim at.
            target = self.target(descent)

            # 4 to 6. Step on the simplex, and map back.
            self.step(descent, target)

    def step(self, descent: Descent, target: float, length: float | None = None) -> None:
        # 4. Project the cost (D c, -z) on the rows of the simplex: this is p.
        p = descent.direction(target)
        if not 0 < p.max() < math.inf:
            raise Ended(Status.PRECISION_LIMIT, "rounding has left no direction to move in")

        # 5. Choose how far to go from the centre against p, staying inside the simplex.
        length = length or descent.length(p, target, self.options.step)
        self.count_iteration()
        self.narrator.iteration(descent, target, p, length)

        # 6. Go there, and map the point back by the inverse of the projective map.
        descent.move(target, length)

    def phase_one(self) -> tuple[Region, Floats]:
        """Minimise an artificial variable by the same steps; its optimum is 0 if the rows can hold.

        Return a point inside the region. If it has no inside, the artificial variable stays.
        """
        if not len(self.form.cost):
            raise self.certificates.verdict_without_columns(self.form)
        plain, v = enclose(self.form)
        self.certificates.check_limits()
        region, with_artificial = plain.with_artificial(v)
        last = plain.columns
        needed = region.rows.sparse[:, [last]].nnz > 0
        self.narrator.introduce(plain, needed)
        if not needed:
            return plain, v
        descent = Descent(region, region.padded(0 * self.form.cost, 1.0), with_artificial)
        restart = None
        while True:
            self.require_progress(descent, min(descent.gap, descent.value))
            descent.project()
            if restart is None and descent.value <= _RESTART:
                restart = descent.region, descent.v.copy()
            vanishes = descent.value <= _NO_INTERIOR
            if vanishes and self.certificates.offer_point(region.point(descent.v)):
                self.narrator.no_interior()
                return restart or (descent.region, descent.v)
            if descent.bound > descent.value / 2:
                self.certificates.stop_if_infeasible(descent)
            if descent.enclosure_binds():
                self.widen(descent)
                continue
            target = max(descent.bound, 0.0)
            p = descent.direction(target)
            # Where the artificial variable reaches 0 well before any other, go all the way.
            first = _CLEAR * p[last] > np.delete(p, last).max()
            arrives = first and descent.value > 10 * _NO_INTERIOR
            self.step(descent, target, 1 / p[last] if arrives else None)
            if arrives and descent.value < _NO_INTERIOR:
                return replace(plain, rhs=descent.region.rhs), np.delete(descent.v, last)

    def begin_phase_two(self, region: Region, v: Floats, cost: Floats) -> Descent:
        price = _GROWTH * float(np.abs(cost) @ region.unit[: len(cost)] or 1.0)
        self._least_gap = math.inf
        self.narrator.phase_two(self.options.known_optimum)
        return Descent(region, region.padded(cost, price), v, self.form.offset)

    def target(self, descent: Descent) -> float:
        """Return the value to aim at: the optimum if it is known, and else the current value.

        The second is Ye and Lustig's choice. Alone it drifts to the boundary and sticks there,
        which shows in duals that prove nothing new. Aiming lower then draws the point back.
        """
        known = self.options.known_optimum
        if known is not None and 0 < descent.value - known <= _AT_BOUND * descent.gap:
            return known
        self._misses += self._aimed_at_value and not descent.bound_is_new
        trusted = descent.bound_is_new and self._misses < _MOST_MISSES
        self._aimed_at_value = trusted or not descent.steps
        if self._aimed_at_value:
            return descent.value
        if descent.bound > -math.inf:
            return descent.bound
        return descent.value - _FAR_BELOW * float(np.abs(descent.pdc).sum())

    def count_iteration(self) -> None:
        outcome = self.certificates.outcome
        if outcome.iterations >= self.options.iteration_limit:
            raise Ended(Status.ITERATION_LIMIT)
        outcome.iterations += 1
        self.certificates.report_progress()

    def require_progress(self, descent: Descent, gap: float) -> None:
        """End the solve at a limit, or when the gap has stopped shrinking."""
        self.certificates.check_limits()
        self._idle += 1
        if 0 < gap < _PROGRESS * self._least_gap:
            self._least_gap, self._idle = gap, 0
        step = self.options.step
        # Short steps need iterations in proportion to the number of variables.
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
