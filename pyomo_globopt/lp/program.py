"""An LP that is changed and solved again from its last basis.

HiGHS proposes, and the true data decide: a bound is recomputed from the duals, infeasibility needs
a Farkas ray that passes, and unboundedness a point and a ray that pass. Otherwise it is an ERROR.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from ..core.arrays import Floats, Ints, Sparse
from ..core.outcome import Status
from ..core.run import Run
from ..core.tolerances import EPS, FEASIBILITY, Gap
from .auxiliary import elastic_program, recession_program
from .bounds import Certifier
from .data import LpData
from .highs import Highs, HighsError, sparse_arguments
from .limits import Scaled, clipped, clipped_cost, limits_are_idle, rescalings, within_limits
from .rays import checked_ray

PRIMAL_SIMPLEX = 4  # a `simplex_strategy`: the basis stays feasible when only the cost changes
WATCH_FROM = 5000  # nonzeros: a smaller LP ends before Ctrl-C or a progress line is missed
# What to try from scratch when HiGHS fails: dual simplex, primal simplex, interior point.
_RESCUES: tuple[dict[str, Any], ...] = (
    {"simplex_strategy": 1},
    {"simplex_strategy": PRIMAL_SIMPLEX},
    {"solver": "ipm"},
)
_USUAL_GAP = Gap()
_HIGHS_TOLERANCE = 1e-7  # its default, on each row
_TIGHTEST = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
_ACTIVITY_NOISE = 1000 * EPS  # of a row's terms: what solving with a basis may leave
_USUAL = {"simplex_strategy": 1, "solver": "choose"}


@dataclass
class LpResult:
    """`bound` is valid whatever the status: prune on it, never on `objective`.

    It is +inf when the LP is infeasible and -inf when nothing is known. `x` comes with OPTIMAL.
    """

    status: Status
    bound: float = -math.inf
    objective: float = math.inf
    x: Floats | None = None
    duals: Floats | None = None
    reduced_costs: Floats | None = None  # those behind `bound`, so safe for fixing variables
    # A direction if unbounded. Row multipliers if infeasible, unless a range is empty by itself.
    ray: Floats | None = None
    origin: Floats | None = None  # if unbounded, a feasible point for the ray to start from


class LinearProgram:
    """Minimise cost @ x over rows and bounds. `options` are HiGHS's own; presolve is off.

    Read `data`, and change it only through the methods. Pickling loses only the warm start.
    """

    def __init__(
        self,
        cost: Floats,
        matrix: Sparse,
        row_lower: Floats,
        row_upper: Floats,
        lower: Floats,
        upper: Floats,
        **options: Any,
    ) -> None:
        vectors = (np.array(v, dtype=float) for v in (row_lower, row_upper, lower, upper))
        self.data = LpData(_costs(cost), sparse.csr_array(matrix, dtype=float, copy=True), *vectors)
        self.data.matrix.sum_duplicates()
        self.iterations = 0
        self.checks_rays = True  # or else UNBOUNDED stands for "no bound", and comes with no ray
        self._options = {"presolve": "off", **options}
        self._highs: Highs | None = None
        self._certifier: Certifier | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_highs": None, "_certifier": None}

    @property
    def highs(self) -> Highs:
        if self._highs is None:
            self._highs = Highs(clipped(self.data), **self._options)
        return self._highs

    @property
    def certifier(self) -> Certifier:
        if self._certifier is None:
            self._certifier = Certifier(self.data)
        return self._certifier

    def configure(self, **options: Any) -> None:
        self._options.update(options)
        self.highs.configure(**options)

    def _change(self, method: str, *args: Any) -> None:
        """Pass a change on. If its numbers are refused, the next solve loads a clipped LP."""
        try:
            self.highs.call(method, *args)
        except HighsError:
            self._highs = None

    def set_cost(self, cost: Floats) -> None:
        cost = _costs(cost)
        changed = (cost != self.data.cost).nonzero()[0]
        self._change("changeColsCost", len(changed), changed, clipped_cost(cost[changed]))
        self.data.cost = cost

    def set_bounds(self, lower: Floats, upper: Floats) -> None:
        self._set_ranges("changeColsBounds", self.data.lower, self.data.upper, lower, upper)

    def set_row_bounds(self, lower: Floats, upper: Floats) -> None:
        self._set_ranges("changeRowsBounds", self.data.row_lower, self.data.row_upper, lower, upper)

    def _set_ranges(
        self, method: str, old_lower: Floats, old_upper: Floats, lower: Floats, upper: Floats
    ) -> None:
        changed = ((lower != old_lower) | (upper != old_upper)).nonzero()[0]
        if len(changed):
            self._change(method, len(changed), changed, lower[changed], upper[changed])
            old_lower[:], old_upper[:] = lower, upper

    def set_matrix(self, matrix: Sparse) -> None:
        """Replace the coefficients by others of the same shape, keeping the basis."""
        matrix = sparse.csr_array(matrix, dtype=float, copy=True)
        self.load(replace(self.data, matrix=matrix), self.basis())

    def load(self, data: LpData, basis: Any = None) -> None:
        """Become another LP of any shape, in the same HiGHS object. `data` is not copied."""
        data.matrix.sum_duplicates()
        data.cost = _costs(data.cost)
        self.data, self._certifier = data, None
        if self._highs is not None:
            self._highs.load(clipped(data))
        if basis is not None:
            self.set_basis(basis)

    def add_rows(self, matrix: Sparse, lower: Floats, upper: Floats) -> None:
        rows = sparse.csr_array(matrix, dtype=float)
        rows.sum_duplicates()
        self._change("addRows", len(lower), lower, upper, *sparse_arguments(rows))
        data = self.data
        data.matrix = stacked(data.matrix, rows)
        data.row_lower = np.concatenate([data.row_lower, lower])
        data.row_upper = np.concatenate([data.row_upper, upper])
        self._certifier = None

    def delete_rows(self, rows: Ints) -> None:
        """Delete rows. The warm start survives if none of them was binding."""
        self._change("deleteRows", len(rows), np.sort(rows))
        data = self.data
        kept = np.delete(np.arange(len(data.row_lower)), rows)
        data.matrix = data.matrix[kept]
        data.row_lower, data.row_upper = data.row_lower[kept], data.row_upper[kept]
        self._certifier = None

    def add_columns(self, cost: Floats, matrix: Sparse, lower: Floats, upper: Floats) -> None:
        columns = sparse.csc_array(matrix, dtype=float)
        costs = clipped_cost(_costs(cost))
        self._change("addCols", len(cost), costs, lower, upper, *sparse_arguments(columns))
        data = self.data
        data.matrix = sparse.hstack([data.matrix, columns], format="csr")
        data.cost = np.concatenate([data.cost, cost])
        data.lower = np.concatenate([data.lower, lower])
        data.upper = np.concatenate([data.upper, upper])
        self._certifier = None

    def basis(self) -> Any:
        """Return the current basis, for `set_basis` on an LP of this shape. It does not pickle."""
        return self.highs.raw.getBasis()

    def set_basis(self, basis: Any) -> None:
        if basis.valid:
            self.highs.call("setBasis", basis)

    def basic_variables(self) -> Ints:
        """Return the basic columns after a solve, if it left any; the slack of row i is -1 - i."""
        try:
            return np.array(self.highs.call("getBasicVariables")[1], dtype=np.intp)
        except HighsError:  # the answer came from a rescaled copy
            return np.zeros(0, dtype=np.intp)

    def solve(self, run: Run, cutoff: float = math.inf, floor: float = -math.inf) -> LpResult:
        """Solve, or end as ITERATION_LIMIT once the dual simplex has passed `cutoff`.

        If no answer passes, from the warm start, from scratch or rescaled, the status is ERROR.

        A proof costs as much as a small solve. So an optimum at or under `floor` comes without a
        bound, and its point is only the solver's word: +inf suits a local search.
        """
        data = self.data
        if (data.lower > data.upper).any() or (data.row_lower > data.row_upper).any():
            return LpResult(Status.INFEASIBLE, math.inf)
        if not data.matrix.nnz:
            return self._solve_without_rows()
        result = self._solve_as_given(run, cutoff, floor)
        if result.x is not None and result.objective <= floor:
            return result
        # Where HiGHS saw the true LP and found an optimum, other units have nothing to add.
        if result.x is not None:
            closed = _USUAL_GAP.closed(result.objective, result.bound)
            if (closed and limits_are_idle(self.certifier.entries, result.x)) or within_limits(
                data
            ):
                return result
        if self._is_settled(result):
            return result
        candidates = [result]
        for scaled in rescalings(data):
            candidates.append(self._solve_scaled(scaled, run))
            if self._is_settled(candidates[-1]):
                return candidates[-1]
        feasible = [found for found in candidates if found.x is not None and self._holds(found.x)]
        if feasible:
            return max(feasible, key=lambda found: found.bound)
        return LpResult(Status.ERROR, max(found.bound for found in candidates))

    def _is_settled(self, result: LpResult) -> bool:
        if result.x is None:
            return result.status is not Status.ERROR
        return _USUAL_GAP.closed(result.objective, result.bound) and self._holds(result.x)

    @np.errstate(all="ignore")
    def _holds(self, x: Floats) -> bool:
        """Return whether a point meets the true rows and bounds, to the usual tolerance."""
        data = self.data
        values = np.concatenate([data.matrix @ x, x])
        lower = np.concatenate([data.row_lower, data.lower])
        upper = np.concatenate([data.row_upper, data.upper])
        misses = np.maximum(lower - values, values - upper)  # NaN after an overflow, which fails
        if misses.max() <= FEASIBILITY:
            return True
        noise = _ACTIVITY_NOISE * np.append(abs(data.matrix) @ np.abs(x), np.abs(x))
        return bool((misses - noise <= FEASIBILITY * np.maximum(1.0, np.abs(values))).all())

    def _solve_as_given(
        self, run: Run, cutoff: float = math.inf, floor: float = -math.inf
    ) -> LpResult:
        self.highs.configure(objective_bound=float(cutoff))
        result = self._attempt(run, search=False, floor=floor)
        for rescue in _RESCUES:
            if result.status is not Status.ERROR:
                break
            self.highs.call("clearSolver")
            self.highs.configure(**rescue)
            result = self._attempt(run, search=rescue is _RESCUES[0])
            self.highs.configure(**{name: self._options.get(name, _USUAL[name]) for name in rescue})
        return result

    @np.errstate(all="ignore")
    def _solve_scaled(self, scaled: Scaled, run: Run) -> LpResult:
        """Solve the same LP in other units. They are powers of two, so its proofs carry over."""
        found = self._solve_another(scaled.data, run, **_TIGHTEST)
        result = LpResult(found.status)
        if found.status is Status.INFEASIBLE and found.ray is not None:
            result.bound, result.ray = math.inf, found.ray * scaled.rows
        if found.origin is not None and found.ray is not None:
            result.origin, result.ray = found.origin * scaled.columns, found.ray * scaled.columns
            if not self._holds(result.origin):
                return LpResult(Status.ERROR)
        if found.duals is not None:
            result.duals = found.duals * scaled.rows * scaled.price
            result.bound, result.reduced_costs = self.certifier.bound(result.duals, run=run)
        if found.x is not None:
            result.x = found.x * scaled.columns
            result.objective = float(self.data.cost @ result.x)
        return result

    def _solve_another(self, data: LpData, run: Run, **options: Any) -> LpResult:
        """Solve a related LP from scratch, and count its iterations as this one's."""
        other = self._related(data, options)
        result = other._solve_as_given(run)
        self.iterations += other.iterations
        return result

    def _solve_auxiliary(self, data: LpData, run: Run) -> LpResult:
        """Solve an LP that has an optimum, with one attempt and no further LPs."""
        other = self._related(data, _TIGHTEST)
        result = other._attempt(run, search=False)
        self.iterations += other.iterations
        return result

    def _related(self, data: LpData, options: dict[str, Any]) -> "LinearProgram":
        return LinearProgram(**vars(data), **{**self._options, "presolve": "off", **options})

    def _attempt(self, run: Run, search: bool, floor: float = -math.inf) -> LpResult:
        """Run HiGHS once. With `search`, another LP may replace a ray that does not pass."""
        highs = self.highs
        watch = (lambda _: run.heartbeat()) if self.data.matrix.nnz >= WATCH_FROM else None
        if (stop := run.stop()) is not None:
            return LpResult(stop)
        status = highs.run(run, watch)
        self.iterations += highs.iterations()
        if status is Status.INFEASIBLE:
            return self._settle_infeasible(run, search)
        if status is Status.UNBOUNDED:
            return self._settle_unbounded(run, search) if self.checks_rays else LpResult(status)
        solution = highs.raw.getSolution()
        result = LpResult(status)
        if status is Status.OPTIMAL:
            result.x = np.array(solution.col_value, dtype=float)
            with np.errstate(all="ignore"):
                result.objective = float(self.data.cost @ result.x)
        if solution.dual_valid and status is not Status.ERROR:
            result.duals = np.array(solution.row_dual, dtype=float)
            if result.x is None or not result.objective <= floor:
                result.bound, result.reduced_costs = self.certifier.bound(result.duals, run=run)
        return result

    def _settle_infeasible(self, run: Run, search: bool) -> LpResult:
        _, found, ray = self.highs.raw.getDualRay()
        if found and self.certifier.proves_infeasible(ray, run):
            return LpResult(Status.INFEASIBLE, math.inf, ray=ray)
        if search:
            ray = self._solve_auxiliary(elastic_program(self.data), run).duals
            if ray is not None and self.certifier.proves_infeasible(ray, run):
                return LpResult(Status.INFEASIBLE, math.inf, ray=ray)
        return LpResult(run.stop() or Status.ERROR)

    def _settle_unbounded(self, run: Run, search: bool) -> LpResult:
        """HiGHS has found no finite optimum; the LP is unbounded if it has a point and a ray."""
        data = self.data
        if not data.cost.any():
            return LpResult(Status.ERROR)
        _, found, direction = self.highs.raw.getPrimalRay()
        ray = checked_ray(data, direction, run) if found else None
        if ray is None and not search:
            return LpResult(run.stop() or Status.ERROR)
        start = self._solve_another(replace(data, cost=np.zeros_like(data.cost)), run)
        if start.x is None:
            return start if start.status is Status.INFEASIBLE else LpResult(start.status)
        if ray is None:
            direction = self._solve_auxiliary(recession_program(data), run).x
            ray = None if direction is None else checked_ray(data, direction, run)
        if ray is None or not self._holds(start.x):
            return LpResult(run.stop() or Status.ERROR)
        return LpResult(Status.UNBOUNDED, ray=ray, origin=start.x)

    def _solve_without_rows(self) -> LpResult:
        """HiGHS calls a model without columns solved, even when an empty row fails.

        Such a row gets the tolerance that HiGHS gives it beside other rows.
        """
        data = self.data
        tolerance = self._options.get("primal_feasibility_tolerance", _HIGHS_TOLERANCE)
        ray = (data.row_lower > tolerance) * 1.0 - (data.row_upper < -tolerance)
        if ray.any():
            return LpResult(Status.INFEASIBLE, math.inf, ray=ray)
        resting = np.clip(0.0, data.lower, data.upper)
        x = np.where(data.cost > 0, data.lower, np.where(data.cost < 0, data.upper, resting))
        if np.isinf(x).any():
            return LpResult(Status.UNBOUNDED, ray=np.sign(x) * np.isinf(x), origin=resting)
        duals = np.zeros(len(data.row_lower))
        bound, reduced = self.certifier.bound(duals)
        return LpResult(Status.OPTIMAL, bound, float(data.cost @ x), x, duals, reduced)


def stacked(top: Sparse, bottom: Sparse) -> Sparse:
    """Do what scipy's vstack does, without its tenth of a millisecond of checks."""
    values = np.concatenate([top.data, bottom.data])
    columns = np.concatenate([top.indices, bottom.indices])
    starts = np.concatenate([top.indptr, bottom.indptr[1:] + top.indptr[-1]])
    return sparse.csr_array((values, columns, starts), shape=(len(starts) - 1, top.shape[1]))


def _costs(cost: Floats) -> Floats:
    if not np.isfinite(cost).all():  # HiGHS would call the LP optimal
        raise HighsError("a cost of the LP is not finite")
    return np.array(cost, dtype=float)
