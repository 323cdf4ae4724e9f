"""The nodes of the integer search, and the choice of the variable to branch on."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...core.model import Model
from ...core.table import cell_text


class Branch(NamedTuple):
    """The bound that made a node: it moves `column` by `change`, to `side`. The root has none."""

    column: int = -1
    side: float = 0.0
    change: float = 0.0

    def in_words(self, model: Model) -> str:
        relation = ">=" if self.change > 0 else "<="
        return f"{model.names.variable(self.column)} {relation} {cell_text(self.side)}"


@dataclass
class Node:
    """Bounds on the model's variables, and the basis to start from."""

    lower: Floats
    upper: Floats
    basis: Ints
    at_upper: Bools
    branch: Branch

    def packed(self) -> Floats:
        return np.concatenate([self.branch, self.lower, self.upper, self.basis, self.at_upper])

    @staticmethod
    def unpacked(row: Floats, variables: int, rows: int) -> "Node":
        column, side, change = row[:3].tolist()
        lower, upper = row[3 : 3 + 2 * variables].reshape(2, variables)
        rest = row[3 + 2 * variables :]
        branch = Branch(int(column), side, change)
        return Node(lower, upper, rest[:rows].astype(np.intp), rest[rows:] > 0, branch)

    def split(self, column: int, x: Floats) -> list["Node"]:
        """Return the two nodes that leave out x[column], the one to try first at the end.

        That is the nearer one, unless it leads away from 0 with no bound to stop the search.
        """
        value = float(x[column])
        below, above = math.floor(value), math.floor(value) + 1
        down = replace(self, upper=self.upper.copy(), branch=Branch(column, below, below - value))
        up = replace(self, lower=self.lower.copy(), branch=Branch(column, above, above - value))
        down.upper[column], up.lower[column] = below, above
        endless = math.isinf(self.upper[column] if value > 0 else self.lower[column])
        rises = value < 0 if endless else value - below > 0.5 + 1e-9
        return [down, up] if rises else [up, down]

    def tightened(self, integers: Ints, reduced: Floats, room: float, x: Floats) -> "Node":
        """Drop the values whose reduced cost alone would use up more than `room`."""
        lower, upper = self.lower.copy(), self.upper.copy()
        columns = integers[np.abs(reduced[integers]) > 1e-9 * room]
        reach = np.floor(room / np.abs(reduced[columns]) + 1e-6)
        rises, falls = reduced[columns] > 0, reduced[columns] < 0
        top = np.maximum(lower[columns] + reach, np.ceil(x[columns]))
        bottom = np.minimum(upper[columns] - reach, np.floor(x[columns]))
        upper[columns[rises]] = np.minimum(upper[columns], top)[rises]
        lower[columns[falls]] = np.maximum(lower[columns], bottom)[falls]
        return replace(self, lower=lower, upper=upper)


class Pseudocosts:
    """How much the bound has risen for each unit that a variable was pushed down or up."""

    def __init__(self, variables: int) -> None:
        self._total = np.zeros((2, variables))
        self._count = np.zeros((2, variables))

    def learn(self, branch: Branch, rise: float) -> None:
        if abs(branch.change) > 1e-6 and math.isfinite(rise):
            place = int(branch.change > 0), branch.column
            self._total[place] += rise / abs(branch.change)
            self._count[place] += 1

    def best(self, columns: Ints, x: Floats) -> int:
        """Return the column that promises most on both sides; an untried one counts as average."""
        average = self._total.sum() / self._count.sum() if self._total.any() else 1.0
        count = self._count[:, columns]
        rate = np.where(count > 0, self._total[:, columns] / np.maximum(count, 1), average)
        down = x[columns] % 1
        rises = np.maximum(rate, 1e-6 * average) * [down, 1 - down]
        return int(columns[rises.prod(axis=0).argmax()])


def objective_step(model: Model) -> float:
    """Return the number that every value of cost @ x is a multiple of, or 0 if there is none."""
    if model.cost[~model.integer].any() or (model.cost % 1).any():
        return 0.0
    return float(math.gcd(*map(int, model.cost)))
