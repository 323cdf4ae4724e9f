"""Give a solution back in terms of the user's own variables and constraints."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from pyomo.common.collections import ComponentMap
from pyomo.contrib.solver.common.solution_loader import SolutionLoader
from pyomo.contrib.solver.common.util import NoDualsError, NoReducedCostsError, NoSolutionError
from pyomo.core.staleflag import StaleFlagManager

from ..core.arrays import Floats
from ..core.outcome import Outcome
from ..reading.reader import Reading
from ..reductions.duals import reduced_costs


class Loader(SolutionLoader):  # type: ignore[misc]
    """Solutions are numbered from 0, the best. There are several only with `all_minima`."""

    def __init__(self, pyomo_model: Any, reading: Reading, outcome: Outcome) -> None:
        self._pyomo_model = pyomo_model
        self._reading = reading
        self.model = reading.model
        self._outcome = outcome
        self._points = [] if outcome.x is None else [outcome.x, *outcome.other_points]
        self._current: int | None = None

    @property
    def has_duals(self) -> bool:
        return bool(self._points) and self._outcome.duals is not None

    def get_number_of_solutions(self) -> int:
        return len(self._points)

    def get_solution_ids(self) -> list[int]:
        return list(range(len(self._points)))

    def _set_solution_id(self, solution_id: int | None) -> int | None:
        if solution_id is not None and solution_id not in self.get_solution_ids():
            raise ValueError(f"there is no solution {solution_id!r}: see get_solution_ids()")
        previous, self._current = self._current, solution_id
        return previous

    def _point(self) -> Floats:
        if not self._points:
            raise NoSolutionError()
        return self._points[self._current or 0]

    def load_vars(self, vars_to_load: Sequence[Any] | None = None) -> None:
        if vars_to_load is not None:
            super().load_vars(vars_to_load)
            return
        point = self._point()
        StaleFlagManager.mark_all_as_stale()
        self._reading.columns.load(point)
        for boolean, column in self._reading.booleans:
            boolean.set_value(bool(point[column]))
        StaleFlagManager.mark_all_as_stale(delayed=True)

    def load_import_suffixes(self) -> None:
        self._point()
        suffixes = self._collect_and_clear_import_suffixes()  # they hold an earlier solution's
        if "slack" in suffixes:
            suffixes["slack"].update(self.get_slacks())
        if "dual" in suffixes and self.has_duals:
            suffixes["dual"].update(self.get_duals())
        if "rc" in suffixes and self.has_duals:
            suffixes["rc"].update(self.get_reduced_costs())

    def get_vars(self, vars_to_load: Sequence[Any] | None = None) -> Any:
        point = self._point()
        found = self._by_variable(point, vars_to_load, lambda variable: variable.value)
        for boolean, column in self._reading.booleans:
            if vars_to_load is None or boolean in found:
                found[boolean] = bool(point[column])
        return found

    def get_duals(self, cons_to_load: Sequence[Any] | None = None) -> dict[Any, float]:
        if not self.has_duals:
            raise NoDualsError()
        values = self._in_user_sense(self._outcome.duals).tolist()
        duals = dict(self._users(self._reading.constraints, values))
        return duals if cons_to_load is None else {row: duals[row] for row in cons_to_load}

    def get_slacks(self, cons_to_load: Sequence[Any] | None = None) -> dict[Any, float]:
        """Return side - body, as Pyomo's Gurobi interface does; of two sides, the farther one."""
        model = self.model
        body = model.row_values(self._point())
        above, below = model.row_upper - body, model.row_lower - body
        lower_counts = np.isfinite(below) & (np.isinf(above) | (-below >= above))
        values = (np.where(lower_counts, below, above) + 0.0).tolist()
        slacks = dict(self._users(self._reading.constraints, values))
        return slacks if cons_to_load is None else {row: slacks[row] for row in cons_to_load}

    def get_reduced_costs(self, vars_to_load: Sequence[Any] | None = None) -> Any:
        if not self.has_duals:
            raise NoReducedCostsError()
        assert self._outcome.duals is not None
        reduced = reduced_costs(self.model, self._points[0], self._outcome.duals)
        return self._by_variable(self._in_user_sense(reduced), vars_to_load, lambda _: 0.0)

    def _users(self, items: list[Any], values: list[float]) -> Iterable[tuple[Any, float]]:
        """Pair components with values, leaving out those that a transformation has added."""
        pairs, added = zip(items, values, strict=True), self._reading.added
        return (pair for pair in pairs if id(pair[0]) not in added) if added else pairs

    def _in_user_sense(self, values: Any) -> Any:
        return (-values if self.model.maximize else values) + 0.0

    @cached_property
    def _columns(self) -> dict[int, int]:
        return {id(variable): j for j, variable in enumerate(self._reading.variables)}

    def _by_variable(self, values: Floats, wanted: Sequence[Any] | None, otherwise: Any) -> Any:
        """Map variables to values; `otherwise` answers for a fixed or unused variable."""
        if wanted is None:
            return ComponentMap(self._users(self._reading.variables, values.tolist()))
        columns = self._columns
        return ComponentMap(
            (v, float(values[columns[id(v)]]) if id(v) in columns else otherwise(v)) for v in wanted
        )
