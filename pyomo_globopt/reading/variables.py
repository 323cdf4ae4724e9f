"""Number a model's variables, and read and write them in bulk.

Pyomo's public accessors cost a microsecond a variable, more than the transport algorithm does,
so this file uses the slots behind them. It does so for exact types only: a subclass may keep its
state elsewhere, or do more when it is set, as the binary of a disjunct does.
"""

import math
import sys
from collections.abc import Iterable
from typing import Any

import numpy as np
from pyomo.contrib.solver.common.util import IncompatibleModelError
from pyomo.core.base.set import Integers, Reals
from pyomo.core.base.var import ScalarVar, VarData
from pyomo.core.staleflag import StaleFlagManager

from ..core.arrays import Bools, Floats, Ints
from .numbers import bad_data, numbers

PLAIN_VARIABLES = {VarData, ScalarVar}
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


class Variables:
    """A list of variables, read through the slots where the type allows it."""

    def __init__(self, items: list[Any], all_plain: bool = False) -> None:
        self.items = items
        self.all_plain = all_plain or set(map(type, items)) <= PLAIN_VARIABLES
        self._slots = items
        if not self.all_plain:
            self._slots = [v if type(v) in PLAIN_VARIABLES else _Accessors(v) for v in items]

    def fixed(self) -> Bools:
        return np.frombuffer(bytes([v._fixed for v in self._slots]), dtype=bool)

    def values(self) -> Floats:
        """Return the current values: NaN where there is none."""
        return numbers([v._value for v in self._slots])

    def load(self, values: Floats) -> None:
        """Do what set_value(skip_validation=True) does, at a fifth of its cost."""
        fresh = StaleFlagManager.get_flag(0)
        for variable, value in zip(self._slots, values.tolist(), strict=True):
            variable._value = value
            variable._stale = fresh

    def domains(self) -> tuple[Floats, Floats, Bools]:
        """Return the lower bounds, the upper bounds and which variables are integers."""
        return _read_domains(self._slots)


class _Accessors:
    """Stands in for a variable of any other type: its slots lead to the public accessors."""

    _stale = 0  # set_value sees to the variable's own

    def __init__(self, variable: Any) -> None:
        self._variable = variable

    @property
    def name(self) -> str:
        return str(self._variable.name)

    @property
    def _fixed(self) -> bool:
        return bool(self._variable.fixed)

    @property
    def _lb(self) -> Any:
        return self._variable.lb

    @property
    def _ub(self) -> Any:
        return self._variable.ub

    @property
    def _domain(self) -> Any:
        if isinstance(self._variable, VarData):
            return self._variable.domain
        return Integers if self._variable.is_integer() else Reals  # one of pyomo.kernel

    @property
    def _value(self) -> Any:
        return self._variable.value

    @_value.setter
    def _value(self, value: float) -> None:
        self._variable.set_value(value, skip_validation=True)


def _read_domains(variables: list[Any]) -> tuple[Floats, Floats, Bools]:
    lower = numbers([v._lb for v in variables], -math.inf)
    upper = numbers([v._ub for v in variables], math.inf)
    for side, values, wrong in (("lower", lower, math.inf), ("upper", upper, -math.inf)):
        bad = np.isnan(values) | (values == wrong)
        if bad.any():
            variable = variables[bad.argmax()]
            bound = variable._lb if side == "lower" else variable._ub
            shown = bound if isinstance(bound, np.ndarray) else values[bad.argmax()]
            raise bad_data(f"the {side} bound of {variable.name}", bound, otherwise=f"is {shown}")
    if not variables:
        return lower, upper, np.zeros(0, dtype=bool)

    ids = identities(objects([v._domain for v in variables], len(variables)))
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
    least, most, step = variable._domain.get_interval()
    if step not in (0, 1) or (step == 1 and least is not None and least != int(least)):
        raise IncompatibleModelError(
            f"the domain of {variable.name} is neither an interval nor a range of integers"
        )
    return -math.inf if least is None else least, math.inf if most is None else most, step
