"""A sample of cells at a temperature, and two ways to move its potentials towards the totals.

Potentials and reduced costs are measured in temperatures here, so that a cell of reduced cost r
carries room / (1 + exp(r)).
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ...core.arrays import Bools, Floats
from .cells import Routes
from .problem import Transport

TINY = 1e-200  # added to a divisor that may be 0
# The dual is concave: a step has raised it if its slope has turned by less than twice itself.
MOST_TURN = 1.8
_LONGEST_STEP = 8.0  # a sample may be unable to meet a total
_DIRECT_UP_TO = 330  # rows; beyond, Newton's equations are solved by conjugate gradients
_GRADIENT_STEPS = 40  # a rough Newton step is enough, as the next one mends it
_SCIPY_FROM = 20_000  # cells: with fewer, its calls cost more than its products save
_RESIDUAL = 1e-3  # of the first, squared: as rough as that
_DAMPING = 1e-6  # of the diagonal: it makes the singular equations solvable


class Smoothed:
    """A cell stands for `counts` cells, with `room` in all. `decided` is a row's other flow."""

    def __init__(
        self,
        problem: Transport,
        routes: Routes,
        counts: Floats,
        room: Floats,
        decided: Floats,
        potentials: Floats,
        reduced: Floats,
    ) -> None:
        self.potentials = potentials.copy()
        self._start, self._reduced = potentials, reduced
        self._routes, self._counts, self._room = routes, counts, room
        self._need = np.where(problem.need > 0, problem.need - decided, -np.inf)
        self._limit = problem.limit - decided
        rows = len(potentials)
        self._direct = rows <= _DIRECT_UP_TO and rows**2 <= 5000 + problem.cells.count
        self._equal = problem.need == problem.limit
        self._need[self._equal] = self._limit[self._equal]
        self._odds = np.exp(np.clip(reduced, -200, 200))  # against a cell being full

    def sweep(self) -> None:
        """Sinkhorn's step: bring the rows of each axis in turn to their totals."""
        count = len(self.potentials)
        for axis, rows in zip(self._routes.axes, self._routes.rows, strict=True):
            flow, slope = self._flows(self._odds)
            totals, slopes = (
                np.bincount(rows, v, count)[axis].astype(float) for v in (flow, slope)
            )
            step = _safe_step(self._need[axis], totals, slopes)
            if not self._equal[axis].all():  # a row inside its range has no potential
                least = np.where(np.isinf(self._need[axis]), -np.inf, step)
                most = _safe_step(self._limit[axis], totals, slopes)
                most[np.isinf(self._limit[axis])] = np.inf
                step = np.minimum(np.maximum(-self.potentials[axis], least), most)
                step = np.clip(step, -_LONGEST_STEP, _LONGEST_STEP)
            self.potentials[axis] += step
            self._odds *= np.exp(-step).take(rows - axis.start)
        np.clip(self._odds, 1e-100, 1e100, out=self._odds)

    def newton(self) -> float:
        """Move all potentials at once, as sweeps are slow to carry a change across a map.

        Return the largest change that Newton's equations asked of a reduced cost.
        """
        routes = self._routes
        flow, slope = self._flows(self._odds)
        target = np.where(self.potentials > 0, self._need, self._limit)
        missing = np.where(self._binding(), target - routes.totals(flow), 0.0)
        # This damping keeps the step of a row with hardly any slope within reach.
        step = self._solve(slope, missing, np.abs(missing) / _LONGEST_STEP)
        asked = 0.0
        for _ in range(4):
            move = self._keeping_signs(step)
            change = routes.spread(move)
            asked = asked or float(np.abs(change).max(initial=0.0))
            odds = self._odds * np.exp(-np.clip(change, -100, 100))
            if change @ (self._flows(odds)[0] - flow) <= MOST_TURN * (move @ missing):
                self.potentials, self._odds = self.potentials + move, np.clip(odds, 1e-100, 1e100)
                break
            step /= 2
        return asked

    def tangent(self) -> tuple[Floats, float]:
        """Return the move that keeps the totals, to first order, if the temperature falls to 0.

        With it comes how far from 0 it leaves the reduced costs of the undecided cells.
        """
        routes, slope = self._routes, self._flows(self._odds)[1]
        reduced = self._reduced - routes.spread(self.potentials - self._start)
        tangent = self._solve(slope, routes.totals(slope * reduced), 0.0)
        return tangent, _typical(reduced - routes.spread(tangent), self._doubt() * self._counts)

    def moved_by(self, step: Floats) -> Floats:
        return self.potentials + self._keeping_signs(step)

    def distance_moved(self) -> float:
        """Return how far the reduced costs of the undecided cells are from where they began."""
        change = self._routes.spread(self.potentials - self._start)
        return _typical(change, self._doubt() * self._counts)

    def undecided(self) -> float:
        """Return among how many cells a typical row's undecided flow is spread."""
        doubt = self._doubt()
        sums, squares = (self._routes.totals(self._counts * doubt**k) for k in (1, 2))
        return float(np.median(sums * sums / (squares + TINY)))

    def _doubt(self) -> Floats:
        doubt: Floats = self._odds / (1 + self._odds) ** 2
        return doubt

    def _binding(self) -> Bools:
        target = np.where(self.potentials > 0, self._need, self._limit)
        binding: Bools = (self._equal | (self.potentials != 0)) & np.isfinite(target)
        return binding

    def _keeping_signs(self, step: Floats) -> Floats:
        """Stop at 0 the potential of a row with a range."""
        crosses = step * np.sign(self.potentials) < -np.abs(self.potentials)
        return np.where(crosses & ~self._equal, -self.potentials, step)

    def _solve(self, slope: Floats, missing: Floats, damping: Floats | float) -> Floats:
        """Return the change of potentials that adds `missing` to the totals, at these slopes."""
        slopes = self._routes.totals(slope)
        extra = _DAMPING * slopes + damping + TINY  # it also fixes the axes' free constants
        equations = _Equations(
            self._routes, slope, slopes + extra, extra, self._binding() & (slopes > 0)
        )
        return equations.solved(missing) if self._direct else equations.nearly_solved(missing)

    def _flows(self, odds: Floats) -> tuple[Floats, Floats]:
        """Return the cells' flows, and how fast they grow with a potential."""
        filled = 1 / (1 + odds)
        flow = self._room * filled
        return flow, flow * (filled * odds)


def _typical(values: Floats, weights: Floats) -> float:
    return float(np.sqrt(values * values @ weights / (weights.sum() + TINY)))


def _safe_step(target: Floats, totals: Floats, slopes: Floats) -> Floats:
    """Return a change of potential that cannot carry a row's total past `target`."""
    missing = target - totals
    step = np.log(slopes + np.abs(missing) + TINY) - np.log(slopes + TINY)
    # Flows shrink no faster than exponentially, which often allows a longer step down.
    shrink = np.log(totals + TINY) - np.log(np.where(target > 0, target, 0.1 * totals) + TINY)
    step = np.minimum(np.maximum(step, shrink), _LONGEST_STEP)
    signed: Floats = np.copysign(step, missing) * (slopes > 0)
    return signed


@dataclass(frozen=True)
class _Equations:
    """Newton's matrix on the binding rows: two rows are linked by the slopes of shared cells."""

    routes: Routes
    slope: Floats
    diagonal: Floats
    damping: Floats  # its share of the diagonal
    binding: Bools

    def solved(self, missing: Floats) -> Floats:
        count = len(missing)
        pairs = [first * count + second for first, second in combinations(self.routes.rows, 2)]
        upper = np.bincount(np.concatenate(pairs), np.tile(self.slope, len(pairs)), count * count)
        scale = self.binding / np.sqrt(self.diagonal)
        matrix = upper.reshape(count, count) * scale * scale[:, None]
        step: Floats = scale * np.linalg.solve(matrix + matrix.T + np.eye(count), scale * missing)
        return step

    def nearly_solved(self, missing: Floats) -> Floats:
        routes = self.routes
        totals, spread = routes.totals, routes.spread
        if routes.count >= _SCIPY_FROM:
            totals, spread = routes.matrix.dot, routes.matrix.T.dot

        def product(step: Floats) -> Floats:
            image = totals(self.slope * spread(step))
            return (image + self.damping * step) * self.binding

        return conjugate_gradients(
            product, self.diagonal, missing * self.binding, _RESIDUAL, _GRADIENT_STEPS
        )


def conjugate_gradients(
    product: Callable[[Floats], Floats],
    diagonal: Floats,
    right: Floats,
    residual_share: float,
    steps: int,
) -> Floats:
    """Step towards product(x) = right, until this share of the squared residual is left."""
    x, residual = np.zeros(len(right)), right.copy()
    direction = residual / diagonal
    first = size = residual @ direction
    for _ in range(steps):
        if size <= residual_share * first:
            break
        image = product(direction)
        length = size / (direction @ image + TINY)
        x += length * direction
        residual -= length * image
        scaled = residual / diagonal
        size, previous = residual @ scaled, size
        direction = scaled + size / previous * direction
    return x
