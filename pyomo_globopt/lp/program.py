"""An LP that is changed and solved again from its last basis."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from ..core.arrays import Floats, Ints, Sparse
from ..core.outcome import Status
from ..core.run import Run
from .bounds import Certifier, LpData
from .highs import Highs, HighsError, sparse_arguments

_WATCH_FROM = 5000  # nonzeros: a smaller LP ends before Ctrl-C or a progress line is missed
_TRUSTED_COEFFICIENT = 1e9  # past this, infeasibility within tolerances means nothing
# What to try from scratch when HiGHS fails: the same again, primal simplex, interior point.
_RESCUES: tuple[dict[str, Any], ...] = ({}, {"simplex_strategy": 4}, {"solver": "ipm"})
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
    ray: Floats | None = None  # row multipliers if infeasible, a direction if unbounded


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
        self._options = {"presolve": "off", **options}
        self._highs: Highs | None = None
        self._certifier: Certifier | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_highs": None, "_certifier": None}

    @property
    def highs(self) -> Highs:
        if self._highs is None:
            self._highs = Highs(self.data, **self._options)
        return self._highs

    @property
    def certifier(self) -> Certifier:
        if self._certifier is None:
            self._certifier = Certifier(self.data)
        return self._certifier

    def configure(self, **options: Any) -> None:
        self._options.update(options)
        self.highs.configure(**options)

    def set_cost(self, cost: Floats) -> None:
        cost = _costs(cost)
        changed = np.flatnonzero(cost != self.data.cost)
        self.highs.call("changeColsCost", len(changed), changed, cost[changed])
        self.data.cost = cost

    def set_bounds(self, lower: Floats, upper: Floats) -> None:
        self._set_ranges("changeColsBounds", self.data.lower, self.data.upper, lower, upper)

    def set_row_bounds(self, lower: Floats, upper: Floats) -> None:
        self._set_ranges("changeRowsBounds", self.data.row_lower, self.data.row_upper, lower, upper)

    def _set_ranges(
        self, method: str, old_lower: Floats, old_upper: Floats, lower: Floats, upper: Floats
    ) -> None:
        changed = np.flatnonzero((lower != old_lower) | (upper != old_upper))
        if len(changed):
            self.highs.call(method, len(changed), changed, lower[changed], upper[changed])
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
            self._highs.load(data)
        if basis is not None:
            self.set_basis(basis)

    def add_rows(self, matrix: Sparse, lower: Floats, upper: Floats) -> None:
        rows = sparse.csr_array(matrix, dtype=float)
        rows.sum_duplicates()
        self.highs.call("addRows", len(lower), lower, upper, *sparse_arguments(rows))
        data = self.data
        data.matrix = _stacked(data.matrix, rows)
        data.row_lower = np.concatenate([data.row_lower, lower])
        data.row_upper = np.concatenate([data.row_upper, upper])
        self._certifier = None

    def delete_rows(self, rows: Ints) -> None:
        """Delete rows. The warm start survives if none of them was binding."""
        self.highs.call("deleteRows", len(rows), np.sort(rows))
        data = self.data
        kept = np.delete(np.arange(len(data.row_lower)), rows)
        data.matrix = data.matrix[kept]
        data.row_lower, data.row_upper = data.row_lower[kept], data.row_upper[kept]
        self._certifier = None

    def add_columns(self, cost: Floats, matrix: Sparse, lower: Floats, upper: Floats) -> None:
        columns = sparse.csc_array(matrix, dtype=float)
        self.highs.call(
            "addCols", len(cost), _costs(cost), lower, upper, *sparse_arguments(columns)
        )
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
        """Return the basic columns after a solve; the slack of row i is -1 - i."""
        return np.array(self.highs.call("getBasicVariables")[1], dtype=np.intp)

    def solve(self, run: Run, cutoff: float = math.inf) -> LpResult:
        """Solve, or end as ITERATION_LIMIT once the dual simplex has passed `cutoff`.

        If HiGHS fails from the warm start and every way from scratch, the status is ERROR.
        """
        data = self.data
        if (data.lower > data.upper).any() or (data.row_lower > data.row_upper).any():
            return LpResult(Status.INFEASIBLE, math.inf)
        if not data.matrix.nnz:
            return self._solve_without_rows()
        self.highs.configure(objective_bound=float(cutoff))
        result = self._attempt(run, trust=False)
        for rescue in _RESCUES:
            if result.status is not Status.ERROR:
                break
            self.highs.call("clearSolver")
            self.highs.configure(**rescue)
            result = self._attempt(run, trust=True)
            self.highs.configure(**{name: self._options.get(name, _USUAL[name]) for name in rescue})
        return result

    def _attempt(self, run: Run, trust: bool) -> LpResult:
        """Run HiGHS once. With `trust`, infeasibility without a valid ray is accepted."""
        highs = self.highs
        watch = (lambda _: run.heartbeat()) if self.data.matrix.nnz >= _WATCH_FROM else None
        if (stop := run.stop()) is not None:
            return LpResult(stop)
        status = highs.run(run, watch)
        self.iterations += max(0, highs.raw.getInfoValue("simplex_iteration_count")[1])
        if status is Status.INFEASIBLE:
            _, found, ray = highs.raw.getDualRay()
            if found and self.certifier.proves_infeasible(ray):
                return LpResult(status, math.inf, ray=ray)
            trust = trust and np.abs(self.data.matrix.data).max() <= _TRUSTED_COEFFICIENT
            return LpResult(status, math.inf) if trust else LpResult(Status.ERROR)
        if status is Status.UNBOUNDED:
            return self._settle_unbounded(run)
        solution = highs.raw.getSolution()
        result = LpResult(status)
        if solution.dual_valid and status is not Status.ERROR:
            result.duals = np.array(solution.row_dual)
            result.bound, result.reduced_costs = self.certifier.bound(result.duals)
        if status is Status.OPTIMAL:
            result.x = np.array(solution.col_value)
            result.objective = float(self.data.cost @ result.x)
        return result

    def _settle_unbounded(self, run: Run) -> LpResult:
        """HiGHS has found no finite optimum; the LP is unbounded only if it has a point."""
        if not self.data.cost.any():
            return LpResult(Status.ERROR)
        _, found, ray = self.highs.raw.getPrimalRay()
        data = replace(self.data, cost=np.zeros_like(self.data.cost))
        result = LinearProgram(**vars(data)).solve(run)
        if result.status is Status.OPTIMAL:
            return LpResult(Status.UNBOUNDED, ray=ray if found else None)
        return result if result.status is Status.INFEASIBLE else LpResult(result.status)

    def _solve_without_rows(self) -> LpResult:
        """HiGHS calls a model without columns solved, even when an empty row fails."""
        data = self.data
        ray = (data.row_lower > 1e-9) * 1.0 - (data.row_upper < -1e-9)
        if ray.any():
            return LpResult(Status.INFEASIBLE, math.inf, ray=ray)
        resting = np.clip(0.0, data.lower, data.upper)
        x = np.where(data.cost > 0, data.lower, np.where(data.cost < 0, data.upper, resting))
        if np.isinf(x).any():
            return LpResult(Status.UNBOUNDED, ray=np.sign(x) * np.isinf(x))
        duals = np.zeros(len(data.row_lower))
        bound, reduced = self.certifier.bound(duals)
        return LpResult(Status.OPTIMAL, bound, float(data.cost @ x), x, duals, reduced)


def _stacked(top: Sparse, bottom: Sparse) -> Sparse:
    """Do what scipy's vstack does, without its tenth of a millisecond of checks."""
    values = np.concatenate([top.data, bottom.data])
    columns = np.concatenate([top.indices, bottom.indices])
    starts = np.concatenate([top.indptr, bottom.indptr[1:] + top.indptr[-1]])
    return sparse.csr_array((values, columns, starts), shape=(len(starts) - 1, top.shape[1]))


def _costs(cost: Floats) -> Floats:
    if not np.isfinite(cost).all():  # HiGHS would call the LP optimal
        raise HighsError("a cost of the LP is not finite")
    return np.array(cost, dtype=float)
