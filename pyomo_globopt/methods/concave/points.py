"""Feasible points: checking them, and finding good ones."""

import math
from functools import partial

import numpy as np

from ...core.arrays import Floats
from ...core.errors import Mismatch
from ...core.run import Run
from ...core.tolerances import FEASIBILITY, INTEGRALITY
from ...local.digits import purified
from ...local.diving import dive, fractional
from ...local.vertices import Vertex, VertexDescent
from ...lp.program import PRIMAL_SIMPLEX
from ...search.incumbent import Incumbent
from . import narration
from .problem import ConcaveProblem, solve_scaled

_NOISE = 1e-10  # of an LP's solution, relative to a range that is narrower than 1
_DESCENT_STEPS = 10  # a descent mostly ends in two or three
_DIVE_STEPS = 60  # a dive recurs throughout the search, so it must cost no more than some nodes
_CLEAN_DECIMALS = 9  # a point with no more than these has no noise to remove


class Points:
    """Offers points to an incumbent, as the model's columns and at the model's own value."""

    def __init__(self, problem: ConcaveProblem) -> None:
        self.problem = problem
        self.lp = problem.program(simplex_strategy=PRIMAL_SIMPLEX)
        self._lower, self._upper = problem.lower.copy(), problem.upper.copy()
        self._noise = _NOISE * np.minimum(1.0, self._upper - self._lower)
        self.integers = np.flatnonzero(problem.model.integer)
        self._descent = VertexDescent(_DESCENT_STEPS)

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
        before = incumbent.value
        self.lp.set_bounds(self._lower, self._upper)
        if len(self.integers):
            if (rounded := self._dive(z, cost, run)) is None:
                return
            z = rounded
            self.offer(z, incumbent)

        def minimise(at: Floats) -> Floats | None:
            found = solve_scaled(self.lp, self.tangent(at), run).x
            return None if found is None else self.snapped(found, self._lower, self._upper)

        def visit(vertex: Floats) -> Vertex | None:
            if not math.isfinite(value := float(self.problem.values(vertex))):
                return None
            self.offer(vertex, incumbent)
            return Vertex(value, vertex, vertex)

        self._descent.descend(z, minimise, visit)
        if incumbent.value < before:
            narration.improvement("A local search from vertex to vertex", incumbent.value, run)

    def purified(self, x: Floats, run: Run) -> Floats:
        """Return the vertex of the model's own rows that an optimal x stands for."""
        problem = self.problem
        if (x == x.round(_CLEAN_DECIMALS)).all():
            return x
        forms = slice(len(x), len(x) + problem.forms.shape[0])
        slopes = self.tangent(problem.coordinates(x))
        return purified(problem.model, x, slopes[: len(x)] + slopes[forms] @ problem.forms, run)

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
        """Round the integer variables upward, leave them fixed, and return the LP's solution."""
        integers, solve = self.integers, partial(solve_scaled, self.lp, cost, run)
        z = dive(self.lp, solve, z, integers, _DIVE_STEPS, upward=True)
        if len(fractional(z, integers)):
            return None
        lower, upper = self._lower.copy(), self._upper.copy()
        lower[integers] = upper[integers] = np.rint(z[integers])
        self.lp.set_bounds(lower, upper)
        return solve().x
