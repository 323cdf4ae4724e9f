"""The sensitivity report of a linear model, in its own names and sense."""

import html
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any, NamedTuple, TypeVar

import numpy as np
from pyomo.contrib.solver.common.util import IncompatibleModelError, NoOptimalSolutionError
from pyomo.core.expr import value as value_of

from ..core.markup import terminal_width
from ..core.model import Model
from ..core.table import Table, cell_text
from ..lp.data import LpData
from ..lp.ranging import Optimum
from ..plugin.results import verdict
from ..plugin.solvers.globopt import Globopt
from ..reading.reader import Reading, read
from ..reductions.infinite import without_infinite_bounds

_SHOWN = 200  # lines of a table: each may cost two LPs
_UNASKED = 50_000  # nonzeros: with more, a report would wait for many seconds on its ranges
_DIGITS = 7
_HINTS = 3  # names in a message
_Line = TypeVar("_Line")


class RowSensitivity(NamedTuple):
    """The objective changes by `dual` for each unit of `limit`, from `lowest` to `highest`."""

    used: float
    limit: float
    slack: float
    dual: float
    lowest: float
    highest: float


class VariableSensitivity(NamedTuple):
    """The point stays optimal while `cost` is between `lowest` and `highest`."""

    value: float
    reduced_cost: float
    cost: float
    lowest: float
    highest: float


class _Lines(Mapping[str, _Line]):
    """Lines by name or by component. Each is worked out when it is first asked for."""

    def __init__(self, labels: Sequence[object], line: Callable[[int], _Line]) -> None:
        self._places = {str(label): place for place, label in enumerate(labels)}
        self._line = line
        self._known: dict[int, _Line] = {}

    def __getitem__(self, key: object) -> _Line:
        if (place := self._places.get(str(key))) is None:
            alike = list(islice((name for name in self if str(key) in name), _HINTS))
            hint = ", ".join(alike or islice(self, _HINTS))
            raise KeyError(f"no line is named {key}; there are {len(self):,}, such as {hint}")
        if place not in self._known:
            self._known[place] = self._line(place)
        return self._known[place]

    def __iter__(self) -> Iterator[str]:
        return iter(self._places)

    def __len__(self) -> int:
        return len(self._places)

    def __repr__(self) -> str:
        return f"<{len(self):,} lines by name, such as {', '.join(islice(self, _HINTS))}>"


class Sensitivity:
    """What `sensitivity` returns. It prints as two tables, and a notebook shows them as HTML.

    Attributes:
        objective: The optimal value.
        rows: For each constraint or its name: used, limit, slack, dual, lowest, highest.
        variables: For each variable or its name: value, reduced_cost, cost, lowest, highest.
    """

    def __init__(self, reading: Reading, model: Model, optimum: Optimum) -> None:
        self._model, self._optimum = model, optimum
        self._sign = -1.0 if model.maximize else 1.0
        self._constants = _constants(reading)
        x = optimum.values[: model.column_count]
        self.objective: float = self._sign * model.objective_value(x) + 0.0
        self.rows: Mapping[str, RowSensitivity] = _Lines(model.names.rows, self._row)
        self.variables: Mapping[str, VariableSensitivity] = _Lines(
            model.names.variables, self._variable
        )

    def _row(self, row: int) -> RowSensitivity:
        optimum, constant = self._optimum, self._constants[row]
        item = optimum.columns + row
        used, limit = float(optimum.values[item]), optimum.side(row)
        lowest, highest = optimum.side_range(row)
        return RowSensitivity(
            used + constant,
            limit + constant,
            abs(limit - used),
            self._sign * float(optimum.prices[item]) + 0.0,
            lowest + constant,
            highest + constant,
        )

    def _variable(self, column: int) -> VariableSensitivity:
        optimum, cost = self._optimum, float(self._model.cost[column])
        ends = optimum.cost_range(column, cost)[:: int(self._sign)]
        figures = (self._sign * float(v) + 0.0 for v in (optimum.prices[column], cost, *ends))
        return VariableSensitivity(float(optimum.values[column]), *figures)

    def _heading(self) -> str:
        best = "greatest" if self._model.maximize else "least"
        return f"The {best} {self._model.names.objective} is {cell_text(self.objective, 9)}."

    def _tables(self) -> list[Table]:
        name = self._model.names.objective
        word = "profit" if self._model.maximize else "cost"
        rows = _table(
            ["row", "used", "limit", "slack", "dual", "lowest limit", "highest limit"],
            self.rows,
            f"Each unit more of one limit changes {name} by its dual, from lowest to highest",
        )
        variables = _table(
            ["variable", "value", f"reduced {word}", word, f"lowest {word}", f"highest {word}"],
            self.variables,
            f"These values stay optimal while one unit {word} moves from lowest to highest",
        )
        return [table for table in (rows, variables) if table.rows]

    def __str__(self) -> str:
        width = terminal_width()
        return "\n\n".join([self._heading(), *(t.to_text(width) for t in self._tables())])

    __repr__ = __str__

    def to_html(self) -> str:
        """Return the report as a fragment of HTML."""
        tables = "".join(f"<div style='margin-top:1em'>{t.to_html()}</div>" for t in self._tables())
        return f"<p>{html.escape(self._heading())}</p>{tables}"

    _repr_html_ = to_html


def _table(header: list[str], lines: Mapping[str, Sequence[float]], caption: str) -> Table:
    if len(lines) > _SHOWN:
        caption += f" (the first {_SHOWN} of {len(lines):,})"
    rows = [[name, *lines[name]] for name in islice(lines, _SHOWN)]
    return Table(header, rows, f"{caption}:", digits=_DIGITS)


def _constants(reading: Reading) -> list[float]:
    """Return what reading moved from each row's body to its sides: data and fixed variables."""
    model, constants = reading.model, []
    for row, lower, upper in zip(
        reading.constraints, model.row_lower, model.row_upper, strict=True
    ):
        written, side = (row.upper, upper) if math.isfinite(upper) else (row.lower, lower)
        constants.append(float(value_of(written) - side) if math.isfinite(side) else 0.0)
    return constants


def _obstacle(reading: Reading) -> str:
    """Return what keeps a model from having a sensitivity report, if anything does."""
    model, names = reading.model, reading.model.names
    if not reading.has_objective:
        return "the model has no active objective"
    if model.objective_node is not None:
        return f"objective {names.objective} is not linear"
    if model.row_nodes:
        return f"row {names.row(min(model.row_nodes))} is not linear"
    if model.integer.any():
        return (
            f"variable {names.variable(int(model.integer.argmax()))} is an integer. Fix the "
            "integers at their values, or relax them with the transformation "
            "core.relax_integer_vars"
        )
    return ""


def _linear_program(pyomo_model: Any) -> Reading:
    try:
        reading = read(pyomo_model)
        obstacle = _obstacle(reading)
    except IncompatibleModelError as error:
        obstacle = str(error)
    if obstacle:
        raise IncompatibleModelError(f"sensitivity needs a linear program, but {obstacle}.")
    return reading


def _optimum(reading: Reading, model: Model, results: Any) -> Optimum:
    loader = results.solution_loader
    x = np.array(list(loader.get_vars(reading.variables).values()), dtype=float)
    return Optimum(LpData.of(model), x, _duals(reading, loader))


def _duals(reading: Reading, loader: Any) -> Any:
    duals = np.array(list(loader.get_duals(reading.constraints).values()), dtype=float)
    return -duals if reading.model.maximize else duals


def of_results(pyomo_model: Any, results: Any) -> Sensitivity | None:
    """Return the report on the very point and duals of a solve, if that is quickly made."""
    if results.extra_info.status != "optimal" or not results.solution_loader.has_duals:
        return None
    size = results.solution_loader.model.matrix
    if size.shape[0] > _SHOWN or size.nnz > _UNASKED:
        return None
    try:
        reading = _linear_program(pyomo_model)
    except IncompatibleModelError:
        return None
    model = without_infinite_bounds(reading.model)
    optimum = _optimum(reading, model, results)
    return Sensitivity(reading, model, optimum) if optimum.is_exact else None


def sensitivity(model: Any) -> Sensitivity:
    """Solve a linear model, and say how far each limit and each cost may move.

    Args:
        model: A constructed Pyomo model, linear and without integers. It is not changed. If it
            holds an optimal point, the report is about that one.

    Returns:
        Two tables to print. `rows` and `variables` give their lines by name or by component, and
        `to_html()` gives HTML. Each range holds for one change at a time.

    Raises:
        IncompatibleModelError: If the model is not linear, has an integer, or has no objective.
        NoOptimalSolutionError: If it is infeasible or unbounded.

    Example:
        >>> import pyomo.environ as pyo
        >>> import pyomo_globopt
        >>> m = pyo.ConcreteModel()
        >>> m.x = pyo.Var([1, 2], domain=pyo.NonNegativeReals)
        >>> m.wood = pyo.Constraint(expr=6 * m.x[1] + 4 * m.x[2] <= 24)
        >>> m.glue = pyo.Constraint(expr=m.x[1] + 2 * m.x[2] <= 6)
        >>> m.profit = pyo.Objective(expr=5 * m.x[1] + 4 * m.x[2], sense=pyo.maximize)
        >>> wood = pyomo_globopt.sensitivity(m).rows["wood"]
        >>> round(wood.dual, 6), round(wood.lowest, 6), round(wood.highest, 6)
        (0.75, 12.0, 36.0)
    """
    reading = _linear_program(model)
    results = Globopt().solve(
        model, load_solutions=False, raise_exception_on_nonoptimal_result=False
    )
    if results.extra_info.status != "optimal" or not results.solution_loader.has_duals:
        raise NoOptimalSolutionError(
            f"sensitivity needs an optimum with duals, but the status is {verdict(results)}."
        )
    arrays = without_infinite_bounds(reading.model)
    if not np.isnan(reading.start).any():
        held = Optimum(LpData.of(arrays), reading.start, _duals(reading, results.solution_loader))
        if held.is_exact:
            return Sensitivity(reading, arrays, held)
    return Sensitivity(reading, arrays, _optimum(reading, arrays, results))
