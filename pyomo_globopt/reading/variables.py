"""Number a model's variables, and read their bounds in bulk.

Pyomo's public accessors cost a microsecond a variable, more than the transport algorithm does,
so this file and `plugin/loader.py` use the slots behind them. The tests compare the two.
"""

import math
import sys
from collections.abc import Iterable
from operator import attrgetter
from typing import Any

import numpy as np
from pyomo.contrib.solver.common.util import IncompatibleModelError

from ..core.arrays import Bools, Floats, Ints
from .numbers import bad_data, numbers

_INTEGER_SLACK = 1e-9  # a bound of 2.9999999999999996 means 3


def objects(items: Iterable[Any], count: int) -> np.ndarray:
    """Return an object array, without numpy looking inside the items."""
    return np.fromiter(items, object, count)


def identities(items: np.ndarray) -> Ints:
    """Return the id of each item: an object array's bytes are exactly that."""
    return np.frombuffer(items.tobytes(), np.intp)


class VariableTable:
    """Finds many variables' positions at once, by identity."""

    def __init__(self, declared: list[Any]) -> None:
        self.items = objects(declared, len(declared))
        self._index()

    def _index(self) -> None:
        ids = identities(self.items)
        order = np.argsort(ids, kind="stable")
        # The last entry matches nothing, and gives every search a place to land.
        self._ids = np.concatenate([ids[order], [sys.maxsize]])
        self._positions = np.concatenate([order, [-1]])

    def find(self, items: np.ndarray) -> Ints:
        """Return each item's position, or -1 if it is not a known variable."""
        ids = identities(items)
        at = np.searchsorted(self._ids, ids)
        return np.where(self._ids[at] == ids, self._positions[at], -1)

    def positions(self, variables: np.ndarray) -> Ints:
        """Return each variable's position, adding those declared outside the model."""
        found = self.find(variables)
        unknown = np.flatnonzero(found < 0).tolist()
        if not unknown:
            return found
        new = {id(variables[k]): variables[k] for k in unknown}
        self.items = np.concatenate([self.items, objects(new.values(), len(new))])
        self._index()
        return self.find(variables)

    def fixed(self) -> Bools:
        return np.fromiter(map(attrgetter("_fixed"), self.items), bool, len(self.items))


def read_domains(variables: list[Any]) -> tuple[Floats, Floats, Bools]:
    """Return the lower bounds, the upper bounds and which variables are integers."""
    lower = numbers(list(map(attrgetter("_lb"), variables)), -math.inf)
    upper = numbers(list(map(attrgetter("_ub"), variables)), math.inf)
    for side, values, wrong in (("lower", lower, math.inf), ("upper", upper, -math.inf)):
        for j in np.flatnonzero(np.isnan(values) | (values == wrong))[:1]:
            variable = variables[j]
            where = f"the {side} bound of {variable.name}"
            raise bad_data(where, variable._lb, variable._ub, otherwise=f"is {values[j]}")
    if not variables:
        return lower, upper, np.zeros(0, dtype=bool)

    ids = identities(objects(map(attrgetter("_domain"), variables), len(variables)))
    edges = np.array([0, *((ids[1:] != ids[:-1]).nonzero()[0] + 1).tolist(), len(ids)])
    starts = edges[:-1]  # of runs that share a domain
    examples = {int(ids[j]): variables[j] for j in starts.tolist()}
    known = {key: _interval(variable) for key, variable in examples.items()}
    runs = np.array([known[key] for key in ids[starts].tolist()], dtype=float)
    least, most, step = runs.T.repeat(edges[1:] - starts, axis=1)
    lower, upper, integer = np.maximum(lower, least), np.minimum(upper, most), step == 1
    if integer.any():
        lower[integer] = np.ceil(lower[integer] - _INTEGER_SLACK) + 0.0
        upper[integer] = np.floor(upper[integer] + _INTEGER_SLACK)
    return lower, upper, integer


def _interval(variable: Any) -> tuple[float, float, float]:
    least, most, step = variable.domain.get_interval()
    if step not in (0, 1) or (step == 1 and least is not None and least != int(least)):
        raise IncompatibleModelError(
            f"the domain of {variable.name} is neither an interval nor a range of integers"
        )
    return -math.inf if least is None else least, math.inf if most is None else most, step
