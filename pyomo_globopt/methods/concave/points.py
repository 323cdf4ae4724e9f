"""Feasible points: checking them, and finding good ones."""

import math

import numpy as np

from ...core.arrays import Floats
from ...core.errors import Mismatch
from ...core.outcome import Status
from ...core.run import Run
from ...core.tolerances import FEASIBILITY, INTEGRALITY
from ...tightening.propagation import PRIMAL_SIMPLEX, region
from ...search.incumbent import Incumbent
from . import narration
from .problem import ConcaveProblem, solve_scaled

_NOISE = 1e-10  # of an LP's solution, relative to a range that is narrower than 1
_DESCENTS = 10
_DIVE = 60  # LPs


class Points:
    """Offers points to an incumbent, as the model's columns and at the model's own value."""

    def __init__(self, problem: ConcaveProblem) -> None:
        self.problem = problem
        self.lp = problem.program(simplex_strategy=PRIMAL_SIMPLEX)
        self._lower, self._upper = problem.lower.copy(), problem.upper.copy()
        self._noise = _NOISE * np.minimum(1.0, self._upper - self._lower)
        self.integers = np.flatnonzero(problem.model.integer)

    def snapped(self, z: Floats, lower: Floats, upper: Floats) -> Floats:
        """Put on its bound what an LP left a hair off: the square root of a hair is no hair."""
        z = np.where(z - lower <= self._noise, lower, z)
        return np.where(upper - z <= self._noise, upper, z)

    def fractions(self, z: Floats) -> Floats:
        """Return each integer variable's distance from a whole number."""
        return np.abs(z[self.integers] - np.rint(z[self.integers]))

    def offer(self, z: Floats, incumbent: Incumbent) -> bool:
        """Offer a solution of an LP over the rows; return whether it is the best so far."""
        problem = self.problem
        model = problem.model
        if len(self.integers) and self.fractions(z).max() > INTEGRALITY:
            return False
        z = self.snapped(z, self._lower, self._upper)
        expected = float(problem.values(z))
        if not math.isfinite(expected):
            self._refuse_undefined(z)
            return False
        if not expected < incumbent.values[0] - 1e-13 * abs(expected):
            return False
        x = z[: model.column_count] + 0.0
        x[self.integers] = np.rint(x[self.integers]) + 0.0
        value = model.objective_value(x)
        if problem.forms.shape[0] and not value <= expected + 1e-9 * (1 + abs(expected)):
            value, x = self._on_the_edge(x, z)
        if model.violation(x) > FEASIBILITY / 10 or not incumbent.offer(value, x):
            return False
        for surface in problem.surfaces:
            surface.aim_at(z)
        return True

    def _on_the_edge(self, x: Floats, z: Floats) -> tuple[float, Floats]:
        """Return the best of x and its last-digit neighbours: sqrt(x + y - 1) may be NaN at x."""
        problem, size = self.problem, len(x)
        forms = slice(size, size + problem.forms.shape[0])
        inward = (z[forms] == self._lower[forms]) * 1.0 - (z[forms] == self._upper[forms])
        movable = ~problem.model.integer & (x != 0)
        step = np.sign(inward @ problem.forms) * np.spacing(np.abs(x)) * movable
        tried = [x + count * step for count in (0, -1, 1, 2, 4, 16, 256, 4096)]
        values = np.nan_to_num([problem.model.objective_value(x) for x in tried], nan=math.inf)
        return float(values.min()), tried[int(values.argmin())]

    def _refuse_undefined(self, z: Floats) -> None:
        problem = self.problem
        for surface in problem.surfaces:
            if not np.isfinite(surface.values(z)):
                where = ", ".join(f"{problem.name(k)} = {z[k]:g}" for k in surface.columns[:6])
                term = surface.term.written(problem.model)
                raise Mismatch(f"the term {term} has no value at {where}, which the rows allow")

    def improve(self, z: Floats, cost: Floats, incumbent: Incumbent, run: Run) -> None:
        """Walk from vertex to better vertex. A fractional z is first rounded, guided by `cost`."""
        before, value = incumbent.value, math.inf
        self.lp.set_bounds(self._lower, self._upper)
        if len(self.integers):
            if (rounded := self._dive(z, cost, run)) is None:
                return
            z = rounded
            self.offer(z, incumbent)
        # The objective lies under its tangent, so the tangent's best vertex is no worse than z.
        for _ in range(_DESCENTS):
            if (found := solve_scaled(self.lp, self.tangent(z), run).x) is None:
                break
            z = self.snapped(found, self._lower, self._upper)
            if not (lower := float(self.problem.values(z))) < value - 1e-9 * abs(lower):
                break
            value = lower
            self.offer(z, incumbent)
        if incumbent.value < before:
            narration.improvement("A local search from vertex to vertex", incumbent.value, run)

    def purified(self, x: Floats, run: Run) -> Floats:
        """Return the vertex of the model's own rows that x stands for, such as 36 for 36 + 1e-13.

        Derived bounds are rounded outward, and an LP may rest on one.
        """
        problem, model = self.problem, self.problem.model
        if (x == x.round(9)).all():
            return x
        forms = slice(len(x), len(x) + problem.forms.shape[0])
        slopes = self.tangent(problem.coordinates(x))
        held = model.integer | (x == model.lower) | (x == model.upper)
        lp = region(model, np.where(held, x, model.lower), np.where(held, x, model.upper))
        vertex = solve_scaled(lp, slopes[: len(x)] + slopes[forms] @ problem.forms, run).x
        if vertex is None or model.violation(vertex) > FEASIBILITY / 10:
            return x
        value = model.objective_value(x)
        no_worse = model.objective_value(vertex) <= value + 1e-12 * (1 + abs(value))
        return vertex + 0.0 if no_worse else x

    def tangent(self, z: Floats) -> Floats:
        """Return the objective's slopes on a small box around z, finite even at sqrt(0)."""
        problem = self.problem
        reach = 1e-3 * np.minimum(self._upper - self._lower, 1e3 * (1 + np.abs(z)))
        z = np.clip(z, self._lower, self._upper)
        lower, upper = np.maximum(z - reach, self._lower), np.minimum(z + reach, self._upper)
        for choice in problem.choices:
            pieces = choice.slopes @ z[choice.columns] + choice.intercepts
            lower[choice.selector] = upper[choice.selector] = pieces.argmin()
        return np.nan_to_num(problem.plane(lower, upper).slopes, posinf=0.0, neginf=0.0)

    def _dive(self, z: Floats, cost: Floats, run: Run) -> Floats | None:
        """Round integer variables up one at a time, or else down, and leave them fixed."""
        integers, lp = self.integers, self.lp
        lower, upper = self._lower.copy(), self._upper.copy()
        for left in range(_DIVE, 0, -1):
            loose = integers[self.fractions(z) > INTEGRALITY]
            if not len(loose):
                lower[integers] = upper[integers] = np.rint(z[integers])
                lp.set_bounds(lower, upper)
                return solve_scaled(lp, cost, run).x
            chosen = loose[np.argsort(-(z[loose] % 1), kind="stable")[: 1 + 2 * len(loose) // left]]
            lower[chosen], before = np.ceil(z[chosen]), lower[chosen]
            lp.set_bounds(lower, upper)
            result = solve_scaled(lp, cost, run)
            if result.status is Status.INFEASIBLE:
                lower[chosen], upper[chosen[0]] = before, math.floor(z[chosen[0]])
                lp.set_bounds(lower, upper)
                result = solve_scaled(lp, cost, run)
            if result.x is None:
                break
            z = result.x
        return None
