"""A polytope's constraints as affine functions that can be multiplied."""

import enum

import numpy as np
from scipy import sparse

from ...core.arrays import Bools, Floats, Ints, power_of_two
from ...core.tolerances import EPS
from .block import Block
from .polytope import Polytope, largest_in_rows
from .problem import with_one


class Kind(enum.IntEnum):
    ONE = 0  # the constant 1
    BOUND = 1  # a slack that the model states: never negative
    DERIVED = 2  # the slack of a bound that the rows imply
    ROW = 3  # the slack of an inequality
    EQUATION = 4  # always zero
    VARIABLE = 5  # of either sign; only equations are multiplied by these


class Factors:
    """The rows of `matrix` are functions of (t, 1), where (x, 1) = `scaling` @ (t, 1).

    Each t starts at zero and ends near one, if x has the bounds for that.
    """

    def __init__(self, block: Block) -> None:
        polytope, size = block.polytope, block.polytope.size
        self.unit = power_of_two(block.upper - block.lower)
        self.origin = np.where(np.isfinite(block.lower), block.lower, 0.0)
        self.width = size + 1
        self.box = [with_one((end - self.origin) / self.unit) for end in (block.lower, block.upper)]
        diagonal = sparse.diags_array(self.unit, shape=(size, size))
        self.scaling = sparse.block_array(
            [[diagonal, self.origin[:, None]], [None, np.ones((1, 1))]], format="csr"
        )

        ends = np.r_[block.lower, polytope.row_lower, block.upper, polytope.row_upper]
        equal = np.r_[np.zeros(size, bool), polytope.row_lower == polytope.row_upper]
        # Which of `ends` each slack belongs to. An equation is listed once.
        self.sides = np.flatnonzero(np.isfinite(ends) & ~np.r_[np.zeros_like(equal), equal])
        upper, k = np.divmod(self.sides, len(equal))
        self._ends = ends[self.sides]
        rows = np.full(polytope.row_count, np.nan)
        given = np.r_[polytope.lower, rows, polytope.upper, rows][self.sides] == self._ends
        kinds = np.select(
            [equal[k], k >= size, given], [Kind.EQUATION, Kind.ROW, Kind.BOUND], Kind.DERIVED
        )

        forms = sparse.vstack([diagonal, polytope.matrix @ diagonal], format="csr")[k]
        at_origin = np.r_[self.origin, polytope.matrix @ self.origin][k]
        terms = np.r_[np.zeros(size), abs(polytope.matrix) @ np.abs(self.origin)][k]
        constant = at_origin - self._ends
        constant[np.abs(constant) <= 4 * EPS * terms] = 0.0  # a row through the origin, rounded
        slacks = sparse.hstack([forms, constant[:, None]], format="csr")
        slacks.data /= np.repeat(
            (1 - 2 * upper) * power_of_two(largest_in_rows(slacks)), np.diff(slacks.indptr)
        )

        self.matrix = sparse.vstack([slacks, sparse.eye_array(size + 1)], format="csr")
        self.kind: Ints = np.r_[kinds, np.full(size, Kind.VARIABLE), Kind.ONE]
        self.length = np.diff(self.matrix.indptr)
        group, row_group = polytope.groups
        # The constant is a group of its own, after the others.
        self.group_count = size + polytope.row_count + 1
        self.column_group = np.append(group, self.group_count - 1)
        self.group = np.r_[np.r_[group, row_group][k], self.column_group]
        self.variable = np.r_[np.where(k < size, k, size), np.arange(size + 1)]

    def of_kind(self, *kinds: Kind) -> Ints:
        return np.flatnonzero(np.isin(self.kind, kinds))

    def vanishing(self, face: Polytope) -> Bools:
        """Return which factors are zero all over a face."""
        opposite = np.r_[face.upper, face.row_upper, face.lower, face.row_lower][self.sides]
        return np.append(opposite == self._ends, np.zeros(face.size + 1, bool))

    def point(self, t: Floats) -> Floats:
        return self.origin + self.unit * t
