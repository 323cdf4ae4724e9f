"""Judge what a method claims on the model as it was read.

A claim that fails becomes PRECISION_LIMIT, with the fault in its message. Of such an outcome only
what has passed is kept: a point that is feasible, and a bound that nothing contradicts.
"""

import math
from dataclasses import replace

import numpy as np

from ..core.arrays import Floats
from ..core.model import Model
from ..core.outcome import Outcome, Status
from ..core.run import Run
from ..core.tolerances import EPS, rounding
from ..reductions.chain import Chain
from .points import Measure, measured, repaired

# A point gains at most this many gaps by missing its rows within their tolerance.
_LEANING = 100.0
_HOLDS_EXACTLY = 1e-12  # a smaller violation is rounding, and gains nothing
_LARGE_DUALS = 1e8  # times the objective's terms: half of a float's digits cancel
_SENSITIVE = "the optimum depends on the last digits of the coefficients"
_REFUTED = "a feasible point lies under the bound that was claimed"
_NO_BOUND = "no bound could be proved"


class Verifier:
    """`scale` is the size of the objective, at most 1, against which rounding is measured."""

    def __init__(self, model: Model, run: Run, scale: float) -> None:
        self.model, self.run, self.scale = model, run, scale

    def allowed(self, value: float) -> float:
        """Return how far under `value` a bound may lie and still prove it optimal."""
        floor = self.scale * rounding(value / self.scale)
        return max(self.run.settings.gap.allowed(value), floor)

    def closes(self, value: float, bound: float) -> bool:
        return math.isfinite(value) and bound >= value - self.allowed(value)

    def verified(self, outcome: Outcome, chain: Chain | None = None) -> Outcome:
        """Return the outcome of a chain's last model as one of ours, with a true status.

        INFEASIBLE passes as it is, for `confirm_infeasible`.
        """
        chain = chain or Chain(self.model, (), 0)
        if outcome.status is Status.UNBOUNDED:
            return self._unbounded(outcome, chain)
        outcome = chain.restore(outcome)
        if outcome.status is Status.INFEASIBLE:
            return replace(_without_point(outcome), bound=math.inf)
        outcome, fault = self._with_point(outcome)
        if outcome.x is not None and self._has_lp_duals(outcome):
            outcome.bound = self._bound_from_duals(outcome)
            if self._rests_on_rounding(outcome):
                outcome.bound, outcome.duals, fault = -math.inf, None, _SENSITIVE
        if outcome.x is not None:
            outcome.bound = min(outcome.bound, outcome.objective)
            if not self.closes(outcome.objective, outcome.bound):
                gap = outcome.objective - outcome.bound
                fault = fault or (f"a gap of {gap:.2g} remains" if gap < math.inf else _NO_BOUND)
        if fault and outcome.status is Status.OPTIMAL:
            return weakened(outcome, fault)
        if not fault and outcome.status is Status.PRECISION_LIMIT:
            return replace(outcome, status=Status.OPTIMAL, message="")
        return outcome

    def combined(self, old: Outcome, new: Outcome) -> Outcome:
        """Return the better point and the better bound of two verified outcomes of the model."""
        work = {"iterations": old.iterations + new.iterations, "nodes": old.nodes + new.nodes}
        new = replace(new, **work)  # type: ignore[arg-type]
        if new.status in (Status.OPTIMAL, Status.UNBOUNDED):
            return new
        if new.status is Status.INFEASIBLE:
            return new if old.x is None else replace(old, **work)  # type: ignore[arg-type]
        if old.objective < new.objective:
            new = replace(new, x=old.x, objective=old.objective, duals=None, other_points=[])
        if old.bound > new.bound:
            new = replace(new, bound=min(old.bound, new.objective), proof=old.proof)
        if new.status in (Status.PRECISION_LIMIT, Status.ERROR):
            if self.closes(new.objective, new.bound):
                return replace(new, status=Status.OPTIMAL, message="", unsettled_integer=None)
            if old.status is Status.PRECISION_LIMIT:
                return replace(new, status=old.status, message=old.message)
        return new

    def no_worse_than(self, start: Floats | None, outcome: Outcome) -> Outcome:
        """Hold an outcome to a known point: keep the better, and drop a claim that it refutes."""
        if start is None or outcome.status is Status.UNBOUNDED:
            return outcome
        proved = outcome.status is Status.OPTIMAL
        if proved and not self.model.objective_value(start) < outcome.bound:
            return outcome
        found = measured(self.model, start)
        better = replace(_without_point(outcome), x=found.x, objective=found.value)
        if not found.fault and self._contradicts(found, outcome.bound):
            return weakened(replace(better, bound=-math.inf, message=""), _REFUTED)
        if proved or outcome.status is Status.INFEASIBLE or not found.value < outcome.objective:
            return outcome
        return replace(better, bound=min(outcome.bound, found.value))

    def _has_lp_duals(self, outcome: Outcome) -> bool:
        """Return whether the bound can be worked out anew. Duals of integers bound a relaxation."""
        return self.model.is_linear and outcome.duals is not None

    def _with_point(self, outcome: Outcome) -> tuple[Outcome, str]:
        """Keep the point, with its integers rounded, if it is feasible. Else say why it is not."""
        if outcome.x is None:
            return _without_point(outcome), "no point was found"
        found = measured(self.model, outcome.x)
        if found.fault and self._unsettled_integer(outcome.x) is None:
            found = repaired(self.model, found, self.run)
        if outcome.status is Status.OPTIMAL and not self.closes(found.value, outcome.bound):
            outcome = replace(outcome, unsettled_integer=self._unsettled_integer(outcome.x))
        if found.fault:
            return _without_point(outcome), found.fault
        others = [measured(self.model, x) for x in outcome.other_points]
        outcome = replace(outcome, x=found.x, objective=found.value)
        outcome.other_points = [other.x for other in others if not other.fault]
        if self._contradicts(found, outcome.bound) and not self._has_lp_duals(outcome):
            return replace(outcome, bound=-math.inf), _REFUTED
        return outcome, ""

    def _contradicts(self, point: Measure, bound: float) -> bool:
        room = _LEANING * max(self.allowed(point.value), 1e-6 * max(self.scale, abs(point.value)))
        return point.violation <= _HOLDS_EXACTLY and bound > point.value + room

    def _unsettled_integer(self, x: Floats) -> tuple[int, float] | None:
        """Return the integer whose rounding changes the rows most, and its value."""
        model = self.model
        errors = np.abs(x - np.rint(x)) * model.integer
        if not (errors > 0).any():
            return None
        weights = np.abs(model.terms.cost) + 1
        np.maximum.at(weights, model.terms.matrix.indices, np.abs(model.terms.matrix.data))
        inside = (x > model.lower) & (x < model.upper)
        column = int((errors * weights * inside).argmax())
        return (column, float(x[column])) if inside[column] and errors[column] else None

    def _bound_from_duals(self, outcome: Outcome) -> float:
        from ..lp.bounds import best_bound
        from ..lp.data import LpData

        model, value = self.model, outcome.objective
        assert outcome.duals is not None
        wanted = value - model.offset - self.allowed(value) / 2
        bound = best_bound(LpData.of(model), outcome.duals, wanted, self.run)
        return math.nextafter(bound + model.offset, -math.inf) if model.offset else bound

    def _rests_on_rounding(self, outcome: Outcome) -> bool:
        """Return whether the duals are so large that the coefficients' last digits decide.

        Two equations that are the same but for rounding have an exact intersection, and an optimum
        on it that nobody meant.
        """
        model = self.model
        assert outcome.x is not None and outcome.duals is not None
        x, duals = np.abs(outcome.x), np.abs(outcome.duals)
        harmless = _LEANING * self.allowed(outcome.objective) / EPS
        harmless += _LARGE_DUALS * float(np.abs(model.cost) @ x)
        if duals @ (model.magnitudes @ x) <= harmless:
            return False
        rounded = model.magnitudes.copy()
        rounded.data[rounded.data % 1 == 0] = 0.0
        return bool(duals @ (rounded @ x) > harmless)

    def _unbounded(self, outcome: Outcome, chain: Chain) -> Outcome:
        from .unboundedness import way_out_fault

        fault = way_out_fault(outcome, chain, self.run)
        outcome = replace(_without_point(outcome), bound=-math.inf, root_bound=None, ray=None)
        if not fault:
            return replace(outcome, objective=-math.inf)
        outcome.message = ""
        if (stop := self.run.stop()) is not None:
            return replace(outcome, status=stop)
        return weakened(outcome, f"the objective seems to improve without end, but {fault}")


def weakened(outcome: Outcome, fault: str) -> Outcome:
    """Return the outcome with a status that claims nothing."""
    message = "; ".join(filter(None, [outcome.message, fault]))
    return replace(outcome, status=Status.PRECISION_LIMIT, message=message)


def _without_point(outcome: Outcome) -> Outcome:
    return replace(outcome, x=None, objective=math.inf, duals=None, other_points=[])
