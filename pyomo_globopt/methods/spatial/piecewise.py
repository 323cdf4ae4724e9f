"""Tighten an LP relaxation into a MILP, by cutting some variables' ranges into pieces.

Piece k of x has a binary b[k] and a share x[k] between its ends times b[k]. A line that holds on
the piece, times b[k], holds everywhere, and so does the sum of one line from each piece. A
product x * y needs the shares y[k] as well. This is the convex hull of the pieces' envelopes.
"""

import math
from collections.abc import Iterable, Mapping

import numpy as np
from scipy import sparse

from ...core.arrays import Bools, Floats
from ...lp.data import LpData
from .problem import LiftedProblem
from .rows import Rows
from .separation import Separator

_SHARES = (0.02, 0.5, 0.98)  # of each piece: where lines are fitted to its curves


class Piecewise:
    """`breaks` has the inner breakpoints of each column. An integer's piece ends at its break."""

    def __init__(
        self, separator: Separator, base: LpData, breaks: Mapping[int, list[float]]
    ) -> None:
        self.problem: LiftedProblem = separator.problem
        self._base, self._box = base, np.array([base.lower, base.upper])
        self._added: list[tuple[float, float, bool]] = []  # each column's bounds, and if binary
        self._rows: list[tuple[dict[int, float], float, float]] = []
        self._pieces = {j: self._cut_up(j, points) for j, points in breaks.items()}
        for p, (i, j) in enumerate(
            zip(self.problem.left.tolist(), self.problem.right.tolist(), strict=True)
        ):
            self._add_product(p, i, j)
        if separator.curves is not None and breaks:
            self._add_curves(separator)

    def program(self) -> tuple[LpData, Bools]:
        """Return the MILP, whose first columns are z, and its integers."""
        base, problem = self._base, self.problem
        lower, upper, binary = np.array(self._added).reshape(-1, 3).T
        entries = [(w, k, j) for k, (row, _, _) in enumerate(self._rows) for j, w in row.items()]
        weights, *places = np.array(entries).reshape(-1, 3).T
        shape = len(self._rows), len(base.cost) + len(lower)
        matrix = base.matrix.copy()
        matrix.resize((matrix.shape[0], shape[1]))
        own = sparse.csr_array((weights, np.array(places, np.intp)), shape)
        data = LpData(
            np.append(base.cost, np.zeros(len(lower))),
            sparse.vstack([matrix, own], format="csr"),
            np.append(base.row_lower, [least for _, least, _ in self._rows]),
            np.append(base.row_upper, [most for _, _, most in self._rows]),
            np.append(base.lower, lower),
            np.append(base.upper, upper),
        )
        data.matrix.sum_duplicates()
        data.matrix.eliminate_zeros()
        return data, np.concatenate(
            [problem.integer, np.zeros(len(problem.left), bool), binary > 0]
        )

    def _column(self, lower: float, upper: float, binary: bool = False) -> int:
        self._added.append((lower, upper, binary))
        return len(self._base.cost) + len(self._added) - 1

    def _row(
        self, terms: Iterable[tuple[int, float]], lower: float, upper: float = math.inf
    ) -> None:
        row: dict[int, float] = {}
        for column, weight in terms:
            row[column] = row.get(column, 0.0) + weight
        self._rows.append((row, lower, upper))

    def _cut_up(self, column: int, points: list[float]) -> tuple[Floats, list[int], list[int]]:
        """Return the ends of each piece, the binaries and the shares."""
        least, most = self._box[:, column]
        step = float(self.problem.integer[column])
        ends = np.array([[least, *(point + step for point in points)], [*points, most]])
        binaries = [self._column(0.0, 1.0, binary=True) for _ in ends[0]]
        self._row(((b, 1.0) for b in binaries), 1.0, 1.0)
        return ends, binaries, self._shares(column, ends, binaries)

    def _shares(self, column: int, ends: Floats, binaries: list[int]) -> list[int]:
        shares = []
        for (least, most), binary in zip(ends.T.tolist(), binaries, strict=True):
            shares.append(share := self._column(min(least, 0.0), max(most, 0.0)))
            self._row([(share, 1.0), (binary, -least)], 0.0)
            self._row([(share, -1.0), (binary, most)], 0.0)
        self._row([(column, -1.0), *((share, 1.0) for share in shares)], 0.0, 0.0)
        return shares

    def _add_product(self, p: int, i: int, j: int) -> None:
        """Add McCormick's rows on the pieces of the factor that has more of them."""
        counts = [len(self._pieces[k][1]) if k in self._pieces else 0 for k in (i, j)]
        i, j = (i, j) if counts[0] >= counts[1] else (j, i)
        if not max(counts) or np.isinf(self._box[:, j]).any():
            return
        ends, binaries, xs = self._pieces[i]
        others, ys = ends, xs
        if i != j:
            others = np.tile(self._box[:, [j]], len(xs))
            ys = self._shares(j, others, binaries)
        under, over = (locks[p] for locks in self.problem.locks)
        for a, b, sign, needed in (
            (0, 0, 1, under),
            (1, 1, 1, under),
            (0, 1, -1, over),
            (1, 0, -1, over),
        ):
            if needed and (i != j or a <= b):  # sign * (x - ends[a]) * (y - others[b]) >= 0
                terms = [(self.problem.size + p, float(sign))]
                terms += zip(xs, -sign * others[b], strict=True)
                terms += zip(ys, -sign * ends[a], strict=True)
                self._row([*terms, *zip(binaries, sign * ends[a] * others[b], strict=True)], 0.0)

    def _add_curves(self, separator: Separator) -> None:
        """Box k of a batch has piece k of every column. The sum needs a line from each piece."""
        assert separator.curves is not None
        count = max(len(binaries) for _, binaries, _ in self._pieces.values())
        boxes = np.repeat(self._box[:, None], count, axis=1)
        for column, (ends, _, _) in self._pieces.items():
            boxes[:, : ends.shape[1], column] = ends
        finite = np.where(np.isinf(boxes), np.clip(0.0, *boxes), boxes)
        for share in _SHARES:
            points = finite[0] + share * (finite[1] - finite[0])
            self._add_lines(separator.curves.cuts_at(boxes, points, np.ones(count, bool)))

    def _add_lines(self, lines: Rows) -> None:
        found: dict[tuple[int, int, float], dict[int, tuple[float, float]]] = {}
        columns, weights = lines.columns.tolist(), lines.weights.tolist()
        for at, (k, side) in enumerate(
            zip(lines.owners.tolist(), lines.lower.tolist(), strict=True)
        ):
            result, argument = columns[2 * at : 2 * at + 2]
            sign, weight = weights[2 * at : 2 * at + 2]
            if argument in self._pieces and k < len(self._pieces[argument][1]):
                found.setdefault((result, argument, sign), {})[k] = weight, side
        for (result, argument, sign), pieces in found.items():
            _, binaries, shares = self._pieces[argument]
            if len(pieces) == len(binaries):
                terms = [(shares[k], weight) for k, (weight, _) in pieces.items()]
                terms += [(binaries[k], -side) for k, (_, side) in pieces.items()]
                self._row([(result, sign), *terms], 0.0)
