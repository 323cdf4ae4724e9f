"""DataFrames in and out."""

import numbers
from decimal import Decimal
from typing import Any

from pyomo.core.base.var import Var

from .cells import Cell, label, role
from .messages import require
from .sheets import MOST_ROWS, Sheet
from .solutions import index_columns


def read_frame(frame: Any, name: str) -> Sheet:
    """An index counts as columns if it has a name, or holds anything but row numbers."""
    if frame.ndim == 1:
        frame = frame.to_frame()
    if len(frame) > MOST_ROWS:
        raise ValueError(f"{name} has more than the limit of {MOST_ROWS:,} rows")
    if frame.columns.nlevels > 1:
        raise ValueError(f"{name} has several rows of column names: keep one")
    header: list[Cell] = []
    columns = []
    for level, title in enumerate(frame.index.names):
        values = frame.index.get_level_values(level)
        if title not in frame.columns and (title is not None or values.dtype.kind not in "iu"):
            columns.append(_cells(values))
            header.append("" if title is None else str(title))
            if title and frame.columns.name and any(map(role, set(columns[-1]))):
                header[-1] = f"{title}/{frame.columns.name}"  # a grid's corner
    for k, title in enumerate(frame.columns):
        # read_csv gives this name to a column that had none.
        header.append("" if str(title).startswith("Unnamed: ") else _cell(title))
        columns.append(_cells(frame.iloc[:, k]))
    rows = list(zip(*columns, strict=True))
    lines = [line for line, row in enumerate(rows) if any(map(label, row))]
    return Sheet(name, [header, *(rows[line] for line in lines)], [-1, *lines], "row", ".")


def _cells(values: Any) -> list[Cell]:
    pairs = zip(values.tolist(), values.isna().tolist(), strict=True)
    return ["" if missing else _cell(value) for value, missing in pairs]


def _cell(value: Any) -> Cell:
    if type(value) in (str, float, int):
        plain: Cell = value
        return plain
    if isinstance(value, numbers.Real | Decimal) and not isinstance(value, bool):
        return int(value) if isinstance(value, numbers.Integral) else float(value)
    return str(value).removesuffix(" 00:00:00")


def to_frame(variable: Any) -> Any:
    """Return a Pyomo variable's values as a pandas DataFrame.

    It has a row for each index, a column for each of the index's parts, named after its set, and
    the values under the variable's name. A variable without a value has NaN.

    Example:
        >>> import pyomo.environ as pyo
        >>> from pyomo_globopt import to_frame
        >>> m = pyo.ConcreteModel()
        >>> m.shop = pyo.Set(initialize=["Paris", "Lyon"])
        >>> m.stock = pyo.Var(m.shop, initialize={"Paris": 30, "Lyon": 40})
        >>> to_frame(m.stock)
            shop  stock
        0  Paris   30.0
        1   Lyon   40.0
    """
    pandas = require("pandas", "to_frame")
    if not isinstance(variable, Var):
        raise TypeError(f"expected a whole Pyomo Var, as model.flow, not {type(variable).__name__}")
    names = index_columns(variable)
    keys = [key if isinstance(key, tuple) else (key,) for key in variable] if names else [()]
    frame = pandas.DataFrame(keys, columns=names)
    values = [member.value for member in variable.values()]
    frame[variable.local_name] = pandas.Series(values, dtype=float)
    return frame
