"""The iterates of the projective method, for the trace.

The potential is defined with the optimal value, so the steps are written when the solve ends.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from ...core.arrays import Floats
from ...core.outcome import Outcome, Status
from ...core.run import Run
from ...core.table import Table, cell_text
from ...core.trace import Step
from ...linear.path import extend_path
from ...linear.standard import StandardForm
from .descent import Descent, potential
from .region import Region

_LISTED = 12  # coordinates in a table
_ROUNDED_ZERO = 1e-9  # of the gap: a smaller bound is shown as 0
_SYMBOLS = (
    "An iteration maps the iterate v to the centre of a simplex of N coordinates. The cost there "
    "aims at a value z of the objective, and d is its projection, of length 1. The next point is "
    "y = 1/N - alpha r d, where r is the radius of the ball inscribed in the simplex; mapped back, "
    "y is the next v. The potential is N log|objective - optimum| - sum(log v)."
)


@dataclass
class _Iterate:
    number: int
    phase: int
    x: Floats
    value: float
    logs: float  # the sum of the coordinates' logarithms
    size: int  # of the simplex
    text: str = ""
    tables: list[Table] = field(default_factory=list)


class Narrator:
    def __init__(self, form: StandardForm, run: Run) -> None:
        self.form, self.run = form, run
        self._steps: list[Step | _Iterate] = []
        self._phase, self._count = 1, 0
        self._known: float | None = None

    def _has_room(self) -> bool:
        return self.run.trace is not None and len(self._steps) <= self.run.trace.limit

    def _figure(self, value: float) -> str:
        return cell_text(self.run.shown(value) if self._phase == 2 else value, 9)

    def say(self, kind: str, text: str) -> None:
        if self._has_room():
            self._steps.append(Step(kind, text))

    def introduce(self, region: Region, phase_one: bool) -> None:
        if not self._has_room():
            return
        text = self.form.describe()
        if region.on_simplex:
            text += " The model is in Karmarkar's own form: homogeneous rows, and a sum of 1."
        if region.enclosed:
            text += " The method needs a bounded region, so an enclosing row caps the variables."
        self.say("form", f"{text}\n{_SYMBOLS}")
        if phase_one:
            text = "Phase 1: an artificial variable makes up what the first point misses."
            self.say("phase", f"{text} We minimise it; its optimum is 0 if the rows can hold.")

    def no_interior(self) -> None:
        text = "The artificial variable nears 0 only with others: no point is strictly inside."
        self.say("phase", f"{text} It stays, at a high price, from an earlier iterate on.")

    def phase_two(self, known: float | None) -> None:
        self._phase, self._known = 2, known
        text = "the optimum is unknown, and the current value stands in for it (Ye and Lustig)"
        if known is not None:
            text = f"the optimum is given as {self._figure(known)}"
        self.say("phase", f"Phase 2, from a point inside: {text}.")

    def iteration(self, descent: Descent, target: float, p: Floats, length: float) -> None:
        if (iterate := self._iterate(descent)) is None:
            return
        if descent.bound > (-math.inf if self._phase == 2 else 0):
            within = " within the enclosing row" if descent.region.enclosed else ""
            bound = descent.bound if abs(descent.bound) > _ROUNDED_ZERO * descent.gap else 0.0
            iterate.text = f" The duals give the bound {self._figure(bound)}{within}."
        aim = "the current value" if target == descent.value else self._figure(target)
        if target == descent.bound and target != self._known and iterate.text:
            aim = "that bound"
        size = len(p)
        radii = length * math.sqrt(p @ p * (size - 1) / size)
        iterate.text += f" With z = {aim} and N = {size}, the step is alpha = {radii:.3g}."
        names = self._names(descent.region)
        columns = [*descent.v[:_LISTED].tolist(), 1.0], p / math.sqrt(p @ p), 1 - length * p
        rows = [[name, v, d, y / size] for name, v, d, y in zip(names, *columns, strict=False)]
        header = ["variable", "iterate v", "direction d", "next point y"]
        caption = f"The first {_LISTED} of {size:,} coordinates:" if size > _LISTED else ""
        iterate.tables = [Table(header, rows[:_LISTED], caption)]

    def newton(self, descent: Descent, length: float) -> None:
        if (iterate := self._iterate(descent)) is not None:
            iterate.text += f" We take {length:.3g} of Newton's step."
            iterate.tables = [self._table(iterate.x)]

    def _iterate(self, descent: Descent) -> _Iterate | None:
        if self.run.trace is None:
            return None
        x = descent.region.point(descent.v)
        if self._phase == 2:
            extend_path(self.run, x)
        if not self._has_room():
            return None
        self._count += 1
        logs = float(np.log(descent.v).sum())
        iterate = _Iterate(self._count, self._phase, x, descent.value, logs, descent.size)
        self._steps.append(iterate)
        return iterate

    def _names(self, region: Region) -> list[str]:
        form = self.form
        names = [form.name(j) for j in range(min(len(form.cost), _LISTED))]
        if region.enclosed:
            names.append("s(enclosure)")
        if region.artificial:
            names.append("artificial")
        names += [f"s({form.name(j)}<={cell_text(form.upper[j])})" for j in region.boxed[:_LISTED]]
        return [*names, "(extra)"]

    def _table(self, x: Floats) -> Table:
        name = self.form.model.names.variable
        rows = [[name(j), value] for j, value in enumerate(x[:_LISTED].tolist())]
        caption = f"The first {_LISTED} of {len(x):,} variables:" if len(x) > _LISTED else ""
        return Table(["variable", "value"], rows, caption, digits=9)

    def point(self, kind: str, text: str, x: Floats) -> None:
        extend_path(self.run, x)
        if self._has_room():
            self._steps.append(Step(kind, text, [self._table(x)], {"x": x}))

    def optimum(self, outcome: Outcome, on_face: bool) -> None:
        assert outcome.x is not None
        self._phase = 2
        text = "Projecting on the face that the iterates near gives" if on_face else "We end with"
        text += f" {self.form.model.names.objective} = {self._figure(outcome.objective)}, and the "
        self.point("optimum", f"{text}bound {self._figure(outcome.bound)} proves it.", outcome.x)

    def finish(self, outcome: Outcome) -> None:
        if outcome.message:
            prefix = f"The model is {outcome.status}: "
            proved = outcome.status in (Status.INFEASIBLE, Status.UNBOUNDED)
            self.say("end", f"{prefix if proved else 'Note: '}{outcome.message}.")
        optimum = outcome.bound
        if outcome.algorithm == "known_optimum" and self._known is not None:
            optimum = self._known
        for step in self._steps:
            if (trace := self.run.tracing()) is None:
                return
            if isinstance(step, Step):
                trace.add(step.kind, step.text, *step.tables, **step.data)
                continue
            self._phase = step.phase
            height = potential(
                step.value - (optimum if step.phase == 2 else 0), step.size, step.logs
            )
            name = self.form.model.names.objective if step.phase == 2 else "artificial"
            text = f"Iteration {step.number}: {name} = {self._figure(step.value)}"
            if math.isfinite(height):
                text += f", potential {height:.6g}"
            text += f".{step.text}"
            trace.add("iteration", text, *step.tables, x=step.x, potential=height, phase=step.phase)
