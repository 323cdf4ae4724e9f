"""A polynomial objective and polynomial rows in variables with a few values each.

A variable is a binary, or a group of binaries of which at most one, or exactly one, is 1. It has a
column for each value but the first, and none of its columns is 1 at that one.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.model import Model
from ...core.multilinear import Polynomial, degree
from ...core.names import counted
from .ordering import Plan, plan


@dataclass(frozen=True)
class BinaryProblem:
    """`functions` are the objective and then the rows, whose `sides` include their tolerance."""

    model: Model
    functions: list[Polynomial]
    sides: Floats
    variables: list[list[int]]  # the column for each value; -1 for a first value that has none

    @cached_property
    def places(self) -> dict[int, tuple[int, int]]:
        """The variable and the value of each column."""
        each = enumerate(self.variables)
        return {j: (v, value) for v, columns in each for value, j in enumerate(columns) if j >= 0}

    @cached_property
    def degree(self) -> int:
        return max(map(degree, self.functions))

    @cached_property
    def plan(self) -> Plan | None:
        """How to enumerate, or None if that would take too long."""
        objective, *rows = self.functions
        scopes = {frozenset(self.places[j][0] for j in monomial) for monomial in objective}
        scopes |= {frozenset(self.places[j][0] for each in row for j in each) for row in rows}
        return plan(scopes, list(map(len, self.variables)), self.degree)

    def point(self, values: Ints) -> Floats:
        x = self.model.lower.copy()
        columns = np.array([each[k] for each, k in zip(self.variables, values, strict=True)])
        x[columns[columns >= 0]] += 1
        return x

    def describe(self) -> str:
        text = f"a polynomial of degree {self.degree} in {len(self.places):,} binaries"
        rows = self.model.row_count
        return f"{text}, with {counted(rows, 'row')}" if rows else text
