"""The tensor relaxation (the PPBA of Chagoya-Guzman, chapter II), and McCormick's.

If g(x) >= 0 and h(y) >= 0 are constraints, so is g(x) h(y) >= 0, and it is linear in the matrix
W that stands for (x, 1)(y, 1)'. The tensor LP has every such product; McCormick's has only those
of two bounds. Groups of variables that no product links are not multiplied: it would gain nothing.
"""

import math

import numpy as np
from scipy import sparse

from ...core.arrays import Bools, Floats, Ints, Sparse
from ...core.names import counted
from ...core.outcome import Status
from ...core.run import Run
from ...core.tolerances import EPS
from ...lp.program import LinearProgram
from . import narration
from .block import TIGHT, check_limits, cost_unit
from .descent import Descent
from .factors import Factors, Kind
from .interfaces import Best, Estimate
from .polytope import Polytope

MOST_ENTRIES = 3_000_000  # of an LP, which then takes about 500 MB with HiGHS's copies
# Rows wait until they are violated only in an LP that is both large and dense.
_LAZY_FROM = 30_000  # entries: a smaller LP is solved whole sooner than in rounds
_LAZY_LENGTH = 30  # entries of a mean row: sparse rows cost HiGHS little
_MOST_ROUNDS = 200  # of adding rows at one node: dropping them too could otherwise cycle
_VIOLATED = 1e-9  # the LP's own tolerance
_SLACK = 1e-2  # of a product of about 1: a row so far from tight seldom comes back


class TooLarge(Exception):
    """The LP would not fit. Raised before anything of its size is made."""


class Tensor:
    """The LP over W. With `mccormick`, it keeps only the products of bounds."""

    def __init__(self, descent: Descent, mccormick: bool = False) -> None:
        self.name = "mccormick" if mccormick else "tensor"
        self.descent = descent
        self.g, self.h = g, h = Factors(descent.x), Factors(descent.y)
        cost = (g.scaling.T @ descent.problem.cost @ h.scaling).tocoo()
        self._links = self._linked(cost, mccormick)
        self._labels = (g.variable, h.variable) if mccormick else (g.group, h.group)
        self._choose_rows(mccormick)

        # The columns are the entries of W that some row or cost needs, in row-major order.
        columns = g.of_kind(Kind.VARIABLE, Kind.ONE), h.of_kind(Kind.VARIABLE, Kind.ONE)
        i, j = self._pairs(*columns)
        self.keys = np.sort((i - columns[0][0]) * h.width + j - columns[1][0])
        self.i, self.j = np.divmod(self.keys, h.width)
        self.cost = np.zeros(len(self.keys))
        self.cost[self._columns(cost.row, cost.col)] = cost.data
        self.constant, self.cost[-1] = float(self.cost[-1]), 0.0
        self.unit = cost_unit(self.cost)
        sizes = [np.append(np.abs(f.origin) + f.unit, 1.0) for f in (g, h)]
        self.rounding = 8 * EPS * float(sizes[0] @ (abs(descent.problem.cost) @ sizes[1]))
        self._lp: LinearProgram | None = None

    def _linked(self, cost: Sparse, mccormick: bool) -> Sparse:
        """Return which groups (for McCormick, which variables) are multiplied. 1 is with all."""
        g, h = self.g, self.h
        if mccormick:
            m, n, rows, columns = g.width, h.width, cost.row, cost.col
        else:
            m, n = g.group_count, h.group_count
            rows, columns = g.column_group[cost.row], h.column_group[cost.col]
        rows = np.r_[rows, np.arange(m), np.full(n, m - 1)]
        columns = np.r_[columns, np.full(m, n - 1), np.arange(n)]
        return sparse.csr_array((np.ones(len(rows), bool), (rows, columns)), shape=(m, n))

    def _choose_rows(self, mccormick: bool) -> None:
        """List the pairs of factors that are rows from the start, and those that wait."""
        g, h = self.g, self.h
        bounded = self.descent.x.bounded and self.descent.y.bounded
        linear = Kind.ROW, Kind.EQUATION
        bounds, slacks = (Kind.ONE, Kind.BOUND, Kind.DERIVED), (Kind.ONE, Kind.BOUND, Kind.ROW)
        one, plain = (Kind.ONE,), (Kind.ONE, Kind.VARIABLE)
        families: list[tuple[tuple[Kind, ...], tuple[Kind, ...]]]
        if mccormick:
            families = [(bounds, bounds), (linear, one), (one, linear)]
        else:
            equations = [((Kind.EQUATION,), plain), (plain, (Kind.EQUATION,))]
            families = [(slacks, slacks), *equations]
        pairs = [(g.of_kind(*a), h.of_kind(*b)) for a, b in families]
        self.entries = sum(self._count(a, b, g.length, h.length) for a, b in pairs)
        count = sum(self._count(a, b, np.ones(len(g.kind)), np.ones(len(h.kind))) for a, b in pairs)
        dense = self.entries > max(_LAZY_FROM, _LAZY_LENGTH * count)
        lazy = dense and bounded and not mccormick and len(g.kind) * len(h.kind) <= MOST_ENTRIES
        if lazy:
            families = [(bounds, bounds), ((Kind.ROW,), one), (one, (Kind.ROW,)), *equations]
            pairs = [(g.of_kind(*a), h.of_kind(*b)) for a, b in families]
        if sum(self._count(a, b, g.length, h.length) for a, b in pairs) > MOST_ENTRIES:
            raise TooLarge(f"the {self.name} LP would have {self.entries:,} coefficients")
        self.left, self.right = np.hstack([self._pairs(a, b) for a, b in pairs])
        self._permanent = len(self.left)
        self.waiting: Bools | None = None
        if lazy:
            self.waiting = np.zeros((len(g.kind), len(h.kind)), bool)
            self.waiting[self._pairs(g.of_kind(*slacks), h.of_kind(*slacks))] = True
            self.waiting[self.left, self.right] = False

    def _count(self, left: Ints, right: Ints, left_size: np.ndarray, right_size: np.ndarray) -> int:
        """Return the sum of the sizes' products over the linked pairs, without listing those."""
        m, n = self._links.shape
        a = np.bincount(self._labels[0][left], left_size[left], m)
        b = np.bincount(self._labels[1][right], right_size[right], n)
        return int(a @ (self._links @ b))

    def _pairs(self, left: Ints, right: Ints) -> tuple[Ints, Ints]:
        """Return the linked pairs among these factors of x and of y."""
        a, b = self._links[self._labels[0][left]][:, self._labels[1][right]].nonzero()
        return left[a], right[b]

    def _columns(self, i: Ints, j: Ints) -> Ints:
        return np.searchsorted(self.keys, i.astype(np.intp) * self.h.width + j)

    def _products(self, left: Ints, right: Ints) -> Sparse:
        """Return one row for each pair: the Kronecker product of the two factors."""
        g, h = self.g.matrix, self.h.matrix
        lengths = self.g.length[left] * self.h.length[right]
        starts = np.r_[0, np.cumsum(lengths)]
        row = np.repeat(np.arange(len(left)), lengths)
        a, b = np.divmod(np.arange(starts[-1]) - starts[row], self.h.length[right][row])
        a, b = a + g.indptr[left][row], b + h.indptr[right][row]
        entries = g.data[a] * h.data[b], self._columns(g.indices[a], h.indices[b]), starts
        return sparse.csr_array(entries, shape=(len(left), len(self.keys)))

    def _row_upper(self, left: Ints, right: Ints, vanishing: Bools) -> Floats:
        return np.where((self.g.kind[left] == Kind.EQUATION) | vanishing[right], 0.0, math.inf)

    def _program(self) -> LinearProgram:
        if self._lp is None:
            g, h, i, j = self.g, self.h, self.i, self.j
            with np.errstate(invalid="ignore"):
                corners = np.array([a[i] * b[j] for a in g.box for b in h.box])
            corners[np.isnan(corners)] = 0.0  # zero times infinity
            zeros = np.zeros(len(self.left))
            matrix = self._products(self.left, self.right)
            box = corners.min(axis=0), corners.max(axis=0)
            self._lp = LinearProgram(self.cost / self.unit, matrix, zeros, zeros, *box, **TIGHT)
        return self._lp

    def estimate(self, face: Polytope, best: Best, run: Run, root: bool) -> Estimate:
        lp, vanishing = self._program(), self.h.vanishing(face)
        upper = self._row_upper(self.left, self.right, vanishing)
        lp.set_row_bounds(np.zeros(len(upper)), upper)
        found, before = Estimate(-math.inf), lp.iterations
        for _ in range(_MOST_ROUNDS):
            result = lp.solve(run, math.inf if root else (best.value - self.constant) / self.unit)
            bound = result.bound * self.unit + self.constant - self.rounding
            found.bound, found.iterations = max(found.bound, bound), lp.iterations - before
            if result.x is None:
                break
            self._read(result.x, found)
            if root and self.waiting is not None and found.y is not None:
                self.descent.descend(found.y, best, run)
            if found.bound >= best.cutoff or not self._add_violated(result.x, vanishing):
                break
        if result.status is not Status.OPTIMAL and found.bound == -math.inf:
            check_limits(run)
        if root and run.trace is not None:
            rows, columns = lp.data.matrix.shape
            size = f"{counted(columns - 1, 'variable')} and {counted(rows - 1, 'row')}"
            narration.linearised(self.descent, self.name, size, found, run)
        return found

    def _read(self, w: Floats, found: Estimate) -> None:
        """Take x and y from W's last column and row, and compare the rest with their products."""
        t, s = w[self.j == self.h.width - 1], w[self.i == self.g.width - 1]
        found.x, found.y = self.g.point(t[:-1]), self.h.point(s[:-1])
        errors = self.cost * (t[self.i] * s[self.j] - w)
        found.error = np.bincount(self.j, errors)[:-1].astype(float)

    def _add_violated(self, w: Floats, vanishing: Bools) -> bool:
        """Add the waiting rows that W misses most, and drop added ones that have gone slack."""
        if self.waiting is None:
            return False
        lp, g, h = self._program(), self.g, self.h
        moments = np.zeros((g.width, h.width))
        moments[self.i, self.j] = w
        products = g.matrix @ (h.matrix @ moments.T).T
        missed = np.where(vanishing, np.abs(products), -products) * self.waiting
        left, right = np.nonzero(missed > _VIOLATED)
        if not len(left):
            return False
        worst = np.argsort(-missed[left, right], kind="stable")[: len(w) // 2]
        left, right = left[worst], right[worst]

        slack = np.flatnonzero(products[self.left, self.right] > _SLACK)
        slack = slack[slack >= self._permanent]
        if len(slack) > len(w) // 2:
            lp.delete_rows(slack)
            self.waiting[self.left[slack], self.right[slack]] = True
            self.left, self.right = np.delete(self.left, slack), np.delete(self.right, slack)
        fits = np.cumsum(g.length[left] * h.length[right]) <= MOST_ENTRIES - lp.data.matrix.nnz
        left, right = left[fits], right[fits]
        if len(left):
            upper = self._row_upper(left, right, vanishing)
            lp.add_rows(self._products(left, right), np.zeros(len(left)), upper)
            self.waiting[left, right] = False
            self.left, self.right = np.r_[self.left, left], np.r_[self.right, right]
        return bool(len(left))
