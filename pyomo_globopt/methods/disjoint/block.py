"""One block of variables and its polytope, ready for a series of LPs with safe bounds."""

import math
from typing import Any

import numpy as np
from scipy import sparse

from ...core.arrays import Floats, entry_rows, power_of_two
from ...core.names import Names
from ...core.outcome import Status
from ...core.run import Run
from ...core.tolerances import EPS
from ...lp.program import PRIMAL_SIMPLEX, LinearProgram, LpResult
from ...tightening.optimisation import form_ranges
from ...tightening.propagation import Propagator
from .polytope import Polytope, largest_in_rows

# A bound must come within 1e-6 of the optimum, and HiGHS's own 1e-7 on each column loses more.
TIGHT: dict[str, Any] = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}
# A row whose side is near zero must hold to 1e-6, however large its terms: this times 1e-9 does.
_LARGEST_ROW_UNIT = 256.0
_ANSWERS = (Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED, Status.ERROR)


class Ended(Exception):
    """The solve cannot go on: a limit was reached, or a polytope is empty."""

    def __init__(self, status: Status, message: str = "") -> None:
        super().__init__(status, message)
        self.status, self.message = status, message


def check_limits(run: Run) -> None:
    run.heartbeat()
    if (status := run.stop()) is not None:
        raise Ended(status)


def cost_unit(cost: Floats) -> float:
    """Return the divisor that brings the largest cost to about a thousand."""
    return math.ldexp(1.0, math.frexp(float(np.abs(cost).max(initial=0.0)))[1] - 10)


class Block:
    """Minimises linear functions over a polytope. `lower` and `upper` are valid on all of it."""

    def __init__(self, polytope: Polytope, names: Names) -> None:
        self.polytope, self.names = polytope, names
        self.points: list[Floats] = []  # feasible points met so far, well spread
        self._set_box(*polytope.box)

    def _set_box(self, lower: Floats, upper: Floats) -> None:
        """Make the LP, with each range and each row's largest term near 1."""
        self.lower, self.upper = lower, upper
        polytope = self.polytope
        if not polytope.row_count:
            return
        self._unit = power_of_two(self.upper - self.lower)
        matrix = polytope.matrix.copy()
        matrix.data *= self._unit[matrix.indices]
        self._row_unit = np.minimum(power_of_two(largest_in_rows(matrix)), _LARGEST_ROW_UNIT)
        matrix.data /= self._row_unit[entry_rows(matrix)]
        self._lp = LinearProgram(
            np.zeros(polytope.size),
            matrix,
            polytope.row_lower / self._row_unit,
            polytope.row_upper / self._row_unit,
            self.lower / self._unit,
            self.upper / self._unit,
            simplex_strategy=PRIMAL_SIMPLEX,
            **TIGHT,
        )

    @property
    def bounded(self) -> bool:
        return bool(np.isfinite(self.upper - self.lower).all())

    def widths(self) -> Floats:
        """Return each variable's range, or 1 where that is zero or infinite."""
        width = self.upper - self.lower
        return np.where(np.isfinite(width) & (width > 0), width, 1.0)

    def implied(self) -> Floats:
        """Return `lower` and `upper` where they follow from the other constraints, else NaN."""
        polytope, box = self.polytope, np.array([self.lower, self.upper])
        implied = (box != [polytope.lower, polytope.upper]) & ~polytope.two_valued
        if polytope.row_count and polytope.two_valued.any():
            uncapped = np.where(polytope.two_valued, np.inf, self.upper)
            ends = Propagator(*polytope.arrays()[:3]).tighten(self.lower, uncapped, rounds=1)
            implied[1] |= ends is not None and polytope.two_valued & (ends[1] <= self.upper)
        return np.where(implied, box, np.nan)

    def missing_bound(self) -> str:
        """Name a variable that the rows leave unbounded."""
        j = int(np.isinf(self.upper - self.lower).argmax())
        end = "lower" if math.isinf(self.lower[j]) else "upper"
        return f"{self.names.variable(j)} has no {end} bound, given or implied by the rows"

    def find_point(self, run: Run) -> None:
        """Put a first point in `points`, or raise `Ended` if there is none."""
        found = self.minimise(np.zeros(self.polytope.size), run)
        if found.status is Status.INFEASIBLE:
            raise Ended(found.status)
        if found.x is None:
            raise Ended(Status.ERROR, "HiGHS could not find a point of the rows")
        self.points.append(found.x)

    def derive_bounds(self, run: Run, only_missing: bool) -> None:
        """Tighten `lower` and `upper` by one LP each."""
        wanted = ~self.polytope.two_valued & (self.lower < self.upper)
        if only_missing:
            wanted &= np.isinf(self.upper - self.lower)
        columns = np.flatnonzero(wanted)
        if not len(columns) or not self.polytope.row_count:
            return
        forms = sparse.diags_array(self._unit, format="csr")[columns]
        lower, upper = self.lower.copy(), self.upper.copy()
        found = form_ranges(self._lp, forms, run, lower[columns], upper[columns], only_missing)
        check_limits(run)
        lower[columns], upper[columns] = found.lower, found.upper
        self.points += [point * self._unit for point in found.points]
        self._set_box(lower, upper)

    def is_empty(self, run: Run, face: Polytope | None = None) -> bool:
        """Return whether the polytope, or this part of it, is proved to have no point."""
        return self.minimise(np.zeros(self.polytope.size), run, face).status is Status.INFEASIBLE

    def minimise(self, cost: Floats, run: Run, face: Polytope | None = None) -> LpResult:
        """Return a best vertex and a safe bound, on the polytope or on one of its faces."""
        lower, upper = (self.lower, self.upper) if face is None else (face.lower, face.upper)
        if not self.polytope.row_count:
            return _minimise_on_box(cost, lower, upper)
        sides = self.polytope if face is None else face
        self._lp.set_bounds(lower / self._unit, upper / self._unit)
        self._lp.set_row_bounds(sides.row_lower / self._row_unit, sides.row_upper / self._row_unit)
        unit = cost_unit(cost * self._unit)
        self._lp.set_cost(cost * self._unit / unit)
        found = self._lp.solve(run)
        if found.status not in _ANSWERS:
            check_limits(run)
        result = LpResult(found.status, found.bound * unit)
        if found.x is not None:
            result.x = np.clip(found.x * self._unit, lower, upper)
        if found.status is Status.UNBOUNDED and found.ray is not None:
            result.ray = found.ray * self._unit
        return result


def _minimise_on_box(cost: Floats, lower: Floats, upper: Floats) -> LpResult:
    resting = np.where(np.isfinite(lower), lower, np.where(np.isfinite(upper), upper, 0.0))
    x = np.where(cost > 0, lower, np.where(cost < 0, upper, resting))
    if np.isinf(x).any():
        return LpResult(Status.UNBOUNDED, ray=np.sign(x) * np.isinf(x))
    terms = cost * x  # numpy adds in pairs, so 32 roundings cover any length
    return LpResult(Status.OPTIMAL, float(terms.sum() - 32 * EPS * np.abs(terms).sum()), x=x)
