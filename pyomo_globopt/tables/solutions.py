"""A solution as a table."""

from collections.abc import Callable, Mapping
from typing import Any

from pyomo.core.base.var import Var

from ..core.table import Table


def index_columns(variable: Any) -> list[str]:
    """Return a distinct name for each part of a variable's index."""
    if not variable.is_indexed():
        return []
    index, block = variable.index_set(), variable.parent_block()
    if hasattr(block, "index_columns") and index is block.component("routes"):
        return list(block.index_columns)
    names = _names(index)
    width = max((len(key) if isinstance(key, tuple) else 1 for key in variable), default=len(names))
    if len(names) != width:
        names = ["index"] * width
    taken = [*names, variable.local_name]
    return [name if taken.count(name) == 1 else f"{name}_{k}" for k, name in enumerate(names, 1)]


def _names(index: Any) -> list[str]:
    names = []
    for part in index.subsets():
        width = part.dimen if isinstance(part.dimen, int) else 1
        if width > 1 and len(list(part.domain.subsets())) > 1:  # a subset of a product
            names += _names(part.domain)
        else:
            block = part.parent_block()
            is_named = block is not None and block.component(part.local_name) is part
            names += [part.local_name if is_named else "index"] * width
    return names


def plan(model: Any, point: Mapping[Any, float]) -> Table:
    """Return the flows of a model from tables that are not zero, under the user's own columns."""
    rows = []
    for flow, amount in point.items():
        if amount:
            route = flow.index()
            rows.append([*(route if isinstance(route, tuple) else [route]), _whole(amount)])
    return Table([*model.index_columns, "flow"], rows, digits=9)


def values_by_name(
    model: Any, point: Mapping[str, float] | None, name_of: Callable[[Any], str]
) -> Table:
    """Return the value of each variable that a point has, or that is fixed."""
    values = {}
    if point is not None:
        fixed = (v for v in model.component_data_objects(Var) if v.fixed and v.value is not None)
        values = {**point, **{name_of(v): v.value for v in fixed}}
    return Table(["variable", "value"], [[name, _whole(x)] for name, x in values.items()])


def _whole(value: float) -> float:
    """Return 30.0 as 30, which a spreadsheet reads as a number in any language."""
    return int(value) if float(value).is_integer() and abs(value) < 2**53 else value
