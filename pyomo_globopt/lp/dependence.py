"""Find columns that, with their costs, are exact combinations of others.

If the others' reduced costs are zero then so are theirs, so a system for the duals does without
them. Only a block's rows are looked at: the rest must have no duals.
"""

import math
from fractions import Fraction

import numpy as np

from ..core.arrays import Floats
from ..core.exact import BUDGET, null_vector
from .data import Block, sums

_NEGLIGIBLE = 1e-9  # of a pivot or a weight. It only suggests a combination, which fractions test
_LARGEST = 1_000_000  # entries of a dense matrix that take about a second to factorise


def copies(block: Block, cost: Floats) -> list[int]:
    """Return the columns that are an earlier one or its negative, as in a split free variable."""
    values = block.values / block.column_scale[block.j]
    weights = np.abs(values) * np.sqrt(block.i + 2.0)
    fingerprints = sums(block.j, weights, len(block.columns)).tolist()
    if len(set(fingerprints)) == len(fingerprints):
        return []
    numbers: list[list[float]] = [[] for _ in fingerprints]
    rows: list[list[int]] = [[] for _ in fingerprints]
    for i, j, value in zip(block.i.tolist(), block.j.tolist(), values.tolist(), strict=True):
        rows[j].append(i)
        numbers[j].append(value)
    first: dict[tuple[float, ...], int] = {}
    found = []
    for j, column in enumerate(block.columns.tolist()):
        sign = math.copysign(1.0, numbers[j][0])
        key = (*rows[j], *(sign * value for value in numbers[j]), sign * cost[column])
        if first.setdefault(key, j) != j:
            found.append(column)
    return found


def combinations(block: Block, cost: Floats) -> list[int]:
    """Return columns that combine the rest, as a regression's constant does its dummies."""
    from scipy import linalg

    if len(block.rows) * len(block.columns) > _LARGEST:
        return []
    matrix = block.transposed().toarray().T
    triangle, order = linalg.qr(matrix, mode="r", pivoting=True)
    pivots = np.abs(np.diag(triangle))
    rank = int(np.count_nonzero(pivots > _NEGLIGIBLE * pivots[0]))
    weights = np.abs(linalg.solve_triangular(triangle[:rank, :rank], triangle[:rank, rank:]))
    found = []
    for j, shares in zip(order[rank:].tolist(), weights.T, strict=True):
        used = [j, *order[:rank][shares > _NEGLIGIBLE * shares.max()].tolist()]
        lines = np.unique(matrix[:, used], axis=0)
        budget = BUDGET / weights.shape[1] - lines.size
        if budget < 0:
            break
        rows = [dict(enumerate(map(Fraction, line))) for line in lines.tolist()]
        prices = zip(cost[block.columns[used]], block.column_scale[used], strict=True)
        rows.append(dict(enumerate(Fraction(price) * Fraction(unit) for price, unit in prices)))
        vector = null_vector(rows, dict.fromkeys(range(len(used)), Fraction(1)), budget)
        if vector is None or not vector[0]:
            break
        found.append(int(block.columns[j]))
    return found
