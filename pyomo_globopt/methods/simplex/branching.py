"""The nodes of the integer search, and how one is split in two."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...core.model import Model
from ...core.table import cell_text
from ...tightening.propagation import round_inward
from ...tightening.reduced_costs import by_reduced_costs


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
        """Drop the values whose reduced cost alone would use up more than `room`.

        The whole numbers around x stay, so that it can still be branched on.
        """
        least, most = by_reduced_costs(self.lower, self.upper, reduced, room)[:, integers]
        round_inward(least, most, np.ones(len(integers), bool))
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[integers] = np.maximum(lower[integers], np.minimum(least, np.floor(x[integers])))
        upper[integers] = np.minimum(upper[integers], np.maximum(most, np.ceil(x[integers])))
        return replace(self, lower=lower, upper=upper)


def objective_step(model: Model) -> float:
    """Return the number that every value of cost @ x is a multiple of, or 0 if there is none."""
    if model.cost[~model.integer].any() or (model.cost % 1).any():
        return 0.0
    return float(math.gcd(*map(int, model.cost)))
