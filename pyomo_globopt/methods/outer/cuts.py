"""Cuts t >= slope * u + intercept * s on the atoms: the first ones, and those a point violates."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...core.arrays import Bools, Floats, Ints, Sparse, power_of_two
from ...curvature.form import ONE
from .problem import ConvexProblem
from .tangents import Tangents

_STEEPEST = 1e9  # with t's coefficient at 1, a larger one is beyond an LP solver
_SMALLEST = 2e-9  # HiGHS drops a coefficient from 1e-9 down
_LARGEST_TERM = 1e5  # a cut with larger numbers is scaled down, or its tolerance would be rounding
_STEEP = 1e4  # times the slope at a moderate point: beyond it a nearer cut may be the deeper one
_NO_SCALE = 1e-9  # where s is smaller, u / s says nothing but its sign
_FAR = 1e12  # stands for an infinite u / s
_HALVINGS = 0.5 ** np.arange(1, 45)
_WAY = np.concatenate([[0.0], _HALVINGS, 1 - _HALVINGS, [1.0]])  # from a moderate point to a wild


@dataclass(frozen=True)
class Cuts:
    atom: Ints
    point: Floats  # the u / s at which it touches
    slope: Floats
    intercept: Floats

    def __len__(self) -> int:
        return len(self.atom)

    def __getitem__(self, kept: Bools | Ints | slice) -> "Cuts":
        return Cuts(self.atom[kept], self.point[kept], self.slope[kept], self.intercept[kept])

    def __add__(self, other: "Cuts") -> "Cuts":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Cuts(*map(np.concatenate, pairs))


NO_CUTS = Cuts(np.zeros(0, np.intp), np.zeros(0), np.zeros(0), np.zeros(0))


class Separator:
    """Points are those of the extended formulation."""

    def __init__(self, problem: ConvexProblem) -> None:
        self.tangents = Tangents(problem.curves, problem.atoms)
        columns = [(atom.epigraph, atom.argument, atom.scale) for atom in problem.atoms]
        self.epigraph, self.argument, self.scale = np.array(columns, np.intp).reshape(-1, 3).T
        self.all = np.arange(len(columns))
        self._width = len(problem.linear.cost)
        self.moderate = self._moderate_cuts()
        linear = problem.linear
        entries = abs(linear.matrix[:, self.epigraph])
        rows = np.flatnonzero(np.diff(entries.indptr))  # those that have a t
        self._rows, self._sides = linear.matrix[rows], linear.row_upper[rows]
        self._entries, self._entries_by_atom = entries[rows], entries[rows].T.tocsr()
        self._is_equation = np.isfinite(linear.row_lower[rows])
        self._always_matters = np.isin(self.epigraph, [self.argument, self.scale])
        self._always_matters |= linear.cost[self.epigraph] != 0

    def _moderate_cuts(self) -> Cuts:
        """Return for each atom a cut near to 0 or 1 within its range, and not too steep."""
        least, most = self.tangents.least[:, None], self.tangents.most[:, None]
        middle = np.clip(1.0, least, most)
        steps = 4.0 ** np.arange(-3, 12)
        offsets = np.concatenate([[0.0], np.column_stack([steps, -steps]).ravel()])
        points = np.clip(middle + offsets, least, most)
        found = self.at(self.all.repeat(len(offsets)), points.ravel())
        sizes = np.maximum(np.abs(found.slope), np.abs(found.intercept)).reshape(points.shape)
        best = np.nan_to_num(np.maximum(sizes, _STEEP), nan=math.inf).argmin(axis=1)
        return found[self.all * len(offsets) + best]

    @np.errstate(all="ignore")
    def at(self, atoms: Ints, points: Floats) -> Cuts:
        """Return the cuts at these points. Those that HiGHS could not take are NaN."""
        points = np.clip(points, self.tangents.least[atoms], self.tangents.most[atoms])
        slope, intercept = self.tangents.at(atoms, points)
        size = np.maximum(np.abs(slope), np.abs(intercept))
        smallest = _SMALLEST * _divisor(size)
        # A slope that HiGHS would drop is given up here, at the price of the least that it adds.
        flat = (np.abs(slope) < smallest) & (slope != 0)
        ends = np.where(slope > 0, self.tangents.least[atoms], self.tangents.most[atoms])
        intercept = np.where(
            flat, intercept + slope * ends - _SMALLEST * np.abs(slope * ends), intercept
        )
        slope = np.where(flat, 0.0, slope)
        tiny = (np.abs(intercept) < smallest) & (self.scale[atoms] != ONE)
        intercept = np.where(tiny, np.where(intercept < 0, -smallest, 0.0), intercept)
        usable = (np.abs(slope) < _STEEPEST) & (np.abs(intercept) < _STEEPEST * _LARGEST_TERM)
        usable &= _divisor(size) * _SMALLEST < 1
        return Cuts(atoms, points, *np.where(usable, [slope, intercept], math.nan))

    def usable(self, atoms: Ints, points: Floats) -> Cuts:
        """Return the cuts at these points, each once, without those that are NaN."""
        cuts = self.at(atoms, points)
        cuts = cuts[np.isfinite(cuts.slope)]
        first = np.unique([cuts.atom, cuts.slope], axis=1, return_index=True)[1]
        return cuts[first]

    def ratios(self, x: Floats) -> Floats:
        """Return each atom's u / s; where both are nothing, a moderate point."""
        u, s = x[self.argument], np.append(x, 1.0)[self.scale]
        ratios = np.clip(u / np.maximum(s, _NO_SCALE / _STEEP), -_FAR, _FAR)
        return np.where(np.maximum(s, np.abs(u)) < _NO_SCALE, self.moderate.point, ratios)

    def violations(self, cuts: Cuts, x: Floats) -> Floats:
        s = np.append(x, 1.0)[self.scale[cuts.atom]]
        over = cuts.slope * x[self.argument[cuts.atom]] + cuts.intercept * s
        return np.asarray(over - x[self.epigraph[cuts.atom]])

    @np.errstate(all="ignore")
    def separate(self, x: Floats, tolerance: float) -> tuple[Cuts, Floats]:
        """Return a cut for each atom that `x` violates by more than the tolerance, and how much."""
        cuts = self.at(self.all, self.ratios(x))
        missed = self.violations(cuts, x)
        steepest = _STEEP * np.maximum(1.0, np.abs(self.moderate.slope))
        wild = ~(np.abs(cuts.slope) <= steepest) & ~(missed <= tolerance)
        if wild.any():
            cuts = cuts[~wild] + self._deepest(cuts[wild], x, tolerance)
            missed = self.violations(cuts, x)
        violated = missed > tolerance * _divisor(np.maximum(abs(cuts.slope), abs(cuts.intercept)))
        if violated.any() and not self._always_matters.all():
            violated &= self._matters(x, cuts.atom[violated], missed[violated])[cuts.atom]
        return cuts[violated], missed[violated]

    def _matters(self, x: Floats, atoms: Ints, missed: Floats) -> Bools:
        """Return the atoms whose t cannot simply be raised, as it can in a row that is off."""
        rises = np.bincount(atoms, missed, len(self.all))
        broken = self._is_equation | (self._rows @ x + self._entries @ rises > self._sides)
        return np.asarray(self._always_matters | (self._entries_by_atom @ broken > 0))

    def _deepest(self, wild: Cuts, x: Floats, tolerance: float) -> Cuts:
        """Return the cuts farthest from `x`, of those on the way to a moderate point."""
        start = self.moderate.point[wild.atom, None]
        points = start + _WAY * (wild.point[:, None] - start)
        cuts = self.at(wild.atom.repeat(len(_WAY)), points.ravel())
        scaled = self.scale[cuts.atom] != ONE
        missed = self.violations(cuts, x)
        depth = missed / np.sqrt(1 + cuts.slope**2 + scaled * cuts.intercept**2)
        depth = np.where(missed > tolerance, depth, -math.inf).reshape(points.shape)
        return cuts[np.arange(len(wild)) * len(_WAY) + depth.argmax(axis=1)]

    def rows(self, cuts: Cuts) -> tuple[Sparse, Floats]:
        """Return the cuts as rows and their lower sides."""
        scale, plain = self.scale[cuts.atom], self.scale[cuts.atom] == ONE
        divisor = _divisor(np.maximum(np.abs(cuts.slope), np.abs(cuts.intercept)))
        entries = np.array([np.ones(len(cuts)), -cuts.slope, np.where(plain, 0, -cuts.intercept)])
        columns = np.array([self.epigraph[cuts.atom], self.argument[cuts.atom], scale * ~plain])
        arrays = (entries / divisor).T.ravel(), columns.T.ravel(), 3 * np.arange(len(cuts) + 1)
        matrix = sparse.csr_array(arrays, (len(cuts), self._width))
        matrix.eliminate_zeros()
        return matrix, np.where(plain, cuts.intercept, 0.0) / divisor


def _divisor(sizes: Floats) -> Floats:
    return np.maximum(1.0, power_of_two(sizes / _LARGEST_TERM))
